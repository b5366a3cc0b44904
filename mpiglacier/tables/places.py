"""This module reads points that are given by longitude and latitude, or by map coordinates."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mpiglacier.tables import quantities as names
from mpiglacier.tables.cells import Cells
from mpiglacier.tables.numbers import parse_numbers
from mpiglacier.tables.table_file import TableFile
from mpiglacier.tables.units import LENGTH, parse_unit, words
from mpiglacier.units import Array

_METRES_IN_A_DEGREE = 111_000
_STEP, _MOST_STEPS = 20.0, 200_000  # A line is cut into steps this many metres long.


class Places(NamedTuple):
    """These are rows of (east, north), in degrees or else in metres. A gap is NaN."""

    points: Array
    in_degrees: bool

    @property
    def extent(self) -> float:
        """Roughly how many metres the points are spread over."""
        known = self.points[np.isfinite(self.points).all(axis=1)]
        if not known.size:
            return 0.0
        narrowing = np.array([np.cos(np.radians(known[0, 1])), 1])
        scale = _METRES_IN_A_DEGREE * narrowing if self.in_degrees else 1
        return float(np.hypot(*np.ptp(known, axis=0) * scale))


Placer = Callable[[Places, Array | None, TableFile], tuple[Array, Array]]
"""Given points and their years, it returns their x, and whether each is to be kept."""


def read_places(east: Cells, north: Cells) -> Places:
    """Read a pair of columns of coordinates."""
    if east.column.name not in names.DEGREES[0]:
        points = np.column_stack([in_metres(east), in_metres(north)])
        x, y = np.abs(points.T)
        return Places(points, not ((x > 360) | (y > 90) | (y < names.POLAR)).any())
    return Places(np.column_stack([_degrees(east, 360), _degrees(north, 90)]), True)


def in_metres(cells: Cells) -> Array:
    unit, numbers = parse_unit(cells.column.unit or cells.column.unit_below), parse_numbers(cells)
    return unit.convert(numbers) if unit and unit.base == LENGTH else numbers


def _degrees(cells: Cells, largest: float) -> Array:
    """Read degrees, which a label or a letter after each may say are west or south."""
    label = words(f"{cells.column.label} {cells.column.unit_below}")
    negative = np.array([cell.endswith(("W", "S")) for cell in cells.text])
    negative |= bool({"w", "west", "degw", "s", "south", "degs"}.intersection(label))
    bare = [cell if cell.isalpha() else cell.rstrip("NESW°º ") for cell in cells.text]
    degrees = parse_numbers(cells._replace(text=bare))
    degrees[degrees == -999] = np.nan
    cells.refuse(np.abs(degrees) > largest, f"is not within {largest} degrees.")
    return np.where(negative, -np.abs(degrees), degrees)


def nearest_on_line(rows: Array, points: Array) -> tuple[Array, Array]:
    """The x of the line's nearest place to each point, and the distance from there.

    `rows` are the line's (x, east, north). A point past one of its ends gets an x past that end.
    """
    from scipy.spatial import KDTree

    length = np.append(0, np.hypot(*np.diff(rows[:, 1:], axis=0).T).cumsum())
    x, offset = np.full(len(points), np.nan), np.full(len(points), np.inf)
    if not 0 < length[-1] < np.inf:
        return x, offset
    steps = np.arange(0, length[-1], max(_STEP, length[-1] / _MOST_STEPS))
    marks = np.unique(np.append(length, steps).round(3))
    fine = np.column_stack([np.interp(marks, length, column) for column in rows.T])
    on_map = np.flatnonzero(np.isfinite(points).all(axis=1))
    nearest = KDTree(fine[:, 1:]).query(points[on_map])[1]
    for segment in np.clip([nearest - 1, nearest], 0, len(fine) - 2):
        start, step = fine[segment], fine[segment + 1] - fine[segment]
        relative = points[on_map] - start[:, 1:]
        share = (relative * step[:, 1:]).sum(axis=1) / (step[:, 1:] ** 2).sum(axis=1)
        inside = share.clip(0, 1)
        distance = np.hypot(*(relative - inside[:, None] * step[:, 1:]).T)
        past = ((segment == 0) & (share < 0)) | ((segment == len(fine) - 2) & (share > 1))
        better = distance < offset[on_map]
        x[on_map[better]] = (start[:, 0] + np.where(past, share, inside) * step[:, 0])[better]
        offset[on_map[better]] = distance[better]
    return x, offset
