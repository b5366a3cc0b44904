"""Drag from the bed and the walls. With effective pressure N = ρ g H - ρ_w g D:

    power      τ = C |u|^β
    Budd       τ = C |u|^β N / (1 MPa)
    Coulomb    τ = C |u|^β (1 + |u|/u₀)^(-β),  u₀ = (μ N / C)^(1/β)      (Schoof 2005)
    walls      τ = k (2 H / W) (5 |u| / (A W))^(1/n)                     (Nick et al. 2010)

Bed drag is weighted by the grounded share of each cell.
"""

import math

from mpiglacier.forcing.channels import Channel
from mpiglacier.forcing.events import positive_share
from mpiglacier.kernels.compiled import call_address, inline, kernel
from mpiglacier.kernels.powers import THIRD, powers, secant_power
from mpiglacier.units import LEAST_SPEED, REFERENCE_PRESSURE, Array

from .state import Flowline, Hooks, Physics, Work


@inline
def _weigh_by_grounding(dx: float, work: Work, count: int) -> None:
    above = work.above_flotation
    for i in range(count - 1):
        behind, here, ahead = above[i], above[i + 1], above[i + 2]
        seaward = work.cell[i + 1] * (1 / dx) - 0.5
        grounded = 0.5 * positive_share(0.5 * (behind + here), here)
        grounded += seaward * positive_share(here, here + seaward * (ahead - here))
        work.bed_factor[i + 1] *= grounded / (0.5 + seaward)


@inline
def _effective_pressure(physics: Physics, work: Work, i: int) -> float:
    weight = physics.constants.ice_density * physics.constants.gravity
    return max(weight * work.above_flotation[i], physics.friction.min_pressure)


@inline
def _find_threshold(physics: Physics, work: Work, count: int) -> None:
    """Fill `work.threshold` with 1/u₀."""
    ratio = work.residual
    for i in range(count):
        limit = physics.friction.coulomb_ratio * _effective_pressure(physics, work, i)
        ratio[i] = work.bed_factor[i] / limit
        work.threshold[i] = ratio[i] * ratio[i] * ratio[i]
    if physics.friction.exponent != THIRD:
        powers(ratio, 1 / physics.friction.exponent, count, work.threshold)


@kernel
def prepare_drag(line: Flowline, physics: Physics, hooks: Hooks, work: Work, count: int) -> None:
    """Work out all that does not depend on the speed, once for each solve."""
    factor = math.exp(work.channels[Channel.FRICTION.value])
    for i in range(count):
        work.bed_factor[i] = factor if hooks.friction else factor * line.friction[i]
        work.wall_factor[i] = line.wall_drag[i] * work.thickness[i]
    if physics.glacier.floating or not physics.friction.law.power:
        buoyancy = physics.constants.water_density / physics.constants.ice_density
        for i in range(count + 1):
            work.above_flotation[i] = work.thickness[i] + min(line.bed[i], 0.0) * buoyancy
    if physics.friction.law.budd and not hooks.friction:
        for i in range(count):
            work.bed_factor[i] *= _effective_pressure(physics, work, i) * (1 / REFERENCE_PRESSURE)
    elif physics.friction.law.coulomb:
        _find_threshold(physics, work, count)
    if physics.glacier.floating:
        _weigh_by_grounding(line.dx, work, count)


@inline
def _power_drag(u: Array, beta: float, work: Work, count: int) -> None:
    secant_power(work.squares, beta, count, work.secant)
    for i in range(count):
        work.drag[i] = work.bed_factor[i] * work.secant[i]
        work.drag_slope[i] = work.drag[i] * (1 + (beta - 1) * u[i] * u[i] / work.squares[i])


@inline
def _coulomb_drag(u: Array, beta: float, work: Work, count: int) -> None:
    """Coulomb's law is the power law of a reduced speed, |u| / (1 + |u|/u₀)."""
    reduced_squares = work.residual
    for i in range(count):
        work.reduction[i] = 1 / (1 + math.sqrt(work.squares[i]) * work.threshold[i])
        reduced_squares[i] = work.squares[i] * work.reduction[i] ** 2
    secant_power(reduced_squares, beta, count, work.secant)
    for i in range(count):
        work.drag[i] = work.bed_factor[i] * work.secant[i] * work.reduction[i]
        tangent = 1 + (beta - 1) * u[i] * u[i] / work.squares[i]
        work.drag_slope[i] = work.drag[i] * tangent * work.reduction[i]


@kernel
def linearise_drag(
    u: Array, line: Flowline, physics: Physics, hooks: Hooks, work: Work, count: int
) -> bool:
    """Fill `work.drag` with τ/u and `work.drag_slope` with dτ/du. False if a user's law fails."""
    for i in range(count):
        work.squares[i] = u[i] * u[i] + LEAST_SPEED**2
    if hooks.friction:
        if call_address(hooks.friction):
            return False
    elif physics.friction.law.coulomb:
        _coulomb_drag(u, physics.friction.exponent, work, count)
    else:
        _power_drag(u, physics.friction.exponent, work, count)
    if line.wall_drag[0]:
        exponent = 1 / physics.flow.exponent
        secant_power(work.squares, exponent, count, work.secant)
        for i in range(count):
            drag = work.wall_factor[i] * work.secant[i]
            work.drag[i] += drag
            work.drag_slope[i] += drag * (1 + (exponent - 1) * u[i] * u[i] / work.squares[i])
    return True
