"""This module finds where mapped fronts cross the centreline."""

import datetime as dt
from typing import NamedTuple

import numpy as np
import shapely
from pyproj import CRS

from mpiglacier.errors import InputError
from mpiglacier.prepare.gis.file_spec import FileSpec
from mpiglacier.prepare.gis.front_dates import shape_dates
from mpiglacier.prepare.gis.line import LONGITUDE_LATITUDE, Line, reproject
from mpiglacier.prepare.gis.profile import Front
from mpiglacier.prepare.gis.request import Request
from mpiglacier.prepare.gis.vectors import Features, read_features
from mpiglacier.units import Array

# Pieces of one shape that come within this many metres of the crossing piece are the same front.
_NEAR = 1_000.0
# A trace that runs farther than the first along the line is an outline. Few fronts pass the second.
DEEPEST_BAY, _WIDEST_FRONT = 3_000.0, 20_000.0


class Trace(NamedTuple):
    """A trace is a front as it was drawn. A polygon's has no pieces, and its width is NaN."""

    front: Front
    pieces: list[Array]  # rows of (longitude, latitude)
    width: float  # its extent across the line


def read_fronts(line: Line, spec: FileSpec, request: Request) -> list[Trace]:
    """Return a trace for each shape in a file that crosses the line."""
    layers = read_features(spec, request)
    found = [front for layer in layers for front in _layer_fronts(line, layer, spec, request)]
    total = sum(len(layer.shapes) for layer in layers)
    if found:
        request.notes.append(f"{spec}: {len(found)} of {total} shapes cross the centreline")
    else:
        request.warn(f"{spec}: none of its {total} shapes crosses the centreline.")
    return found


def dated_edges(
    layer: Features, place: shapely.Geometry, spec: FileSpec, request: Request
) -> list[tuple[int, dt.date, shapely.Geometry]]:
    """List the row, the date and the line or boundary of each shape that meets some place."""
    dimensions = shapely.get_dimensions(layer.shapes)
    edges = np.where(dimensions == 2, shapely.boundary(layer.shapes), layer.shapes)
    rows = np.flatnonzero((dimensions > 0) & shapely.intersects(edges, place))
    if spec.date or not len(rows):
        return [(int(row), spec.date, edges[row]) for row in rows if spec.date]
    dates = shape_dates(layer, rows, spec.path, request)
    return [(row, date, edges[row]) for row, date in dates.items()]


def _layer_fronts(line: Line, layer: Features, spec: FileSpec, request: Request) -> list[Trace]:
    # The line goes to the fronts' map, since a whole ice sheet's fronts may not fit on the line's.
    track = shapely.LineString(reproject(line.vertices, line.crs, layer.crs))
    if not track.is_valid:
        return []
    dimensions = shapely.get_dimensions(layer.shapes)
    found = []
    for row, date, edge in dated_edges(layer, track, spec, request):
        crossings = shapely.get_coordinates(shapely.intersection(edge, track))
        x = np.unique(line.locate(reproject(crossings, layer.crs, line.crs)).round())
        front = _front(f"{layer.name}, shape {row + 1}", date, x, dimensions[row], request)
        found.append(trace := _trace(front, layer.shapes[row], layer.crs, line))
        if trace.pieces and not trace.width < _WIDEST_FRONT:
            width = "no width" if np.isnan(trace.width) else "a width of over 20 km"
            request.warn(f"{layer.name}: a front that may be part of an outline gave {width}.")
    return found


def _trace(front: Front, shape: shapely.Geometry, crs: CRS, line: Line) -> Trace:
    parts = shapely.get_parts(shapely.line_merge(shape))
    if shapely.get_dimensions(shape) != 1 or not len(parts):
        return Trace(front, [], np.nan)
    parts = shapely.transform(parts, lambda points: reproject(points, crs, line.crs))
    x = np.array([front.x])
    crossing = parts[shapely.distance(parts, shapely.Point(line.at(x)[0])).argmin()]
    pieces = list(map(shapely.get_coordinates, parts[shapely.distance(parts, crossing) <= _NEAR]))
    left = line.across(x, reach=_NEAR)[0]
    frame = np.column_stack([left, left[::-1] * [1, -1]]) / (left @ left)
    width = _width(shapely.MultiLineString([(each - line.at(x)) @ frame for each in pieces]))
    return Trace(front, [reproject(each, line.crs, LONGITUDE_LATITUDE) for each in pieces], width)


def _width(trace: shapely.MultiLineString) -> float:
    """Measure a trace in metres across and along from its crossing. An outline needs two walls."""
    left, back, right, ahead = trace.bounds
    if max(-back, ahead) < DEEPEST_BAY:
        return float(right - left)
    widths = []
    for reach in (_NEAR, 2 * _NEAR):
        near = shapely.clip_by_rect(trace, left - 1, -reach, right + 1, reach)
        parts = shapely.get_parts(shapely.line_merge(near))
        widths.append(np.ptp(min(parts, key=shapely.Point(0, 0).distance).bounds[::2]))
    return float(widths[0]) if widths[1] < 1.2 * widths[0] else np.nan


def _front(place: str, date: dt.date, x: Array, dimension: int, request: Request) -> Front:
    """Take the most inland crossing, because the model's terminus is where the ice first ends."""
    if len(x) > 1:
        fault = f"{place} ({date}): it crosses {len(x)} times, from x = {x[0]:.0f} to {x[-1]:.0f} m"
        if dimension == 2:
            raise InputError(
                f"{fault}, and a polygon does not say which side is the front. "
                "Give the fronts as lines, or start the centreline inside the ice."
            )
        request.warn(f"{fault}. The most inland crossing was used.")
    return Front(date, float(x[0]))
