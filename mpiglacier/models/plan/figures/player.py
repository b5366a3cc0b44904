"""The data for the page's animation. Maps are PNG images, and lines are SVG paths.

Both are placed in the units of the drawing, whose origin is the grid's north-west corner.
"""

import base64
import io
import json
import math
from typing import Any

import numpy as np
from matplotlib.colors import ListedColormap, to_hex
from matplotlib.path import Path
from PIL import Image

from mpiglacier.assimilation.observations import Kind
from mpiglacier.experiment.schedule import INSTANT
from mpiglacier.report import colours
from mpiglacier.report.view import KM, even_indices
from mpiglacier.units import Array

from . import drawing, scales
from .ground import Ground, Window
from .view import BAND, MapView

MOST_FRAMES, MOST_BYTES = 300, 4_000_000
"""Snapshots are left out evenly to keep within both."""

MOST_PIXELS, MOST_POINTS, SHADES = 60_000, 200, 63
"""The most cells in a map, the most points of a mapped front, and the colours of a scale."""

UNITS = 20
"""Those of the drawing, to a cell. Places are whole numbers of them."""


def animation(view: MapView) -> dict[str, Any]:
    """All that the player draws, ready for JSON."""
    ground, some = view.ground, even_indices(view.last + 1, 5)
    layers = {
        "speed": scales.of_speed(np.array([view.speed(i) for i in some])),
        "thickening": scales.about_zero(
            "Change in thickness (m)", np.array([view.thickening(i) for i in some[-2:]])
        ),
    }
    size = max(len(json.dumps(_frame(view, i, layers))) for i in some)
    snapshots = even_indices(view.last + 1, min(MOST_FRAMES, max(MOST_BYTES // size, 2)))
    rock = scales.Scale("", ListedColormap([colours.BED]), 0, 1)
    return {
        "windows": [_view_box(ground, window) for window in view.windows],
        "shapes": [drawing.shape_of(window) for window in view.windows],
        "widths": [window.width for window in view.windows],
        "rock": _png(np.where(ground.rock, 0, np.nan), rock),
        "centreline": _svg(ground, Path(ground.centreline[1:].T / KM)),
        "scales": {name: _key(scale) for name, scale in layers.items()},
        "frames": [_frame(view, snapshot, layers) for snapshot in snapshots],
    }


def _frame(view: MapView, snapshot: int, layers: dict[str, scales.Scale]) -> dict[str, Any]:
    ground, ice = view.ground, view.ice(snapshot)
    lines = {"front": ground.contour(ice)}
    if view.is_ensemble:
        lines["band"] = ground.between(ice, *BAND)
    if view.config.twin:
        lines["truth"] = ground.contour(view.map("truth_ice_fraction", snapshot))
    maps = {name: getattr(view, name)(snapshot) for name in layers}
    return {
        "date": view.date(snapshot).capitalize(),
        "maps": {n: _png(np.where(ice >= 0.5, maps[n], np.nan), layers[n]) for n in layers},
        "lines": {name: _svg(ground, path) for name, path in lines.items()},
        "seen": _seen(view, view.result.stored("snapshot_year")[snapshot]),
    }


def _seen(view: MapView, year: float) -> dict[str, dict[str, str]]:
    """The latest mapped front and the latest observed terminus, each with its date."""
    found = {}
    for rows in [rows for rows in view.mapped_fronts if rows["year"][0] <= year + INSTANT][-1:]:
        rows = rows[even_indices(rows.size, MOST_POINTS)]
        found["mapped"] = rows["year"][0], np.array([rows["easting"], rows["northing"]]) / KM
    rows = view.observed(Kind.TERMINUS)
    if (rows := rows[rows["year"] <= year + INSTANT][-1:]).size:
        found["position"] = rows["year"][0], view.ground.on_centreline(rows["value"])
    return {
        name: {"date": view.calendar.name(when), "path": _dots(view.ground, places.T)}
        for name, (when, places) in found.items()
    }


def _png(field: Array, scale: scales.Scale) -> str:
    """A map as a data URL. It is clear where it has no value."""
    shrink = math.sqrt(min(MOST_PIXELS / field.size, 1))
    shades = np.rint((field - scale.low) / (scale.high - scale.low) * (SHADES - 1))
    shades = np.where(np.isnan(field), SHADES, shades.clip(0, SHADES - 1))
    image = Image.fromarray(shades[::-1].astype(np.uint8))
    size = math.ceil(shrink * image.width), math.ceil(shrink * image.height)
    image = image.resize(size, Image.Resampling.NEAREST)
    palette = scale.colours(np.linspace(0, 1, SHADES), bytes=True)
    image.putpalette(palette[:, :3].tobytes() + bytes(3))
    image.save(stream := io.BytesIO(), "png", transparency=SHADES, compress_level=9)
    return f"data:image/png;base64,{base64.b64encode(stream.getvalue()).decode()}"


def _key(scale: scales.Scale) -> dict[str, Any]:
    """A scale's colours, and its ticks by their share of the way along it."""
    return {
        "label": scale.label,
        "colours": [to_hex(colour) for colour in scale.colours(np.linspace(0, 1, 17))],
        "ticks": [(float(scale.norm(tick)), drawing.tick_label(tick)) for tick in scale.ticks],
    }


def _placed(ground: Ground, points: Array) -> list[list[int]]:
    cells = (points - [ground.whole.west, ground.whole.north]) * [KM, -KM] / ground.grid.dx
    return np.rint(UNITS * cells[np.isfinite(cells).all(axis=1)]).astype(int).tolist()


def _view_box(ground: Ground, window: Window) -> list[int]:
    corners = np.array([[window.west, window.north], [window.east, window.south]])
    (left, top), (right, bottom) = _placed(ground, corners)
    return [left, top, right - left, bottom - top]


def _svg(ground: Ground, path: Path) -> str:
    points = _placed(ground, np.asarray(path.vertices))
    starts = {0, *np.flatnonzero(np.asarray(path.codes) == Path.MOVETO)}
    return "".join(f"{'M' if i in starts else ' '}{x},{y}" for i, (x, y) in enumerate(points))


def _dots(ground: Ground, points: Array) -> str:
    """Lines of no length, which a round cap turns into dots."""
    return "".join(f"M{x},{y}h0" for x, y in _placed(ground, points))
