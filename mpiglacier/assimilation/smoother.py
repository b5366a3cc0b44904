"""The fixed-lag ensemble Kalman smoother: each analysis's weights, applied to the members' past."""

from collections.abc import Callable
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

    def at(self, years: Array, columns: Array) -> Array:
        """[member, point]: the values at some times and fractional columns, linear in both."""
        row = np.interp(years, self.years, np.arange(self.years.size))
        early, left = row.astype(int), columns.astype(int)
        late = np.minimum(early + 1, self.years.size - 1)
        right = np.minimum(left + 1, self.values.shape[2] - 1)

        def along(time: Array) -> Array:
            near = self.values[time, :, left].T
            return near + (columns - left) * (self.values[time, :, right].T - near)

        return along(early) + (row - early) * (along(late) - along(early))


Change = Callable[[History], History]


class LazyHistory(NamedTuple):
    """A history whose changes wait until it is read. Most fall out of reach before that.

    A change must treat each time by itself, and no array that it uses may be altered meanwhile.
    """

    known: History = History()
    waiting: tuple[tuple[float, Change], ...] = ()  # each with the history's last time

    def extended(self, year: float, values: Callable[[], Array], since: float) -> "LazyHistory":
        """With one more time, and with what is needed to interpolate from `since` on."""

        def extend(history: History) -> History:
            return history.extended(np.array([year]), values()[None]).since(since)

        known, waiting = self.known, (*self.waiting, (year, extend))
        if earlier := [time for time, _ in waiting if time <= since]:
            # The history will begin at the last of these, so all before it would be dropped.
            known, waiting = History(), tuple(each for each in waiting if each[0] >= earlier[-1])
        return LazyHistory(known, waiting)

    def changed(self, change: Change) -> "LazyHistory":
        if not self.waiting:
            return LazyHistory(change(self.known))
        return LazyHistory(self.known, (*self.waiting, (self.waiting[-1][0], change)))

    def read(self) -> History:
        history = self.known
        for _, change in self.waiting:
            history = change(history)
        return history
