"""Moving the level set: φ_t + v·∇φ = 0, upwind by the components of v, with ENO2.

v is known on the curve. Each cell takes it from the point where its normal meets the curve, at
x + φ sin θ, so that ∇v·∇φ = 0 and φ stays a distance (Adalsteinsson and Sethian 1999).
"""

from mpiglacier.ice.band import sample
from mpiglacier.ice.compiled import inline, kernel
from mpiglacier.ice.state import DEPTH, State, Work


@inline
def eno2(far: float, near: float, here: float, ahead: float) -> float:
    """The change across one cell, going downwind, from the smoother of two parabolas."""
    step = here - near
    upwind, central = step - (near - far), (ahead - here) - step
    return step + 0.5 * (upwind if abs(upwind) < abs(central) else central)


@kernel
def _align_neighbours(state: State, work: Work, count: int) -> None:
    """Copy the stencil along x of every cell into that cell's place in three arrays."""
    phi, base, rise = state.phi, state.base, work.rise
    for i in range(1, count):
        downwind = 1 if state.speed[i] >= 0 else -1
        far, near, ahead = max(i - 2 * downwind, 0), i - downwind, i + downwind
        to_far, to_near, to_ahead = base[i] - base[far], base[i] - base[near], base[i] - base[ahead]
        for k in range(DEPTH):
            work.far[k, i] = sample(phi, rise, k + to_far, far)
            work.near[k, i] = sample(phi, rise, k + to_near, near)
            work.ahead[k, i] = sample(phi, rise, k + to_ahead, ahead)
    if state.speed[1] >= 0:
        # There is no column before the inflow, so both parabolas are the central one.
        for k in range(DEPTH):
            work.far[k, 1] = 3 * (work.near[k, 1] - phi[k, 1]) + work.ahead[k, 1]


@kernel
def advect(state: State, work: Work, count: int, dx: float, dz: float, dt: float) -> None:
    """One forward Euler step into `work.new_phi`, in all columns but the inflow's."""
    _align_neighbours(state, work, count)
    phi, rise, sinking = state.phi, work.rise, work.sinking
    for i in range(count - 2):
        work.turning[i + 1] = (sinking[i + 2] - sinking[i]) * (0.5 / dx)
    work.turning[count - 1] = (sinking[count - 1] - sinking[count - 2]) / dx
    along, up = dt / dx, dt / dz
    for k in range(DEPTH):
        for i in range(count):
            here = phi[k, i]
            foot = here * work.lean[i]
            u, w = state.speed[i] + foot * work.strain[i], sinking[i] + foot * work.turning[i]
            below, above = sample(phi, rise, k - 1, i), sample(phi, rise, k + 1, i)
            lowest, highest = sample(phi, rise, k - 2, i), sample(phi, rise, k + 2, i)
            rising = w > 0
            far = lowest if rising else highest
            near, ahead = below if rising else above, above if rising else below
            change = along * abs(u) * eno2(work.far[k, i], work.near[k, i], here, work.ahead[k, i])
            work.new_phi[k, i] = here - change - up * abs(w) * eno2(far, near, here, ahead)
