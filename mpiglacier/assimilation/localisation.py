"""Localisation: each place is analysed with the observations near it. Places are rows."""

import dataclasses
import functools
from collections.abc import Iterator
from typing import Any

import numpy as np

from mpiglacier.assimilation.etkf import Weights, along_patterns, etkf_weights
from mpiglacier.units import Array

PATCH = 0.7
"""The spacing of the places on a map that are analysed, in half-widths."""

KEPT_BYTES = 2**24
"""About how much of an analysis's local weights is kept, to be used again on the members' past."""


def gaspari_cohn(distance: Array, half_width: float) -> Array:
    """A bell that is 1 at zero and 0 from twice the half-width (Gaspari and Cohn 1999, 4.10)."""
    r = np.abs(distance) / half_width
    near = 1 + r**2 * (-5 / 3 + r * (5 / 8 + r * (1 / 2 - r / 4)))
    s = np.clip(r, 1, 2)
    far = (2 - s) ** 4 * (s * s + 2 * s - 1 / 2) / (12 * s)
    return np.where(r <= 1, near, far)


def _distances(places: Array, others: Array) -> Array:
    """Between each pair. A place that is NaN is near to all."""
    return np.nan_to_num(np.linalg.norm(places[:, None] - others, axis=2))


def _patches(places: Array, half_width: float) -> tuple[Array, Array, Array]:
    """A map has too many places to analyse each. Its weights are interpolated from a lattice.

    Return the lattice's points; and by corner and place, which point that is and its share.
    """
    position = places / (PATCH * half_width)
    corners = np.floor(position) + np.array([[0, 0], [1, 0], [0, 1], [1, 1]])[:, None]
    shares = np.nan_to_num((1 - abs(position - corners)).prod(axis=2), nan=0.25)
    points, which = np.unique(corners @ [1, 1j], return_inverse=True)
    centres = PATCH * half_width * np.column_stack([points.real, points.imag])
    return centres, which.reshape(shares.shape), shares


@dataclasses.dataclass
class LocalWeights:
    """The ETKF's weights at any place, where R is divided by the bell around that place."""

    scaled: Array
    innovation: Array
    places: Array  # of the observations
    half_width: float
    is_front: Array
    _kept: dict[bytes, Weights] = dataclasses.field(default_factory=dict, init=False)

    def increment(
        self, anomalies: Array, places: Array, significance: Array | None = None
    ) -> Array:
        """Analysis minus forecast. A column whose place is NaN sees every observation in full."""
        change = np.zeros_like(anomalies)
        for bell, own, shares in self._bells(places):
            thresholds = None if significance is None else significance[own]
            local = self._under(bell).increment(anomalies[..., own], None, thresholds)
            change[..., own] += shares * local
        return change

    def _bells(self, places: Array) -> Iterator[tuple[bytes, Any, Any]]:
        """Each bell that reaches an observation, with its columns and their shares in it."""
        on_a_map = places.shape[1] > 1 and not np.isnan(self.places).all()
        centres = places
        if on_a_map:
            centres, which, shares = _patches(places, self.half_width)
        distance = _distances(centres, self.places)
        reached = np.flatnonzero((distance < 2 * self.half_width).any(axis=1))
        roots = np.sqrt(gaspari_cohn(distance[reached], self.half_width))
        alike: dict[bytes, list[int]] = {}
        for centre, root in zip(reached.tolist(), roots, strict=True):
            alike.setdefault(root.tobytes(), []).append(centre)
        for bell, own in alike.items():
            if on_a_map:
                total = (shares * np.isin(which, own)).sum(axis=0)
                yield bell, np.flatnonzero(total), np.extract(total, total)
            else:
                yield bell, own, 1.0

    def for_the_past(self) -> "LocalWeights":
        """These weights with the fronts reaching everywhere, as their effect on the flow does."""
        return self._unbounded_fronts if self.is_front.any() else self

    @functools.cached_property
    def _unbounded_fronts(self) -> "LocalWeights":
        return dataclasses.replace(
            self, places=np.where(self.is_front[:, None], np.nan, self.places)
        )

    def _under(self, bell: bytes) -> Weights:
        """The weights under one bell, which is given as its square root at each observation."""
        if weights := self._kept.get(bell):
            return weights
        root = np.frombuffer(bell)
        near = root > 0
        weights = etkf_weights((self.scaled * root)[:, near], (self.innovation * root)[near])
        if 2 * self.scaled.nbytes * len(self._kept) < KEPT_BYTES:
            self._kept[bell] = weights
        return weights


class FrontWeights:
    """`LocalWeights` for fronts alone, which all lie at one place.

    The bell then scales all of Y R^(-½) alike, and so only its singular values. One SVD serves
    every place.
    """

    def __init__(self, scaled: Array, innovation: Array, place: Array, half_width: float) -> None:
        U, s, Vt = np.linalg.svd(scaled, full_matrices=False)
        self._s, self._innovation = s, Vt @ innovation
        self._at, self._half_width = place, half_width
        q, shrink = along_patterns(s, self._innovation, len(scaled))
        self._everywhere = Weights(q + U * shrink, U)

    def increment(
        self, anomalies: Array, places: Array, significance: Array | None = None
    ) -> Array:
        U, s, innovation = self._everywhere.patterns, self._s, self._innovation
        root = np.sqrt(gaspari_cohn(_distances(places, self._at)[:, 0], self._half_width))
        q, shrink = along_patterns(s[:, None] * root, innovation[:, None] * root, len(U))
        loadings = self._everywhere.loadings(anomalies, significance)
        return (q * loadings).sum(axis=0) + U @ (shrink * loadings)

    def for_the_past(self) -> Weights:
        return self._everywhere


AnyWeights = Weights | LocalWeights | FrontWeights
