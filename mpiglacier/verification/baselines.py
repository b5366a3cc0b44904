"""Forecasts that need no model: two of the front, and two of a speed or a discharge.

Times are in days. Each is fitted only to what came before the day on which it is made.
"""

from typing import NamedTuple

import numpy as np

from mpiglacier.units import Array

YEAR = 365.25
RECENT = 10.0
NEAR = 5.0
MEMORY = YEAR / 2
INSTANT = 1e-4
HELD = 31.0
"""Days for which the first and the last front stand for the time beyond them."""
LEAST_PAST = 6
"""The fewest values that a baseline of speed or discharge is fitted to."""


class Fronts(NamedTuple):
    """Observed positions, in order of time."""

    days: Array
    x: Array

    def between(self, first: float, last: float) -> "Fronts":
        rows = slice(
            np.searchsorted(self.days, first - INSTANT), np.searchsorted(self.days, last + INSTANT)
        )
        return Fronts(self.days[rows], self.x[rows])

    def known_by(self, day: float, known: Array) -> "Fronts":
        """The fronts that could be used on a day, given the day when each became known."""
        return Fronts(*(column[known <= day + INSTANT] for column in self))

    def at(self, days: Array) -> Array:
        """The front on some days, by straight lines between those that were observed."""
        if not self.days.size:
            return np.full(days.shape, np.nan)
        inside = (days >= self.days[0] - HELD) & (days <= self.days[-1] + HELD)
        return np.where(inside, np.interp(days, self.days, self.x), np.nan)

    def truth(self, day: float, issued: float) -> float:
        """The median front within five days, of those dated after the forecast was issued."""
        near = self.between(max(day - NEAR, issued + 2 * INSTANT), day + NEAR).x
        return float(np.median(near)) if near.size else np.nan

    def persistence(self, day: float) -> float:
        """The median front of the last ten days, or else the last one seen."""
        recent, past = self.between(day - RECENT, day).x, self.between(-np.inf, day).x
        return float(np.median(recent) if recent.size else past[-1] if past.size else np.nan)

    def seasonal(self, day: float, targets: Array) -> Array:
        """The last three years' mean, plus two annual harmonics, plus today's anomaly, fading.

        The harmonics are fitted, with a trend, to the whole past, which must span a year. They
        are left out unless its fronts show the seasons.
        """
        past, recent = self.between(-np.inf, day), self.between(day - 3 * YEAR, day).x
        if past.x.size < 8 or past.days[-1] - past.days[0] < YEAR or not recent.size:
            return np.full(targets.shape, np.nan)
        cycle = np.zeros(4)
        if shows_seasons(past.days):
            cycle = np.linalg.lstsq(_cycle_and_trend(past.days, day), past.x)[0][:4]
        anomaly = self.persistence(day) - recent.mean() - _harmonics(np.array([day])) @ cycle
        return (
            recent.mean() + _harmonics(targets) @ cycle + anomaly * np.exp((day - targets) / MEMORY)
        )


def shows_seasons(days: Array) -> bool:
    """Whether fronts on these days cover the year well enough to tell its cycle from a trend.

    The cycle that they give must be known, on every day of the year, to within twice the scatter
    of one month's front. Many fronts in one month count as one.
    """
    months = np.unique(np.floor(days / (YEAR / 12)), return_index=True)[1]
    if months.size < 8:
        return False
    design, year = _cycle_and_trend(days[months], days[-1]), _harmonics(np.arange(0, YEAR, 7))
    covariance = np.linalg.inv(design.T @ design + 1e-9 * np.eye(6))[:4, :4]
    return bool(((year @ covariance) * year).sum(axis=1).max() <= 2**2)


def past_mean(values: Array) -> float:
    return float(values.mean()) if values.size >= LEAST_PAST else np.nan


def line_in_front(past_fronts: Array, past_values: Array, fronts: Array) -> Array:
    """The values at some fronts, on the least-squares line through those of the past."""
    x, y = (column[np.isfinite(past_fronts)] for column in (past_fronts, past_values))
    if x.size < LEAST_PAST:
        return np.full(np.shape(fronts), np.nan)
    slope = (x - x.mean()) @ y / (x.size * x.var()) if np.ptp(x) else 0.0
    return y.mean() + slope * (fronts - x.mean())


def _cycle_and_trend(days: Array, today: float) -> Array:
    return np.column_stack([_harmonics(days), np.ones(days.size), (days - today) / YEAR])


def _harmonics(days: Array) -> Array:
    angle = 2 * np.pi * days / YEAR
    return np.column_stack([np.cos(angle), np.sin(angle), np.cos(2 * angle), np.sin(2 * angle)])
