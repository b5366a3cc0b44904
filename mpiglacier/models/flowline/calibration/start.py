"""The grid, the start and the balance, chosen from a glacier's records."""

import numpy as np

from mpiglacier.calibration.draft import Draft
from mpiglacier.calibration.front_record import FrontRecord, running_median
from mpiglacier.units import Array, Points

from .records import Records, check_limits, mean_melt
from .surfaces import completed_surfaces

SPACINGS = (25, 50, 75, 100, 150, 200, 300, 400, 600, 1000, 2000)
CELLS = 70
"""dx is the largest of those spacings that gives the ice about this many cells, or more."""

INLAND = 1.5
"""The grid starts this many of the glacier's lengths upstream of the bed, to hold a catchment."""

MOST_KNOTS = 24

FEWEST_SPEEDS = 7
"""A place's typical speed is the median of at least this many rows, if it has them."""

GUESSED_SPEED = 3000.0
"""m/yr at the front, where no speed was observed."""


def choose_start(
    draft: Draft, records: Records, record: FrontRecord, given: Points | None
) -> Draft:
    """Choose the times, the grid, the initial ice and the speeds that it is balanced for."""
    surfaces = records.surfaces
    years = np.unique(surfaces["year"][np.isfinite(surfaces["year"])])
    others = np.concatenate([record.years, records.speeds["year"]])
    start = years[0] if years.size else np.nanmin(others, initial=records.until)
    draft = records.horizon.choose_times(draft, start)
    bed_x, known = records.bed[0], given or (surfaces["x"], surfaces["value"])
    fronts = record.recent().x if record.x.size else known[0].max(keepdims=True)
    length = np.median(fronts) - bed_x[0]
    dx = draft.value("grid.dx", max(each for each in SPACINGS if each <= max(length / CELLS, 25)))
    first = np.floor((bed_x[0] - INLAND * length) / dx) * dx
    first = draft.value("grid.start", 0.0 if draft.is_given("grid.length") or given else first)
    last = max(bed_x[-1], fronts.max() + max(4 * fronts.std(), 0.2 * length))
    draft = draft.choose("grid.start", float(first), "inland of the bed, to hold a catchment")
    draft = draft.choose("grid.length", float(np.ceil((last - first) / dx) * dx))
    draft = draft.choose_all(
        {"grid.dx": dx, "grid.dz": max(dx / 8, 1e-3), "glacier.floating": True}
    )
    draft = draft.choose("glacier.extend_bed", True, "the bed is level past its ends")
    constants = check_limits(draft).constants

    x = first + np.arange(int(draft.value("grid.length") / dx) + 1) * dx
    bed = np.interp(x, *records.bed)
    freeboard = 1 - constants.ice_density / constants.water_density
    profiles, ends = completed_surfaces(surfaces, given, x, bed, freeboard, record)
    typical, front = np.median(profiles, axis=0), float(np.median(ends))
    thickness = np.minimum(typical - bed, typical / freeboard)
    smooth = max(dx, np.median(thickness[(x <= front) & (x >= front - length / 3)]) / 2)
    if isinstance(draft.value("glacier.bed"), dict) and not draft.is_given("glacier.bed"):
        draft = draft.choose("glacier.bed.smooth", float(f"{smooth:.2g}"))
    if not given:
        comment = "the first surface, with its gaps filled from the others"
        draft = draft.choose("glacier.surface", _points(x, profiles[0], ends[0] + dx), comment)
        draft = draft.choose("glacier.terminus", float(round(ends[0])))
    places, speeds = _typical_speeds(records.speeds, years, x, thickness, front, length)
    draft = draft.choose("flow.inflow_speed", float(round(speeds[0])))
    draft = draft.choose("balance.each_member", True)
    if draft.value("balance.fit_melt"):
        draft = draft.choose("balance.melt_everywhere", True)
    else:
        draft = draft.choose("balance.fit_width", True, "the ice from the sides")
    if draft.is_given("melt.rate") and draft.value("balance.fit_width"):
        melt = _points(x, mean_melt(draft, x, records.until), x[-1], digits=3)
        draft = draft.choose("balance.melt", melt, "the mean of melt.rate, for a steady start")
    if draft.is_given("balance.speed") or draft.is_given("friction.coefficient"):
        return draft
    comment = "the typical speeds on the typical surface. Those inland are a guess"
    comment = comment if records.speeds.size else "a guess, for no speed was observed"
    points = {"x": places.round().tolist(), "value": speeds.round().tolist()}
    draft = draft.choose("balance.speed", points, comment)
    if not given:
        draft = draft.choose("balance.surface", _points(x, typical, front), "the median surface")
    knots = np.ptp(places) / np.median(np.diff(places)) + 2
    return draft.choose("balance.knots", int(np.clip(knots, 3, MOST_KNOTS)))


def prescribed_front(record: FrontRecord, start: float, terminus: float) -> dict[str, list[float]]:
    """The observed fronts as a series for `calving.front`, less their scatter."""
    dense = record.x.size > 2 and np.median(np.diff(record.years)) < 20 / 365
    x, later = running_median(record.x, 3) if dense else record.x, record.years > start + 1e-3
    return {"time": [start, *record.years[later].tolist()], "value": [terminus, *x[later].tolist()]}


def with_usable_surfaces(records: Records) -> Records:
    """Leave out the surfaces from long before the first speed, which show another glacier."""
    rows, speeds = records.surfaces, records.speeds
    early = rows["year"] < np.nanmin(speeds["year"], initial=np.inf) - 1.5
    return records._replace(surfaces=rows if early.all() else rows[~early])


def _points(x: Array, values: Array, end: float, digits: int = 1) -> dict[str, list[float]]:
    places = np.append(x[x < end - 1], round(end))
    return {"x": places.tolist(), "value": np.interp(places, x, values).round(digits).tolist()}


def _typical_speeds(
    rows: Array, years: Array, x: Array, thickness: Array, front: float, length: float
) -> Points:
    """The median speed at each place near the surfaces' dates, and guesses inland of those."""
    dx = x[1] - x[0]
    rows = rows[(rows["x"] >= x[0]) & (rows["x"] <= front - dx)]
    stations = np.round(rows["x"] / max(dx, length / 40))
    gaps = np.nan_to_num(abs(rows["year"][:, None] - years).min(axis=1, initial=1e3))
    points = []
    for station in np.unique(stations):
        own = stations == station
        nearest = np.sort(gaps[own])[:FEWEST_SPEEDS]
        own &= gaps <= max(nearest[0] + 0.15, nearest[-1])
        points.append((np.median(rows["x"][own]), np.median(rows["value"][own]), own.sum()))
    if not points:
        flux = GUESSED_SPEED * np.interp(front - 2 * dx, x, thickness)
        places = np.linspace(max(x[0], front - length), front - 2 * dx, 5)
        points = [(place, flux / np.interp(place, x, thickness), np.inf) for place in places]
    places, speeds, counts = np.array(points).T
    if places.size >= 5:  # A lone row has only its neighbours along x to vouch for it.
        usual = running_median(speeds, 5)
        sound = (counts > 2) | (abs(np.log(speeds / usual)) < np.log(1.5))
        places, speeds = (own[sound | (sound.sum() < 2)] for own in (places, speeds))
    if places[0] < x[0] + dx and places.size > 1:
        return places, speeds
    # Further inland the ice slows as a catchment's does, so that its flux width grows.
    inland = np.linspace(x[0], places[0], 7 if places[0] > x[0] + 6 * dx else 2)[:-1]
    slowing = (1 + (places[0] - inland) / length) ** 2
    return np.append(inland, places), np.append(speeds[0] / slowing, speeds)
