"""Maps of a glacier's inputs side by side, each with the centreline and the mapped fronts."""

import io
from typing import NamedTuple

import matplotlib.style
import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import CenteredNorm
from matplotlib.figure import Figure

from mpiglacier.report import colours
from mpiglacier.report.figures import style
from mpiglacier.report.view import KM
from mpiglacier.units import Array


class Panel(NamedTuple):
    title: str
    unit: str
    values: Array  # by y and x, with NaN where there is nothing to show
    signed: bool = False


class Sheet(NamedTuple):
    """x and y are those of the cells' centres. Lines are rows of (x, y). All are in metres."""

    x: Array
    y: Array
    panels: list[Panel]
    centreline: Array
    fronts: list[Array]


def draw_sheet(sheet: Sheet) -> Figure:
    half = np.array([-0.5, 0.5]) * (sheet.x[1] - sheet.x[0])
    (west, east), (south, north) = ((axis[[0, -1]] + half) / KM for axis in (sheet.x, sheet.y))
    height = float(np.clip(0.7 + 2.1 * (north - south) / (east - west), 1.5, 3.4))
    figure, all_axes = style.panels(len(sheet.panels), columns=2, height=height)
    figure.set_layout_engine("compressed")
    for axes, (title, unit, values, signed) in zip(all_axes, sheet.panels, strict=True):
        image = axes.imshow(
            values, "RdBu_r" if signed else "viridis", CenteredNorm() if signed else None,
            origin="lower", extent=(west, east, south, north), interpolation="nearest",
        )  # fmt: skip
        figure.colorbar(image, ax=axes, label=unit)
        axes.plot(*sheet.centreline.T / KM, color=colours.REFERENCE, lw=0.6, label="Centreline")
        if sheet.fronts:
            lines = [piece / KM for piece in sheet.fronts]
            axes.add_collection(
                LineCollection(lines, color=colours.SET_ASIDE, lw=0.4, label="Mapped fronts")
            )
        axes.set(title=title, xlim=(west, east), ylim=(south, north), facecolor="0.9")
        axes.set(xlabel="Easting (km)", ylabel="Northing (km)")
        axes.locator_params(nbins=4)
    return figure


def render_sheet(sheet: Sheet) -> bytes:
    """Draw the maps, and return them as a PNG."""
    stream = io.BytesIO()
    with matplotlib.style.context(["default", style.STYLE]):
        style.annotate(draw_sheet(sheet), "").figure.savefig(stream, format="png", dpi=180)
    return stream.getvalue()
