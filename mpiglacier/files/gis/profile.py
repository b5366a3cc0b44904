"""What is known along the line on one date."""

import datetime as dt
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from mpiglacier.units import Array


@dataclass(frozen=True)
class Profile:
    """Values at rising x, and the name of where they came from."""

    source: str
    date: dt.date | None
    x: Array
    value: Array

    def where(self, keep: Array) -> Self:
        return replace(self, x=self.x[keep], value=self.value[keep])

    def known(self) -> Self:
        """Without the points that have no value."""
        return self.where(np.isfinite(self.value))

    def at(self, x: Array | float) -> Array:
        """Linear between the points, and level beyond the ends."""
        return np.asarray(np.interp(x, self.x, self.value))


class Front(NamedTuple):
    """Where the terminus crossed the line."""

    date: dt.date
    x: float
