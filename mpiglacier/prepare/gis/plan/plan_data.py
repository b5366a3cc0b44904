"""This module gathers everything that the user's files say about the map around a centreline."""

import datetime as dt
from typing import NamedTuple

import numpy as np

from mpiglacier.errors import InputError
from mpiglacier.prepare.gis.file_spec import FileSpec
from mpiglacier.prepare.gis.flowline_data import SAME_FRONT, FlowlineData
from mpiglacier.prepare.gis.plan import layers
from mpiglacier.prepare.gis.plan.extent import THINNEST, Fjord
from mpiglacier.prepare.gis.plan.start import Start, continued, make_start
from mpiglacier.prepare.gis.plan.traces import MappedFront, mean_positions, read_mapped_fronts
from mpiglacier.prepare.gis.plan.window import Map, Window, choose_window
from mpiglacier.prepare.gis.profile import Front
from mpiglacier.prepare.gis.rasters import holds
from mpiglacier.prepare.gis.request import Request
from mpiglacier.prepare.gis.surfaces import surface_specs
from mpiglacier.units import Array

# A surface that is so much older than every speed shows another glacier.
_TOO_OLD = dt.timedelta(days=548)
# A warning is given if more than this share of a map had to be interpolated.
_MOST_GUESSED = 0.05


class PlanData(NamedTuple):
    """The surfaces and the velocities are as they were observed on the glacier, with their gaps."""

    window: Window
    bed: Array
    surfaces: list[Map]
    velocities: list[Map]
    fronts: list[MappedFront]
    positions: list[Front]  # the fronts' means over the fjord's width
    start: Start


def read_plan_data(data: FlowlineData, request: Request, margin: float | None) -> PlanData:
    """Read as maps the dates that have data on the line."""
    if request.bed_is_table:
        raise InputError(f"{request.bed}: this is a table, and --plan needs the bed as a raster.")
    if not data.speeds:
        raise InputError(
            "--plan needs a map of velocity, for the friction and for the ice that flows in. "
            "Give --velocity VX VY, or --speed."
        )
    window, bed = _whole_bed(choose_window(data, request, margin), request)
    fjord = Fjord(window, bed, read_mapped_fronts(data, window, bed, request))
    backdrop, rock = _surface_with_the_bed(fjord, request)
    surfaces, seas = _read_surfaces(data, fjord, rock, request)
    velocities = _read_velocities(data, fjord, seas, request)
    first = _first_surface(surfaces, velocities)
    # A surface that ends in a gap may reach as far as the front that is nearest in time.
    end = fjord.nearest_front(surfaces[first].date) or float(data.surfaces[first].x[-1])
    sea = seas.get(surfaces[first].date, fjord.past(end))
    start = make_start(surfaces[first:], backdrop, velocities, sea, fjord)
    if start.guessed > _MOST_GUESSED:
        request.warn(
            f"{data.surfaces[first].source}: no surface covers {start.guessed:.0%} of the ice in "
            "the maps, so that part was interpolated. Add a wider --surface, or lower --margin."
        )
    positions = mean_positions(fjord.fronts, window)
    return PlanData(window, bed, surfaces, velocities, fjord.fronts, positions, start)


def _whole_bed(window: Window, request: Request) -> tuple[Window, Array]:
    """Trim the window to the bed's data, and interpolate across any gap that is left."""
    bed = layers.read_bed_map(window, request)
    window, part = window.around(np.isfinite(bed))
    if min(bed[part].shape) < 5:
        raise InputError(f"{request.bed}: it covers too narrow a strip to make a map of.")
    if (share := np.isnan(bed[part]).mean()) > _MOST_GUESSED:
        request.warn(f"{request.bed}: {share:.0%} of the map has no bed, and was interpolated.")
    return window, continued(bed[part], np.isnan(bed[part]))


def _surface_with_the_bed(fjord: Fjord, request: Request) -> tuple[Array, Array]:
    """Return the ice and the rock that the bed's own file shows, if other surfaces were given."""
    heights = np.full(fjord.bed.shape, np.nan)
    if request.surfaces and holds(request.bed.path, "surface"):
        spec = FileSpec(request.bed.path)
        heights = next(layers.read_surface_maps(spec, fjord.window, request)).heights
    bare = heights <= fjord.bed + THINNEST
    return np.where(bare, np.nan, heights), bare & (fjord.bed > 0)


def _read_surfaces(
    data: FlowlineData, fjord: Fjord, rock: Array, request: Request
) -> tuple[list[Map], dict[dt.date | None, Array]]:
    """Return the glacier on each date, and the sea for those dates that show where it ended."""
    window, profiles = fjord.window, {profile.date: profile for profile in data.surfaces}
    tiles, seas = [], {}
    for spec in surface_specs(request):
        for date, heights, covered in layers.read_surface_maps(spec, window, request):
            if profile := profiles.get(date):
                tiles.append(Map(date, np.where(rock, np.nan, fjord.glacier(heights, profile))))
                beyond = window.line.at(profile.x[-1] + window.pixel * np.arange(2, 8))
                if (sea := fjord.past_front_of(date)) is not None:
                    seas[date] = sea
                elif window.value_at(covered, beyond).all():
                    seas[date] = fjord.past(float(profile.x[-1])) | fjord.past_cliff(
                        heights, profile
                    )
    return layers.by_date(tiles), seas


def _read_velocities(
    data: FlowlineData, fjord: Fjord, seas: dict[dt.date | None, Array], request: Request
) -> list[Map]:
    """Mélange moves too, so speeds are cut at a front or a cliff that was seen within a month."""
    dates, tiles = {profile.date for profile in data.speeds}, []
    for each in layers.read_velocity_maps(fjord.window, request):
        sea = fjord.past_front_of(each.date)
        if sea is None and each.date:
            near = (own for day, own in seas.items() if day and abs(day - each.date) <= SAME_FRONT)
            sea = next(near, None)
        if sea is not None:
            each.values[:, sea] = np.nan
        tiles += [each] * (each.date in dates)
    return layers.by_date(tiles)


def _first_surface(surfaces: list[Map], velocities: list[Map]) -> int:
    """Choose the earliest surface that the speeds could belong to, or else the latest."""
    earliest = velocities[0].date or dt.date.min
    too_old = sum(bool(each.date and each.date + _TOO_OLD < earliest) for each in surfaces)
    return min(too_old, len(surfaces) - 1)
