"""The observed fronts, as calibration sees them."""

from typing import NamedTuple

import numpy as np

from mpiglacier.assimilation.quality_control import SPARSE_GAP
from mpiglacier.units import Array

DAY = 1 / 365.25

BIN_DAYS = 10.0

RECENT_YEARS = 15.0
"""Older fronts are left out, for a glacier changes its ways."""


class FrontRecord(NamedTuple):
    """Fronts as the fit sees them: the medians of bins, without the outliers."""

    years: Array
    x: Array

    @classmethod
    def of(cls, years: Array, x: Array, bin_days: float) -> "FrontRecord":
        bins = np.unique(np.floor(years / (bin_days * DAY)), return_index=True)[1]
        years, x = (np.array([*map(np.median, np.split(v, bins)[1:])]) for v in (years, x))
        if x.size < 8:
            return cls(years, x)
        departures = x - running_median(x, 5)
        usual = max(np.quantile(abs(np.diff(x)), 0.9), 0.25 * x.std())
        return cls(*(v[abs(departures) <= 3 * usual] for v in (years, x)))

    @classmethod
    def of_rows(cls, rows: Array, bin_days: float | None) -> "FrontRecord":
        rows = rows[np.isfinite(rows["year"])]
        return cls.of(rows["year"], rows["value"], bin_days or BIN_DAYS)

    def before(self, year: float) -> "FrontRecord":
        return FrontRecord(*(v[self.years <= year] for v in self))

    def knows(self, years: Array, start: float) -> Array:
        """Whether the front is known at some times: at the start, or near an observed one."""
        known = np.union1d(self.years[self.years > start], [start])
        usual = np.median(np.diff(known)) if known.size > 1 else 0.0
        inside = years < known[-1]
        reach = np.where(inside, np.clip(usual, 0.25, 0.6), 0.1)
        return ~(abs(years[:, None] - known).min(axis=1) > reach)

    def recent(self) -> "FrontRecord":
        return FrontRecord(*(v[self.years > self.years[-1:] - RECENT_YEARS] for v in self))

    @property
    def gate(self) -> float:
        """A front that misses by more σ has jumped, and takes its anchor with it.

        In a dense record it may also be rejected, so there the gate is wider.
        """
        gaps = np.diff(self.years[-12:])
        return 3.0 if gaps.size and gaps.mean() > SPARSE_GAP else 4.0

    def yearly_change(self) -> float:
        """How far the front typically moves in a year. One past retreat does not inflate it."""
        later = np.searchsorted(self.years, self.years + 0.75)
        first = np.flatnonzero(later < self.x.size)
        years, moved = (own[later[first]] - own[first] for own in self)
        typical = np.median(abs(moved) / np.sqrt(years)) if first.size else 0.0
        return float(np.hypot(typical, 50 if first.size > 3 else 300))


def running_median(values: Array, width: int) -> Array:
    padded = np.pad(values, width // 2, mode="reflect" if values.size > width else "edge")
    return np.median(np.lib.stride_tricks.sliding_window_view(padded, width), axis=1)
