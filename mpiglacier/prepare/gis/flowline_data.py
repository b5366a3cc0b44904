"""This module gathers everything that the user's files say about one centreline."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mpiglacier import limits
from mpiglacier.errors import InputError
from mpiglacier.prepare.gis.bed import read_bed
from mpiglacier.prepare.gis.bed_table import is_table, tabled_width
from mpiglacier.prepare.gis.centreline import read_centreline
from mpiglacier.prepare.gis.fronts import Trace, read_fronts
from mpiglacier.prepare.gis.line import Line
from mpiglacier.prepare.gis.plausibility import check_overlaps, check_thickness, without_errors
from mpiglacier.prepare.gis.profile import Front, Profile
from mpiglacier.prepare.gis.rasters import Sampler, choose_layers, open_raster
from mpiglacier.prepare.gis.request import Request
from mpiglacier.prepare.gis.speeds import read_speeds
from mpiglacier.prepare.gis.surfaces import read_surfaces, surface_specs
from mpiglacier.prepare.gis.widths import read_width

# A front mapped within this time of a profile says where that profile's glacier ended.
SAME_FRONT = dt.timedelta(days=30)


@dataclass(frozen=True)
class FlowlineData:
    """These are a line that runs seaward and the data along it, in order of date."""

    line: Line
    bed: Profile
    width: Profile | None
    surfaces: list[Profile]
    speeds: list[Profile]
    fronts: list[Front]
    traces: list[Trace]


def read_flowline_data(request: Request) -> FlowlineData:
    """Read the centreline, and then the bed, fronts, surfaces, speeds and width along it."""
    request.surfaces = without_errors(request.surfaces, request)
    request.speeds = without_errors(request.speeds, request)
    for component in (spec for pair in request.velocities for spec in pair):
        without_errors([component], request.muted())  # Half of a pair is refused, not left out.
    first, quantity = request.bed, "bed"
    request.bed_is_table = is_table(first.path)
    if request.bed_is_table:
        first, quantity = surface_specs(request)[0], "surface"
    with open_raster(first.path) as parts:
        stated = choose_layers(first, quantity, parts)[0].crs
    request.fallback = first.path, request.projection(first.path, stated)
    drawn = read_centreline(request)
    line = _seaward(drawn, request)
    sampler = _sampler(line, request)
    bed = read_bed(sampler, drawn)

    traces = [each for spec in request.fronts for each in read_fronts(line, spec, request)]
    fronts = sorted({trace.front for trace in traces})
    if request.fronts and not fronts:
        raise InputError(
            f"{', '.join(map(str, request.fronts))}: no front crosses the centreline. "
            "Draw the line on into the fjord, and check the projections (--crs)."
        )
    surfaces, cliffs = read_surfaces(sampler, bed)
    surfaces = _on_the_glacier(surfaces, fronts, [], request)
    for surface in surfaces:
        check_thickness(bed, surface, request)
    measured = read_speeds(sampler)
    speeds = _on_the_glacier([speed.profile for speed in measured], fronts, cliffs, request)
    width = tabled_width(sampler, drawn) or read_width(sampler, measured, traces)
    return FlowlineData(line, bed, width, surfaces, speeds, fronts, traces)


def front_near(date: dt.date | None, fronts: Sequence[Front]) -> Front | None:
    """Return the front mapped nearest to a date, if there is one within a month."""
    if date is None or not fronts:
        return None
    nearest = min(fronts, key=lambda front: abs(front.date - date))
    return nearest if abs(nearest.date - date) <= SAME_FRONT else None


def _sampler(line: Line, request: Request) -> Sampler:
    if not 2 <= (line.x[-1] - line.x[0]) / request.spacing <= limits.GRID_CELLS:
        raise InputError(
            f"--spacing: {request.spacing:g} m must divide the centreline's "
            f"{line.x[-1] - line.x[0]:,.0f} m into 2 to {limits.GRID_CELLS:,} steps."
        )
    return Sampler(line, line.stations(request.spacing), request)


def _seaward(line: Line, request: Request) -> Line:
    """Turn the line round if the surface with the most points rises along it."""
    trial = _sampler(line, request.muted())
    profiles = (
        each.profile(each.footprint.without(each.footprint.cells == 0).mean()).known()
        for spec in surface_specs(request)
        for each in trial.sample(spec, "surface")
    )
    longest = max(profiles, key=lambda profile: len(profile.x))
    if len(longest.x) < 2 or np.polyfit(longest.x, longest.value, 1)[0] <= 0:
        return line
    request.warn(
        f"{request.centreline}: the surface rises along this line, so it was turned round. "
        "x = 0 is at its last point."
    )
    return line.reversed()


def _on_the_glacier(
    profiles: list[Profile], fronts: list[Front], cliffs: list[Front], request: Request
) -> list[Profile]:
    """Cut each profile at its front, leave out those that miss the glacier, and sort by date."""
    usable = []
    for profile in profiles:
        if front := front_near(profile.date, fronts) or front_near(profile.date, cliffs):
            profile = profile.where(profile.x <= front.x)
        if len(profile.x) > 1:
            usable.append(profile)
        else:
            dated = f" ({profile.date})" if profile.date else ""
            request.warn(f"{profile.source}{dated}: no data on the glacier, so it was left out.")
    if profiles and not usable:
        raise InputError(
            f"{', '.join(dict.fromkeys(profile.source for profile in profiles))}: there is no "
            "data on the glacier. Check the coverage and the projections (--crs)."
        )
    return _by_date(usable, request) if len(usable) > 1 else usable


def _by_date(profiles: list[Profile], request: Request) -> list[Profile]:
    """Return a profile for each date. Tiles of one date are joined, and overlaps are averaged."""
    tiles: dict[dt.date, list[Profile]] = {}
    for profile in profiles:
        if profile.date is None:
            raise InputError(
                f"{profile.source}: no date is stated, and one is needed to tell it from the "
                "others. Add it as in FILE@2016-05-04."
            )
        tiles.setdefault(profile.date, []).append(profile)
    return [_joined(tiles[date], request) for date in sorted(tiles)]


def _joined(tiles: list[Profile], request: Request) -> Profile:
    check_overlaps(tiles, request)
    x, station = np.unique(np.concatenate([tile.x for tile in tiles]), return_inverse=True)
    total = np.bincount(station, np.concatenate([tile.value for tile in tiles]))
    source = " and ".join(tile.source for tile in tiles)
    span = max(tile.span_days or 0 for tile in tiles) or None
    return Profile(source, tiles[0].date, x, total / np.bincount(station), span)
