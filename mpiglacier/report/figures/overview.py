"""The figures that open the report: what the glacier did, and where it is."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from mpiglacier.assimilation.observations import Kind
from mpiglacier.report import colours
from mpiglacier.report.figures import style
from mpiglacier.report.figures.style import INTERVAL, Captioned, band, plot_time
from mpiglacier.report.view import KM, Envelope, View
from mpiglacier.units import Array

FLOWS = {Kind.VELOCITY: ("Speed", "km/yr", KM), Kind.DISCHARGE: ("Discharge", "Gt/yr", 1.0)}


def overview(view: View) -> Captioned | None:
    """The front, the speed and the discharge through time, with their observations."""
    if view.years.size < 2:
        return None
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


def flowline_map(view: View) -> Captioned | None:
    """The flowline from above, with its gates and the range of its front."""
    result = view.result
    if "easting" in result and "northing" in result:
        east, north = result["easting"] / KM, result["northing"] / KM
        labels = "Easting (km)", "Northing (km)"
    elif "longitude" in result and "latitude" in result:
        east, north = result["longitude"], result["latitude"]
        labels = "Longitude (°E)", "Latitude (°N)"
    else:
        return None
    known = np.isfinite(east + north)
    if known.sum() < 2:
        return None
    x, east, north, aspect = view.x[known], east[known], north[known], 1.0
    if "°" in labels[0]:
        east, aspect = np.unwrap(east, period=360), 1 / np.cos(np.radians(north.mean()))
    trunk = x >= view.x[view.trunk][0]
    enlarged = bool(trunk.sum() > 1 and not trunk.all())
    figure, all_axes = style.panels(1 + enlarged, columns=2, height=2.6)
    parts = {"The whole line": np.ones(x.size, bool), "The trunk": trunk}
    for axes, (title, part) in zip(all_axes, parts.items(), strict=False):
        _draw_line(axes, view, x[part], east[part], north[part])
        axes.set(title=title * enlarged, xlabel=labels[0], ylabel=labels[1])
        axes.set_aspect(aspect, adjustable="datalim")
        axes.locator_params(nbins=5)
        axes.margins(0.12)
    return style.annotate(figure, "The flowline from above. The numbers are x, in kilometres.")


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


def _draw_line(axes: Axes, view: View, x: Array, east: Array, north: Array) -> None:
    def on_map(places: Array) -> list[Array]:
        return [np.interp(places, x, along, np.nan, np.nan) for along in (east, north)]

    fronts, gates = view.best_fronts[1].mean, np.array(view.config.output.gates)
    swept = np.linspace(np.nanmin(fronts), np.nanmax(fronts), 50)
    axes.plot(east, north, color=colours.NEUTRAL, label="Flowline")
    axes.plot(*on_map(swept), color=colours.ENSEMBLE, lw=4, label="Range of the front")
    if gates.size:
        axes.plot(*on_map(gates), "D", color=colours.REFERENCE, ms=3.5, label="Gate")
    marks = np.asarray(MaxNLocator(5).tick_values(x[0], x[-1]))
    marks = marks[(marks >= x[0]) & (marks <= x[-1])]
    axes.plot(*on_map(marks), "o", color=colours.NEUTRAL, ms=2.5)
    for mark, *point in zip(marks, *on_map(marks), strict=True):
        axes.annotate(f"{mark / KM:g}", (point[0], point[1]), (4, 4), textcoords="offset points")
