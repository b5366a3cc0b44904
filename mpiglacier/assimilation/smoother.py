"""The fixed-lag ensemble Kalman smoother: each analysis's weights, applied to the members' past."""

from typing import NamedTuple

import numpy as np

from mpiglacier.assimilation.localisation import AnyWeights
from mpiglacier.units import Array


class History(NamedTuple):
    """Some quantities of the members at recent times. Each method returns a new history."""

    years: Array = np.empty(0)
    values: Array = np.empty((0, 0, 0))  # [time, member, quantity]

    def extended(self, years: Array, values: Array) -> "History":
        if not self.years.size:
            return History(years, np.array(values))
        return History(np.append(self.years, years), np.concatenate([self.values, values]))

    def since(self, year: float) -> "History":
        """The part that is needed to interpolate at that time and later."""
        first = max(self.years.searchsorted(year, "right") - 1, 0)
        return History(self.years[first:], self.values[first:])

    def corrected(
        self, weights: list[AnyWeights], alive: Array, places: Array, strength: Array
    ) -> "History":
        """The history, given an analysis of the members that are alive.

        `strength` is the share of the correction that each time takes, and never falls with time.
        Each time is a product of its own, so its bits do not depend on how much history is kept.
        """
        values, first = self.values.copy(), np.count_nonzero(strength == 0)
        everyone = alive.all()
        past = values[first:] if everyone else np.ascontiguousarray(values[first:, alive])
        for each in weights if past.size else ():
            change = each.for_the_past().increment(past - past.mean(axis=1, keepdims=True), places)
            change *= strength[first:, None, None]
            past += change
        if not everyone:
            values[first:, alive] = past
        return History(self.years, values)

    def at(self, years: Array) -> Array:
        """[member, quantity]: each quantity at its own time, or the only one at all of them."""
        row = np.interp(years, self.years, np.arange(self.years.size))
        columns = np.arange(years.size) % self.values.shape[2]
        early, late = (
            self.values[end(row).astype(int), :, columns].T for end in (np.floor, np.ceil)
        )
        return early + row % 1 * (late - early)
