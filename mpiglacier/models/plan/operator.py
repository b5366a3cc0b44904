"""What an observation on a map finds: a field at a point, or its mean over part of a box."""

from typing import Any

import numpy as np

from mpiglacier.units import Array

from .grid import Grid

WIDEST_BOX = 7
"""Cells. A box's `cover` has a bit for each, and must fit in a double."""


def box_cells(spacing: float | None, dx: float) -> int:
    """How many cells wide a map's boxes are."""
    return int(np.clip(round(spacing / dx), 1, WIDEST_BOX)) if spacing else 3


def footprints(grid: Grid, usable: Array, rows: Any, width: int) -> tuple[Array, Array]:
    """By row, the cells that it sees, and weights that sum to 1 unless none is usable."""
    places = np.column_stack([rows.easting, rows.northing])
    cells, weights = (each.T for each in grid.around(places))
    if rows.cover.any():
        up, across = np.divmod(np.arange(width**2), width)
        first = grid.cell_at(places - (width - 1) / 2 * grid.dx)
        weights = rows.cover.astype(np.int64)[:, None] >> np.arange(width**2) & 1
        cells = (first[:, None] + up * grid.stride + across) * weights
    weights = weights * usable[cells]
    return cells, weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-30)


def averaged(fields: Array, cells: Array, weights: Array) -> Array:
    """Along the fields' last axis. A cell with no weight may hold anything."""
    return np.where(weights > 0, fields[..., cells] * weights, 0.0).sum(axis=-1)
