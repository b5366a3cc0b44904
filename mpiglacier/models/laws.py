"""Users' own physics: plain Python functions that a model calls in place of its own."""

import dataclasses
from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike

from mpiglacier.units import Array


@dataclasses.dataclass(frozen=True, kw_only=True)
class Laws:
    """Replacements for the built-in physics. Each must depend on its arguments alone.

    velocity(profile, inflow_speed) returns the speed on each node, m/yr.
    friction(profile, speed) returns the bed's drag on grounded ice at that speed, Pa.
    calving(profile) returns the calving rate, m/yr.
    """

    velocity: Callable[[Any, float], ArrayLike] | None = None
    friction: Callable[[Any, Array], ArrayLike] | None = None
    calving: Callable[[Any], float] | None = None

    def names(self) -> dict[str, str]:
        """The name of each function that is set, for the record."""
        return {
            name: getattr(law, "__qualname__", type(law).__qualname__)
            for name, law in vars(self).items()
            if law
        }
