"""Placing a figure's panels from the known sizes of their labels.

Matplotlib's own layout measures every tick several times over, which costs more than the drawing.
"""

import functools

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from matplotlib.transforms import ScaledTranslation

LINE, TICK, GAP, COLOUR_BAR = 0.16, 0.11, 0.08, 0.7
"""Inches for a line of text, a tick with its padding, clear space, and a colour bar's labels."""


def arrange(figure: Figure) -> None:
    """Fit a grid of panels under the figure's legend, and switch Matplotlib's layout off."""
    figure.set_layout_engine(None)
    legend = sum(key.get_window_extent().height / figure.dpi + GAP for key in figure.legends)
    for _ in range(2):  # a panel's size decides its ticks, whose labels decide its size
        _place(figure, legend)


def _place(figure: Figure, legend: float) -> None:
    width, height = figure.get_size_inches()
    grid = figure.axes[0].get_gridspec()
    assert grid
    rows, columns = grid.get_geometry()
    cell = np.array([width / columns, (height - legend) / rows])
    margins = np.array([_margins(axes, cell[0]) for axes in figure.axes])
    for i, axes in enumerate(figure.axes):
        row, column = divmod(i, columns)
        left, right = margins[column::columns, :2].max(axis=0)
        bottom, top = margins[row * columns : (row + 1) * columns, 2:].max(axis=0)
        corner = cell * [column, rows - 1 - row] + [left, bottom]
        size = cell - [left + right, bottom + top]
        axes.set_position((*corner / [width, height], *size / [width, height]))
        for axis, (x, y), (dx, dy) in (
            (axes.xaxis, (0.5, 0), (0, -TICK - LINE)),
            (axes.yaxis, (0, 0.5), (LINE + GAP / 2 - left, 0)),
        ):
            moved = axes.transAxes + ScaledTranslation(dx, dy, figure.dpi_scale_trans)
            axis.set_label_coords(x, y, transform=moved)


def _margins(axes: Axes, cell_width: float) -> tuple[float, float, float, float]:
    """The inches that a panel needs to its left and right, and below and above it."""
    labels = axes.yaxis.get_major_formatter().format_ticks(list(axes.yaxis.get_majorticklocs()))
    widest = max(map(_inches, labels), default=0.0)
    left = GAP + LINE * bool(axes.get_ylabel()) + widest + TICK
    right = COLOUR_BAR + 0.04 * cell_width if axes.child_axes else 2 * GAP
    if key := axes.get_legend():
        right += key.get_window_extent().width / axes.figure.dpi
    bottom = TICK + LINE * (1 + bool(axes.get_xlabel()))
    return left, right, bottom, GAP + LINE * bool(axes.get_title("left"))


@functools.cache
def _inches(text: str) -> float:
    return text_to_path.get_text_width_height_descent(text, FontProperties(), False)[0] / 72
