"""The cut-off, past which a calibration sees nothing, and the run's times that follow from it."""

import datetime as dt
from typing import NamedTuple

import numpy as np

from mpiglacier.assimilation.observations import Kind
from mpiglacier.calibration.draft import Draft
from mpiglacier.config.schema import Schema
from mpiglacier.dates import Calendar, decimal_year, iso_date
from mpiglacier.experiment.schedule import INSTANT
from mpiglacier.units import Array

DISCHARGE_DELAY = 60.0
"""Days. Published discharge is smoothed in time, with data from about this much later."""


class Horizon(NamedTuple):
    until: float
    last_year: float  # of all the rows, the hidden ones too. It only sets when the run ends
    calendar: Calendar

    @property
    def name(self) -> str:
        return self.calendar.name(self.until)

    @property
    def hides_data(self) -> bool:
        return self.last_year > self.until + 0.1

    def choose_times(self, draft: Draft, start: float) -> Draft:
        draft = draft.choose("time.start", self._time(start), "the date of the first surface")
        if not self.hides_data:
            end = self._time(self.last_year + 1)
            return draft.choose("time.end", end, "a year after the last observation")
        comment = "later data were hidden"
        draft = draft.choose("forecast.score_from", self._time(self.until), comment)
        return draft.choose("time.end", self._time(self.last_year + 1 / 365))

    def _time(self, year: float) -> float | dt.date:
        dated = self.calendar.dated
        return dt.date.fromisoformat(iso_date(year)) if dated else round(float(year), 4)


def with_discharge_delay(draft: Draft) -> Draft:
    if draft.is_given("observations.discharge") or not draft.value("observations.discharge"):
        return draft
    comment = "published discharge is smoothed with later data"
    return draft.choose("observations.discharge.delay_days", DISCHARGE_DELAY, comment)


def hide_later(
    rows: dict[Kind, Array], config: Schema, until: float | None
) -> tuple[dict[Kind, Array], Horizon]:
    """The whole rows that were known by the cut-off, and that the config does not hold out."""
    known, last_year = {}, -np.inf
    for kind, own in rows.items():
        own = own[np.isfinite(own["x"] + own["value"])]
        last_year = np.nanmax(own["year"], initial=last_year)
        hidden = own["known_year"] > (np.inf if until is None else until) + INSTANT
        if (held_out := getattr(config.get(kind.key), "until", None)) is not None:
            hidden |= own["year"] > decimal_year(held_out) + INSTANT
        known[kind] = own[~hidden]
    years = np.concatenate([own["year"] for own in known.values()])
    years = years[np.isfinite(years)]
    until = min(until or np.inf, last_year) if years.size else until or 2000.0
    calendar = Calendar(not years.size or years.max() >= 1800)
    return known, Horizon(until, max(last_year, until), calendar)
