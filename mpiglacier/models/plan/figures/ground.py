"""What lies under every map: the cells, the rock and the centreline. Places are in kilometres."""

from typing import Any, NamedTuple

import contourpy
import numpy as np
from matplotlib.path import Path
from scipy import ndimage

from mpiglacier.report.view import KM
from mpiglacier.units import Array

from ..config import PlanSchema


class Window(NamedTuple):
    """The part of the map that a panel shows."""

    west: float
    east: float
    south: float
    north: float

    @property
    def width(self) -> float:
        return self.east - self.west

    @property
    def height(self) -> float:
        return self.north - self.south


class Ground:
    def __init__(self, config: PlanSchema, known: Any, ice: Array) -> None:
        """`known` has a result's constants by name, and `ice` is true where the ice starts."""
        self.grid = config.grid.cells
        self.rock = (known["bed"] >= 0) & ~ice
        self.x, self.y = (axis / KM for axis in self.grid.axes())
        self.edges = [axis / KM for axis in self.grid.axes(nodes=True)]
        self.whole = Window(*self.edges[0][[0, -1]], *self.edges[1][[0, -1]])
        self.gates, self.centreline = np.array(config.output.gates), np.zeros((3, 0))
        if config.output.centreline:
            self.centreline = np.array([known[f"centreline_{n}"] for n in ("distance", "x", "y")])
        depth, nearest = ndimage.distance_transform_edt(self.rock, return_indices=True)
        self._nearest, self._deep_in_rock = tuple(nearest), depth >= 2

    def on_centreline(self, distances: Array) -> Array:
        """The x and the y of some distances along the centreline, which are in metres."""
        along, *places = self.centreline
        return np.array([np.interp(distances, along, own, np.nan, np.nan) for own in places]) / KM

    def contour(self, field: Array, level: float = 0.5) -> Path:
        """The lines on which a map has some value. By default, they are the front of its ice."""
        return _path(*self._contours(field).lines(level))

    def between(self, field: Array, low: float, high: float) -> Path:
        """The outline of the places where a map lies between two values."""
        return _path(*self._contours(field).filled(low, high))

    def around(self, points: Array) -> Window:
        """A square about rows of (x, y) with a margin, as far as the grid has room for it."""
        side, limits = 1.15 * np.ptp(points, axis=0).max() + 3 * self.grid.dx / KM, []
        for own, edges in zip(points.T, self.edges, strict=True):
            size = min(side, np.ptp(edges))
            first = np.clip((own.min() + own.max() - size) / 2, edges[0], edges[-1] - size)
            limits += [first, first + size]
        return Window(*limits)

    def _contours(self, field: Array) -> Any:
        """The map is carried into the rock and out to the grid's edge, so that lines reach both."""
        x, y = (
            np.concatenate([edges[:1], centres, edges[-1:]])
            for centres, edges in zip((self.x, self.y), self.edges, strict=True)
        )
        z = np.pad(np.where(self._deep_in_rock, np.nan, field[self._nearest]), 1, "edge")
        kind = "ChunkCombinedCode"
        return contourpy.contour_generator(x, y, z, line_type=kind, fill_type=kind)


def _path(points: list[Array | None], codes: list[Array | None]) -> Path:
    return Path(np.zeros((0, 2)) if points[0] is None else points[0], codes[0])
