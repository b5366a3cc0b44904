"""Keeping the level set, and all that follows from it, in order as the front moves."""

import numpy as np

from mpiglacier.units import Array

from ..domain import Domain
from ..state import State
from . import sea
from .calving import FrontCells
from .fractions import list_near_zero, share_below_zero, weigh
from .levelset import BAND, advect, describe_cells, extend
from .marching import march

REACH = 6.0
"""Cells. Between analyses φ is a distance this far from the front, and level beyond."""

SLACK = 0.05
"""To rescale φ beside the front shifts that a little, so a slope may be off by this much."""


class Front:
    """What is derived from one glacier's φ. The glaciers on a rank take turns with it."""

    band: Array  # the cells near the front, in the order of φ
    state: State

    def __init__(self, domain: Domain) -> None:
        self.domain, size = domain, domain.grid.size
        self.terrain, self.stride, self.dx = domain.terrain, domain.grid.stride, domain.grid.dx
        self.fraction, self.weight, self._distance = np.zeros((3, size))
        self._motion, self._spare = np.zeros((2, 2, size))
        self._marks, self._keys = np.zeros(size, np.int8), np.zeros(4 * size)
        self._cells = np.zeros(4 * size, np.int64)

    def survey(self, state: State) -> None:
        """Take up a glacier: find its band, its ice fractions and its weights in the flow."""
        self.state = state
        self._find_band()
        share_below_zero(state.phi, self.terrain, self.stride, self.fraction)
        weigh(self.fraction, self.terrain, self.stride, self.weight)

    def extend(self, field: Array, known: Array) -> None:
        extend(field, self.state.phi, known, self.terrain, self.band, self.stride)

    def describe(self, cells: Array | None = None) -> FrontCells:
        """The flow in some cells: by default, those of the band that have a weight."""
        cells, state = self.band[self.weight[self.band] > 0] if cells is None else cells, self.state
        rows = np.empty((6, cells.size))
        describe_cells(state.phi, self.terrain, state.velocity, cells, self.stride, self.dx, rows)
        length = np.maximum(self.dx - abs(state.phi[cells]), 0.0)
        return FrontCells(cells, rows[:2], rows[2:4], rows[4], rows[5], length)

    def move(self, cells: Array, motion: Array, dt: float) -> None:
        """Carry the front with a velocity that is given in some cells, for under a cell."""
        phi = self.state.phi
        for field, values in zip(self._motion, motion, strict=True):
            field[self.band] = 0.0
            field[cells] = values
            self.extend(field, self.weight)
        band, share = self.band, dt / self.dx
        change = advect(phi, self.terrain, band, self._motion, self.stride, share, self._spare)
        wanted, brink = phi[band], self.domain.brink[band]
        if (wanted < brink - 1e-6 * self.dx).any():
            phi[band], self.state.scalars["held"] = np.maximum(wanted, brink), 1.0
        self.state.scalars["travel"] += change
        if self.state.scalars["travel"] > self.dx:
            self.rebuild()
        else:
            self._find_band()

    def cut_back(self, excess: Array) -> None:
        """Remove the ice where a field is positive, as far as the sea can follow."""
        phi, marks, stack = self.state.phi, self._marks, self._cells
        if sea.cut_back(phi, excess, self.terrain, self.band, self.stride, self.dx, marks, stack):
            self._march(REACH, np.inf)  # The cells beside the front are right, and no others.

    def tidy(self, above: Array) -> None:
        """Let icebergs go, and count a hole that the sea cannot reach as ice of no thickness."""
        domain, state, marks, stack = self.domain, self.state, self._marks, self._cells
        phi, terrain, stride = state.phi, self.terrain, self.stride
        if count := sea.find_icebergs(phi, above, terrain, domain.moorings, stride, marks, stack):
            phi[stack[:count]] = self.dx
            self.rebuild()
        if count := sea.find_holes(phi, terrain, domain.rim, stride, marks, stack):
            holes, before = stack[:count].copy(), np.zeros(phi.size)
            share_below_zero(phi, terrain, stride, before)
            phi[holes] = -self.dx
            self.rebuild()
            self.survey(state)
            near = np.unique(np.add.outer([0, -1, 1, -stride, stride], holes))
            near = near[self.fraction[near] > 0]
            state.thickness[near] *= before[near] / self.fraction[near]
        self.survey(state)

    def rebuild(self, reach: float = REACH) -> None:
        """Make φ the distance from the front, for so many cells."""
        self._march(reach, SLACK)
        self.state.scalars["travel"] = 0.0

    def distance_over(self, terrain: Array) -> Array:
        """A copy of φ that is the distance from the front through all of a terrain."""
        phi, grid = self.state.phi.copy(), self.domain.grid
        march(
            phi, terrain, self.stride, self.dx, (grid.nx + grid.ny) * self.dx, np.inf,
            self._distance, self._marks, self._cells, self._keys,
        )  # fmt: skip
        return phi

    def drop_islands(self, was_ice: Array) -> None:
        """Remove any ice that is not joined to ice that was there before."""
        phi, marks, stack = self.state.phi, self._marks, self._cells
        held, moorings = np.where(was_ice, 1.0, -1.0), np.zeros_like(self.terrain)
        if count := sea.find_icebergs(phi, held, self.terrain, moorings, self.stride, marks, stack):
            phi[stack[:count]] = self.dx
            self.rebuild()

    def _march(self, reach: float, slack: float) -> None:
        march(
            self.state.phi, self.terrain, self.stride, self.dx, reach * self.dx, slack,
            self._distance, self._marks, self._cells, self._keys,
        )  # fmt: skip
        self._find_band()

    def _find_band(self) -> None:
        phi = self.state.phi
        band = self._cells[: list_near_zero(phi, self.terrain, BAND * self.dx, self._cells)]
        self.band = band[phi[band].argsort(kind="stable")]
