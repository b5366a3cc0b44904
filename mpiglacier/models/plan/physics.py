"""The plain numbers that the kernels read, and the surface that flotation gives."""

from typing import NamedTuple

import numpy as np

from mpiglacier.units import Array


def surface_of(bed: Array, thickness: Array, buoyancy: float) -> Array:
    """The height of ice that rests on its bed, or else floats."""
    return np.maximum(bed + thickness, thickness * (1 - 1 / buoyancy))


class Physics(NamedTuple):
    dx: float
    ice_weight: float  # ρ g
    buoyancy: float  # ρ_w / ρ
    glen: float  # 1/n
    sliding: float  # β
    budd: float  # 1 under Budd's law, and else 0
    coulomb_ratio: float  # μ under Coulomb's law, and else 0
    min_pressure: float

    @classmethod
    def of(cls, keys: dict[str, float], dx: float, law: str) -> "Physics":
        density = keys["constants.ice_density"]
        return cls(
            dx=dx,
            ice_weight=density * keys["constants.gravity"],
            buoyancy=keys["constants.water_density"] / density,
            glen=1 / keys["flow.exponent"],
            sliding=keys["friction.exponent"],
            budd=float(law == "budd"),
            coulomb_ratio=keys["friction.coulomb_ratio"] * (law == "coulomb"),
            min_pressure=keys["friction.min_pressure"],
        )
