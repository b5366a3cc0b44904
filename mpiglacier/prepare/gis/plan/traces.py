"""This module keeps the parts of mapped fronts that lie in the fjord, and finds their means."""

import datetime as dt
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely

from mpiglacier.prepare.gis.flowline_data import FlowlineData
from mpiglacier.prepare.gis.fronts import DEEPEST_BAY, dated_edges
from mpiglacier.prepare.gis.line import reproject
from mpiglacier.prepare.gis.plan.window import Window
from mpiglacier.prepare.gis.profile import Front
from mpiglacier.prepare.gis.request import Request
from mpiglacier.prepare.gis.vectors import read_features
from mpiglacier.units import Array

_STEP = 50.0
# The fjord's width is cut into about so many lanes, in each of which a front has one x.
_LANES = 20
# A lane counts if this share of the fronts cross it, and a front if it crosses this share of those.
_LEAST_SHARE = 0.25


class MappedFront(NamedTuple):
    """A mapped front is all that was traced on one date, which may be part of the width."""

    date: dt.date
    pieces: list[Array]  # rows of (east, north)
    places: Array  # the x of all their points, and their distance to the left of the line

    def x_at(self, across: Array) -> Array:
        """Return its x at some distances from the line. Past its ends it runs straight across."""
        along, own = self.places[:, self.places[1].argsort()]
        return np.interp(across, own, along)


def read_mapped_fronts(
    data: FlowlineData, window: Window, bed: Array, request: Request
) -> list[MappedFront]:
    """Read the fronts near those that cross the line, whether or not they cross it themselves."""
    if not data.fronts:
        return []
    crossings, request = [front.x for front in data.fronts], request.muted()
    reach = np.array([min(crossings) - DEEPEST_BAY, max(crossings) + DEEPEST_BAY])
    course = shapely.LineString(window.line.at(np.linspace(reach[0], reach[1], 50)))
    fjord = shapely.buffer(course, window.width.at(reach).max(), cap_style="flat")
    found: dict[dt.date, list[Array]] = {}
    for spec in request.fronts:
        for layer in read_features(spec, request):
            outline = reproject(shapely.get_coordinates(fjord.envelope), window.line.crs, layer.crs)
            if not np.isfinite(outline).all():
                continue
            for _, date, edge in dated_edges(layer, shapely.Polygon(outline), spec, request):
                for part in shapely.get_parts(shapely.line_merge(edge)):
                    points = reproject(shapely.get_coordinates(part), layer.crs, window.line.crs)
                    points = points[np.isfinite(points).all(axis=1)]
                    near = shapely.intersection(shapely.LineString(points), fjord)
                    found.setdefault(date, []).extend(_in_the_water(near, window, bed))
    return [
        MappedFront(date, pieces, window.locate(np.vstack(pieces)))
        for date, pieces in sorted(found.items())
        if pieces
    ]


def _in_the_water(shape: shapely.Geometry, window: Window, bed: Array) -> Iterator[Array]:
    """Yield the stretches that could be a front. An outline also runs along the fjord's walls."""
    parts = shapely.get_parts(shapely.segmentize(shapely.line_merge(shape), _STEP))
    for points in map(shapely.get_coordinates, parts):
        along, across = window.locate(points)
        kept = window.is_beside(along, across) & (window.value_at(bed, points) < 0)
        if np.ptp(along) > DEEPEST_BAY:
            kept &= abs(np.gradient(across)) > 0.5 * abs(np.gradient(along))
        for first, stop in np.flatnonzero(np.diff(kept, prepend=0, append=0)).reshape(-1, 2):
            if np.hypot(*(points[stop - 1] - points[first])) > 2 * _STEP:
                yield points[first:stop]


def mean_positions(fronts: list[MappedFront], window: Window) -> list[Front]:
    """Average each front over the fjord's width. Its gaps take the shape that fronts usually have.

    That shape and the positions are fitted in turn, by least squares.
    """
    if not fronts:
        return []
    width = float(window.width.at(np.median([front.places[0].mean() for front in fronts])))
    x = np.ma.masked_all((len(fronts), 2 * _LANES + 1))
    for row, (along, across) in zip(x, (front.places for front in fronts), strict=True):
        lanes = np.rint(_LANES * across / width).clip(-_LANES, _LANES).astype(int) + _LANES
        for lane in np.unique(lanes):
            row[lane] = along[lanes == lane].mean()
    x = x[:, x.count(axis=0) >= min(_LEAST_SHARE * len(fronts), x.count(axis=0).max())]
    kept = np.flatnonzero(x.count(axis=1) >= _LEAST_SHARE * x.shape[1])
    x, shape = x[kept], np.zeros(x.shape[1])
    for _ in range(50):
        means = (x - shape).mean(axis=1)
        shape = (x - means[:, None]).mean(axis=0)
        shape -= shape.mean()
    return [Front(fronts[row].date, float(mean)) for row, mean in zip(kept, means, strict=True)]
