"""The cells that a front could ever cross. An analysis of fronts needs and changes no others."""

from typing import NamedTuple

import numpy as np

from mpiglacier.units import Array

from .centreline import Centreline
from .domain import Domain
from .grid import BLOCKED

SHORE = 2
"""Cells of land that count too, so that φ has a slope at a front that lies on the shore."""


class Sea(NamedTuple):
    cells: Array
    terrain: Array  # with all other cells blocked
    slots: Array  # for each cell of a field, its place among those, or -1

    def mean_fronts(self, phi: Array, line: Centreline, dx: float) -> Array:
        """The terminus for each row of φ on these cells, nearly as `Centreline` finds it."""
        ours = (self.slots[line.faces] >= 0).all(axis=0)
        faces = line.faces[:, ours]
        near = (abs(phi).min(axis=0) < dx)[self.slots[faces]].any(axis=0)
        (behind, ahead), (first, second) = line.along[faces[:, near]], self.slots[faces[:, near]]
        drop = np.clip(phi[:, second] / dx, -0.5, 0.5) - np.clip(phi[:, first] / dx, -0.5, 0.5)
        width = drop * (ahead - behind) * line.weights[ours][near]
        total = width.sum(axis=1)
        return (width * (ahead + behind) / 2).sum(axis=1) / np.where(total > 0, total, np.nan)


def find_sea(domain: Domain, bed: Array) -> Sea:
    from scipy.ndimage import binary_dilation

    near = domain.grid.field(binary_dilation(bed < 0, iterations=SHORE))
    terrain = np.where(near, domain.terrain, BLOCKED).astype(np.int8)
    is_open = terrain != BLOCKED
    return Sea(np.flatnonzero(is_open), terrain, np.where(is_open, np.cumsum(is_open) - 1, -1))
