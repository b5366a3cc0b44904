"""Reading lines onto the grid: the centreline, and fronts as signed distances."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from mpiglacier.dates import decimal_year
from mpiglacier.errors import InputError
from mpiglacier.experiment.inputs import Inputs
from mpiglacier.units import Array

from .grid import Grid
from .maps import note_source, projection

if TYPE_CHECKING:
    from pyproj import CRS

Pieces = list[Array]
"""A line's pieces, each as rows of (x, y)."""


def holds_shapes(file: Path | None) -> bool:
    from mpiglacier.prepare.gis.point_tables import TABLES

    return file is not None and file.suffix.lower() not in TABLES


def read_lines(inputs: Inputs, key: str, dated: bool = False) -> tuple[Array, list[Pieces]]:
    """The dates and the pieces of the lines that meet the grid. One alone may need no date."""
    source, grid = inputs.config.get(key), inputs.config.grid.cells
    years, lines = np.full(1, np.nan), [[np.array(getattr(source, "points", None) or [])]]
    if source.file:
        path = inputs.existing(key)
        years, lines = (
            _shapes(inputs, key, dated) if holds_shapes(path) else (years, [[_table(inputs, key)]])
        )
    low, high = grid.points(nodes=True)[[0, -1], [0, -1]]
    for line in lines:
        points = np.vstack([_densified(piece, grid.dx) for piece in line])
        if not ((points >= low) & (points <= high)).all(axis=1).any():
            raise InputError(_misses(inputs, key))
    if source.file:
        content = np.concatenate([years, *(piece.ravel() for line in lines for piece in line)])
        note_source(inputs, key, content, f"{len(lines)} line{'s' * (len(lines) > 1)} on the grid")
    return years, lines


def _misses(inputs: Inputs, key: str) -> str:
    return (
        f"{inputs.place(key)}: no line crosses the grid. "
        f"Check grid.x, grid.y, and the projections grid.crs and {key}.crs"
    )


def onto_grid(inputs: Inputs, points: Array, crs: CRS | None) -> Array:
    from mpiglacier.prepare.gis.line import reproject

    own = projection(inputs)
    return points if own is None or crs is None or crs == own else reproject(points, crs, own)


def _table(inputs: Inputs, key: str) -> Array:
    from mpiglacier.prepare.gis.point_tables import read_points
    from mpiglacier.tables.table_file import DefaultOptions, TableFile

    file = TableFile(inputs.config.get(key).file, DefaultOptions(), key=None)
    rows, lines, stated = read_points(file)
    if (gaps := np.isnan(rows).any(axis=1)).any():
        file.warn("points with a gap, as here, were left out.", lines[gaps.argmax()])
    inputs.warnings += file.warnings
    if len(rows := rows[~gaps]) < 2:
        raise file.error("a line needs at least two points.")
    rows = rows[np.argsort(rows[:, 2], kind="stable")] if rows.shape[1] == 3 else rows
    return onto_grid(inputs, rows[:, :2], stated or projection(inputs, key))


def _shapes(inputs: Inputs, key: str, dated: bool) -> tuple[Array, list[Pieces]]:
    try:
        import shapely

        from mpiglacier.prepare.gis.front_dates import shape_dates
        from mpiglacier.prepare.gis.vectors import read_features
    except ImportError:
        raise InputError(
            f"{inputs.place(key)}: vector files need `pip install 'mpiglacier[gis]'`"
        ) from None
    from pyproj import CRS

    from mpiglacier.prepare.gis.file_spec import FileSpec
    from mpiglacier.prepare.gis.request import Request

    source, grid = inputs.config.get(key), inputs.config.grid
    spec, found = FileSpec(source.file, source.layer), dict[float, Pieces]()
    # With no projection for the grid, any will do: the coordinates are taken as they are.
    crs = projection(inputs, key) or projection(inputs) or CRS("EPSG:3413")
    request = Request(spec, spec, crs=crs, date_order=getattr(source, "date_order", None))
    box = shapely.box(grid.x[0], grid.y[0], grid.x[1], grid.y[1])
    for layer in read_features(spec, request):
        shapes = shapely.transform(layer.shapes, lambda p, own=layer.crs: onto_grid(inputs, p, own))
        shapes = np.where(shapely.get_dimensions(shapes) == 2, shapely.boundary(shapes), shapes)
        sound = (shapely.get_dimensions(shapes) == 1) & np.isfinite(shapely.length(shapes))
        rows = np.flatnonzero(sound)[shapely.intersects(shapes[sound], box)]
        years = dict.fromkeys(rows, -np.inf)
        if rows.size and (dated or (rows.size > 1 and key != "output.centreline")):
            dates = shape_dates(layer, rows, spec.path, request)
            years = {row: decimal_year(date) for row, date in dates.items()}
        for row, year in years.items():
            found.setdefault(year, []).append(shapes[row])
    inputs.warnings += request.warnings
    if not found:
        raise InputError(_misses(inputs, key))
    merged = (shapely.multilinestrings(shapely.get_parts(found[year])) for year in sorted(found))
    parts = (shapely.get_parts(shapely.line_merge(line, directed=True)) for line in merged)
    times = np.array(sorted(found))
    return np.where(np.isinf(times), np.nan, times), [
        list(map(shapely.get_coordinates, each)) for each in parts
    ]


def distances_along(points: Array) -> Array:
    """From a line's first point to each, on the map."""
    return np.append(0.0, np.hypot(*np.diff(points, axis=0).T).cumsum())


def _densified(points: Array, spacing: float) -> Array:
    """The same line, with no repeated point and none further apart than a spacing."""
    along = distances_along(points)
    if not np.isfinite(along[-1]):
        return points
    marks = np.union1d(along, np.linspace(0, along[-1], min(int(along[-1] / spacing), 10**6) + 2))
    marks = marks[np.diff(marks, prepend=-np.inf) > 1e-6 * spacing]
    return np.column_stack([np.interp(marks, along, axis) for axis in points.T])


def read_centreline(inputs: Inputs) -> Array:
    """Rows of (distance, x, y). On a projection, distances are along the ground."""
    key = "output.centreline"
    pieces = read_lines(inputs, key)[1][0]
    points = _densified(pieces[0], inputs.config.grid.dx)
    if len(pieces) > 1 or len(points) < 2:
        raise InputError(f"{inputs.place(key)} must be one line of some length, drawn one way")
    along = distances_along(points)
    if crs := projection(inputs):
        from mpiglacier.prepare.gis.line import ground_distance

        along = ground_distance(points, crs)
    return np.column_stack([along, points])


def past_line(grid: Grid, pieces: Pieces, inland: Array) -> tuple[Array, Array]:
    """Maps of how far each cell lies seaward of a line, and of whether it is beside the line.

    A line runs straight on past its ends. `inland` is a field that is higher on its icy side.
    """
    from scipy.spatial import KDTree

    points, normals = [], []
    for piece in (_densified(piece, grid.dx / 8) for piece in pieces):
        if len(piece) > 1:
            tangent = np.gradient(piece, axis=0)
            normal = tangent[:, ::-1] * [1, -1] / np.maximum(np.hypot(*tangent.T), 1e-30)[:, None]
            ahead, behind = (inland[grid.cell_at(piece + d * grid.dx * normal)] for d in (2, -2))
            is_ring = np.allclose(piece[0], piece[-1], rtol=0, atol=1e-3)
            outward = ((piece - piece[0]) * normal).sum() if is_ring else (behind - ahead).sum()
            points.append(piece)
            normals.append(normal if outward > 0 else -normal)
    places, cells = np.vstack(points), grid.points()
    distance, nearest = KDTree(places).query(cells)
    offset = ((cells - places[nearest]) * np.vstack(normals)[nearest]).sum(axis=-1)
    return offset, distance < 1.5 * grid.dx
