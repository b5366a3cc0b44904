"""When a run records, when it analyses, and the legs that those times cut it into."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mpiglacier.dates import Calendar, days_to_years, decimal_year, years_to_days
from mpiglacier.units import DAYS_PER_YEAR, Array

if TYPE_CHECKING:
    from mpiglacier.config.schema import Schema

INSTANT = 1e-7
"""Years, about three seconds. Times that differ by less are one time."""


class Leg(NamedTuple):
    """A stretch of time between two exchanges. It ends with an analysis or a record of profiles."""

    number: int
    rows: slice  # of the output times
    stops: Array  # those times
    analysis: int | None  # the one that ends it
    branched: int | None  # the one that ended the leg before, and that the leads branch from
    lead_stops: Array
    whole: bool  # whether the members report their `whole_fields` at its end


class Schedule(NamedTuple):
    """The times of a run, in decimal years."""

    calendar: Calendar
    outputs: Array
    profile_rows: Array  # the outputs that end legs
    analyses: Array
    lead_days: Array
    whole: Array | None = None  # the spans of time that need those fields, unless all do

    def leg(self, number: int) -> Leg | None:
        """None once the run is over."""
        if number == self.profile_rows.size:
            return None
        rows = slice(
            self.profile_rows[number - 1] + 1 if number else 0, self.profile_rows[number] + 1
        )
        branched = self._analysis_at(self.outputs[rows.start - 1]) if number else None
        stops = self.outputs[rows]
        leads = np.empty(0) if branched is None else self.lead_stops(branched)
        whole = True
        if self.whole is not None:  # A span also needs the last leg to end before it.
            ahead = np.append(self.outputs[self.profile_rows[number + 1 : number + 2]], np.inf)[0]
            first, last = self.whole.T + INSTANT
            whole = bool(((ahead > first) & (stops[-1] <= last)).any())
        return Leg(number, rows, stops, self._analysis_at(stops[-1]), branched, leads, whole)

    def lead_stops(self, analysis: int) -> Array:
        """The times that the forecasts from an analysis aim at, up to the end of the run."""
        if not self.lead_days.size:
            return self.lead_days
        stops = self.calendar.years(self.calendar.days(self.analyses[analysis]) + self.lead_days)
        return stops[stops <= self.outputs[-1] + INSTANT]

    def after(self, earlier: Schedule, horizon: float) -> Schedule:
        """This schedule, with the times of an earlier one kept as they were up to a horizon."""

        def joined(old: Array, new: Array) -> Array:
            return np.append(old[old <= horizon + INSTANT], new[new > horizon + INSTANT])

        outputs = joined(earlier.outputs, self.outputs)
        ends = joined(earlier.outputs[earlier.profile_rows], self.outputs[self.profile_rows])
        analyses = joined(earlier.analyses, self.analyses)
        rows = np.searchsorted(outputs, ends)
        return self._replace(outputs=outputs, profile_rows=rows, analyses=analyses)

    def _analysis_at(self, time: float) -> int | None:
        index = int(np.searchsorted(self.analyses, time - INSTANT))
        return (
            index if index < self.analyses.size and self.analyses[index] <= time + INSTANT else None
        )


def analysis_times(config: Schema, observed: Array) -> Array:
    """The times that `filter.times` names, from the start to a little past the end.

    Those past the end keep their observations, so that a longer run begins with the same analyses.
    """
    (start, end), times = config.time.span, config.filter.times
    end += sum(window_days(config)) / DAYS_PER_YEAR + INSTANT
    if times == "monthly" and config.time.calendar.dated:
        first, last = (
            np.datetime64(int(years_to_days(t)), "D").astype("M8[M]") for t in (start, end)
        )
        chosen = days_to_years(np.arange(first + 1, last + 2).astype("M8[D]").astype(float))
    elif interval := analysis_interval(config):
        chosen = _every(interval, start, end)[1:]
    else:
        chosen = np.unique(observed if times is None else [decimal_year(time) for time in times])
    chosen = chosen[(chosen > start - INSTANT) & (chosen <= end)]
    return chosen[np.diff(chosen, prepend=-np.inf) > 2 * INSTANT]


def analysis_interval(config: Schema) -> float | None:
    times = config.filter.times
    return 1 / 12 if times == "monthly" else times if isinstance(times, int | float) else None


def window_days(config: Schema) -> tuple[float, float]:
    """How far before and after an analysis its observations may lie."""
    # At 31 days to a twelfth of a year, the default reaches back to the last analysis in any month.
    return config.filter.window_days or ((analysis_interval(config) or 0.0) * 12 * 31, 0.0)


def make_schedule(config: Schema, analyses: Array) -> Schedule:
    (start, end), time = config.time.span, config.time
    analyses = np.clip(analyses[analyses < end + INSTANT], start, end)
    regular = _every(time.output_every, start, end)
    fixed = _merged(analyses, np.array([start, end]))
    outputs = _merged(fixed, regular)
    profiles = _merged(fixed, regular[:: time.profile_every])
    rows = np.searchsorted(outputs, profiles)
    return Schedule(time.calendar, outputs, rows, analyses, np.array(config.forecast.lead_days))


def projection_schedule(config: Schema, branch: float) -> Schedule:
    """Outputs fall on whole multiples of their interval, and so on whole years where they can."""
    (start, end), time = config.time.span, config.time
    regular = _every(time.output_every, np.floor(start), end)
    ends = _merged(np.array([end]), regular[:: time.profile_every])
    ends, regular = (times[times > branch + INSTANT] for times in (ends, regular))
    outputs = _merged(np.array([branch, end]), regular)
    return Schedule(time.calendar, outputs, np.searchsorted(outputs, ends), *np.empty((2, 0)))


def _every(interval: float, start: float, end: float) -> Array:
    """Rounded, so that three tenths of a year is the 0.3 that a config would spell."""
    return start + np.round(np.arange(int((end - start) / interval + 1e-9) + 1) * interval, 10)


def _merged(kept: Array, extra: Array) -> Array:
    """Both lists of times in order, less those extra ones that coincide with a kept one."""
    new = np.searchsorted(kept, extra - INSTANT) == np.searchsorted(kept, extra + INSTANT)
    return np.sort(np.concatenate([kept, extra[new]]))
