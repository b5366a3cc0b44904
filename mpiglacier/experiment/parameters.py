"""The numbers that differ between members, as the columns of one matrix."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mpiglacier.units import Array

if TYPE_CHECKING:
    from mpiglacier.config.experiment import Spread


class Parameter(NamedTuple):
    """One spread key. It has one column, or one for each knot if it varies along x."""

    key: str
    spread: Spread
    columns: slice
    knots: Array | None
    bounds: tuple[float, float] = (-np.inf, np.inf)
    acts: frozenset[str] = frozenset()  # as the key's definition says
    truth: Array = np.empty(0)  # the draw that comes nearest to leaving the key's value as it is

    @property
    def places(self) -> Array:
        """The x of each column, or NaN if it has none."""
        return np.full(1, np.nan) if self.knots is None else self.knots

    def applied(self, own: Array, drawn: Array) -> Array:
        if self.spread.apply == "replace":
            return drawn
        return own * drawn if self.spread.apply == "multiply" else own + drawn

    def on_nodes(self, values: Array, nodes: Array) -> Array:
        """Its value from rows of the matrix, with a last axis that broadcasts along x."""
        own = values[..., self.columns]
        if self.knots is None:
            return own
        left, share = _between_knots(nodes.tobytes(), self.knots.tobytes())
        return own.take(left, -1) + share * (own[..., 1:] - own[..., :-1]).take(left, -1)


@functools.lru_cache(16)
def _between_knots(nodes: bytes, knots: bytes) -> tuple[Array, Array]:
    """The knot behind each node, and how far that node lies toward the next."""
    places = np.frombuffer(knots)
    position = np.interp(np.frombuffer(nodes), places, np.arange(places.size))
    left = np.minimum(position.astype(int), places.size - 2)
    return left, position - left
