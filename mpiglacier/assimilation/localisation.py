"""Localisation along x: each place is analysed with the observations near it, weighted."""

import numpy as np

from mpiglacier.assimilation.etkf import increment
from mpiglacier.units import Array


def gaspari_cohn(distance: Array, half_width: float) -> Array:
    """A bell that is 1 at zero and 0 from twice the half-width (Gaspari and Cohn 1999, 4.10)."""
    r = np.abs(distance) / half_width
    near = 1 + r**2 * (-5 / 3 + r * (5 / 8 + r * (1 / 2 - r / 4)))
    s = np.clip(r, 1, 2)
    far = (2 - s) ** 4 * (s * s + 2 * s - 1 / 2) / (12 * s)
    return np.where(r <= 1, near, far)


def local_increment(
    anomalies: Array, scaled: Array, misfit: Array, places: Array, x: Array, half_width: float
) -> Array:
    """`increment`, with R divided by the bell. A variable whose place is NaN sees everything."""
    change = np.zeros_like(anomalies)
    distinct, index = np.unique(places, return_inverse=True)
    roots = np.sqrt(gaspari_cohn(np.nan_to_num(distinct[:, None] - x), half_width))
    for place in np.flatnonzero(roots.any(axis=1)):
        own, near = index == place, roots[place] > 0
        root = roots[place, near]
        change[:, own] = increment(anomalies[:, own], scaled[:, near] * root, misfit[near] * root)
    return change
