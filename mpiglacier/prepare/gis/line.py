"""This module measures distance along a line on the ground."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from pyproj import CRS, Geod, Transformer

from mpiglacier.tables.places import nearest_on_line
from mpiglacier.units import Array

LONGITUDE_LATITUDE = CRS("EPSG:4326")

_EARTH = Geod(ellps="WGS84")
# Over this many metres, a straight line on one map is straight on any other.
_LONGEST_SEGMENT = 200.0


def reproject(points: Array, source: CRS, target: CRS) -> Array:
    """Move rows of (east, north) to another map. What that map cannot show becomes infinite."""
    return np.column_stack(_transformer(source, target).transform(*points.T.tolist()))


@lru_cache
def _transformer(source: CRS, target: CRS) -> Transformer:
    return Transformer.from_crs(source.to_2d(), target.to_2d(), always_xy=True)


def ground_distance(points: Array, crs: CRS) -> Array:
    """Return the metres along the WGS 84 ellipsoid from the first point through the others."""
    longitude, latitude = reproject(points, crs, LONGITUDE_LATITUDE).T
    return np.cumsum([0.0, *_EARTH.line_lengths(longitude, latitude)])


@dataclass(frozen=True)
class Line:
    """A line has vertices on a projected map, each with its ground distance x.

    Polar stereographic maps stretch lengths by a percent or more, so x is never map distance.
    """

    vertices: Array
    crs: CRS
    x: Array

    @classmethod
    def through(cls, waypoints: ArrayLike, crs: CRS, start: float = 0.0) -> Self:
        """Make the line through rows of (east, north), with x = `start` at the first."""
        points = np.asarray(waypoints, float)
        if crs.is_geographic:
            longitude, latitude = reproject(points, crs, LONGITUDE_LATITUDE)[0]
            local = CRS(proj="aeqd", lon_0=longitude, lat_0=latitude, datum="WGS84")
            points, crs = reproject(points, crs, local), local
        coarse = ground_distance(points, crs)
        fine = np.union1d(coarse, np.arange(0, coarse[-1], _LONGEST_SEGMENT))
        vertices = _interpolate(fine, coarse, points)
        return cls(vertices, crs, start + ground_distance(vertices, crs))

    def reversed(self) -> Self:
        """Return the same line from its other end, where x = 0."""
        return type(self)(self.vertices[::-1], self.crs, self.x[-1] - self.x[::-1])

    def stations(self, spacing: float) -> Array:
        """Return the multiples of `spacing` that lie on the line."""
        first, last = np.round(self.x[[0, -1]] / spacing, 3)
        return spacing * np.arange(np.ceil(first), np.floor(last) + 1)

    def at(self, x: Array, crs: CRS | None = None) -> Array:
        """Return the (east, north) of each x, on the line's own map or on another."""
        points = _interpolate(x, self.x, self.vertices)
        return points if crs is None else reproject(points, self.crs, crs)

    def across(self, x: Array, reach: float) -> Array:
        """Return the step on the map that goes one metre to the left of the line at each x.

        The line's direction is averaged over `reach` metres either way.
        """
        along = self.at(x + reach) - self.at(x - reach)
        left = along[:, ::-1] * [-1, 1] / np.hypot(*along.T)[:, None]
        map_distance = np.hypot(*np.diff(self.vertices, axis=0).T).sum()
        return left * map_distance / (self.x[-1] - self.x[0])

    def locate(self, points: Array, farthest: float = np.inf) -> Array:
        """Return the x at which the line comes nearest to each point, or NaN if that is too far."""
        x, offset = nearest_on_line(np.column_stack([self.x, self.vertices]), points)
        return np.where(offset <= farthest, x.clip(*self.x[[0, -1]]), np.nan)


def _interpolate(x: Array, known: Array, points: Array) -> Array:
    return np.column_stack([np.interp(x, known, coordinate) for coordinate in points.T])
