"""Observations on a map, as rows: points along dated fronts, boxes of dated maps, and points."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from mpiglacier.assimilation.observations import Kind, QualityFlag
from mpiglacier.dates import decimal_year
from mpiglacier.errors import InputError
from mpiglacier.experiment.inputs import Inputs
from mpiglacier.experiment.observation_rows import known_years, new_rows
from mpiglacier.experiment.observations import QUANTITIES, rows_of_table
from mpiglacier.units import DAYS_PER_YEAR, Array

from .lines import distances_along, holds_shapes, onto_grid, read_lines
from .maps import RASTERS, note_source, projection, read_dated_maps
from .operator import box_cells

if TYPE_CHECKING:
    from .model import PlanModel

SHARE_OF_A_CELL = 0.75
"""A map must cover this much of a cell, for a slope makes any part of it unlike the whole."""


def mapped_rows(model: PlanModel, inputs: Inputs, kind: Kind) -> Array:
    source, grid = inputs.config.get(kind.key), model.domain.grid
    is_table = source.file and kind != Kind.FRONT and source.file.suffix.lower() not in RASTERS
    if source.file and not is_table and source.sigma is None:
        raise InputError(f"{inputs.place(kind.key)} needs {kind.key}.sigma")
    if kind == Kind.FRONT and not source.file:  # A twin's front is given twice its first length.
        spacing, phi = _spacing(model), model.first_state(None)[1][model.sea.cells]
        return new_rows(2 * len(_along_the_front(model, phi, spacing)), kind)
    if is_table:
        rows = _points(inputs, kind)
    elif kind == Kind.FRONT:
        rows = _lines(model, inputs)
    elif source.file:
        rows = _maps(model, inputs, kind)
    else:
        rows = _boxes(model, kind, np.zeros((grid.ny, grid.nx)))
    places = np.column_stack([rows["easting"], rows["northing"]])
    known = np.isfinite(places).all(axis=1)
    rows["x"] = np.where(known, _distance(model, np.nan_to_num(places)), np.nan)
    usable = model.domain.real & ((model.sea.slots >= 0) | (kind != Kind.FRONT))
    usable = usable[grid.cell_at(np.nan_to_num(places))] | (rows["cover"] > 0)
    rows["flag"][known & ~usable] = QualityFlag.OFF_THE_GRID
    return rows


def _distance(model: PlanModel, places: Array) -> Array:
    cells, weights = model.domain.grid.around(places)
    return np.maximum((model.line.along[cells] * weights).sum(axis=0), 0.0)


def _spacing(model: PlanModel) -> float:
    return model.config.get("observations.front.spacing") or 2 * model.config.grid.dx


def _dated(inputs: Inputs, rows: Array, number: int, year: float, span_days: float = 0.0) -> Array:
    """The rows of one line or layer. `line` gets its number."""
    source = inputs.config.get(Kind(rows["kind"][0]).key) if rows.size else None
    if source:
        rows["year"], rows["line"], rows["sigma"] = year, number, source.sigma
        delay = np.array(source.delay_days + span_days / 2)
        rows["known_year"] = known_years(rows["year"], delay, inputs.config.time.calendar)
    return rows


def _lines(model: PlanModel, inputs: Inputs) -> Array:
    key, found = Kind.FRONT.key, []
    if not holds_shapes(inputs.config.get(key).file):
        raise InputError(
            f"{inputs.place(key)} must be a vector file of dated lines, such as GeoJSON or a "
            "shapefile. A table of positions goes under observations.terminus"
        )
    for number, (year, line) in enumerate(zip(*read_lines(inputs, key, True), strict=True), 1):
        points = np.vstack([_spaced(piece, _spacing(model)) for piece in line])
        rows = new_rows(len(points), Kind.FRONT)
        rows["easting"], rows["northing"] = points.T
        found.append(_dated(inputs, rows, number, year))
    return np.concatenate(found)


def _spaced(piece: Array, spacing: float) -> Array:
    """The middles of equal parts of a line, each of about some length."""
    along = distances_along(piece)
    count = int(np.clip(round(along[-1] / spacing), 1, 100_000))
    marks = (np.arange(count) + 0.5) * along[-1] / count
    return np.column_stack([np.interp(marks, along, axis) for axis in piece.T])


def _maps(model: PlanModel, inputs: Inputs, kind: Kind) -> Array:
    config, found = inputs.config, [new_rows(0, kind)]
    first = config.glacier.surface
    is_first = kind == Kind.SURFACE and first and first.file == config.get(kind.key).file
    taken = decimal_year(first.date or config.time.start) if is_first else math.inf
    maps = read_dated_maps(inputs, kind.key, QUANTITIES[kind])
    for number, (year, span_days, (values, share)) in enumerate(maps, 1):
        if abs(year - taken) * DAYS_PER_YEAR > 0.9:
            rows = _boxes(model, kind, np.where(share >= SHARE_OF_A_CELL, values, np.nan))
            found.append(_dated(inputs, rows, number, year, span_days))
    rows = np.concatenate(found)
    note = f"{len(found) - 1} dated maps, in {rows.size:,} boxes"
    note_source(inputs, kind.key, np.array([rows["year"], rows["value"], rows["cover"]]), note)
    return rows


def _boxes(model: PlanModel, kind: Kind, values: Array) -> Array:
    """The means of a map over the cells that can hold ice, where they fill half a box or more."""
    grid, spacing = model.domain.grid, model.config.get(kind.key).spacing
    width = box_cells(spacing, grid.dx)
    step = max(round((spacing or 0.0) / grid.dx), width)
    values = np.where(grid.map(model.domain.real), values, np.nan)
    values = np.pad(values, (0, width - 1), constant_values=np.nan)
    boxes = np.lib.stride_tricks.sliding_window_view(values, (width, width))[::step, ::step]
    known = np.isfinite(boxes).reshape(*boxes.shape[:2], -1)
    kept = 2 * known.sum(axis=2) >= min(width, grid.nx) * min(width, grid.ny)
    rows = new_rows(int(kept.sum()), kind)
    rows["easting"], rows["northing"] = (
        grid.points()[::step, ::step][kept].T + (width - 1) / 2 * grid.dx
    )
    rows["value"] = np.nansum(boxes[kept], axis=(1, 2)) / known[kept].sum(axis=1)
    rows["cover"] = (known[kept] << np.arange(width**2)).sum(axis=1)
    return rows


def _points(inputs: Inputs, kind: Kind) -> Array:
    from pyproj import CRS

    from mpiglacier.tables.table import read_table

    key, source, points = kind.key, inputs.config.get(kind.key), []

    def keep(places: Any, _years: Any, file: Any) -> tuple[Array, Array]:
        if places.in_degrees and not projection(inputs):
            raise file.error("longitudes and latitudes can be placed only with `grid.crs`.")
        crs = CRS("EPSG:4326") if places.in_degrees else projection(inputs, key)
        points.append(onto_grid(inputs, places.points, crs))
        return np.zeros(len(places.points)), np.ones(len(places.points), bool)

    inputs.existing(key)
    on_a_map = source.model_copy(update={"crs": source.crs or "the grid's"})
    table = read_table(
        on_a_map, QUANTITIES[kind], key=key, x="required", time="required", placer=keep
    )
    if not table.placed:
        raise InputError(
            f"{inputs.place(key)}: points on a map need columns of easting and northing, of x and "
            "y, or of longitude and latitude"
        )
    inputs.checksums[key], inputs.notes[key] = table.sha256, (str(table.path), *table.notes)
    inputs.warnings += table.warnings
    rows = rows_of_table(inputs, kind, table)
    rows["easting"], rows["northing"] = points[0][table.line.argsort().argsort()].T
    return rows[np.lexsort((rows["northing"], rows["easting"], rows["year"]))]


def _along_the_front(model: PlanModel, phi: Array, spacing: float) -> Array:
    """Rows of (x, y, and the outward normal), where φ on the sea's cells passes through zero."""
    sea, grid, found = model.sea, model.domain.grid, []
    whole = np.where(model.domain.real & (sea.slots >= 0), phi[sea.slots], np.nan)
    rises = np.array([np.roll(whole, -step) - np.roll(whole, step) for step in (1, grid.stride)])
    for axis, step in enumerate((1, grid.stride)):
        cells = np.flatnonzero((whole * np.roll(whole, -step) < 0) & np.isfinite(rises).all(axis=0))
        share = whole[cells] / (whole[cells] - whole[cells + step])
        places = model.cell_places[cells] + np.outer(share, np.eye(2)[axis] * grid.dx)
        found.append(np.hstack([places, (rises[:, cells] / np.hypot(*rises[:, cells])).T]))
    kept = np.empty((0, 4))
    for point in np.unique(np.vstack(found), axis=0):
        if not (np.hypot(*(kept - point)[:, :2].T) < 0.9 * spacing).any():
            kept = np.vstack([kept, point])
    return kept


def traced_front(model: PlanModel, phi: Array, rows: Array, misses: Array) -> Array:
    """A twin's rows, on the truth's front but for their errors. Any to spare have no value."""
    points = _along_the_front(model, phi, _spacing(model))[: rows.size]
    places, own = points[:, :2] + misses[: len(points), None] * points[:, 2:], rows[: len(points)]
    rows["value"], own["value"] = np.nan, 0.0
    (own["easting"], own["northing"]), own["x"] = places.T, _distance(model, places)
    return rows
