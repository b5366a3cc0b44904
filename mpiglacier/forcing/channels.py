"""The quantities that vary in time, and the terms that `series.py` adds up for each."""

import enum
from typing import Any, TypeAlias

import numpy as np

Record: TypeAlias = Any
"""One element of a structured array. Kernels read and write its fields as attributes."""


class Channel(enum.IntEnum):
    """A quantity that the forcing drives."""

    MELT = 0
    INFLOW_SPEED = 1
    FRONT_STRESS = 2
    CALVING = 3
    FRONTAL_MELT = 4
    FRICTION = 5  # the logarithm of a factor on C
    ANCHOR = 6  # the speed of the calving law's anchor
    DRIFT = 7  # more of that speed, for a part that changes slowly


CHANNELS = len(Channel)

GROUP = 10
"""The members' noise sums to zero in each group of this many, which keeps chance out of their mean.
A group shares a `key`, and each member has its `place` in it. Pairs would do that too, but would
halve the ensemble from which the filter takes its covariances."""

TERMS = np.dtype(
    [(name, float) for name in ("onset", "pulse", "pulse_from", "pulse_to")]
    + [(name, float) for name in ("annual_cos", "annual_sin", "semiannual_cos", "semiannual_sin")]
    + [(name, float) for name in ("modes_period", "modes_sigma", "noise", "noise_time")]
    + [(name, float) for name in ("initial", "origin")]
    + [(name, np.int64) for name in ("modes", "first_row", "rows", "place")]
    + [("key", np.uint64)]
)
