"""The figure that opens the report: what the glacier did."""

import numpy as np
from matplotlib.axes import Axes

from mpiglacier.assimilation.observations import Kind
from mpiglacier.report import colours
from mpiglacier.report.figures import style
from mpiglacier.report.figures.style import INTERVAL, Captioned, band, plot_time
from mpiglacier.report.view import KM, Envelope, View, envelope
from mpiglacier.units import Array

FLOWS = {Kind.VELOCITY: ("Speed", "km/yr", KM), Kind.DISCHARGE: ("Discharge", "Gt/yr", 1.0)}
SIZES = {"ice_area": ("Area", "km²", KM**2), "volume": ("Volume", "km³", KM**3)}


def overview(view: View) -> Captioned | None:
    """The front, the speed and the discharge through time, with their observations."""
    if view.years.size < 2:
        return None
    if not view.has_terminus:
        return _area_and_volume(view)
    figure, (front, *others) = style.panels(1 + len(view.flows), height=1.55)
    _draw(front, view, *view.best_fronts, view.observed(Kind.TERMINUS), KM)
    if view.config.twin:
        truth = view.result["truth_terminus"] / KM
        front.plot(plot_time(view, view.years), truth, c=colours.REFERENCE, lw=0.8, label="Truth")
    front.set(title="Front: up is an advance", ylabel="x (km)")
    smoothed = ["front"] * ("terminus_smoothed" in view.result)
    for axes, (kind, flow) in zip(others, view.flows.items(), strict=True):
        name, unit, scale = FLOWS[kind]
        _draw(axes, view, flow.years, flow.values, flow.rows, scale)
        scaled = f": the points are the table's times {flow.share:g}" * (flow.share != 1)
        axes.set(title=f"{name} at {flow.place}{scaled}", ylabel=f"{name} ({unit})")
        smoothed += [name.lower()] * flow.smoothed
    for axes in figure.axes[:-1]:
        axes.set_xlabel("")
    caption = "The glacier through time."
    if smoothed:
        caption += f" Smoothed values ({', '.join(smoothed)}) draw on later observations too."
    elif view.analysed:
        caption += " The lines jump where an analysis corrects the members."
    if any(not np.isfinite(flow.values.mean).all() for flow in view.flows.values()):
        caption += " A line breaks while the front is upstream of its place."
    return style.annotate(figure, caption)


def _area_and_volume(view: View) -> Captioned:
    figure, all_axes = style.panels(len(SIZES), height=1.55)
    for axes, (variable, (name, unit, scale)) in zip(all_axes, SIZES.items(), strict=True):
        _draw(axes, view, view.years, envelope(view.result[variable]), view.observations[:0], scale)
        axes.set(title=f"{name} of the ice", ylabel=f"{name} ({unit})")
    all_axes[0].set_xlabel("")
    return style.annotate(
        figure, "The glacier through time. With output.centreline, this would show its terminus."
    )


def _draw(axes: Axes, view: View, years: Array, values: Envelope, rows: Array, unit: float) -> None:
    scaled = Envelope(*(part / unit for part in values))
    label = "Ensemble mean" if view.is_ensemble else "Model"
    band(axes, plot_time(view, years), scaled, colours.ENSEMBLE, label, INTERVAL)
    axes.lines[-1].set(linewidth=0.9, zorder=5)
    size = 3 if rows.size < 200 else 1.8
    style.observations(
        axes, plot_time(view, rows["year"]), rows["value"] / unit, rows["flag"], size
    )
    style.time_axis(axes, view)
