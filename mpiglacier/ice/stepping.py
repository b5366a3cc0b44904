"""A glacier through time: TVD-RK2 on the level set and the terminus together.

The curve moves with v = (u, u b_x - H u_x - H u W_x / W - m). Each stage solves for u afresh.
"""

import math

import numpy as np

from mpiglacier.ice import band
from mpiglacier.ice.budget import add_fluxes, record
from mpiglacier.ice.calving import drag_anchor, front_velocity
from mpiglacier.ice.compiled import entry, inline, kernel
from mpiglacier.ice.forcing import evaluate_forcing
from mpiglacier.ice.geometry import continue_curve, find_terminus, volume_between
from mpiglacier.ice.levelset import advect
from mpiglacier.ice.marching import march
from mpiglacier.ice.ssa import solve_velocity
from mpiglacier.ice.state import (
    DEPTH,
    FEWEST_NODES,
    GHOSTS,
    Flowline,
    Ice,
    Physics,
    State,
    Status,
    Work,
)
from mpiglacier.units import Array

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
    """Work out v on the curve for the present state, and return the front's velocity."""
    line, state, work, vitals = ice.line, ice.state, ice.work, ice.state.vitals[0]
    evaluate_forcing(ice.forcing, state, work, max(vitals.time, ice.physics.start))
    if not solve_velocity(ice):
        return 0.0
    for i in range(vitals.count):
        u, H = state.speed[i], work.thickness[i]
        thinning = H * (work.strain[i] + u * line.widening[i]) + work.melt[i]
        work.sinking[i] = u * line.bed_slope[i] - thinning
    return front_velocity(ice.physics, ice.hooks, vitals, work.drive)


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
    weight = physics.ice_density * physics.gravity * per_dx
    rates = work.residual
    for i in range(state.vitals[0].count):
        along, up = abs(state.speed[i]) * per_dx, abs(work.sinking[i]) * per_dz
        resistance = 2 * work.stiffness[i] + work.drag_slope[i] * line.dx
        relaxing = weight * work.thickness[i] ** 2 / resistance if resistance > 0 else 0.0
        rates[i] = max((along + up) * (1 / COURANT), along * (1 / COURANT_ALONG), relaxing)
    fastest = max(abs(front), abs(state.vitals[0].front_speed)) * per_dx / COURANT
    fastest = max(fastest, _largest(rates, 1, state.vitals[0].count))
    return min(1 / fastest, physics.max_step)


@kernel
def _place_front(line: Flowline, physics: Physics, state: State, limit: float) -> bool:
    """Find the terminus of the curve in `state.top`. False if that loses the glacier."""
    vitals, known = state.vitals[0], state.vitals[0].count
    wild = 0
    for i in range(known):
        wild += not abs(state.top[i]) < HIGHEST
    if wild or math.isnan(limit):
        vitals.status = Status.BECAME_UNSTABLE.value
        return False
    continue_curve(state.top, known, line, physics)
    vitals.terminus = find_terminus(state.top, line, min(limit, (known + 1 - 1e-9) * line.dx))
    vitals.count = int(vitals.terminus / line.dx) + 1
    if vitals.count < FEWEST_NODES:
        vitals.status = Status.VANISHED.value
    elif vitals.terminus >= line.length:
        vitals.status = Status.REACHED_THE_END_OF_THE_GRID.value
    elif vitals.count < known:
        continue_curve(state.top, vitals.count, line, physics)
    return vitals.status == Status.ALIVE.value


@kernel
def _stage(ice: Ice, dt: float, old_weight: float, limit: float) -> bool:
    """φ ← w φ_old + (1 - w) (φ - Δt v·∇φ); then bring the curve and the front into line."""
    line, state, work = ice.line, ice.state, ice.work
    moved = state.vitals[0].count
    advect(state, work, moved, line.dx, line.dz, dt)
    for k in range(DEPTH):
        for i in range(moved):
            state.phi[k, i] = (
                old_weight * work.old_phi[k, i] + (1 - old_weight) * work.new_phi[k, i]
            )
    inflow = state.top[0]
    if ice.physics.free_inflow:
        inflow += dt * (work.sinking[0] - state.speed[0] * line.bed_slope[0])
        inflow += old_weight * (work.old_top[0] - inflow)
    band.read_curve(state.phi, state.base, moved, line.dz, state.top)
    state.top[0] = inflow
    if not _place_front(line, ice.physics, state, limit):
        return False
    columns = state.vitals[0].count + GHOSTS
    band.measure_normals(state.top, columns, line.dx, line.dz, work)
    band.lay_column(state, work.rise, line.dz, 0)
    for i in range(min(moved, columns - GHOSTS), columns):
        band.lay_column(state, work.rise, line.dz, i)
    return True


@kernel
def _rebuild(line: Flowline, state: State, work: Work) -> None:
    columns = state.vitals[0].count + GHOSTS
    for i in range(columns):
        state.base[i] = band.centred_base(state.top[i], line.dz)
    march(state.top, state.base, columns, line.dx, line.dz, state.phi, work.known, work.heap)
    state.vitals[0].rebuilds += 1


@inline
def _remember(state: State, work: Work) -> None:
    columns = state.vitals[0].count + GHOSTS
    for k in range(DEPTH):
        for i in range(columns):
            work.old_phi[k, i] = state.phi[k, i]
    for i in range(columns):
        work.old_top[i], work.old_speed[i] = state.top[i], state.speed[i]


@kernel
def _step(ice: Ice, stop: float) -> None:
    """Take one step, of a length that divides the time to the next stop evenly."""
    line, state, work, vitals = ice.line, ice.state, ice.work, ice.state.vitals[0]
    terminus, count = vitals.terminus, vitals.count
    running = 1.0 if vitals.time >= ice.physics.start else 0.0
    first = running * _find_motion(ice)
    if vitals.status:
        return
    longest = _stable_step(line, ice.physics, state, work, first)
    if not longest > min(SHORTEST_STEP, 0.5 * ice.physics.max_step):
        vitals.status = Status.BECAME_UNSTABLE.value
        return
    steps = max(np.ceil((stop - vitals.time) / longest - 1e-9), 1.0)
    dt = (stop - vitals.time) / steps
    vitals.time = stop if steps == 1 else vitals.time + dt
    vitals.steps += 1

    _remember(state, work)
    add_fluxes(line, state, work, 0.5 * dt * running)
    if not _stage(ice, dt, 0.0, terminus + dt * first):
        return
    for i in range(count + GHOSTS):
        state.speed[i] += dt * state.acceleration[i]
    second = running * _find_motion(ice)
    if vitals.status:
        return
    solved = vitals.count
    for i in range(min(count, solved)):
        state.acceleration[i] = (state.speed[i] - work.old_speed[i]) * (1 / dt)
    for i in range(min(count, solved), solved + GHOSTS):
        state.acceleration[i] = state.acceleration[i - 1]
    add_fluxes(line, state, work, 0.5 * dt * running)
    if not _stage(ice, dt, 0.5, terminus + 0.5 * dt * (first + second)):
        return

    vitals.calved -= running * volume_between(work.old_top, line, terminus, vitals.terminus)
    drag_anchor(ice.physics, vitals, running * dt)
    band.slide_columns(state, work.rise, vitals.count + GHOSTS, line.dz)
    if band.is_distorted(state.phi, work.rise, vitals.count):
        _rebuild(line, state, work)


@kernel
def _reinitialise(ice: Ice, thickness: Array, terminus: float) -> None:
    line, state, vitals = ice.line, ice.state, ice.state.vitals[0]
    started = vitals.count > 0
    before = volume_between(state.top, line, 0.0, vitals.terminus)
    solved, vitals.count = vitals.count, int(min(max(terminus, 0.0), line.length) / line.dx) + 1
    if vitals.count < FEWEST_NODES:
        vitals.status = Status.VANISHED.value
        return
    for i in range(vitals.count):
        state.top[i] = line.bed[i] + thickness[i]
    if not _place_front(line, ice.physics, state, terminus):
        return
    if started:
        vitals.assimilated += volume_between(state.top, line, 0.0, vitals.terminus) - before
    for i in range(vitals.count + GHOSTS):
        state.acceleration[i] = 0.0
        if started and i >= solved:
            state.speed[i] = vitals.front_speed
    _rebuild(line, state, ice.work)
    _find_motion(ice)


@entry
def advance(
    ice: Ice, thickness: Array, terminus: float, stops: Array, trace: Array, effort: int
) -> None:
    """Step to each stop in turn, and record a row of the trace there.

    A thickness that is not empty first replaces the glacier's profile. `vitals.stops` counts the
    rows done. Effort is in node-steps, and running out of it has no effect on the steps.
    """
    line, state, vitals = ice.line, ice.state, ice.state.vitals[0]
    if thickness.size:
        _reinitialise(ice, thickness, terminus)
    if not vitals.status:
        band.measure_normals(state.top, vitals.count + GHOSTS, line.dx, line.dz, ice.work)
    while vitals.stops < stops.size and effort > 0 and not vitals.status:
        if vitals.time < stops[vitals.stops]:
            _step(ice, stops[vitals.stops])
            effort -= vitals.count
        else:
            evaluate_forcing(ice.forcing, state, ice.work, max(vitals.time, ice.physics.start))
            record(line, state, ice.work, trace[vitals.stops])
            vitals.stops += 1
