"""The `rate` calving law, fitted to a record of fronts by its likelihood.

Where the front calves at the speed of the ice, the law is linear in its front x, its anchor a, its
red noise η and its harmonics h:

    dx/dt = -pull (x - a) - η - h(t)        da/dt = anchor_rate (x - a) + a random walk

An exact Kalman filter then gives the likelihood of the record, for many settings at once.
"""

from typing import NamedTuple

import numpy as np

from mpiglacier.experiment.random_streams import random_stream
from mpiglacier.units import Array

DAY = 1 / 365.25
STATES = 7
"""x, a, η, and two for each harmonic: its value and that of a quarter cycle later."""

RECENT_YEARS = 15.0
"""Older fronts are left out, for a glacier changes its ways."""

SETTINGS = ("pull", "anchor_rate", "noise", "noise_days", "sigma", "cycle", "walk")
ROUNDS, DRAWS = 7, 400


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


class FrontFit(NamedTuple):
    prior: Array  # [median and σ of the logarithm, setting]
    samples: Array  # [sample, setting], from the posterior
    best: dict[str, float]  # the posterior's geometric mean
    harmonics: Array  # of the calving rate: annual cos and sin, and semiannual cos and sin


def running_median(values: Array, width: int) -> Array:
    padded = np.pad(values, width // 2, mode="reflect" if values.size > width else "edge")
    return np.median(np.lib.stride_tricks.sliding_window_view(padded, width), axis=1)


def fit_front(record: FrontRecord, fixed: dict[str, float], seed: int) -> FrontFit:
    """Sample the posterior by importance sampling, with a proposal that adapts round by round."""
    record, random = record.recent(), random_stream(seed, "calibration.front", 0)
    prior = _prior(record.x)
    free = np.array([name not in fixed for name in SETTINGS])
    prior[0, ~free] = [max(fixed[name], 1e-9) for name in SETTINGS if name in fixed]
    prior[1, ~free] = 0.0
    mean, root = np.zeros(free.sum()), np.eye(free.sum())
    for _ in range(ROUNDS):
        draws, logs = random.normal(size=(DRAWS, mean.size)), np.zeros((DRAWS, free.size))
        logs[:, free] = points = mean + draws @ root.T
        settings = prior[0] * np.exp(prior[1] * logs)
        likelihood = _filter(settings, record)[0]
        weights = _tempered(likelihood + 0.5 * ((draws**2).sum(axis=1) - (points**2).sum(axis=1)))
        mean = weights @ points
        covariance = (points - mean).T * weights @ (points - mean)
        root = 1.15 * np.linalg.cholesky(covariance + 1e-4 * np.eye(mean.size))
    best = np.exp(weights @ np.log(settings))
    chosen = np.searchsorted(np.cumsum(weights), (np.arange(DRAWS) + 0.5) / DRAWS)
    samples = settings[random.permutation(np.minimum(chosen, DRAWS - 1))]
    return FrontFit(
        prior, samples, dict(zip(SETTINGS, best.tolist(), strict=True)), _harmonics(best, record)
    )


def forecast_fronts(best: dict[str, float], record: FrontRecord, pairs: Array) -> Array:
    """For each pair of indices into the record, the second front as forecast at the first."""
    settings = np.array([[best[name] for name in SETTINGS]])
    states, days = _filter(settings, record)[1], _days(record)
    steps = _Steps(settings)
    moved = [steps.over(days[j] - days[i])[0][0] @ states[i][0] for i, j in pairs]
    return np.array([state[0, 0] for state in moved])


def _prior(x: Array) -> Array:
    """Lognormal priors that scale with the record's standard deviation, S.

    A calm past does not promise a calm future, so the anchor's walk has a floor and a narrow prior.
    """
    S = max(x.std() if x.size else 0.0, 300.0 if x.size < 8 else 20.0)
    medians = 2.0, 0.5, 3 * S, 30.0, 0.15 * S, 2 * S, 0.7 * np.hypot(S, 200)
    return np.array([medians, [1, 1, 1, 1, 1, 1, 0.3]])


def _tempered(logs: Array) -> Array:
    """Weights from their logarithms, flattened until they are worth a tenth of the draws."""
    logs = np.nan_to_num(logs - np.nanmax(logs), nan=-1e300)
    while True:
        weights = np.exp(logs) / np.exp(logs).sum()
        if (weights**2).sum() < 10 / logs.size:
            return weights
        logs = 0.8 * logs


class _Steps:
    """The transition F and its noise Q over a whole number of days, for each row of settings."""

    def __init__(self, settings: Array) -> None:
        pull, anchor_rate, noise, memory, _, _, walk = settings.T
        F, Q = np.zeros((2, len(settings), STATES, STATES))
        toward, follow = (-np.expm1(-rate * DAY) for rate in (pull, anchor_rate))
        F[:, 0, 0], F[:, 0, 1], F[:, 0, [2, 3, 5]] = 1 - toward, toward, -DAY
        F[:, 1, 0], F[:, 1, 1], F[:, 2, 2] = follow, 1 - follow, np.exp(-1 / memory)
        for first, cycles in ((3, 1), (5, 2)):
            F[:, first : first + 2, first : first + 2] = _rotation(cycles * DAY)
        Q[:, 1, 1], Q[:, 2, 2] = walk**2 * DAY, noise**2 * (1 - F[:, 2, 2] ** 2)
        self._known = {0: (F * 0 + np.eye(STATES), 0 * Q), 1: (F, Q)}

    def over(self, days: int) -> tuple[Array, Array]:
        if days not in self._known:
            (F, Q), (G, R) = self.over(days // 2), self.over(days - days // 2)
            self._known[days] = G @ F, G @ Q @ G.mT + R
        return self._known[days]


def _rotation(cycles: float) -> Array:
    cos, sin = np.cos(2 * np.pi * cycles), np.sin(2 * np.pi * cycles)
    return np.array([[cos, sin], [-sin, cos]])


def _days(record: FrontRecord) -> list[int]:
    return np.round(record.years / DAY).astype(int).tolist()


def _filter(settings: Array, record: FrontRecord) -> tuple[Array, list[Array]]:
    """The log likelihood of each row of settings, and its mean state after each front."""
    _, _, noise, _, sigma, cycle, _ = settings.T
    likelihood, states = np.zeros(len(settings)), []
    if not record.x.size:
        return likelihood, []
    steps, days = _Steps(settings), _days(record)
    mean, P = np.zeros((len(settings), STATES, 1)), np.zeros((len(settings), STATES, STATES))
    mean[:, :2] = record.x[0]
    spreads = [sigma, np.full(sigma.size, max(record.x.std(), 50)), noise, *[cycle] * 4]
    P[:, range(STATES), range(STATES)] = np.transpose(spreads) ** 2
    states.append(mean)
    for gap, x in zip(np.diff(days).tolist(), record.x[1:], strict=True):
        F, Q = steps.over(gap)
        mean, P = F @ mean, F @ P @ F.mT + Q
        variance, innovation = P[:, :1, :1] + sigma[:, None, None] ** 2, x - mean[:, :1]
        gain = P[:, :, :1] / variance
        mean, P = mean + gain * innovation, P - gain * P[:, :1]
        likelihood -= 0.5 * (np.log(variance) + innovation**2 / variance).ravel()
        states.append(mean)
    return likelihood, states


def _harmonics(best: Array, record: FrontRecord) -> Array:
    if not record.x.size:
        return np.zeros(4)
    last, year = _filter(best[None], record)[1][-1].ravel(), record.years[-1] + DAY / 2
    return np.append(_rotation(-year) @ last[3:5], _rotation(-2 * year) @ last[5:7])
