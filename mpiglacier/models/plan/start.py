"""A glacier's first thickness and front, from maps that may each be spread."""

from typing import NamedTuple

import numpy as np

from mpiglacier.units import Array

from .domain import Domain
from .physics import surface_of


class Outline(NamedTuple):
    """What was read. These are maps by y and x."""

    heights: Array  # thickness or surface, with the nearest value where there is no ice
    is_surface: bool
    share: Array  # of each cell that has ice
    line: tuple[Array, Array] | None  # how far each cell lies past a given front; which are by it

    def thickness(self, bed: Array, buoyancy: float, shift: float = 0.0) -> Array:
        freeboard = 1 - 1 / buoyancy
        surface = self.heights
        if not self.is_surface:
            if not shift:
                return self.heights
            surface = surface_of(bed, self.heights, buoyancy)
        return np.maximum(np.minimum(surface + shift - bed, (surface + shift) / freeboard), 0.0)


def first_level_set(domain: Domain, outline: Outline, bed: Array) -> Array:
    """A rough φ, whose zero contour gives each cell about its share of ice."""
    from scipy import ndimage

    grid, share = domain.grid, outline.share
    room, cross = grid.map(domain.real), ndimage.generate_binary_structure(2, 1)
    least = ndimage.minimum_filter(np.where(room, share, 1.0), footprint=cross, mode="nearest")
    most = ndimage.maximum_filter(np.where(room, share, 0.0), footprint=cross, mode="nearest")
    phi = grid.dx * np.select([share == 1, share == 0], [-0.5 - least, 1.5 - most], 0.5 - share)
    if outline.line:
        # The line runs on past its ends, but changes only the water that it cuts across.
        past, beside = outline.line
        wet, ours = room & (bed < 0), np.zeros(room.shape, bool)
        for wrong in (wet & (past >= 0), wet & (past < 0) & (share < 1)):
            ours |= ndimage.binary_propagation(wrong & beside, mask=wrong)
        ours |= ndimage.binary_dilation(ours, iterations=2) & wet
        phi = np.where(ours, past.clip(-2 * grid.dx, 2 * grid.dx), phi)
    return grid.field(phi)


def first_thickness(domain: Domain, thickness: Array) -> Array:
    """The field. An inflow's ghosts hold the thickness on the edge itself."""
    grid = domain.grid
    field = grid.field(np.where(grid.map(domain.real), thickness, 0.0))
    _, _, cell, ghost = domain.inlets
    edge = 1.5 * field[cell] - 0.5 * field[2 * cell - ghost]
    field[ghost] = edge.clip(0.75 * field[cell], 1.25 * field[cell])
    return field
