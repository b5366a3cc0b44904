"""Maps between a bounded parameter and a number that the filter may move freely.

One bound takes a logarithm, and two a logit.
"""

import math

import numpy as np

from mpiglacier.units import Array

_MARGIN = 1e-3
"""A value that sits on its bound is taken to be this share of the range inside it."""


def to_free(values: Array, low: float, high: float) -> Array:
    def log_gap(gap: Array) -> Array:
        return np.log(np.where(gap > 0, gap, max(_MARGIN * gap.max(), 1e-300)))

    if math.isinf(low) and math.isinf(high):
        return values
    above = 0.0 if math.isinf(low) else log_gap(values - low)
    return np.subtract(above, 0.0 if math.isinf(high) else log_gap(high - values))


def to_bounded(free: Array, low: float, high: float) -> Array:
    if math.isinf(low) and math.isinf(high):
        return free
    free = np.clip(free, -700, 700)
    if math.isinf(high):
        return low + np.exp(free)
    if math.isinf(low):
        return high - np.exp(-free)
    return np.minimum(low + (high - low) / (1 + np.exp(-free)), high)
