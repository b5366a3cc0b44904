"""What never changes in a run: where ice can be, what holds it, and where it flows in."""

from typing import NamedTuple

import numpy as np

from mpiglacier.units import Array

from .grid import BEYOND, BLOCKED, EDGES, INSIDE, Grid


class Domain(NamedTuple):
    grid: Grid
    terrain: Array
    loose: Array  # by component and node: 1 where no rock or edge holds the velocity
    moorings: Array  # by cell: bit 1 if something holds it along x, and bit 2 along y
    rim: Array  # the cells along the edges, from which the sea comes
    brink: Array  # the distance past the nearest open edge, where any front stops
    mirrored: Array  # ghosts, and the cells whose thickness they copy
    inlets: Array  # an inflow's faces: their axis and index, the cell inside and the ghost outside
    inflow_nodes: Array
    inward: Array  # by component, for each of those nodes

    @property
    def real(self) -> Array:
        """Which cells can hold ice."""
        return self.terrain == INSIDE


def make_domain(grid: Grid, rock: Array, edges: dict[str, str]) -> Domain:
    """`rock` is a map of the cells. Ice sticks to them, as it does to a `wall` edge."""
    terrain = grid.field(np.where(rock, BLOCKED, INSIDE).astype(np.int8), BLOCKED)
    stuck, inward, driven = np.zeros((2, grid.size), bool), np.zeros((2, grid.size)), []
    stuck[:, grid.corners(np.flatnonzero(grid.field(rock, False)))] = True
    by_rock = stuck[0].copy()
    brink, inlets = np.full(grid.size, -np.inf), [np.zeros((4, 0), int)]
    for name in EDGES:
        (cells, out), nodes = grid.edge(name), grid.edge(name, nodes=True)[0]
        axis, cells = int(abs(out) > 1), cells[terrain[cells] == INSIDE]
        if edges[name] == "open":
            terrain[cells + out] = BEYOND
            place = np.divmod(np.arange(grid.size), grid.stride)[1 - axis]
            last = place[grid.edge(name)[0][0]]
            brink = np.maximum(brink, ((place - last) * np.sign(out) - 0.5) * grid.dx)
        elif edges[name] == "inflow":
            # Ice that was pushed toward rock could not flow on, and would pile up without end.
            stuck[:, nodes[by_rock[nodes - out]]] = True
            inward[axis, nodes] = -np.sign(out)
            inlets.append(np.array([0 * cells + axis, cells + max(out, 0), cells, cells + out]))
            driven += nodes.tolist()
        else:
            stuck[axis if edges[name] == "slip" else slice(None), nodes] = True
    inflow_nodes = np.unique(driven).astype(int)
    inflow_nodes = inflow_nodes[~stuck[:, inflow_nodes].all(axis=0)]
    inward = (inward * ~stuck)[:, inflow_nodes]
    stuck[:, inflow_nodes] = True
    loose = grid.field(np.ones((grid.ny + 1, grid.nx + 1), bool), False) & ~stuck
    cells = np.flatnonzero(terrain == INSIDE)
    moorings = np.zeros(grid.size, np.int8)
    moorings[cells] = np.array([1, 2]) @ stuck[:, grid.corners(cells)].any(axis=1)
    index, inlet = np.arange(grid.size), np.hstack(inlets)
    source = grid.field(grid.map(index))
    near = grid.field(np.ones((grid.ny, grid.nx), bool), False).reshape(-1, grid.stride)
    ring = np.zeros_like(near)
    ring[1 : grid.ny + 3, 1 : grid.nx + 3] = True
    ghosts = np.setdiff1d(np.flatnonzero(ring & ~near), inlet[3])
    rim = np.unique(np.concatenate([grid.edge(name)[0] for name in EDGES]))
    return Domain(
        grid, terrain, loose.astype(np.float32), moorings,
        np.append(rim, np.flatnonzero(terrain == BEYOND)), brink,
        np.array([ghosts, source[ghosts]]), inlet, inflow_nodes, inward,
    )  # fmt: skip
