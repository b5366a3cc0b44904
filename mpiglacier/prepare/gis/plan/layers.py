"""This module reads the bed, the surfaces and the velocities onto the window's pixels."""

import datetime as dt
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from mpiglacier.errors import InputError
from mpiglacier.prepare.gis import heights
from mpiglacier.prepare.gis.bed import FAR_FROM_ZERO, datum_of_bed
from mpiglacier.prepare.gis.file_spec import FileSpec
from mpiglacier.prepare.gis.grid import Layer
from mpiglacier.prepare.gis.line import LONGITUDE_LATITUDE, reproject
from mpiglacier.prepare.gis.plan.window import Map, Window
from mpiglacier.prepare.gis.rasters import Sample, Sampler, holds
from mpiglacier.prepare.gis.request import Request
from mpiglacier.prepare.gis.speeds import magnitude, per_year, sample_parts, speed_specs
from mpiglacier.prepare.gis.surfaces import is_solid, why_ellipsoidal
from mpiglacier.units import Array

# A pixel has a value if half of its weight has data, so that a margin stays where it is.
_HALF = 0.499
# These are CF's words for components toward true east and north, whatever the map.
_TRUE_BEARINGS = re.compile("eastward|northward", re.IGNORECASE)
# The ice on the line must flow within so many degrees of its direction.
_WIDEST_ANGLE = 50.0


class Surface(NamedTuple):
    """A surface has heights of solid ice above sea level, and says where its file has any value."""

    date: dt.date | None
    heights: Array
    covered: Array


def read_bed_map(window: Window, request: Request) -> Array:
    """Zeros are gaps if the bed jumps to them from far above or below."""
    sampler = window.sampler(request)
    layer, _, footprint = sampler.sample(request.bed, "bed")[0]
    bed = window.map(footprint.mean(_HALF) * heights.metres(layer))
    zero = window.map(footprint.touches(footprint.cells == 0))
    patches = ndimage.label(zero)[0]
    around = ndimage.maximum_filter(patches, 3) * (~zero & np.isfinite(bed))
    for patch in np.unique(patches[bed == 0]):
        if (around == patch).any() and np.median(abs(bed[around == patch])) > FAR_FROM_ZERO:
            bed[patches == patch] = np.nan
    return window.map(bed.ravel() - datum_of_bed(sampler, layer))


def read_surface_maps(spec: FileSpec, window: Window, request: Request) -> Iterator[Surface]:
    """Each layer's datum is judged along the line, as it is for the tables."""
    sampler, has_firn = window.sampler(request), holds(spec.path, "firn")
    on_line = Sampler(window.line, window.line.stations(request.spacing), request.muted())
    firn = heights.firn_air(sampler)
    for (layer, _, cells), profile in zip(
        sampler.each(spec, "surface"), on_line.sample(spec, "surface"), strict=True
    ):
        surface = cells.without(cells.cells == 0).mean(_HALF) * heights.metres(layer)
        if why := why_ellipsoidal(on_line, profile, spec):
            surface -= heights.to_sea_level(sampler, layer.name, why)
        if firn is not None and not is_solid(layer, has_firn):
            surface -= firn
        yield Surface(layer.date, window.map(surface), window.map(np.isfinite(cells.mean(_HALF))))


def read_velocity_maps(window: Window, request: Request) -> Iterator[Map]:
    """Yield the speed, and its components along the window's axes or else NaN, in m/yr."""
    sampler = window.sampler(request)
    for specs in speed_specs(sampler.request):
        axes = None
        for parts in sample_parts(sampler, specs):
            layer, values = parts[0].layer, np.full((3, len(window.points)), np.nan, np.float32)
            speed = parts[0].profile(magnitude(parts, sampler.request, _HALF))
            speed = per_year(layer, speed, sampler.request)
            values[0, speed.x] = speed.value
            if len(parts) == 2:
                axes = _axes(layer, window, sampler.request) if axes is None else axes
                values[1:] = values[0] * _direction(parts, axes)
                _check_direction(window.map(values[1:]), window, specs)
            yield Map(layer.date, window.map(values), layer.span_days)


def _axes(layer: Layer, window: Window, request: Request) -> Array:
    """Return the directions of a file's two components, by component, window's axis and pixel."""
    crs = request.projection(layer.name, layer.crs)
    if _TRUE_BEARINGS.search(f"{layer.name.rpartition(':')[2]} {layer.about.get('standard_name')}"):
        crs = LONGITUDE_LATITUDE
    there, step = reproject(window.points, window.line.crs, crs), 1e-4 if crs.is_geographic else 10
    here, *ahead = (reproject(there + d, crs, window.line.crs).T for d in step * np.eye(3, 2, -1))
    return np.array([(each - here) / np.hypot(*(each - here)) for each in ahead])


def _direction(parts: tuple[Sample, ...], axes: Array) -> Array:
    turned = np.einsum("cp,cap->ap", [part.footprint.mean(_HALF) for part in parts], axes)
    return turned / np.maximum(np.hypot(*turned), 1e-30)


def _check_direction(velocity: Array, window: Window, specs: tuple[FileSpec, ...]) -> None:
    """Components that were swapped, or counted along an image's rows, would starve the glacier."""
    line = window.line
    left, own = line.across(line.x, 1_000).T, window.value_at(velocity, line.vertices)
    sideways, seaward = (own * left).sum(axis=0), own[0] * left[1] - own[1] * left[0]
    angle = np.degrees(np.arctan2(np.nansum(abs(sideways)), np.nansum(seaward)))
    if np.isfinite(seaward).mean() > 0.25 and angle > _WIDEST_ANGLE:
        raise InputError(
            f"{specs[0]} and {specs[1]}: on the centreline, the ice flows {angle:.0f}° away from "
            "its direction. Give the component along x first, and check that y counts upward."
        )


def by_date(maps: Iterable[Map]) -> list[Map]:
    """Return a map for each date. Tiles of one date are joined, and overlaps are averaged."""
    tiles: dict[dt.date | None, list[Map]] = {}
    for each in maps:
        tiles.setdefault(each.date, []).append(each)
    return [
        Map(
            date,
            np.ma.masked_invalid([tile.values for tile in own]).mean(axis=0).filled(np.nan),
            max(tile.span_days or 0 for tile in own) or None,
        )
        if len(own) > 1
        else own[0]
        for date, own in sorted(tiles.items(), key=lambda item: item[0] or dt.date.min)
    ]
