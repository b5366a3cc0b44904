"""The style and the drawing helpers that all figures share."""

import io
from typing import Any, NamedTuple

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from mpiglacier.assimilation.observations import QualityFlag
from mpiglacier.dates import EPOCH, years_to_days
from mpiglacier.report import colours
from mpiglacier.report.view import Envelope, View
from mpiglacier.units import Array
from mpiglacier.verification.scores import COVERAGE

ONE_COLUMN, TWO_COLUMNS = 85 / 25.4, 178 / 25.4
"""The widths of one and of two columns of a journal, in inches."""

STYLE: dict[str, Any] = {
    "text.parse_math": False,  # a $ in a name is only a $
    "text.hinting": "no_hinting",  # it is slow, and does nothing for the eye at this resolution
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,  # or Matplotlib measures every tick to place each title
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    "lines.linewidth": 1.2,
    "lines.markersize": 3,
    "legend.frameon": False,
    "legend.columnspacing": 1.5,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
}

DISTANCE = "Distance along the flowline (km)"
HEIGHT = "Height above sea level (m)"
INTERVAL = f"{COVERAGE:.0%} interval"


class Captioned(NamedTuple):
    """A Matplotlib figure and its caption."""

    figure: Figure
    caption: str


def panels(
    count: int = 1, columns: int = 1, height: float = 2.4, width: float = TWO_COLUMNS
) -> tuple[Figure, list[Axes]]:
    """Make a figure of `count` panels, each `height` inches tall, with room for a legend."""
    columns = min(columns, count)
    rows = -(-count // columns)
    figure = Figure((width, rows * height + 0.3), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, i + 1) for i in range(count)]


def annotate(figure: Figure, caption: str) -> Captioned:
    """Letter the titled panels, put one legend above them all, and attach the caption."""
    titled = [axes for axes in figure.axes if axes.get_title("left")]
    for i, axes in enumerate(titled if len(titled) > 1 else []):
        axes.set_title(f"({chr(ord('a') + i % 26)}) {axes.get_title('left')}")
    entries = {
        label: handle
        for axes in figure.axes
        if not axes.get_legend()
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if entries:
        most = 2 if figure.get_figwidth() < TWO_COLUMNS else 5
        rows = -(-len(entries) // most)
        columns = -(-len(entries) // rows)
        figure.legend(entries.values(), entries, loc="outside upper center", ncols=columns)
    return Captioned(figure, caption)


def on_time_axis(years: ArrayLike, dated: bool) -> Array:
    """Convert decimal years to the coordinates of `label_time`."""
    epoch = dates.date2num(np.datetime64(EPOCH))
    return years_to_days(years) + epoch if dated else np.asarray(years)


def label_time(axes: Axes, dated: bool, ticks: int) -> None:
    axes.set_xlabel("Date" if dated else "Time (yr)")
    if dated:
        locator = dates.AutoDateLocator("UTC", minticks=3, maxticks=max(ticks, 7))
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, "UTC"))


def plot_time(view: View, years: ArrayLike) -> Array:
    return on_time_axis(years, view.calendar.dated)


def time_axis(axes: Axes, view: View, since: float | None = None, ticks: int = 10) -> None:
    """Make the x axis span the run, in dates if it has them and otherwise in years."""
    first, last = plot_time(view, [view.years[0] if since is None else since, view.years[-1]])
    margin = 0.01 * (last - first) or 1.0
    axes.set_xlim(first - margin, last + margin)
    label_time(axes, view.calendar.dated, ticks)


def band(axes: Axes, x: Array, values: Envelope, colour: str, label: str, shade: str = "") -> None:
    """Draw a mean with its range shaded. `shade` names the range in the legend."""
    axes.plot(x, values.mean, color=colour, label=label)
    if np.isclose(np.fmin.reduce(values.low), np.fmax.reduce(values.high)):
        axes.update_datalim([(x[0], 0)])  # or the axis would magnify a constant's rounding errors
    if not np.allclose(values.low, values.high, equal_nan=True):
        axes.fill_between(x, values.low, values.high, color=colour, alpha=0.22, lw=0, label=shade)


def colour_bar(axes: Axes, shaded: ScalarMappable, label: str, extend: str = "neither") -> None:
    """Put the key to some colours at the right of a panel."""
    beside = axes.inset_axes((1.02, 0, 0.025, 1))
    axes.figure.colorbar(shaded, cax=beside, label=label, extend=extend)


def cell_edges(centres: Array) -> Array:
    """The edges of cells that meet halfway between some points, and end at the outermost."""
    return np.concatenate([centres[:1], (centres[1:] + centres[:-1]) / 2, centres[-1:]])


def two_sigma(mean: Array, spread: Array) -> Envelope:
    """The interval of two standard deviations about a mean."""
    return Envelope(mean - 2 * spread, mean, mean + 2 * spread)


def image(figure: Figure, form: str, dpi: int) -> bytes:
    """The content of an image file."""
    stream = io.BytesIO()
    figure.savefig(stream, format=form, dpi=dpi)
    return stream.getvalue()


def observations(axes: Axes, x: Array, y: Array, flags: Array, size: float = 3) -> None:
    """Draw observations as points, marked as used, unused or stopped by the gate."""
    used, stopped = flags == QualityFlag.USED, flags == QualityFlag.STOPPED_BY_THE_GATE
    groups = [
        (~used & ~stopped, "o", colours.NEUTRAL, 0.7 * size, "Observed, not used"),
        (used, "o", colours.REFERENCE, size, "Observed"),
        (stopped, "X", colours.SET_ASIDE, 6, "Stopped by the gate"),
    ]
    for own, marker, colour, points, label in groups:
        if own.any():
            axes.plot(x[own], y[own], marker, color=colour, ms=points, mew=0, label=label, zorder=4)
