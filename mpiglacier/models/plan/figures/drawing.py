"""Panels that are maps, and what is drawn on them."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from mpiglacier.report import colours
from mpiglacier.report.figures import style
from mpiglacier.report.figures.style import ONE_COLUMN, TWO_COLUMNS, Captioned
from mpiglacier.report.view import KM
from mpiglacier.units import Array

from .ground import Ground, Window
from .scales import Scale

FLATTEST, TALLEST = 0.25, 2.0
"""The limits of a panel's height over its width. A map that is thinner is stretched across."""

MOST_HEIGHT = 3.2
"""Of one map, in inches."""

SHADING, SEA, FRONTS, ROCK, MARKS = 1, 1.5, 2, 3, 4
"""The layers of a map, from the lowest. The rock hides the ends of the fronts."""


def shape_of(window: Window) -> float:
    """The height over the width at which a window is shown."""
    return float(np.clip(window.height / window.width, FLATTEST, TALLEST))


def map_panels(
    ground: Ground, windows: list[Window], columns: int = 2, bars: int = 2
) -> tuple[Figure, list[Axes]]:
    """A figure with a panel for each window. Those of one row have the same height.

    Room is left for up to so many colour bars in a row.
    """
    if all(shape_of(window) < 0.4 for window in windows):
        columns = 1
    row = [1 / shape_of(window) for window in windows[:columns]]
    rows = -(-len(windows) // len(row))
    width = ONE_COLUMN if len(windows) == 1 and row[0] < 1.3 else TWO_COLUMNS
    # In inches, labels take 0.45 beside a map and 0.6 above and below it, and a colour bar 0.65.
    height = min((width - 0.45 * len(row) - 0.65 * min(bars, len(row))) / sum(row), MOST_HEIGHT)
    figure = Figure((width, rows * (height + 0.6) + 0.3), layout="compressed")
    places = figure.add_gridspec(rows, len(row), width_ratios=row)
    all_axes = [figure.add_subplot(places[i]) for i in range(len(windows))]
    for axes, window in zip(all_axes, windows, strict=True):
        frame(axes, ground, window)
    differ = len(set(windows)) > 1
    for i, axes in enumerate(all_axes):
        if i % len(row):
            axes.set_ylabel("")
            axes.tick_params(labelleft=differ)
        if i + len(row) < len(windows):
            axes.set_xlabel("")
            axes.tick_params(labelbottom=differ)
    return figure, all_axes


def frame(axes: Axes, ground: Ground, window: Window) -> None:
    """Make a panel a map, with its rock."""
    _cells(axes, ground, np.where(ground.rock, 1, np.nan), ROCK, cmap=ListedColormap([colours.BED]))
    axes.set(xlim=window[:2], ylim=window[2:], xlabel="Easting (km)", ylabel="Northing (km)")
    axes.set(box_aspect=shape_of(window), facecolor=colours.ICE, autoscale_on=False)
    axes.locator_params(nbins=5, steps=[1, 2, 5, 10])
    axes.spines[:].set(visible=True, zorder=MARKS)


def annotate(figure: Figure, caption: str) -> Captioned:
    """Finish a figure of maps. Its caption owns up to any that is out of scale."""
    windows = [Window(*axes.get_xlim(), *axes.get_ylim()) for axes in figure.axes]
    if any(shape_of(window) != window.height / window.width for window in windows):
        caption += " The grid is long and thin, so it is stretched across."
    return style.annotate(figure, caption)


def shade(axes: Axes, ground: Ground, field: Array, scale: Scale, bar: bool = True) -> None:
    """Colour the cells by a map."""
    _cells(axes, ground, field, SHADING, cmap=scale.colours, norm=scale.norm)
    if bar:
        colour_bar(axes, scale, field)


def colour_bar(axes: Axes, scale: Scale, values: Array) -> None:
    """The key to a scale. It ends in a point where some values lie beyond it."""
    below, above = (values < scale.low).any(), (values > scale.high).any()
    ends = ["neither", "min", "max", "both"][below + 2 * above]
    # A panel's width sets these, so a flat one needs a smaller share of it.
    thickness = 0.045 * (axes.get_box_aspect() or 1) ** 0.7
    beside = axes.inset_axes((1 + thickness, 0, thickness, 1))
    shaded = ScalarMappable(scale.norm, scale.colours)
    bar = axes.figure.colorbar(shaded, cax=beside, label=scale.label, extend=ends)
    bar.set_ticks(scale.ticks, labels=[tick_label(tick) for tick in scale.ticks])
    bar.minorticks_off()


def tick_label(value: float) -> str:
    return f"{value:,g}".replace("-", "−")


def sea(axes: Axes, ground: Ground, ice: Array) -> None:
    """Cover all that lies seaward of the front, given each cell's share of ice."""
    area(axes, ground.between(ice, -1, 0.5), color=colours.OPEN_WATER, zorder=SEA)


def area(axes: Axes, outline: Path, **look: Any) -> None:
    axes.add_artist(PathPatch(outline, lw=0, **{"zorder": FRONTS} | look))


def line(axes: Axes, path: Path, **look: Any) -> None:
    """Draw the pieces of a path as one line, so that it has one entry in the legend."""
    starts = np.flatnonzero(np.asarray(path.codes) == Path.MOVETO)
    axes.plot(*np.insert(np.asarray(path.vertices), starts, np.nan, 0).T, zorder=FRONTS, **look)


def centreline(axes: Axes, ground: Ground) -> None:
    """Draw any centreline, with its gates."""
    if ground.centreline.size:
        x, y = ground.centreline[1:] / KM
        axes.plot(x, y, "--", color=colours.NEUTRAL, lw=0.7, label="Centreline", zorder=MARKS)
    if ground.gates.size:
        x, y = ground.on_centreline(ground.gates)
        axes.plot(x, y, "D", c="white", mec=colours.REFERENCE, mew=0.6, label="Gate", zorder=MARKS)


def _cells(axes: Axes, ground: Ground, field: Array, layer: float, **look: Any) -> None:
    place: dict[str, Any] = {"extent": ground.whole, "origin": "lower", "aspect": "auto"}
    axes.imshow(field, interpolation="none", zorder=layer, **place, **look)
