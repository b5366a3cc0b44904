"""The front's law, fitted to a record of fronts by its likelihood."""

from typing import NamedTuple

import numpy as np

from mpiglacier.calibration.front_law import NO_PUSH, FrontFilter, FrontLaw, X
from mpiglacier.calibration.front_record import DAY, FrontRecord
from mpiglacier.experiment.random_streams import random_stream
from mpiglacier.units import Array, Points
from mpiglacier.verification.baselines import shows_seasons

ROUNDS, DRAWS = 7, 400

CALM = 200.0
"""Metres. A calm past does not promise a calm future, so the anchor's priors add this to S."""


class FrontFit(NamedTuple):
    prior: Array  # [median and σ of the logarithm, setting]
    samples: Array  # [sample, setting], from the posterior
    best: FrontLaw  # the posterior's geometric mean
    push: Points

    def forecasts(self, record: FrontRecord, issued: Array, targets: Array) -> Array:
        """The fronts at some times, each from those that were observed by its time of issue."""
        kalman = FrontFilter(self.best, self.push)
        beliefs, latest = kalman.follow(record)[1], np.searchsorted(record.years, issued, "right")
        ahead = zip(latest - 1, targets, strict=True)
        return np.array([kalman.forecast(beliefs[i], year).mean[0, X, 0] for i, year in ahead])


def fit_front(
    record: FrontRecord, fixed: dict[str, float], seed: int, push: Points = NO_PUSH
) -> FrontFit:
    """Sample the posterior by importance sampling, with a proposal that adapts round by round."""
    record, random = record.recent(), random_stream(seed, "calibration.front", 0)
    priors = front_priors(record) | {name: (max(v, 1e-9), 0.0) for name, v in fixed.items()}
    if not shows_seasons(record.years / DAY):
        priors["cycle"] = 1e-9, 0.0
    prior = np.transpose([priors[name] for name in FrontLaw._fields])
    free = prior[1] > 0
    mean, root = np.zeros(free.sum()), np.eye(free.sum())
    for _ in range(ROUNDS):
        draws, logs = random.normal(size=(DRAWS, mean.size)), np.zeros((DRAWS, free.size))
        logs[:, free] = points = mean + draws @ root.T
        settings = prior[0] * np.exp(prior[1] * logs)
        likelihood = FrontFilter(FrontLaw(*settings.T), push).follow(record)[0]
        weights = _tempered(likelihood + 0.5 * ((draws**2).sum(axis=1) - (points**2).sum(axis=1)))
        mean = weights @ points
        covariance = (points - mean).T * weights @ (points - mean)
        root = 1.15 * np.linalg.cholesky(covariance + 1e-4 * np.eye(mean.size))
    chosen = np.searchsorted(np.cumsum(weights), (np.arange(DRAWS) + 0.5) / DRAWS)
    samples = settings[random.permutation(np.minimum(chosen, DRAWS - 1))]
    return FrontFit(prior, samples, FrontLaw(*np.exp(weights @ np.log(settings))), push)


def front_priors(record: FrontRecord) -> dict[str, tuple[float, float]]:
    """Each setting's median and the σ of its logarithm. They scale with the yearly change, S."""
    S = record.yearly_change()
    wary = float(np.hypot(S, CALM))
    return {
        "pull": (2.0, 1.0),
        "anchor_rate": (0.6, 1.0),
        "noise": (4 * S, 1.0),
        "noise_days": (15.0, 1.0),
        "sigma": (0.15 * S, 1.0),
        "cycle": (S, 1.0),
        "wander": (2.7 * wary, 0.3),
        "wander_days": (10.0, 0.0),
        "drift": (0.2 * wary, 0.8),
        "drift_days": (12 / DAY, 0.0),
    }


def _tempered(logs: Array) -> Array:
    """Weights from their logarithms, flattened until they are worth a tenth of the draws."""
    logs = np.nan_to_num(logs - np.nanmax(logs), nan=-1e300)
    while True:
        weights = np.exp(logs) / np.exp(logs).sum()
        if (weights**2).sum() < 10 / logs.size:
            return weights
        logs = 0.8 * logs
