"""The grid. Thickness, bed and the level set lie in the cells, and velocity on their corners:

  nw ------- ne        Every field is one flat array, row after row from the south-west, so that
  |          |         a loop over the map is a single loop. A cell and its south-west node have
  |  cell k  |         the same index k, and those to the north have k + `stride`. MARGIN rings
  |          |         of ghosts surround the map, so every real index has all its neighbours.
sw = k ----- se
"""

from typing import NamedTuple

import numpy as np

from mpiglacier.units import Array

MARGIN = 2

BLOCKED, BEYOND, INSIDE = 0, 1, 2
"""A cell's terrain: rock or a ghost; a ghost past an open edge, into which the level set runs on;
and a cell that can hold ice."""

EDGES = ("west", "east", "south", "north")


class Grid(NamedTuple):
    west: float
    south: float
    dx: float
    nx: int
    ny: int

    @property
    def stride(self) -> int:
        return self.nx + 1 + 2 * MARGIN

    @property
    def size(self) -> int:
        return self.stride * (self.ny + 1 + 2 * MARGIN)

    def axes(self, nodes: bool = False) -> tuple[Array, Array]:
        """The x and the y of the cells' centres, or of the nodes."""
        x, y = ((np.arange(n + nodes) + 0.5 * (not nodes)) * self.dx for n in (self.nx, self.ny))
        return self.west + x, self.south + y

    def points(self, nodes: bool = False) -> Array:
        """Those places by y and x, with (x, y) along a last axis."""
        return np.stack(np.meshgrid(*self.axes(nodes)), axis=-1)

    def places(self) -> Array:
        """The (x, y) of every cell of a field, ghosts included."""
        rows, columns = np.divmod(np.arange(self.size), self.stride)
        return (np.column_stack([columns, rows]) - MARGIN + 0.5) * self.dx + [self.west, self.south]

    def map(self, field: Array, nodes: bool = False) -> Array:
        """A view of a field's real cells or nodes, by y and x."""
        rows = field.reshape(*field.shape[:-1], -1, self.stride)
        return rows[..., MARGIN : MARGIN + self.ny + nodes, MARGIN : MARGIN + self.nx + nodes]

    def field(self, values: Array, ghosts: float | None = None) -> Array:
        """A map of cells or nodes as a field. Unless they are given, ghosts copy the edge."""
        rows, columns = values.shape
        pads = (MARGIN, MARGIN + self.ny + 1 - rows), (MARGIN, MARGIN + self.nx + 1 - columns)
        if ghosts is None:
            return np.pad(values, pads, "edge").ravel()
        return np.pad(values, pads, constant_values=ghosts).ravel()

    def edge(self, name: str, nodes: bool = False) -> tuple[Array, int]:
        """The indices of the cells or nodes along an edge, and the step that leads out of it."""
        index, side = self.map(np.arange(self.size), nodes), EDGES.index(name)
        along = (index[:, 0], index[:, -1], index[0], index[-1])[side]
        return along.copy(), (-1, 1, -self.stride, self.stride)[side]

    def corners(self, cells: Array) -> Array:
        """The four nodes of each of some cells, along a new first axis."""
        return np.add.outer([0, 1, self.stride, self.stride + 1], cells)

    def around(self, points: Array) -> tuple[Array, Array]:
        """The four cells around rows of (x, y), along a first axis, and their bilinear weights."""
        last = np.array([self.nx - 1, self.ny - 1])
        place = ((points - [self.west, self.south]) / self.dx - 0.5).clip(0, last)
        (i, j), (p, q) = place.astype(int).T + MARGIN, (place % 1).T
        weights = [(1 - p) * (1 - q), p * (1 - q), (1 - p) * q, p * q]
        return self.corners(j * self.stride + i), np.array(weights)

    def cell_at(self, points: Array) -> Array:
        """The cell that holds each point, or a ghost if that is off the grid."""
        place = np.floor((points - [self.west, self.south]) / self.dx).clip(-1, [self.nx, self.ny])
        return (place.astype(int) + MARGIN) @ np.array([1, self.stride])

    def coarser(self) -> "Grid":
        """The grid of every other node."""
        return self._replace(dx=2 * self.dx, nx=(self.nx + 1) // 2, ny=(self.ny + 1) // 2)


def at_cells(nodes: Array) -> Array:
    """A map of nodes, as the mean over each cell's corners."""
    return (nodes[1:, 1:] + nodes[1:, :-1] + nodes[:-1, 1:] + nodes[:-1, :-1]) / 4
