"""Values between the cells of a rectangular grid."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import RegularGridInterpolator

from mpiglacier.units import Array

# A window around a few points at a time keeps an ice sheet's worth of cells out of memory.
_POINTS_PER_WINDOW = 32


@dataclass(frozen=True)
class Grid:
    """The coordinates of the cells' centres, and a way to read rows and columns, NaN for none."""

    east: Array
    north: Array
    read: Callable[[slice, slice], Array]

    def sample(self, points: Array) -> Array:
        """Bilinear values at rows of (east, north). NaN outside, or next to an empty cell."""
        cells = np.column_stack([_index(self.north, points[:, 1]), _index(self.east, points[:, 0])])
        inside = np.flatnonzero(np.isfinite(cells).all(axis=1))
        values = np.full(len(points), np.nan)
        for first in range(0, len(inside), _POINTS_PER_WINDOW):
            batch = inside[first : first + _POINTS_PER_WINDOW]
            values[batch] = self._sample_window(cells[batch])
        return values

    def _sample_window(self, cells: Array) -> Array:
        low = np.floor(cells.min(axis=0)).astype(int)
        high = np.ceil(cells.max(axis=0)).astype(int) + 1
        window = self.read(slice(low[0], high[0]), slice(low[1], high[1])).astype(float)
        axes = np.arange(low[0], high[0]), np.arange(low[1], high[1])
        return RegularGridInterpolator(axes, window)(cells)


def _index(centres: Array, coordinate: Array) -> Array:
    """Fractional positions along an axis that runs either way. NaN beyond its ends."""
    order = np.argsort(centres)
    return np.interp(coordinate, centres[order], order, left=np.nan, right=np.nan)
