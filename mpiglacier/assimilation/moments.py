"""The mean and the spread of members that each cover only a part."""

import numpy as np

from mpiglacier.units import Array


def mean_and_spread(profiles: Array) -> tuple[Array, Array]:
    """The mean and σ over the members, where at least half of those that are alive have ice.

    Several fields of the same members may be stacked along a first axis.
    """
    values, no_ice = profiles.copy(), np.isnan(profiles)
    values[no_ice] = 0.0
    counts = profiles.shape[-2] - no_ice.sum(axis=-2, dtype=np.int32)
    counts = np.where(2 * counts >= np.maximum(counts[..., :1], 1), counts, np.nan)
    mean = values.sum(axis=-2) / counts
    squares = np.einsum("...ij,...ij->...j", values, values) - counts * mean**2
    return mean, np.sqrt(np.maximum(squares, 0) / np.maximum(counts - 1, 1))
