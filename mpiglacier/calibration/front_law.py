"""The `rate` calving law as a linear model, with its exact Kalman filter.

Where the front calves at the speed of the ice, the law is linear in its front x, its anchor a, its
red noise η, its drift v and its harmonics h. Terms that the user gave push it at a known rate g:

    dx/dt = g - pull (x - a) - η - h(t)        da/dt = anchor_rate (x - a) + v + a random walk

The filter gives the likelihood of a record of fronts, for many settings at once.
"""

from typing import NamedTuple

import numpy as np

from mpiglacier.assimilation.comparison import JUMP_MISS
from mpiglacier.calibration.front_record import DAY, FrontRecord
from mpiglacier.units import Array, Points

X, ANCHOR, NOISE, DRIFT, PUSH, STATES = 0, 1, 2, 3, 4, 9
HARMONICS = slice(5, 9)
"""Two for each: its value, and that of a quarter cycle later."""

CYCLE_YEARS = 80.0
"""The harmonics walk at random, by their own size in this time."""

NO_PUSH: Points = np.zeros(1), np.zeros(1)


class FrontLaw(NamedTuple):
    """Each field is a number, or an array with one for each of several laws."""

    pull: Array
    anchor_rate: Array
    noise: Array
    noise_days: Array
    sigma: Array  # of the observed fronts
    cycle: Array  # the size of the yearly harmonics. The half-yearly ones have half of it
    wander: Array  # the quick noise in the anchor's speed
    wander_days: Array
    drift: Array  # and the slow noise
    drift_days: Array


class Belief(NamedTuple):
    """The state's mean and covariance at some time, with a first axis for the laws."""

    year: float
    mean: Array
    covariance: Array


class FrontFilter:
    """`push` is g through time."""

    def __init__(self, law: FrontLaw, push: Points = NO_PUSH) -> None:
        self._law = law = FrontLaw(*map(np.atleast_1d, law))
        self._push = push
        F, Q = np.zeros((2, law.pull.size, STATES, STATES))
        toward, follow = (-np.expm1(-rate * DAY) for rate in (law.pull, law.anchor_rate))
        F[:, X, X], F[:, X, ANCHOR], F[:, X, [NOISE, 5, 7]] = 1 - toward, toward, -DAY
        F[:, ANCHOR, X], F[:, ANCHOR, ANCHOR] = follow, 1 - follow
        F[:, X, PUSH], F[:, ANCHOR, DRIFT], F[:, PUSH, PUSH] = DAY, DAY, 1.0
        Q[:, ANCHOR, ANCHOR] = law.wander**2 * 2 * law.wander_days * DAY**2
        for i, size, days in (NOISE, law.noise, law.noise_days), (DRIFT, law.drift, law.drift_days):
            F[:, i, i], Q[:, i, i] = np.exp(-1 / days), size**2 * -np.expm1(-2 / days)
        F[:, HARMONICS, HARMONICS] = turn(DAY)
        Q[:, range(5, 9), range(5, 9)] = self._cycles() ** 2 * DAY / CYCLE_YEARS
        self._steps = {0: (0 * F + np.eye(STATES), 0 * Q), 1: (F, Q)}

    def follow(self, record: FrontRecord) -> tuple[Array, list[Belief]]:
        """The log likelihood of each law, and the belief after each front."""
        likelihood, error = np.zeros(self._law.pull.size), self._law.sigma[:, None, None] ** 2
        beliefs = [self.first_belief(record.years[0], record.x[0])] if record.x.size else []
        gate = record.gate
        for year, x in zip(record.years[1:], record.x[1:], strict=True):
            _, mean, P = self.forecast(beliefs[-1], year)
            variance = P[:, :1, :1] + error
            miss = (x - mean[:, :1]) / np.sqrt(variance)
            # A jump costs as Huber's (1964) loss has it, so that one does not set all the noise.
            core = miss.clip(-gate, gate)
            likelihood -= (0.5 * np.log(variance) + core * (miss - core / 2)).ravel()
            weighed = np.where(miss == core, miss, JUMP_MISS * np.sign(miss))
            mean[:, [X, ANCHOR]] += (miss - weighed) * np.sqrt(variance)
            gain = P[:, :, :1] / np.sqrt(variance)
            beliefs.append(Belief(year, mean + gain * weighed, P - gain * gain.mT))
        return likelihood, beliefs

    def forecast(self, belief: Belief, year: float) -> Belief:
        (F, Q), mean = self._over(round(year / DAY) - round(belief.year / DAY)), belief.mean.copy()
        mean[:, PUSH] = np.interp(np.linspace(belief.year, year, 25), *self._push).mean()
        return Belief(year, F @ mean, F @ belief.covariance @ F.mT + Q)

    def first_belief(self, year: float, x: float) -> Belief:
        law = self._law
        mean, P = np.zeros((law.pull.size, STATES, 1)), np.zeros((law.pull.size, STATES, STATES))
        mean[:, X], mean[:, ANCHOR, 0] = x, x - self._push[1].mean() / np.maximum(law.pull, 0.1)
        spreads = np.column_stack([law.sigma, law.noise / 4, law.noise, law.drift, 0 * law.drift])
        P[:, range(STATES), range(STATES)] = np.hstack([spreads, self._cycles()]) ** 2
        return Belief(year, mean, P)

    def _cycles(self) -> Array:
        return np.outer(self._law.cycle, [1, 1, 0.5, 0.5])

    def _over(self, days: int) -> tuple[Array, Array]:
        """The transition F and its noise Q over a whole number of days."""
        if days not in self._steps:
            part = 1 << ((days - 1).bit_length() - 1)
            (F, Q), (G, R) = self._over(part), self._over(days - part)
            self._steps[days] = G @ F, G @ Q @ G.mT + R
        return self._steps[days]


def turn(years: float) -> Array:
    """The matrix that moves the harmonics on by some time."""
    matrix = np.zeros((4, 4))
    for first, cycles in (0, years), (2, 2 * years):
        cos, sin = np.cos(2 * np.pi * cycles), np.sin(2 * np.pi * cycles)
        matrix[first : first + 2, first : first + 2] = [[cos, sin], [-sin, cos]]
    return matrix
