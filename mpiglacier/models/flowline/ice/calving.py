"""How the front moves: dx_g/dt = u - G (c + frontal melt), and so never faster than the ice.

    rate         c = c₀ + k u + (x_g - a) pull,   da/dt = (x_g - a) anchor_rate
    von Mises    c = u σ / σ_max,   σ = √3 (u_x / (√2 A))^(1/n)      (Morlighem et al. 2016)
    prescribed   x_g follows a table, as far as the ice can keep up
    held         c = u

G is the noise of `events.py`. Under every law, ice thinner than `least_thickness` calves at once.
`crevasses.py` has one more law, and `sea.py` what the climate adds to any.
"""

import math

from mpiglacier.forcing.channels import Channel
from mpiglacier.kernels.compiled import call_address, inline, kernel
from mpiglacier.models.interface import Status
from mpiglacier.units import Array

from .state import Hooks, Physics, Record


@inline
def _distance_past_anchor(physics: Physics, scalars: Record) -> float:
    return scalars.terminus - (physics.calving.anchor - physics.grid.start) - scalars.anchor_shift


@inline
def move_anchor(physics: Physics, scalars: Record, channels: Array, dt: float) -> None:
    """Let the anchor follow the front, so that it is a fading mean of the front's past."""
    share = physics.calving.anchor_rate * dt
    scalars.anchor_shift += share / (1 + 0.5 * share) * _distance_past_anchor(physics, scalars)
    scalars.anchor_shift += dt * (channels[Channel.ANCHOR.value] + channels[Channel.DRIFT.value])


@kernel
def frontal_ablation(physics: Physics, hooks: Hooks, scalars: Record, channels: Array) -> float:
    """c + frontal melt, before any noise. The calving channel holds c₀ and its terms in time."""
    if hooks.calving and call_address(hooks.calving):
        scalars.status = Status.A_SUPPLIED_LAW_FAILED.value
    u, rate = scalars.front_speed, channels[Channel.CALVING.value]
    if physics.calving.law.prescribed and not hooks.calving:
        return 0.0  # The step cuts off whatever passes the table's position.
    if physics.calving.law.held and not hooks.calving:
        return u
    if physics.calving.law.rate and not hooks.calving:
        rate += physics.calving.speed_factor * u + physics.calving.pull * _distance_past_anchor(
            physics, scalars
        )
    elif physics.calving.law.von_mises and not hooks.calving:
        stretching = max(scalars.front_strain, 0.0) / math.sqrt(2)
        stress = math.sqrt(3) * (stretching / physics.flow.softness) ** (1 / physics.flow.exponent)
        rate += u * stress / physics.calving.strength
    return max(rate, 0.0) + max(channels[Channel.FRONTAL_MELT.value], 0.0)
