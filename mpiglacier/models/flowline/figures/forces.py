"""What holds the ice back, carries it and melts it, for a reviewer to judge."""

import numpy as np

from mpiglacier.report import colours
from mpiglacier.report.figures import style
from mpiglacier.report.figures.style import DISTANCE, INTERVAL, Captioned, band
from mpiglacier.report.view import KM, Envelope, View, envelope


def drag_width_and_melt(view: View) -> Captioned | None:
    """Each along the whole grid, when the run ended."""
    result = view.result
    if "last_drag" not in result or not np.isfinite(result["last_melt"]).any():
        return None
    x, config = result["x"] / KM, result.config
    counts = np.isfinite(result["last_melt"]).sum(axis=0)
    ice = 2 * counts >= counts[0]

    def along(name: str, unit: float = 1.0) -> Envelope:
        return envelope(result[name][:, ice].T / unit)

    figure, (drag, *widths, melt) = style.panels(2 + ("flux_width" in result), height=1.6)
    label = "Ensemble mean" if config.ensemble.members > 1 else "Model"
    band(drag, x[ice], along("last_drag", 1e3), colours.ENSEMBLE, label, INTERVAL)
    drag.set(title="Drag from the bed", ylabel="Drag (kPa)", ylim=(0, None))
    for axes in widths:
        unit, name = (KM, "Width (km)") if "width" in result else (1.0, "Width over the front's")
        band(axes, x[ice], along("last_flux_width", unit), colours.ENSEMBLE, label)
        if "width" in result and config.balance.fit_width:
            axes.plot(
                x[ice], result["width"][ice] / KM, "--", c=colours.NEUTRAL, label="Given width"
            )
        axes.set(title="The width that carries the ice", ylabel=name, ylim=(0, None))
    band(melt, x[ice], along("last_melt"), colours.ENSEMBLE, label)
    if config.balance.fit_melt:
        band(melt, x[ice], along("last_flux_correction"), colours.SET_ASIDE, "False melt")
    melt.set(title="Melt", xlabel=DISTANCE, ylabel="Melt (m/yr)")
    caption = f"Along the whole flowline, on {config.time.calendar.name(result['year'][-1])}."
    if config.balance.fit_width:
        caption += (
            " The width was fitted to keep the observed surface steady. It should grow inland, "
            "as a catchment does. Its bumps are errors in the bed or the speeds."
        )
    return style.annotate(figure, caption)
