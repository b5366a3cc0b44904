"""This module chooses the pixels around the centreline on which all the maps are given."""

import datetime as dt
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from pyproj import CRS

from mpiglacier.prepare.gis.flowline_data import FlowlineData
from mpiglacier.prepare.gis.line import LONGITUDE_LATITUDE, Line, reproject
from mpiglacier.prepare.gis.profile import Profile
from mpiglacier.prepare.gis.rasters import Sampler, choose_layers, open_raster
from mpiglacier.prepare.gis.request import Request
from mpiglacier.tables.places import nearest_on_line
from mpiglacier.units import Array

_GUESSED_WIDTH, _WIDTHS_OF_MARGIN = 5_000.0, 1.5
# A coarser pixel would leave steps in a front.
_COARSEST_PIXEL = 200.0
# Pixels grow rather than pass these counts: in one map, and in all the dates together.
_MOST_PIXELS, _MOST_VALUES = 400_000, 40_000_000


class Map(NamedTuple):
    """A map has values by y and x, perhaps after other axes, with NaN for its gaps."""

    date: dt.date | None
    values: Array
    span_days: float | None = None


@dataclass(frozen=True)
class Window:
    """A window has its pixels' centres, on the same projection as its line."""

    x: Array
    y: Array
    line: Line
    width: Profile

    @property
    def pixel(self) -> float:
        return float(self.x[1] - self.x[0])

    @cached_property
    def points(self) -> Array:
        return np.stack(np.meshgrid(self.x, self.y), axis=-1).reshape(-1, 2)

    @cached_property
    def places(self) -> Array:
        """These are maps of how far each pixel lies along the line, and to its left."""
        return self.map(self.locate(self.points))

    def map(self, values: Array) -> Array:
        return values.reshape(*values.shape[:-1], self.y.size, self.x.size)

    def locate(self, points: Array) -> Array:
        """Return the x of some points, and their distance to the left of the line."""
        line = self.line
        along, offset = nearest_on_line(np.column_stack([line.x, line.vertices]), points)
        left = line.across(along.clip(*line.x[[0, -1]]), self.pixel)
        return np.array(
            [along, np.copysign(offset, ((points - line.at(along)) * left).sum(axis=1))]
        )

    def is_beside(self, along: Array, across: Array) -> Array:
        """Say whether places are near enough to the line to be in its fjord."""
        return (abs(across) < self.width.at(along)) & (along > self.line.x[0])

    def value_at(self, values: Array, points: Array) -> Array:
        """Return a map's nearest pixel to each point."""
        place = np.rint((points - [self.x[0], self.y[0]]) / self.pixel).astype(int)
        column, row = place.clip(0, [self.x.size - 1, self.y.size - 1]).T
        return values[..., row, column]

    def sampler(self, request: Request) -> Sampler:
        """Its x only counts the pixels, and its warnings were all given along the line."""
        return Sampler(self.line, np.arange(len(self.points)), request.muted(), self.points)

    def around(self, wanted: Array) -> tuple[Self, tuple[slice, slice]]:
        """Return the least window that holds some pixels, and its place in this one."""
        rows, columns = (slice(own.min(), own.max() + 1) for own in np.nonzero(wanted))
        return replace(self, x=self.x[columns], y=self.y[rows]), (rows, columns)


def choose_window(data: FlowlineData, request: Request, margin: float | None) -> Window:
    """Keep to the bed's own projection and pixels, as far as they suit."""
    with open_raster(request.bed.path) as parts:
        bed = choose_layers(request.bed, "bed", parts)[0]
    crs = request.muted().projection(request.bed.path, bed.crs).to_2d()
    origin, pixel = np.array([bed.grid.east[0], bed.grid.north[0]]), request.spacing
    if crs.is_projected and crs.axis_info[0].unit_conversion_factor == 1:
        pixel = float(abs(np.diff(bed.grid.east[:2])).max(initial=1.0))
        pixel = pixel / np.ceil(pixel / _COARSEST_PIXEL - 1e-6)
    else:
        crs, origin = _usual_map(data.line), np.zeros(2)
    line = Line(reproject(data.line.vertices, data.line.crs, crs), crs, data.line.x)
    width = data.width or Profile("a guess", None, np.zeros(1), np.full(1, _GUESSED_WIDTH))
    margin = margin or _WIDTHS_OF_MARGIN * max(float(np.median(width.value)), 2_000.0)
    low, high = line.vertices.min(axis=0) - margin, line.vertices.max(axis=0) + margin
    most = min(_MOST_PIXELS, _MOST_VALUES / (len(data.surfaces) + 3 * len(data.speeds)))
    least = max(np.sqrt(np.prod(high - low) / most), min(request.spacing, _COARSEST_PIXEL))
    pixel *= np.ceil(least / pixel - 1e-6)
    first, last = np.ceil((low - origin) / pixel), np.floor((high - origin) / pixel)
    x, y = (origin[i] + pixel * np.arange(first[i], last[i] + 1) for i in (0, 1))
    return Window(x, y, line, width)


def _usual_map(line: Line) -> CRS:
    """Return the polar stereographic map of high latitudes, or else the UTM zone."""
    longitude, latitude = line.at(line.x[:1], LONGITUDE_LATITUDE)[0]
    if abs(latitude) > 59:
        return CRS.from_epsg(3413 if latitude > 0 else 3031)
    return CRS.from_epsg((32601 if latitude > 0 else 32701) + int((longitude + 180) % 360 // 6))
