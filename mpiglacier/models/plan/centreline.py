"""Measuring a map along a line: the terminus, the grounding line and the gates."""

from typing import NamedTuple

import numpy as np

from mpiglacier.units import Array

from .domain import Domain
from .grid import BEYOND

REACH = 2.0
"""The line's direction is averaged over this many cells either way."""

ASHORE = 1e-3
"""A face's weight on land, where a retreat strands ice. It tells only if no front is in the sea."""


class Gate(NamedTuple):
    """A section at right angles to the line, which runs to rock or to the grid's edge."""

    middle: tuple[Array, Array]  # the cells around its place on the line, and their weights
    cells: Array
    lengths: Array  # by component and cell: that cell's share of the section, times its normal

    def flux(self, velocity: Array, thickness: Array) -> float:
        return float((velocity[:, self.cells] * self.lengths * thickness[self.cells]).sum())


class Centreline(NamedTuple):
    along: Array  # for each cell, the distance along the line to its nearest place
    faces: Array  # by side and face: the pairs of cells that are in the line's fjord
    weights: Array  # of each face
    stations: Array  # distances along the line, on the grid
    around: tuple[Array, Array]  # the cells around each of them, and their weights
    gates: list[Gate]
    rows: Array  # of (distance, x, y)
    sections: list[Gate]  # at every other station, if the discharge is assimilated

    def at(self, distance: Array) -> Array:
        return _at(self.rows, distance)

    def terminus(self, fraction: Array) -> float:
        """The front's distance along the line."""
        if np.isfinite(place := self.on_the_front(fraction, self.along)):
            return place
        # The ice fills the fjord, or has left it.
        return float(self.stations[-1 if fraction[self.faces].any() else 0])

    def on_the_front(self, fraction: Array, field: Array) -> float:
        """A field's mean over the fjord's width, where the ice ends. It is NaN with no front."""
        drop = fraction[self.faces[0]] - fraction[self.faces[1]]
        crossed = np.flatnonzero(drop)
        faces = self.faces[:, crossed]
        behind, ahead = self.along[faces]
        width = drop[crossed] * (ahead - behind) * self.weights[crossed]
        values = 0.5 * (field[faces[0]] + field[faces[1]])
        return float((width * values).sum() / width.sum()) if width.sum() > 0 else np.nan

    def grounding_line(self, above: Array) -> float:
        """The first place on the line where the ice would float, or infinity."""
        cells, weights = self.around
        values = (above[cells] * weights).sum(axis=0)
        if not (floating := np.flatnonzero(values < 0)).size:
            return np.inf
        pair = [floating[0], max(floating[0] - 1, 0)]
        return float(np.interp(0.0, values[pair], self.stations[pair]))


def make_centreline(
    domain: Domain, bed: Array, line: Array, gates: list[float], sections: bool
) -> Centreline:
    """`line` has rows of (distance, x, y)."""
    from mpiglacier.tables.places import nearest_on_line

    grid, dx = domain.grid, domain.grid.dx
    along = nearest_on_line(line, grid.places())[0]
    stations = np.linspace(0, line[-1, 0], int(2 * line[-1, 0] / dx) + 2)
    stations = stations[domain.real[grid.cell_at(_at(line, stations))]]
    fjord = domain.terrain == BEYOND
    for station in stations:
        fjord[grid.cell_at(_section(domain, line, station)[0])] = True
    cells = np.flatnonzero(fjord)
    pairs = np.hstack([[cells, cells + 1], [cells, cells + grid.stride]])
    faces = pairs[:, fjord[pairs[1]]]
    weights = np.where((grid.field(bed)[faces] < 0).all(axis=0), 1.0, ASHORE)
    return Centreline(
        along, faces, weights, stations, grid.around(_at(line, stations)),
        [_gate(domain, line, x) for x in gates], line,
        [_gate(domain, line, x) for x in stations[::2] if sections],
    )  # fmt: skip


def _at(line: Array, distance: Array) -> Array:
    return np.stack([np.interp(distance, line[:, 0], line[:, axis]) for axis in (1, 2)], axis=-1)


def _section(domain: Domain, line: Array, distance: float, parts: int = 2) -> tuple[Array, Array]:
    """Points across the fjord, so many to a cell, and the line's direction there."""
    grid = domain.grid
    behind, middle, ahead = _at(line, distance + REACH * grid.dx * np.array([-1, 0, 1]))
    normal = (ahead - behind) / np.hypot(*(ahead - behind))
    offsets = (np.arange(parts * np.hypot(grid.nx, grid.ny)) + 0.5) * grid.dx / parts
    points = middle + np.multiply.outer([offsets, -offsets], normal[::-1] * [-1, 1])
    return points[np.logical_and.accumulate(domain.real[grid.cell_at(points)], axis=1)], normal


def _gate(domain: Domain, line: Array, distance: float, parts: int = 8) -> Gate:
    grid, (points, normal) = domain.grid, _section(domain, line, distance, parts)
    around, weights = grid.around(points)
    weights = weights * domain.real[around]
    cells, index = np.unique(around, return_inverse=True)
    lengths = np.bincount(index.ravel(), (weights / weights.sum(axis=0)).ravel()) * grid.dx / parts
    return Gate(grid.around(_at(line, np.array([distance]))), cells, np.outer(normal, lengths))
