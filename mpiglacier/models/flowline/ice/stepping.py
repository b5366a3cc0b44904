"""A glacier through time: TVD-RK2 on the level set and the terminus together.

The curve moves with v = (u, u b_x - H u_x - H u W_x / W - m). Each stage solves for u afresh.
"""

import math

import numpy as np

from mpiglacier.forcing.channels import Channel
from mpiglacier.forcing.events import mean_intensity
from mpiglacier.kernels.compiled import inline, kernel, spliced
from mpiglacier.models.interface import Status
from mpiglacier.units import Array

from . import band
from .budget import add_fluxes, cut_off
from .calving import frontal_ablation, move_anchor
from .continuity import conserve, find_thickening
from .crevasses import crevassed_front
from .forcing import evaluate_forcing, prescribed_front
from .geometry import continue_curve, find_terminus, volume_between
from .levelset import advect
from .marching import march
from .recording import record
from .sea import climate_over, within_reach
from .ssa import solve_velocity
from .state import FEWEST_NODES, GHOSTS, Flowline, Ice, Physics, Request, State, Work
from .work import DEPTH

COURANT = 0.9
"""Δt (|v_x|/dx + |v_z|/dz)."""

COURANT_ALONG = 2 / 3
"""Δt |v_x|/dx: beyond this, ENO2 can grow new wiggles."""

SHORTEST_STEP = 1e-9
"""Years. A glacier that needs less has blown up."""

HIGHEST = 1e5
"""Metres. So has one that rises above this."""


@kernel
def _find_motion(ice: Ice) -> float:
    """Work out v on the curve for the present state, and return the front's mean ablation."""
    line, state, work, scalars = ice.line, ice.state, ice.work, ice.state.scalars[0]
    evaluate_forcing(ice.forcing, state, work, max(scalars.time, ice.physics.time.start))
    if not solve_velocity(ice):
        return 0.0
    find_thickening(line, ice.physics, state, work)
    return frontal_ablation(ice.physics, ice.hooks, scalars, work.channels)


@inline
def _largest(values: Array, first: int, last: int) -> float:
    """The maximum of positive numbers. Their bits order alike, and integer maxima vectorise."""
    bits = np.int64(0)
    for i in range(first, last):
        bits = max(bits, np.float64(values[i]).view(np.int64))
    return np.int64(bits).view(np.float64)


@kernel
def _stable_step(line: Flowline, physics: Physics, state: State, work: Work, front: float) -> float:
    """The longest step that the CFL condition allows, and that the shortest bumps can relax in.

    A bump two cells wide flattens at up to ρ g H² / (dx² τ' + 4 dT/du_x) a year. That limits slow,
    thick ice on a coarse grid, where the CFL condition alone would not.
    """
    per_dx, per_dz = 1 / line.dx, 1 / line.dz
    weight = physics.constants.ice_density * physics.constants.gravity * per_dx
    rates = work.residual
    for i in range(state.scalars[0].count):
        along, up = abs(state.speed[i]) * per_dx, abs(work.upward_speed[i]) * per_dz
        resistance = 2 * work.stiffness[i] + work.drag_slope[i] * line.dx
        relaxing = weight * work.thickness[i] ** 2 / resistance if resistance > 0 else 0.0
        rates[i] = max((along + up) * (1 / COURANT), along * (1 / COURANT_ALONG), relaxing)
    fastest = max(abs(front), abs(state.scalars[0].front_speed)) * per_dx / COURANT
    fastest = max(fastest, _largest(rates, 1, state.scalars[0].count))
    return min(1 / fastest, physics.time.max_step)


@kernel
def _place_front(line: Flowline, physics: Physics, state: State, limit: float) -> bool:
    """Find the terminus of the curve in `state.top`. False if that loses the glacier."""
    scalars, known = state.scalars[0], state.scalars[0].count
    unbounded = 0
    for i in range(known):
        unbounded += not abs(state.top[i]) < HIGHEST
    if unbounded or math.isnan(limit):
        scalars.status = Status.BECAME_UNSTABLE.value
        return False
    continue_curve(state.top, known, line, physics)
    scalars.terminus = find_terminus(state.top, line, min(limit, (known + 1 - 1e-9) * line.dx))
    scalars.count = int(scalars.terminus / line.dx) + 1
    if scalars.count < FEWEST_NODES:
        scalars.status = Status.VANISHED.value
    elif scalars.terminus >= line.length:
        scalars.status = Status.REACHED_THE_END_OF_THE_GRID.value
    elif scalars.count < known:
        continue_curve(state.top, scalars.count, line, physics)
    return scalars.status == Status.ALIVE.value


@kernel
def _stage(ice: Ice, dt: float, old_weight: float, limit: float) -> bool:
    """φ ← w φ_old + (1 - w) (φ - Δt v·∇φ); then bring the curve and the front into line."""
    line, state, work = ice.line, ice.state, ice.work
    moved = state.scalars[0].count
    advect(state, work, moved, line.dx, line.dz, dt)
    for k in range(DEPTH):
        for i in range(moved):
            state.phi[k, i] = (
                old_weight * work.old_phi[k, i] + (1 - old_weight) * work.new_phi[k, i]
            )
    band.read_curve(state.phi, state.base, moved, line.dz, work.contour)
    conserve(state, work, moved, line.dz, dt, old_weight)
    if not _place_front(line, ice.physics, state, limit):
        return False
    columns = state.scalars[0].count + GHOSTS
    band.measure_normals(state.top, columns, line.dx, line.dz, work)
    band.fill_column(state, work.phi_step, line.dz, 0)
    for i in range(min(moved, columns - GHOSTS), columns):
        band.fill_column(state, work.phi_step, line.dz, i)
    return True


@kernel
def _rebuild(line: Flowline, state: State, work: Work) -> None:
    columns = state.scalars[0].count + GHOSTS
    for i in range(columns):
        state.base[i] = band.centred_base(state.top[i], line.dz)
    march(state.top, state.base, columns, line.dx, line.dz, state.phi, work.known, work.heap)
    state.scalars[0].rebuilds += 1


@inline
def _save_start_of_step(state: State, work: Work) -> None:
    columns = state.scalars[0].count + GHOSTS
    for k in range(DEPTH):
        for i in range(columns):
            work.old_phi[k, i] = state.phi[k, i]
    for i in range(columns):
        work.old_top[i], work.old_speed[i] = state.top[i], state.speed[i]


@spliced
def _step(ice: Ice, stop: float) -> None:
    """Take one step, of a length that divides the time to the next stop evenly."""
    line, state, work, scalars = ice.line, ice.state, ice.work, ice.state.scalars[0]
    terminus, count, began = scalars.terminus, scalars.count, scalars.time
    running = 1.0 if scalars.time >= ice.physics.time.start else 0.0
    ablation = _find_motion(ice)
    if scalars.status:
        return
    longest = _stable_step(
        line, ice.physics, state, work, running * (scalars.front_speed - ablation)
    )
    if not longest > min(SHORTEST_STEP, 0.5 * ice.physics.time.max_step):
        scalars.status = Status.BECAME_UNSTABLE.value
        return
    steps = max(np.ceil((stop - scalars.time) / longest - 1e-9), 1.0)
    dt = (stop - scalars.time) / steps
    scalars.time = stop if steps == 1 else scalars.time + dt
    scalars.steps += 1

    law, built_in = ice.physics.calving.law, running and not ice.hooks.calving
    shift, climate_speed, melt = climate_over(ice, began, scalars.time if running else began)
    furthest, intensity, added = math.inf, 1.0, melt - climate_speed
    if built_in and law.prescribed:
        furthest, added = prescribed_front(ice.forcing, scalars.time) + shift, 0.0
    elif built_in and law.held:
        added = -climate_speed
    elif built_in and law.crevasse_depth:
        furthest = crevassed_front(ice)
    ablation = max(ablation + added, 0.0)
    if built_in and not law.held:
        term, knots = ice.forcing.terms[Channel.CALVING.value], state.noise[Channel.CALVING.value]
        intensity = mean_intensity(term, knots, ablation, began, scalars.time)
    first = running * (scalars.front_speed - intensity * ablation)
    free = terminus + dt * running * scalars.front_speed

    _save_start_of_step(state, work)
    add_fluxes(ice, 0.5 * dt * running)
    wanted = min(terminus + dt * first, furthest)
    if not _stage(ice, dt, 0.0, within_reach(line, scalars, terminus, wanted, free)):
        return
    for i in range(count + GHOSTS):
        state.speed[i] += dt * state.acceleration[i]
    ablation = max(_find_motion(ice) + added, 0.0)
    if scalars.status:
        return
    second = running * (scalars.front_speed - intensity * ablation)
    solved = scalars.count
    for i in range(min(count, solved)):
        state.acceleration[i] = (state.speed[i] - work.old_speed[i]) * (1 / dt)
    for i in range(min(count, solved), solved + GHOSTS):
        state.acceleration[i] = state.acceleration[i - 1]
    add_fluxes(ice, 0.5 * dt * running)
    wanted = min(terminus + 0.5 * dt * (first + second), furthest)
    if not _stage(ice, dt, 0.5, within_reach(line, scalars, terminus, wanted, free)):
        return

    scalars.calved += running * cut_off(ice, count, terminus)
    move_anchor(ice.physics, scalars, work.channels, running * dt)
    scalars.anchor_shift += dt * climate_speed
    band.slide_columns(state, work.phi_step, scalars.count + GHOSTS, line.dz)
    if band.is_distorted(state.phi, work.phi_step, scalars.count):
        _rebuild(line, state, work)


@spliced
def _reinitialise(ice: Ice, thickness: Array, terminus: float) -> None:
    line, state, scalars = ice.line, ice.state, ice.state.scalars[0]
    started = scalars.count > 0
    before = volume_between(state.top, line, 0.0, scalars.terminus)
    solved, scalars.count = scalars.count, int(min(max(terminus, 0.0), line.length) / line.dx) + 1
    if scalars.count < FEWEST_NODES:
        scalars.status = Status.VANISHED.value
        return
    for i in range(scalars.count):
        state.top[i] = line.bed[i] + thickness[i]
    if not _place_front(line, ice.physics, state, terminus):
        return
    if started:
        scalars.assimilated += volume_between(state.top, line, 0.0, scalars.terminus) - before
    for i in range(scalars.count + GHOSTS):
        state.acceleration[i] = 0.0
        if started and i >= solved:
            state.speed[i] = scalars.front_speed
    _rebuild(line, state, ice.work)
    _find_motion(ice)


def advance(ice: Ice, request: Request) -> None:
    """Step to each stop in turn, and record a row of the trace there."""
    stops, effort = request.stops, request.effort
    line, state, scalars = ice.line, ice.state, ice.state.scalars[0]
    if request.thickness.size:
        _reinitialise(ice, request.thickness, request.terminus)
    if not scalars.status:
        band.measure_normals(state.top, scalars.count + GHOSTS, line.dx, line.dz, ice.work)
    while scalars.stops < stops.size and effort > 0 and not scalars.status:
        if scalars.time < stops[scalars.stops]:
            _step(ice, stops[scalars.stops])
            effort -= scalars.count
        else:
            evaluate_forcing(
                ice.forcing, state, ice.work, max(scalars.time, ice.physics.time.start)
            )
            record(line, ice.physics, state, ice.work, request.trace[scalars.stops])
            scalars.stops += 1
