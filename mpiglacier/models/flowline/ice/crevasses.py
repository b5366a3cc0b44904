"""The crevasse-depth law (Nick et al. 2010), with R = 2 (u_x / A)^(1/n):

    at the surface   d_s = R / (ρ g) + d_w ρ_fresh / ρ
    at the base      d_b = (R / (ρ g) - the thickness above flotation) ρ / (ρ_w - ρ)

Ice at the front calves where d_s reaches sea level, or d_s + d_b the whole thickness.
"""

import math

from mpiglacier.kernels.compiled import inline, kernel
from mpiglacier.units import FRESH_WATER

from .geometry import interpolate, surface_height, thickness_at
from .state import Ice, Physics


@inline
def _intact(physics: Physics, thickness: float, bed: float, strain: float) -> float:
    """How much deeper the crevasses would have to be for the ice to calve."""
    rho, rho_w = physics.constants.ice_density, physics.constants.water_density
    stress = 2 * (max(strain, 0.0) / physics.flow.softness) ** (1 / physics.flow.exponent)
    dry = stress / (rho * physics.constants.gravity)
    surface = dry + physics.calving.water_depth * FRESH_WATER / rho
    above_flotation = max(thickness - max(-bed, 0.0) * rho_w / rho, 0.0)
    basal = max(dry - above_flotation, 0.0) * rho / (rho_w - rho)
    return min(surface_height(thickness, bed, physics), thickness - basal) - surface


@kernel
def crevassed_front(ice: Ice) -> float:
    """The place behind which the ice holds, or infinity if it holds at the front."""
    line, top, scalars = ice.line, ice.state.top, ice.state.scalars[0]
    x, strain, seaward, last_x = scalars.terminus, scalars.front_strain, math.nan, math.nan
    for i in range(scalars.count - 1, -1, -1):
        bed = interpolate(line.bed, line.dx, x)
        intact = _intact(ice.physics, thickness_at(top, line, x), bed, strain)
        if intact > 0:
            return (
                math.inf if math.isnan(seaward) else x + (last_x - x) * intact / (intact - seaward)
            )
        seaward, last_x, x, strain = intact, x, i * line.dx, ice.work.strain[i]
    return 0.0
