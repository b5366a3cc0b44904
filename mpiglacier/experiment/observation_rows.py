"""The rows that hold a run's observations, and how the filter groups them."""

from typing import Any

import numpy as np

from mpiglacier.assimilation.observations import Kind, Observations, QualityFlag
from mpiglacier.config.schema import Schema
from mpiglacier.dates import Calendar, decimal_year
from mpiglacier.experiment.schedule import INSTANT, window_days
from mpiglacier.units import DAYS_PER_YEAR, Array

ON_A_MAP = ("easting", "northing", "cover")

ROW = np.dtype(
    [(name, float) for name in ("year", "known_year", "x", "value", "sigma")]
    + [(name, float) for name in ON_A_MAP]
    + [("kind", "i1"), ("flag", "i1"), ("synthetic", "?"), ("analysis", "i4"), ("line", "i4")]
)
"""One observation. A front's x is its value. `analysis` is -1 for a row that has none.

`known_year` is when the row could first have been used, which may be later than its date.
"""

SLACK = INSTANT * DAYS_PER_YEAR
"""Days. Times that differ by less are one time."""


def new_rows(count: int, kind: Kind) -> Array:
    """Rows with no analysis, and no place on a map."""
    rows = np.zeros(count, ROW)
    rows["kind"], rows["analysis"], rows["easting"], rows["northing"] = kind, -1, np.nan, np.nan
    return rows


def known_years(years: Array, delay_days: Array, calendar: Calendar) -> Array:
    delay = np.minimum(delay_days, 1e6)
    known = calendar.years(calendar.days(np.nan_to_num(years)) + delay) if delay.any() else 0
    return np.where(delay > 0, known + 0 * years, years)


def group_rows(rows: Array, times: Array, config: Schema) -> tuple[Observations, Array]:
    """Some rows, reduced by medians to what the filter sees, and each row's group.

    `times` are those of all the analyses. The groups are in order of analysis, and a group's year
    is the time at which it is to be compared with the members.
    """
    time = times[rows["analysis"]]
    (place, bins), days = np.zeros((2, rows.size)), config.time.calendar.days
    for kind in set(rows["kind"].tolist()) - {Kind.TERMINUS}:
        own = rows["kind"] == kind
        place[own] = station_of(rows["x"][own], source_of(config, Kind(kind)).spacing)
    if config.filter.bin_days:
        age = days(time) - days(rows["year"]) + SLACK
        bins = -np.floor(age / config.filter.bin_days)
    mapped = [np.nan_to_num(rows[name]) for name in ON_A_MAP]
    dates = rows["year"] * (rows["kind"] == Kind.FRONT.value)  # Lines are never merged.
    keys = np.array([*mapped, place, dates, bins, rows["kind"], rows["analysis"]])
    order, starts = np.lexsort(keys), np.ones(rows.size, bool)
    starts[1:] = np.diff(keys[:, order]).any(axis=0)
    group = np.empty(rows.size, int)
    group[order] = np.cumsum(starts) - 1
    first, counts = np.flatnonzero(starts), np.bincount(group)

    def median(name: str) -> Array:
        values = rows[name][np.lexsort((rows[name], group))]
        return 0.5 * (values[first + (counts - 1) // 2] + values[first + counts // 2])

    year, kinds = median("year"), rows["kind"][order[first]]
    if not config.filter.bin_days:  # A window's fronts then count for its analysis, unless delayed.
        prompt = (kinds == Kind.TERMINUS.value) & (median("known_year") <= year)
        year = np.where(prompt, time[order[first]], year)
    medians, places = map(median, ("x", "value", "sigma")), rows[order[first]]
    return Observations(kinds, year, *medians, *(places[name] for name in ON_A_MAP)), group


def look_back(rows: Array, config: Schema, kind: Kind) -> float | None:
    """How many years before an analysis the members must be known, if a kind is assimilated."""
    source, start = source_of(config, kind), config.time.span[0]
    if not source or (source.until is not None and decimal_year(source.until) < start):
        return None
    delays = (rows["known_year"] - rows["year"])[rows["kind"] == kind] * 366
    delay = np.nanmax(delays, initial=source.delay_days)
    at_own_dates = delay or config.filter.bin_days or (source.file and kind != Kind.TERMINUS)
    return (window_days(config)[0] + delay + 1) / DAYS_PER_YEAR if at_own_dates else 0.0


def whole_spans(rows: Array, analyses: Array, config: Schema) -> Array:
    """The spans of time over which the filter needs the members' surface and flow, as rows.

    The last is for rows that may come when the run is extended.
    """
    rows = rows[(rows["kind"] > Kind.TERMINUS) & (rows["flag"] == QualityFlag.PENDING)]
    ends, last = analyses[rows["analysis"]], config.time.span[1]
    backs = [look_back(rows, config, kind) for kind in Kind if kind > Kind.TERMINUS]
    spare = [[last - back, last] for back in backs if back is not None]
    spans = np.vstack([np.column_stack([np.minimum(rows["year"], ends), ends]), *spare])
    return np.unique(spans, axis=0)


def source_of(config: Schema, kind: Kind) -> Any:
    return getattr(config.observations, kind.name.lower(), None)


def station_of(x: Array, spacing: float | None) -> Array:
    return np.round(x / spacing) * spacing if spacing else x
