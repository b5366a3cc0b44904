"""The shallow-shelf approximation, by finite volumes and Newton's method.

    T_x - τ(u) = ρ g H h_x          T = 2 A^(-1/n) H |u_x|^(1/n-1) u_x
    u(0) = u_in                     T(x_g) = C_F^(1/n) g (ρ H² - ρ_w D²) / 2

Speeds lie on nodes and stresses on faces. Face i is upstream of node i, and the last cell is
stretched to the terminus, which makes the scheme second order wherever the front lies:

      u_0  T_1  u_1  T_2        T_n-1  u_n-1     T(x_g)
       o----|----o----|-- ... ----|------o---------|
"""

import math

from mpiglacier.forcing.channels import Channel
from mpiglacier.kernels.compiled import call_address, inline, kernel, spliced
from mpiglacier.kernels.powers import secant_power
from mpiglacier.models.interface import Status
from mpiglacier.units import Array

from .friction import LEAST_SPEED, linearise_drag, prepare_drag
from .geometry import interpolate, minmod, surface_height
from .state import GHOSTS, Flowline, Ice, Physics, State, Work

LEAST_STRAIN = 1e-7
"""Per year. Keeps the viscosity finite."""

NEWTON_ITERATIONS = 30
"""After this many, Picard's iteration takes over: it is slow, but converges from anywhere."""

MOST_ITERATIONS = 1000
ROUNDING = 1e-13


@kernel
def _prepare(line: Flowline, physics: Physics, state: State, work: Work) -> None:
    """Work out the geometry, the driving force on each cell, and the stress at the front."""
    n, x_g, dx = state.scalars[0].count, state.scalars[0].terminus, line.dx
    H, h, b = work.thickness, work.surface, line.bed
    weight = physics.constants.ice_density * physics.constants.gravity
    hardness = physics.flow.softness ** (-1 / physics.flow.exponent)
    for i in range(n + 1):
        H[i] = state.top[i] - b[i]
        h[i] = surface_height(H[i], b[i], physics)
        work.cell[i] = dx
    for i in range(n - 1):
        work.rigidity[i + 1] = hardness * (H[i] + H[i + 1])
    for i in range(n - 1):
        work.load[i + 1] = weight / 8 * (H[i] + 2 * H[i + 1] + H[i + 2]) * (h[i + 2] - h[i])
    # Ice that thins up to a held inflow leaves a step there, narrower than a cell, whose weight the
    # inflow itself bears. On node 1 it would set the nodes swinging, so only its smooth part acts.
    step, next_step = h[1] - h[0], h[2] - h[1]
    unresolved = step - minmod(step, 2 * next_step)
    work.load[1] -= weight / 8 * (H[0] + 2 * H[1] + H[2]) * unresolved

    H_g = interpolate(H, dx, x_g)
    h_g = surface_height(H_g, interpolate(b, dx, x_g), physics)
    H_face, h_face = 0.5 * (H[n - 2] + H[n - 1]), 0.5 * (h[n - 2] + h[n - 1])
    work.cell[n - 1] = x_g - (n - 1.5) * dx
    work.load[n - 1] = weight * 0.5 * (H_face + H_g) * (h_g - h_face)
    depth = max(H_g - h_g, 0.0)
    push = 0.5 * (
        weight * H_g**2 - physics.constants.water_density * physics.constants.gravity * depth**2
    )
    factor = max(work.channels[Channel.FRONT_STRESS.value], 0.0)
    work.stress[n] = factor ** (1 / physics.flow.exponent) * push
    work.stiffness[n] = 0.0
    state.scalars[0].front_strain = (work.stress[n] / (2 * hardness * H_g)) ** physics.flow.exponent


@kernel
def _assemble(u: Array, dx: float, exponent: float, work: Work, n: int, newton: bool) -> None:
    """Linearise about u: with tangents for Newton's method, with secants for Picard's.

    Newton overshoots a cube root near zero. So wherever the last update was larger than what it
    updated, the secant is taken even in a Newton iteration.
    """
    change, per_dx = work.update, 1 / dx
    for i in range(n - 1):
        work.strain[i] = (u[i + 1] - u[i]) * per_dx
        work.squares[i] = work.strain[i] ** 2 + LEAST_STRAIN**2
    secant_power(work.squares, exponent, n - 1, work.secant)
    for i in range(n - 1):
        strain, viscosity = work.strain[i], work.rigidity[i + 1] * work.secant[i]
        trusted = newton & (abs(change[i + 1] - change[i]) * per_dx <= abs(strain))
        tangent = 1 + (exponent - 1) * strain * strain / work.squares[i]
        work.stress[i + 1] = viscosity * strain
        work.stiffness[i + 1] = viscosity * per_dx * (tangent if trusted else 1.0)
    for i in range(n - 1):
        j = i + 1
        drag, tangent = work.drag[j], work.drag_slope[j]
        slope = tangent if newton & (abs(change[j]) <= abs(u[j])) else drag
        work.diagonal[j] = work.stiffness[j] + work.stiffness[j + 1] + work.cell[j] * slope
        resistance = work.cell[j] * drag * u[j] + work.load[j]
        work.residual[j] = work.stress[j + 1] - work.stress[j] - resistance


@inline
def _eliminate(
    work: Work, i: int, behind: float, ahead: float, last: tuple[float, float]
) -> tuple[float, float]:
    """Leave row i as x_i = residual_i + diagonal_i x_ahead, given its two couplings.

    `last` is what this returned for the row behind: its pivot's inverse, and its residual.
    """
    inverse = 1 / (work.diagonal[i] - behind * behind * last[0])
    residual = (work.residual[i] + behind * last[1]) * inverse
    work.diagonal[i], work.residual[i] = ahead * inverse, residual
    return inverse, residual


@kernel
def _solve_tridiagonal(work: Work, n: int) -> None:
    """Solve d_i x_i - c_i x_(i-1) - c_(i+1) x_(i+1) = r_i for 0 < i < n, with x_0 = c_n = 0.

    Each elimination waits on the division before it. Sweeping in from both ends at once gives
    the processor two such chains to overlap. d and r are overwritten.
    """
    d, c, r, x = work.diagonal, work.stiffness, work.residual, work.update
    middle, left, right = n // 2, (0.0, 0.0), (0.0, 0.0)
    for k in range(1, middle):
        left = _eliminate(work, k, c[k], c[k + 1], left)
        right = _eliminate(work, n - k, c[n - k + 1], c[n - k], right)
    j = middle + 1
    if n % 2:
        right = _eliminate(work, j, c[j + 1], c[j], right)
    pivot = d[middle] - c[middle] ** 2 * left[0] - c[j] ** 2 * right[0]
    x[middle] = inland = seaward = (r[middle] + c[middle] * left[1] + c[j] * right[1]) / pivot
    for k in range(1, middle):
        x[middle - k] = inland = r[middle - k] + d[middle - k] * inland
        x[middle + k] = seaward = r[middle + k] + d[middle + k] * seaward
    if n % 2:
        x[n - 1] = r[n - 1] + d[n - 1] * seaward


@inline
def _apply_update(u: Array, work: Work, n: int, threshold: float) -> bool:
    """Add the update, and say whether it was small beside both u and u_x everywhere.

    Where u_x is near zero, its change need only be small beside a typical u_x. But such ice is
    stiff, and creeps toward even a far solution, so its stress must have settled too.
    """
    change = work.update
    for i in range(n):
        u[i] += change[i]
    speed = 0.01 * (abs(u[0]) + abs(u[n - 1])) + LEAST_SPEED
    large = 0
    for i in range(n - 1):
        step = abs(change[i + 1] - change[i])
        settled = step * work.stiffness[i + 1] <= 0.02 * work.stress[n]
        stretch = abs(u[i + 1] - u[i]) + (speed / n if settled else 0.0)
        small = step <= threshold * stretch + ROUNDING * speed
        large += not (small & (abs(change[i + 1]) <= threshold * (abs(u[i + 1]) + speed)))
    return large == 0


@spliced
def _iterate(ice: Ice) -> Status:
    line, physics, work, scalars = ice.line, ice.physics, ice.work, ice.state.scalars[0]
    u, n = ice.state.speed, scalars.count
    # Carry a change of the inflow down the glacier, which keeps the first guess smooth.
    shift = max(work.channels[Channel.INFLOW_SPEED.value], 0.0) - u[0]
    for i in range(n):
        u[i] += shift
        work.update[i] = 0.0
    prepare_drag(line, physics, ice.hooks, work, n)
    for iteration in range(MOST_ITERATIONS):
        newton = iteration < NEWTON_ITERATIONS and not physics.flow.solver.picard
        if not linearise_drag(u, line, physics, ice.hooks, work, n):
            return Status.A_SUPPLIED_LAW_FAILED
        _assemble(u, line.dx, 1 / physics.flow.exponent, work, n, newton)
        _solve_tridiagonal(work, n)
        scalars.iterations += 1
        # Newton's error is about the square of its last update.
        threshold = math.sqrt(physics.flow.tolerance) if newton else physics.flow.tolerance
        if _apply_update(u, work, n, threshold):
            return Status.ALIVE
    return Status.VELOCITY_DID_NOT_CONVERGE


@kernel
def _differentiate(dx: float, state: State, work: Work) -> None:
    """Fill `work.strain` with u_x on the nodes, and carry u on to the front and past it."""
    scalars, u = state.scalars[0], state.speed
    n = scalars.count
    for i in range(n - 2):
        work.strain[i + 1] = (u[i + 2] - u[i]) * (0.5 / dx)
    work.strain[0] = 2 * (u[1] - u[0]) / dx - work.strain[1]
    gap, face = scalars.terminus - (n - 1) * dx, (u[n - 1] - u[n - 2]) / dx
    work.strain[n - 1] = face + (scalars.front_strain - face) * dx / (dx + 2 * gap)
    scalars.front_speed = u[n - 1] + 0.5 * gap * (work.strain[n - 1] + scalars.front_strain)
    for i in range(n, n + GHOSTS):
        u[i] = scalars.front_speed + (i * dx - scalars.terminus) * scalars.front_strain


@spliced
def solve_velocity(ice: Ice) -> bool:
    """Update `state.speed` from its present value as the first guess. False if that fails."""
    scalars = ice.state.scalars[0]
    _prepare(ice.line, ice.physics, ice.state, ice.work)
    if not ice.hooks.velocity:
        scalars.status = _iterate(ice).value
    elif call_address(ice.hooks.velocity):
        scalars.status = Status.A_SUPPLIED_LAW_FAILED.value
    _differentiate(ice.line.dx, ice.state, ice.work)
    return scalars.status == Status.ALIVE.value
