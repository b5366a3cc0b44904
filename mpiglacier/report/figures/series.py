"""The glacier through time."""

import numpy as np
from matplotlib.axes import Axes

from mpiglacier.assimilation.observing import Kind
from mpiglacier.files.schedule import INSTANT
from mpiglacier.report import colours
from mpiglacier.report.figures.style import (
    INTERVAL,
    Plate,
    band,
    finish,
    observations,
    panels,
    time_axis,
    when,
)
from mpiglacier.report.view import KM, Envelope, View, envelope
from mpiglacier.units import Array

CLOSE_UP = 1.5
"""Years at the end of a long run that get a panel of their own."""

TERMS = {
    "inflow": ("Flowed in", colours.NEUTRAL, "-"),
    "calved": ("Calved", colours.NEUTRAL, "--"),
    "melted": ("Melted", colours.NEUTRAL, ":"),
    "assimilated": ("Added by analyses", colours.ANALYSIS, "-"),
    "volume": ("Change in volume", colours.ENSEMBLE, "-"),
}


def terminus(view: View) -> Plate | None:
    if view.years.size < 2:
        return None
    since = view.years[-1] - CLOSE_UP
    long = np.ptp(view.years) > 2 * CLOSE_UP and (view.result["analysis_year"] > since).sum() > 3
    figure, axes = panels(1 + long, height=2.3 if long else 2.8)
    if "open_loop_terminus" in view.result:
        free = envelope(view.result["open_loop_terminus"] / KM)
        band(axes[0], when(view, view.years), free, colours.OPEN_LOOP, "Open loop")
    _fronts(axes[0], view, view.years[0])
    if long:
        _fronts(axes[1], view, since)
        axes[0].set_title("The whole run")
        axes[1].set_title(f"The last {CLOSE_UP:g} years")
    caption = "The terminus, as a distance along the flowline: up is an advance."
    if view.analysed:
        caption += " The ensemble jumps where an analysis corrects it"
        caption += (
            "; the open loop is never corrected." if "open_loop_terminus" in view.result else "."
        )
    return finish(figure, caption)


def melt(view: View) -> Plate | None:
    rates = view.result["melt"]
    if view.years.size < 2 or not np.nan_to_num(rates).any():
        return None
    figure, (axes,) = panels(height=2.0)
    times = when(view, view.years)
    band(axes, times, envelope(rates), colours.ENSEMBLE, _mean_label(view), INTERVAL)
    if view.config.twin:
        axes.plot(times, view.result["truth_melt"], c=colours.REFERENCE, lw=0.8, label="Truth")
    axes.set_ylabel("Melt (m/yr)")
    time_axis(axes, view)
    return finish(figure, "The melt rate, averaged over the ice.")


def mass_budget(view: View) -> Plate | None:
    if not view.summary["mass_budget"]:
        return None
    figure, (axes,) = panels()
    lasted = np.isfinite(view.result.stored("volume")[view.years.size - 1])
    scale, unit = (KM**3, "km³") if "width" in view.result else (KM**2, "km³ per km of width")
    for name, (label, colour, style) in TERMS.items():
        total = view.result[name][:, lasted].mean(axis=1) / scale
        change = total - total[0] if name == "volume" else total
        if change.any():
            axes.plot(when(view, view.years), change, style, color=colour, label=label)
    axes.set_ylabel(f"Ice ({unit})")
    time_axis(axes, view)
    return finish(
        figure,
        f"Ice gained and lost since the start{', in the mean member that lasted' * view.many}. "
        "What flowed in or was added, less what calved or melted, is the change in volume.",
    )


def _mean_label(view: View) -> str:
    return "Ensemble mean" if view.many else ""


def _fronts(axes: Axes, view: View, since: float) -> None:
    def recent(years: Array, *series: Array) -> list[Array]:
        kept = years >= since
        return [when(view, years[kept]), *(values[kept] / KM for values in series)]

    times, *fronts = recent(view.fronts[0], *view.fronts[1])
    band(axes, times, Envelope(*fronts), colours.ENSEMBLE, _mean_label(view), INTERVAL)
    if view.config.twin:
        truth = recent(view.years, view.result["truth_terminus"])
        axes.plot(*truth, color=colours.REFERENCE, lw=0.8, label="Truth")
    rows = view.observed(Kind.TERMINUS)
    rows = rows[(rows["year"] >= since) & (rows["year"] <= view.years[-1] + INSTANT)]
    size = 3 if rows.size < 700 else 1.8
    observations(axes, when(view, rows["year"]), rows["value"] / KM, rows["fate"], size)
    axes.set_ylabel("Terminus (km)")
    time_axis(axes, view, since)
