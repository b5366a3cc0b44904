"""Conservation of mass, by finite volumes: H_t = -q_x / W - m, where q = u H W.

A level set alone leaks ice wherever the bed is rough or the surface has a step. So each column's
ice is also counted by the fluxes F through its faces, and its φ is then shifted to hold just that
much, as in the coupled method of Sussman and Puckett (2000).

        q_0   F_1   q_1   F_2        q_n-1     F_n
         o-----|-----o-----|-- ... ---o---------|
"""

from mpiglacier.kernels.compiled import inline, kernel, where

from .geometry import section
from .state import Flowline, Physics, State, Work
from .work import DEPTH


@inline
def _face_flux(far: float, near: float, ahead: float) -> float:
    """q on the face downwind of `near`, with van Leer's (1974) limit on its slope."""
    behind, before = near - far, ahead - near
    product = behind * before
    return near + where(product > 0, product / (behind + before), 0.0)


@kernel
def find_thickening(line: Flowline, physics: Physics, state: State, work: Work) -> None:
    """Fill `work.thickening` with H_t, and `work.upward_speed` with v_z = H_t + u (b + H)_x."""
    scalars = state.scalars[0]
    n, u, top, W = scalars.count, state.speed, state.top, line.width
    q, F, H_t, per_dx = work.flux, work.face_flux, work.thickening, 1 / line.dx
    for i in range(n + 1):
        q[i] = u[i] * (top[i] - line.bed[i]) * W[i]
    H_t[0] = 0.0
    if (
        physics.flow.inflow_thickness.free
    ):  # The ice that arrives is as thick as the ice that is there.
        widening = (W[1] - W[0]) * per_dx / W[0]
        H_t[0] = -work.thickness[0] * (work.strain[0] + u[0] * widening) - work.melt[0]
    F[1] = q[0] - (H_t[0] + work.melt[0]) * W[0] * 0.5 * line.dx
    for i in range(n - 2):
        seaward = _face_flux(q[i], q[i + 1], q[i + 2])
        landward = _face_flux(q[i + 3], q[i + 2], q[i + 1])
        F[i + 2] = where(u[i + 1] + u[i + 2] >= 0, seaward, landward)
    F[n] = scalars.front_speed * section(top, line, scalars.terminus)  # The last cell ends there.
    for j in range(n - 1):
        i = j + 1
        H_t[i] = (F[i] - F[i + 1]) / (work.cell[i] * W[i]) - work.melt[i]
        work.upward_speed[i] = H_t[i] + u[i] * (top[i + 1] - top[j]) * (0.5 * per_dx)
    work.upward_speed[0] = 2 * work.upward_speed[1] - work.upward_speed[2]


@kernel
def conserve(state: State, work: Work, count: int, dz: float, dt: float, old_weight: float) -> None:
    """Move `state.top` by one stage of the fluxes, and shift φ from `work.contour` to meet it."""
    for i in range(count):
        moved = state.top[i] + dt * work.thickening[i]
        state.top[i] = moved + old_weight * (work.old_top[i] - moved)
        shift = (work.contour[i] - state.top[i]) * work.phi_step[i] * (1 / dz)
        for k in range(DEPTH):
            state.phi[k, i] += shift
