"""Ways to keep the spread that a small ensemble and an imperfect model would lose."""

import statistics

import numpy as np

from mpiglacier.units import Array

TOLERATED_MISFIT = 2.0
"""The noise grows only above this mean square miss, in σ². Calving gives a few large misses even
when nothing has changed, and noise that answered those would widen every forecast."""

LARGEST_SCALE = 100.0


def inflate(analysis: Array, forecast: Array, factor: float, relaxation: float) -> Array:
    """Relax each variable's spread toward the forecast's (Whitaker and Hamill 2012); multiply it.

    A variable that the analysis did not reach is left alone, or it would grow without limit.
    """
    if factor == 1 and relaxation == 0:
        return analysis
    anomalies = analysis - analysis.mean(axis=0)
    before, after = forecast.std(axis=0), analysis.std(axis=0)
    ratio = np.divide(before, after, out=np.ones_like(after), where=after > 0)
    growth = factor * (1 + relaxation * (ratio - 1)) - 1
    return analysis + anomalies * growth * (analysis != forecast).any(axis=0)


def widening(values: Array, least: float) -> Array:
    """What to add to some values so that their σ is at least `least`, about the same mean."""
    if not least:
        return np.zeros(values.size)
    anomalies = values - values.mean()
    spread = anomalies.std(ddof=1)
    if spread >= least:
        return np.zeros(values.size)
    if spread > 1e-9 * least:
        return anomalies * (least / spread - 1)
    # Members that are all alike have no anomalies to scale, so they take a normal's quantiles.
    quantile = statistics.NormalDist().inv_cdf
    pattern = np.array([quantile((i + 0.5) / values.size) for i in range(values.size)])
    return pattern * least / pattern.std(ddof=1)


def relax_to_prior(values: Array, prior_spread: Array, kept: Array, noise: Array) -> Array:
    """Let parameters forget: anomalies fade by `kept`, and noise restores the prior's variance."""
    fresh = (noise - noise.mean(axis=0)) * prior_spread * np.sqrt(1 - kept**2)
    return values + (kept - 1) * (values - values.mean(axis=0)) + fresh


def adapted_scale(scale: float, innovations: Array, memory: float) -> float:
    """The factor on the noise. Misses that the spread cannot explain raise it, or else it fades.

    This is covariance matching (Mehra 1972). Where the spread is right, the mean square of the
    normalised innovations is 1.
    """
    excess = np.mean(innovations**2) / TOLERATED_MISFIT - 1
    return float(np.clip(scale * np.sqrt(1 + excess / memory), 1.0, LARGEST_SCALE))
