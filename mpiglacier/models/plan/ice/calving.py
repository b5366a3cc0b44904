"""How the front moves. With the outward normal n, it has the velocity u - G (c + melt n):

    rate         c = k u + (c₀ + (x - a) pull) n, unless that points inward
    von Mises    c = |u| σ / σ_max n,  σ = √3 (ε̃ / A)^(1/n),  ε̃² = (ε₁₊² + ε₂₊²) / 2

x is the distance along the centreline and a the anchor's, G is the calving's noise, and ε₊ is a
principal strain rate where it stretches (Morlighem et al. 2016). Only the sea ablates a front.
"""

from typing import NamedTuple

import numpy as np

from mpiglacier.experiment.climate import PLUME_POWER
from mpiglacier.units import FRESH_WATER, Array

from ..physics import surface_of
from ..state import Setup


class FrontCells(NamedTuple):
    """The cells around the front."""

    cells: Array
    velocity: Array
    normal: Array
    along: Array  # the strain rate along the front
    stretching: Array  # the greater principal strain rate
    length: Array  # of the front that each stands for

    @property
    def outflow(self) -> Array:
        return (self.velocity * self.normal).sum(axis=0)


def by_rate(front: FrontCells, rate: Array, speed_factor: float) -> Array:
    """The part that follows the speed acts against the flow, so that k = 1 holds any front."""
    calving = speed_factor * front.velocity + rate * front.normal
    return calving * (speed_factor * front.outflow + rate > 0 if np.any(rate) else 1.0)


def _strain_across(front: FrontCells, setup: Setup, thickness: Array, factor: float) -> Array:
    """The strain rate across the front itself, which a cell's mean falls short of at a cliff.

    There is no shear there, and y = 2 ε_n + ε_t balances the load: y = ε^(1 - 1/n) A^(1/n) P / H,
    where ε² = (y² + 3 ε_t²) / 4. Newton's method solves that for ln y.
    """
    glen, buoyancy, H = setup.physics.glen, setup.physics.buoyancy, thickness[front.cells] + 1e-3
    draft = np.minimum(np.maximum(-setup.bed[front.cells], 0.0), H / buoyancy)
    load = setup.physics.ice_weight * (H - buoyancy * draft**2 / H) / 2
    load *= (max(factor, 1e-9) * setup.softness[front.cells]) ** glen
    y, other = 2 * (load / 2) ** (1 / glen), 0.75 * front.along**2
    for _ in range(4):
        square = y**2 / 4 + other
        y *= (load * square ** ((1 - glen) / 2) / y) ** (1 / (glen + (1 - glen) * other / square))
    return (y - front.along) / 2


def von_mises(front: FrontCells, setup: Setup, thickness: Array, front_stress: float) -> Array:
    across = _strain_across(front, setup, thickness, front_stress)
    stretching = np.sqrt((np.maximum(across, 0.0) ** 2 + np.maximum(front.along, 0.0) ** 2) / 2)
    stress = 3**0.5 * (stretching / setup.softness[front.cells]) ** setup.physics.glen
    speed = np.sqrt((front.velocity**2).sum(axis=0))
    return speed * stress / setup.keys["calving.strength"] * front.normal


def plume_melt(front: FrontCells, setup: Setup, thickness: Array, terms: list[float]) -> Array:
    """Rignot's melt, from the two terms of `experiment/climate.py`, for the local depth."""
    (plume, ambient), depth = terms, np.maximum(-setup.bed[front.cells], 0.0)
    draft = np.minimum(depth, thickness[front.cells] / setup.physics.buoyancy)
    return plume * depth / max((draft * front.length).sum(), 1.0) ** PLUME_POWER + ambient


def crevassed(ice: FrontCells, setup: Setup, thickness: Array) -> Array:
    """By how much crevasses pass sea level, or meet those from the base (Nick et al. 2010)."""
    physics, cells, H = setup.physics, ice.cells, thickness[ice.cells]
    stress = 2 * (np.maximum(ice.stretching, 0.0) / setup.softness[cells]) ** physics.glen
    dry, density = stress / physics.ice_weight, setup.keys["constants.ice_density"]
    above = np.maximum(H - np.maximum(setup.afloat[cells], 0.0), 0.0)
    basal = np.maximum(dry - above, 0.0) / (physics.buoyancy - 1)
    surface = surface_of(setup.bed[cells], H, physics.buoyancy)
    wet = dry + setup.keys["calving.water_depth"] * FRESH_WATER / density
    return wet - np.minimum(surface, H - basal)
