"""One picture of a glacier's inputs: the line on a map, the profiles, and the series in time."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colorbar import Colorbar
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.ticker import MaxNLocator

from mpiglacier.dates import iso_date
from mpiglacier.report import colours
from mpiglacier.report.figures import style
from mpiglacier.units import Array

_NO_ROWS = np.zeros((3, 0))
# Viridis without its palest end, which is lost on white.
_BY_TIME = ListedColormap(matplotlib.colormaps["viridis"](np.linspace(0, 0.88, 256)))
# Past this many points, a vector file holds them as an image.
_MOST_MARKS = 5_000


class Map(NamedTuple):
    """The line's x and its rows of (east, north), with any fronts as a year and such rows."""

    x: Array
    points: Array
    in_degrees: bool
    traces: Sequence[tuple[float, Array]] = ()

    def plane(self, rows: Array) -> Array:
        """In km, or with longitudes near the first, so that a line may cross the 180th meridian."""
        turns = np.round((rows - self.points[0]) / 360) * [1, 0]
        return rows - 360 * turns if self.in_degrees else rows / 1000

    def at(self, x: Any) -> Any:
        return [np.interp(x, self.x, own, np.nan, np.nan) for own in self.plane(self.points).T]


class Overview(NamedTuple):
    """What to draw, in metres and years.

    The bed, the width and the first surface are each (x, value). The observations are each
    (year, x, value), with NaN for an unknown year. A front's value is its x.
    """

    bed: Array
    width: Array | None = None
    first_surface: Array | None = None
    surfaces: Array = _NO_ROWS
    speeds: Array = _NO_ROWS
    fronts: Array = _NO_ROWS
    discharge: Array = _NO_ROWS
    map: Map | None = None
    dated: bool = True


def render_overview(data: Overview, kind: str = "png") -> bytes:
    """Draw a panel for each thing that there is, and return the image file's content."""
    wanted = [
        (_map, data.map is not None),
        (_heights, True),
        (_width, data.width is not None),
        (_speeds, data.speeds.size),
        (_fronts, data.fronts.size),
        (_discharge, data.discharge.size),
    ]
    drawings = [draw for draw, applies in wanted if applies]
    years = np.hstack([data.surfaces[0], data.speeds[0], data.fronts[0], data.discharge[0]])
    years = years[np.isfinite(years)]
    span = (years.min(), years.max()) if years.size else (0, 1)
    clock = ScalarMappable(Normalize(span[0] - 0.01, span[1] + 0.01), _BY_TIME)
    with matplotlib.style.context(["default", style.STYLE]):
        figure, all_axes = style.panels(len(drawings), columns=2, height=2.6, width=9)
        for draw, axes in zip(drawings, all_axes, strict=True):
            draw(axes, data, clock)
        if years.size:
            _colour_bar(figure.colorbar(clock, ax=all_axes, aspect=40, shrink=0.8), years, data)
        return style.image(style.annotate(figure, "").figure, kind, 150)


def _colour_bar(bar: Colorbar, years: Array, data: Overview) -> None:
    bar.set_label("Date" if data.dated else "Time (yr)")
    if np.ptp(years) > 3:
        bar.locator = MaxNLocator(integer=True, steps=[1, 2, 5, 10])
    elif data.dated:
        ticks = np.unique(np.linspace(years.min(), years.max(), 4))
        bar.set_ticks(ticks.tolist(), labels=[iso_date(tick) for tick in ticks])


def _map(axes: Axes, data: Overview, clock: ScalarMappable) -> None:
    assert data.map
    draw_line(axes, data.map)
    axes.set_title("The line")
    if traces := data.map.traces:
        tints = clock.to_rgba(np.array([year for year, _ in traces]))
        axes.add_collection(LineCollection([data.map.plane(r) for _, r in traces], colors=tints))


def draw_line(axes: Axes, line: Map) -> None:
    """Draw a line from above, with some of its x marked."""
    axes.plot(*line.at(line.x), color=colours.NEUTRAL, label="Flowline")
    for x in MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(line.x[0], line.x[-1]):
        if line.x[0] <= x <= line.x[-1]:
            axes.plot(*line.at(x), "o", color=colours.NEUTRAL, ms=2.5)
            axes.annotate(f"{x / 1000:g} km", line.at(x), (3, 4), textcoords="offset points")
    axes.margins(0.12)
    axes.locator_params(nbins=5)
    axes.set(xlabel="Easting (km)", ylabel="Northing (km)", aspect=1, adjustable="datalim")
    if line.in_degrees:
        aspect = 1 / np.cos(np.radians(line.points[:, 1].mean()))
        axes.set(xlabel="Longitude (°E)", ylabel="Latitude (°N)", aspect=aspect)


def _heights(axes: Axes, data: Overview, clock: ScalarMappable) -> None:
    x, bed = data.bed
    floor = bed.min() - 0.1 * max(np.ptp(bed), 500)
    axes.fill_between(x / 1000, floor, bed, color=colours.BED, lw=0, label="Bed")
    axes.plot(x / 1000, np.where(bed < 0, 0, np.nan), color=colours.SEA, lw=0.8, label="Sea level")
    if data.first_surface is not None:
        x, surface = data.first_surface
        axes.plot(x / 1000, surface, color=colours.NEUTRAL, label="Initial surface")
    _points(axes, data.surfaces[1] / 1000, data.surfaces, clock)
    year, x, _ = data.fronts
    if x.size:
        axes.scatter(x / 1000, 0 * x, 40, clock.to_rgba(year), marker="|", lw=1, label="Fronts")
    axes.set_ylim(bottom=floor)
    _along_the_line(axes, data, "Bed and surfaces", style.HEIGHT)


def _width(axes: Axes, data: Overview, clock: ScalarMappable) -> None:
    x, width = np.asarray(data.width) / 1000
    axes.plot(x, width, color=colours.REFERENCE)
    axes.set_ylim(0, 1.1 * width.max())
    _along_the_line(axes, data, "Width", "Width (km)")


def _speeds(axes: Axes, data: Overview, clock: ScalarMappable) -> None:
    year, x, _ = data.speeds
    if np.unique(x).size == 1 and np.isfinite(year).all():
        _in_time(axes, data, data.speeds, clock)
        axes.set(title=f"Speed at {x[0] / 1000:g} km", ylabel="Speed (m/yr)")
    else:
        _points(axes, x / 1000, data.speeds, clock)
        _along_the_line(axes, data, "Speeds", "Speed (m/yr)")


def _fronts(axes: Axes, data: Overview, clock: ScalarMappable) -> None:
    _in_time(axes, data, data.fronts / [[1], [1], [1000]], clock)
    if data.fronts[2].max() > (end := data.bed[0][-1]):
        axes.axhline(end / 1000, color=colours.SET_ASIDE, ls="--", lw=0.8, label="End of the bed")
    axes.set(title="Fronts", ylabel=style.DISTANCE)


def _discharge(axes: Axes, data: Overview, clock: ScalarMappable) -> None:
    _in_time(axes, data, data.discharge, clock)
    axes.set(title="Discharge", ylabel="Discharge (Gt/yr)")


def _along_the_line(axes: Axes, data: Overview, title: str, label: str) -> None:
    """Give every profile the same x, which shows what lies off the bed too."""
    x = np.hstack([data.bed[0], data.surfaces[1], data.speeds[1], data.fronts[1]]) / 1000
    margin = 0.01 * np.ptp(x)
    axes.set(
        title=title, xlabel=style.DISTANCE, ylabel=label, xlim=(x.min() - margin, x.max() + margin)
    )


def _in_time(axes: Axes, data: Overview, rows: Array, clock: ScalarMappable) -> None:
    rows = rows[:, np.isfinite(rows[0])]
    _points(axes, style.on_time_axis(rows[0], data.dated), rows, clock)
    style.label_time(axes, data.dated, 7)


def _points(axes: Axes, places: Array, rows: Array, clock: ScalarMappable) -> None:
    """Draw each row as a point, so that gaps stay gaps. Its colour gives its year."""
    year, _, value = rows
    dated = np.isfinite(year)
    marks = {"s": 20 if year.size < 50 else 4, "lw": 0, "rasterized": year.size > _MOST_MARKS}
    axes.scatter(places[dated], value[dated], color=clock.to_rgba(year[dated]), zorder=3, **marks)
    if not dated.all():
        axes.scatter(places[~dated], value[~dated], c=colours.REFERENCE, label="Undated", **marks)
