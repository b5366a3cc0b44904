"""This module reads the glacier's surfaces, as solid ice above sea level and up to the cliff."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mpiglacier.errors import InputError
from mpiglacier.prepare.gis import heights
from mpiglacier.prepare.gis.datums import is_named_as_ellipsoidal
from mpiglacier.prepare.gis.file_spec import FileSpec
from mpiglacier.prepare.gis.grid import Layer
from mpiglacier.prepare.gis.profile import Front, Profile
from mpiglacier.prepare.gis.rasters import Sample, Sampler, holds, is_compilation
from mpiglacier.prepare.gis.request import Request
from mpiglacier.tables import cliff
from mpiglacier.units import Array

# Tides and a DEM's own errors put the sea within this many metres of where it should be.
_SEA_ERROR = 8.0


def surface_specs(request: Request) -> Sequence[FileSpec]:
    """Name the surfaces that were asked for, or else the one in the bed's file."""
    bed = request.bed
    if not request.surfaces and (request.bed_is_table or not holds(bed.path, "surface")):
        raise InputError(f"{bed.path}: it holds no raster of the surface. Give one with --surface.")
    return request.surfaces or [FileSpec(bed.path, date=bed.date)]


def read_surfaces(sampler: Sampler, bed: Profile) -> tuple[list[Profile], list[Front]]:
    """Read each date of each surface, and the cliffs of those that are dated and show one."""
    request, firn = sampler.request, heights.firn_air(sampler.muted())
    surfaces, cliffs = [], []
    for spec in surface_specs(request):
        has_firn = holds(spec.path, "firn")
        for sample in sampler.sample(spec, "surface"):
            why = why_ellipsoidal(sampler, sample, spec)
            datum = heights.to_sea_level(sampler, sample.layer.name, why) if why else 0.0
            surface, has_front = _glacier(sample, datum, bed, request)
            if firn is not None and not is_solid(sample.layer, has_firn):
                surface = _without_air(surface, np.interp(surface.x, sampler.x, firn), request)
            surfaces.append(replace(surface, span_days=None))
            if has_front and surface.date:
                cliffs.append(Front(surface.date, surface.x[-1]))
    return surfaces, cliffs


def is_solid(layer: Layer, has_firn: bool) -> bool:
    """A file that gives the firn's air has already taken it off its own surface."""
    return has_firn or is_compilation(layer)


def _without_air(surface: Profile, air: Array, request: Request) -> Profile:
    if air.any():
        request.notes.append(
            f"{surface.source}: {air.mean():.0f} m of firn air was taken off on average, since the "
            "model's ice is solid; --firn 0 leaves it"
        )
    return replace(surface, value=surface.value - air)


def why_ellipsoidal(sampler: Sampler, sample: Sample, spec: FileSpec) -> str | None:
    """Say what shows that a surface is measured from the ellipsoid, if anything does."""
    request, layer = sampler.request, sample.layer
    datum = layer.datum
    if datum is None and spec.path.samefile(request.bed.path):
        # A file that holds the bed as well measures both from the same level.
        datum = sampler.muted().sample(request.bed, "bed")[0].layer.datum or "sea level"
    if datum == "ellipsoid":
        return "its file says"
    if datum == "sea level" or is_compilation(layer):
        return None

    cells = sample.footprint.without(sample.footprint.cells == 0)
    raw = sample.profile(cells.mean() * heights.metres(layer)).known()
    sea, geoid = cliff.sea_level(raw.x, raw.value), heights.geoid_height(sampler)
    if request.geoid is not None:
        if sea is not None and geoid is not None and abs(sea) < _SEA_ERROR < abs(sea - geoid[-1]):
            request.warn(f"{layer.name}: its sea is at 0 m, so it may not have needed --geoid.")
        return "--geoid says"
    if is_named_as_ellipsoidal(spec.path.stem):
        return "its name shows"
    if sea and abs(sea) > _SEA_ERROR and (geoid is None or abs(sea - geoid[-1]) < _SEA_ERROR):
        return f"its sea at {sea:.0f} m shows"
    here = "" if geoid is None else f" {request.bed.path}, which takes off {geoid.mean():.0f} m"
    request.warn(
        f"{layer.name}: no datum is stated, so heights were taken to be above sea level. "
        f"If they are above the ellipsoid, as ArcticDEM's and REMA's are, give --geoid{here}."
    )
    return None


def _glacier(
    sample: Sample, datum: Array | float, bed: Profile, request: Request
) -> tuple[Profile, bool]:
    """Keep the points that lie wholly on the glacier, and say whether they reach its front."""
    footprint, unit = sample.footprint, heights.metres(sample.layer)
    surface = sample.profile(footprint.mean() * unit - datum)
    # Whatever the datum, an exact zero stands for the sea or for a gap.
    lowest = np.where(footprint.touches(footprint.cells == 0), 0, footprint.lowest() * unit - datum)
    lowest, surface = lowest[np.isfinite(surface.value)], surface.known()
    x = surface.x
    extent = cliff.find_extent(x, surface.value, lowest, bed.at(x), not request.keep_melange)
    if extent.gaps.any():
        request.warn(
            f"{surface.source}: {extent.gaps.sum()} points of zero or sea level between x = "
            f"{x[extent.gaps][0]:,.0f} and {x[extent.gaps][-1]:,.0f} m were taken for gaps."
        )
    if extent.melange.any():
        request.warn(
            f"{surface.source}: the low ice from the cliff at x = {x[extent.glacier][-1]:,.0f} m "
            f"to {x[extent.melange][-1]:,.0f} m was taken for mélange, and left out. If it is a "
            "floating tongue, give --keep-melange."
        )
    return surface.where(extent.glacier), extent.has_front
