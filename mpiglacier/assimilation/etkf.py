"""The ensemble transform Kalman filter, with the symmetric square root (Hunt et al. 2007).

With anomalies Z of the state and Y of the predicted observations:

    P = ((N-1) I + Y R⁻¹ Yᵀ)⁻¹     q = P Y R⁻¹ (y - ȳ)     analysis = z̄ + (q + ((N-1) P)^½) Z

A thin SVD of Y R^(-½) = U S Vᵀ gives both terms without forming an N × N matrix.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mpiglacier.assimilation.significance import significant_share
from mpiglacier.units import Array


class Weights(NamedTuple):
    """How an analysis combines the members, as the two thin factors of an N × N matrix."""

    gains: Array
    patterns: Array  # U: the ways in which the members' predictions differ

    def increment(
        self, anomalies: Array, _places: Array | None = None, significance: Array | None = None
    ) -> Array:
        """Analysis minus forecast, for the anomalies of any quantity that the members have."""
        return self.gains @ self.loadings(anomalies, significance)

    def loadings(self, anomalies: Array, significance: Array | None) -> Array:
        """The anomalies in the basis U.

        `significance` gives each column a threshold for `significant_share`, or 0 for none.
        """
        loadings = self.patterns.T @ anomalies
        if significance is not None and significance.any():
            loadings *= significant_share(loadings, anomalies, significance)
        return loadings

    def for_the_past(self) -> "Weights":
        return self


def etkf_weights(scaled: Array, innovation: Array) -> Weights:
    """The weights of one analysis. `scaled` is Y R^(-½), and `innovation` is R^(-½) (y - ȳ)."""
    U, s, Vt = np.linalg.svd(scaled, full_matrices=False)
    q, shrink = along_patterns(s, Vt @ innovation, len(scaled))
    return Weights(q + U * shrink, U)


def along_patterns(s: Array, innovation: Array, members: int) -> tuple[Array, Array]:
    """q and ((N-1) P)^½ - I in the basis U, where P is diagonal. `innovation` is in the basis V."""
    precision = members - 1 + s * s
    return s / precision * innovation, np.sqrt((members - 1) / precision) - 1


def etkf(forecast: ArrayLike, predicted: ArrayLike, observed: ArrayLike, sigma: ArrayLike) -> Array:
    """Analyse an ensemble, and return the new one.

    forecast     the states, [member, variable]
    predicted    what each member would have observed, [member, observation]
    observed     what was observed
    sigma        the standard deviations of its independent errors
    """
    Z, Y, y, sigma = (np.asarray(a, float) for a in (forecast, predicted, observed, sigma))
    if Z.ndim != 2 or len(Z) < 2:
        raise ValueError(f"forecast needs two or more members in rows, but has shape {Z.shape}")
    if y.ndim != 1 or Y.shape != (len(Z), y.size) or sigma.shape not in ((), y.shape):
        raise ValueError(
            f"for {len(Z)} members, the shapes of predicted {Y.shape}, observed {y.shape} "
            f"and sigma {sigma.shape} do not agree"
        )
    if not all(np.isfinite(a).all() for a in (Z, Y, y)) or not (sigma > 0).all():
        raise ValueError("every value must be finite, and every sigma positive")
    mean = Y.mean(axis=0)
    return Z + etkf_weights((Y - mean) / sigma, (y - mean) / sigma).increment(Z - Z.mean(axis=0))
