"""This module reads speeds in metres a year, from a magnitude or from two components."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from mpiglacier.errors import InputError
from mpiglacier.prepare.gis.file_spec import FileSpec
from mpiglacier.prepare.gis.grid import Layer
from mpiglacier.prepare.gis.part_names import direction, find_part
from mpiglacier.prepare.gis.profile import Profile
from mpiglacier.prepare.gis.rasters import Sample, Sampler, choose_part, open_raster
from mpiglacier.prepare.gis.request import Request
from mpiglacier.tables.units import RATE, parse_unit
from mpiglacier.units import Array

_COMPONENT_IN_NAME = re.compile(r"(?<![a-z])v[xy](?![a-z])", re.IGNORECASE)
_LABELS = "standard_name", "long_name"

# No glacier keeps up 100 m a day, so larger numbers can only be metres a year.
_SURELY_PER_YEAR = 100.0


class Speed(NamedTuple):
    """A speed is a profile, with the one or two rasters that it was read from."""

    profile: Profile
    specs: tuple[FileSpec, ...]


def read_speeds(sampler: Sampler) -> list[Speed]:
    """Read all the speeds that were asked for, in metres a year."""
    request = sampler.request
    return [
        Speed(per_year(parts[0].layer, parts[0].profile(magnitude(parts, request)), request), specs)
        for specs in speed_specs(request)
        for parts in sample_parts(sampler, specs)
    ]


def speed_specs(request: Request) -> list[tuple[FileSpec, ...]]:
    """Name each raster of speed, and each pair of components."""
    return [*(_speed_or_components(spec, request) for spec in request.speeds), *request.velocities]


def sample_parts(sampler: Sampler, specs: tuple[FileSpec, ...]) -> Iterator[tuple[Sample, ...]]:
    """Sample each date of a speed, or of its two components."""
    if len(specs) == 1:
        yield from zip(sampler.each(specs[0], "speed"))
        return
    vx, vy = specs
    east = sampler.each(replace(vx, date=vx.date or vy.date), "vx")
    north = sampler.each(replace(vy, date=vx.date or vy.date), "vy")
    for u, v in zip_longest(east, north):
        if not (u and v) or (u.layer.date, u.layer.unit) != (v.layer.date, v.layer.unit):
            raise InputError(f"{vx} and {vy}: the two components differ in their dates or units.")
        if u.layer.name == v.layer.name:
            raise InputError(f"{u.layer.name}: --velocity needs two components, not one twice.")
        yield u, v


def magnitude(parts: tuple[Sample, ...], request: Request, share: float | None = None) -> Array:
    """Return the speed in its file's unit. No measured ice is quite still, so a zero is a gap."""
    still = np.logical_and.reduce([part.footprint.cells == 0 for part in parts])
    if parts[0].footprint.touches(still).any():
        request.warn(f"{parts[0].layer.name}: speeds of exactly zero were taken for gaps.")
    components = [part.footprint.without(still).mean(share) for part in parts]
    return np.asarray(np.linalg.norm(components, axis=0))


def _speed_or_components(spec: FileSpec, request: Request) -> tuple[FileSpec, ...]:
    """Name a file once if it holds a speed, and twice if it holds vx and vy."""
    with open_raster(spec.path) as parts:
        speed, *components = (find_part(name, parts) for name in ("speed", "vx", "vy"))
        if not spec.part and not speed:
            if all(components):
                return spec, spec
            if any(components) or _COMPONENT_IN_NAME.search(spec.path.stem):
                raise InputError(f"{spec}: this is only one component. Give both with --velocity.")
        name = choose_part(spec, "speed", parts)
    stem = spec.path.stem if len(parts) == 1 and not speed else ""
    if name in components or direction(name, stem, *map(parts[name].label, _LABELS)):
        doubt = "this is named like one component of the velocity, but was taken for the speed"
        request.warn(f"{spec}: {doubt}. Give both components with --velocity.")
    return (spec,)


def per_year(layer: Layer, profile: Profile, request: Request) -> Profile:
    """Return a layer's known speeds in metres a year."""
    profile = profile.known()
    for unit in map(parse_unit, (layer.unit or "", request.speed_unit or "")):
        if unit and unit.base == RATE:
            return replace(profile, value=unit.convert(profile.value))
    if not len(profile.x):
        return profile
    fastest = profile.value.max()
    if layer.unit or fastest < _SURELY_PER_YEAR:
        fault = f"{layer.unit!r} is not a unit of speed" if layer.unit else "no unit is stated"
        raise InputError(
            f"{layer.name}: {fault}, and the speeds reach {fastest:.3g}. "
            "Give --speed-unit m/yr, m/day or m/s."
        )
    request.warn(f"{layer.name}: no unit is stated, so m/yr was used. --speed-unit gives another.")
    return profile
