"""This module describes a raster's layers in any format, and interpolates between their cells."""

import datetime as dt
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np
from pyproj import CRS

from mpiglacier.tables.datums import Datum
from mpiglacier.units import Array

# Reading no more cells than these at a time keeps an ice sheet's worth of them out of memory.
_LARGEST_WINDOW, _CELLS_PER_POINT = 1_000_000, 200
# A cell with less weight than this touches a point only by the rounding of its coordinates.
_SLIVER = 0.002


class Footprint(NamedTuple):
    """These are the four cells around each point, and their weights, which are NaN off the grid."""

    cells: Array
    weights: Array

    def mean(self, share: float | None = None) -> Array:
        """Interpolate bilinearly. Give NaN unless all the weight, or a share of it, has data."""
        weights = np.where(np.isnan(self.cells), 0, self.weights)
        total = weights.sum(axis=1)
        total[total < (share or 1 - _SLIVER)] = np.nan
        return np.asarray((np.nan_to_num(self.cells) * weights).sum(axis=1) / total)

    def lowest(self) -> Array:
        """Return the lowest cell that has a part in each point."""
        return np.fmin.reduce(np.where(self.weights < _SLIVER, np.nan, self.cells), axis=1)

    def touches(self, which: Array) -> Array:
        """Say of each point whether any of some cells has a part in it."""
        return np.asarray((which & (self.weights >= _SLIVER)).any(axis=1))

    def without(self, which: Array) -> Self:
        return self._replace(cells=np.where(which, np.nan, self.cells))


@dataclass(frozen=True)
class Grid:
    """A grid has the coordinates of its cells' centres, and a function that reads cells.

    `read` takes slices of rows and columns, and gives NaN where there is no data.
    """

    east: Array
    north: Array
    read: Callable[[slice, slice], Array]

    def sample(self, points: Array) -> Array:
        """Interpolate bilinearly at rows of (east, north). Give NaN outside or by an empty cell."""
        cells, weights = self.footprint(points)
        return np.asarray((cells * weights).sum(axis=1))

    def footprint(self, points: Array) -> Footprint:
        """Read the cells around rows of (east, north)."""
        index = np.column_stack([_index(self.north, points[:, 1]), _index(self.east, points[:, 0])])
        inside = np.isfinite(index).all(axis=1)
        cells = np.full((len(points), 4), np.nan)
        if inside.any():
            cells[inside] = self._corners(index[inside])
        v, u = (index % 1).T
        weights = np.column_stack([(1 - v) * (1 - u), (1 - v) * u, v * (1 - u), v * u])
        return Footprint(cells, weights)

    def _corners(self, index: Array) -> Array:
        below, above = np.floor(index).astype(int), np.ceil(index).astype(int)
        first, stop = below.min(axis=0), above.max(axis=0) + 1
        if np.prod(stop - first) > min(_LARGEST_WINDOW, _CELLS_PER_POINT * len(index)):
            return np.vstack([self._corners(half) for half in np.array_split(index, 2)])
        window = self.read(slice(first[0], stop[0]), slice(first[1], stop[1]))
        sides = (below - first).T, (above - first).T
        return np.column_stack([window[row[0], column[1]] for row in sides for column in sides])


def _index(centres: Array, coordinate: Array) -> Array:
    """Return fractional indices along an axis that runs either way, with NaN beyond its ends."""
    order = np.argsort(centres)
    return np.interp(coordinate, centres[order], order, left=np.nan, right=np.nan)


@dataclass(frozen=True)
class Layer:
    """A layer is one quantity on one date: a grid, and whatever its file states about it.

    `about` holds the attributes that may date it, as text under names in lower case.
    """

    name: str
    grid: Grid
    crs: CRS | None
    unit: str | None = None
    datum: Datum | None = None
    about: Mapping[str, str] = field(default_factory=dict)
    date: dt.date | None = None
    span_days: float | None = None


class Part(NamedTuple):
    """A part is a variable or band, with a function that lists its layers, and attributes."""

    layers: Callable[[], list[Layer]]
    about: Mapping[Any, Any]

    def label(self, key: str = "standard_name") -> str:
        return str(self.about.get(key, ""))


Parts = dict[str, Part]


def first_match(wanted: Iterable[str], names: Collection[str]) -> str | None:
    """Return the name that comes first among those wanted, in any letter case."""
    spelling = {name.lower(): name for name in names}
    return next((spelling[word.lower()] for word in wanted if word.lower() in spelling), None)
