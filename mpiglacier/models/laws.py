"""Users' own physics: plain Python functions that a model calls in place of its own."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mpiglacier.errors import RunError
from mpiglacier.units import Array


@dataclasses.dataclass(frozen=True, kw_only=True)
class Laws:
    """Replacements for the built-in physics. Each must depend on its arguments alone.

    velocity(profile, inflow_speed) returns the speed on each node, m/yr.
    friction(profile, speed) returns the bed's drag on grounded ice at that speed, Pa.
    calving(profile) returns the calving rate, m/yr.
    melt(profile) returns the melt in each cell, m/yr.

    A flowline takes the first three, and the plan view the last two, as numbers or maps.
    """

    velocity: Callable[[Any, float], ArrayLike] | None = None
    friction: Callable[[Any, Array], ArrayLike] | None = None
    calving: Callable[[Any], ArrayLike] | None = None
    melt: Callable[[Any], ArrayLike] | None = None

    def names(self) -> dict[str, str]:
        """The name of each function that is set, for the record."""
        return {
            name: getattr(law, "__qualname__", type(law).__qualname__)
            for name, law in vars(self).items()
            if law
        }


def evaluate_law(laws: Laws, name: str, shape: tuple[int, ...], *arguments: object) -> Array:
    """Call a law, and check what it returns."""
    values = np.asarray(getattr(laws, name)(*arguments), float)
    if values.shape not in (shape, ()):
        raise RunError(f"the {name} law returned shape {values.shape}, where {shape} is needed")
    if not np.isfinite(values).all():
        raise RunError(f"the {name} law returned a value that is not finite")
    return np.broadcast_to(values, shape)
