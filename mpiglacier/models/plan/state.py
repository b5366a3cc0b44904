"""One glacier's setup, which is fixed, and its state, which is all that a step hands on."""

from typing import Any, NamedTuple

import numpy as np

from mpiglacier.experiment.climate import Response
from mpiglacier.forcing.channels import CHANNELS
from mpiglacier.forcing.terms import Terms
from mpiglacier.units import Array

from .physics import Physics


class Setup(NamedTuple):
    physics: Physics
    keys: dict[str, float]  # the config's plain numbers
    bed: Array
    afloat: Array  # the thickness that just floats, continued below zero on land
    least: Array  # the sea calves thinner ice
    softness: Array
    hardness: Array  # A^(-1/n) dx^(1 - 1/n)
    friction: Array  # on the nodes
    melt: Array
    terms: Terms
    response: Response
    climate: Array  # that response, as a table in time
    max_step: float
    member: int

    def sharing(self, other: "Setup") -> "Setup":
        """The same, with no copy of its own of any field that the other has too."""
        pairs: Any = zip(self, other, strict=True)
        return Setup._make(
            (b if isinstance(a, np.ndarray) and np.array_equal(a, b) else a for a, b in pairs)
        )


# `longest` and `front_step` limit the next step, and `trend` came about over `last_step`.
# `travel` is how far φ has changed since it was last rebuilt. The volumes run from the start.
SCALARS = np.dtype(
    [(name, float) for name in ("time", "longest", "last_step", "front_step", "travel")]
    + [(name, float) for name in ("anchor_shift", "melt", "inflow", "melted", "calved", "held")]
    + [(name, float) for name in ("assimilated", "noise_scale")]
    + [(name, np.int64) for name in ("status", "stops", "steps")]
)


class State(NamedTuple):
    scalars: Any  # one SCALARS record
    noise: Array  # by channel: a knot's number, and the values at it and the next
    thickness: Array  # continued past the front
    phi: Array
    velocity: Array
    trend: Array  # the velocity's change in the last step, for the next first guess


_FIRST = SCALARS.itemsize // 8 + 3 * CHANNELS


def state_size(size: int) -> int:
    """How many doubles a State takes, given those of one field."""
    return _FIRST + 6 * size


def state_in(buffer: Array) -> State:
    """A State whose arrays are views of one buffer."""
    scalars, noise = np.split(buffer[:_FIRST], [SCALARS.itemsize // 8])
    fields = buffer[_FIRST:].reshape(6, -1)
    return State(
        scalars.view(SCALARS)[0],
        noise.reshape(-1, 3),
        fields[0],
        fields[1],
        fields[2:4],
        fields[4:],
    )
