"""The gate that keeps outliers from an analysis, and the check for a collapsed ensemble."""

import numpy as np

from mpiglacier.assimilation.observations import Observations
from mpiglacier.units import Array

COLLAPSE_ADVICE = (
    "The ensemble has collapsed and ignores the observations. "
    "Set filter.min_terminus_spread, or add spread or noise to the members"
)

SPARSE_GAP = 0.2
"""Years. A record whose fronts are further apart than this, on average, is sparse."""


def is_collapsed(termini: Array, fronts: Array, sigma: Array, moved: Array) -> bool:
    """Whether an analysis misses each front by far more than its spread and their σ allow.

    It must do so whether or not each is carried on by as much as the members have `moved` since.
    """
    misses = termini.mean() - fronts - np.array([0 * moved, moved])
    return bool(np.all(misses**2 > 5**2 * (termini.var() + sigma**2)))


def normalised_innovations(predicted: Array, observations: Observations) -> Array:
    """Each misfit, over the σ that the spread and the observation's error lead one to expect."""
    expected = np.sqrt(predicted.var(axis=0, ddof=1) + observations.sigma**2)
    return (observations.value - predicted.mean(axis=0)) / expected


def is_sparse(years: Array, record: Array) -> Array:
    """Whether fronts at some times follow their last few at long gaps. `record` has all dates."""
    own = np.clip(np.searchsorted(record, years + 1e-6) - 1, 0, None)
    gaps = np.minimum(own, 3)
    return years - record[own - gaps] > SPARSE_GAP * np.maximum(gaps, 1)


def gate_fronts(
    innovations: Array, gate: float, outlier_sign: int, sparse: Array | bool = False
) -> tuple[Array, int]:
    """Which fronts to keep, and the sign of the last one's miss, or 0 if it was no outlier.

    An outlier is kept if the front before it or after it misses on the same side, for then the
    glacier has really moved. In a sparse record the next front is too far off to wait for, so the
    last is always kept. `outlier_sign` is what the last call returned.
    """
    signs = np.sign(innovations) * (abs(innovations) > gate)
    before = np.concatenate([[outlier_sign], signs[:-1]])
    after = np.concatenate([signs[1:], (signs * sparse)[-1:]])
    return (signs == 0) | (signs == before) | (signs == after), int(signs[-1])


def gate_profile(innovations: Array, gate: float) -> Array:
    """Which points along x to keep. An outlier is kept if a neighbour misses on the same side."""
    signs = np.sign(innovations) * (abs(innovations) > gate)
    padded = np.pad(np.sign(innovations) * (abs(innovations) > gate / 2), 1)
    return (signs == 0) | (signs == padded[:-2]) | (signs == padded[2:]) | (signs.size == 1)
