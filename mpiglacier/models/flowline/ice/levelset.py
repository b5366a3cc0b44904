"""Moving the level set: φ_t + v·∇φ = 0, upwind by the components of v, with ENO2.

v is known on the curve. Each cell takes it from the point where its normal meets the curve, at
x + φ sin θ, so that ∇v·∇φ = 0 and φ stays a distance (Adalsteinsson and Sethian 1999).
"""

import numpy as np

from mpiglacier.kernels.compiled import inline, kernel, where

from .band import sample
from .state import State, Work
from .work import DEPTH, MARGIN


@inline
def _smoother(curvature: float, other: float) -> float:
    return where(abs(curvature) < abs(other), curvature, other)


@inline
def eno2(far: float, near: float, here: float, ahead: float) -> float:
    """The change across one cell, going downwind, from the smoother of two parabolas."""
    step = here - near
    return step + 0.5 * _smoother(step - (near - far), (ahead - here) - step)


@inline
def _change_upward(work: Work, k: int, i: int, rising: bool) -> float:
    """`eno2` up a column, written so that the rows share their differences."""
    phi = work.wide_phi
    lowest, below = phi[k + 1, i] - phi[k, i], phi[k + 2, i] - phi[k + 1, i]
    above, highest = phi[k + 3, i] - phi[k + 2, i], phi[k + 4, i] - phi[k + 3, i]
    from_below = below + 0.5 * _smoother(below - lowest, above - below)
    from_above = above - 0.5 * _smoother(above - below, highest - above)
    return where(rising, from_below, from_above)


@inline
def _whole_vectors(count: int, most: int) -> int:
    """A loop's length rounded up to spare it a scalar remainder. The extra results are unused."""
    return min((count + 3) & ~3, most)


@inline
def _widen(state: State, work: Work, columns: int) -> None:
    for i in range(columns):
        for k in range(DEPTH + 2 * MARGIN):
            work.wide_phi[k, i] = sample(state.phi, work.phi_step, k - MARGIN, i)


@inline
def _beside(work: Work, row: int, column: int, shift: int, reach: int) -> float:
    """φ in a column, `shift` rows above some row, if that is at most `reach`.

    It selects among the rows, since indexing would not vectorise.
    """
    value = work.wide_phi[row + MARGIN - reach, column]
    for step in range(1 - reach, reach + 1):
        value = where(shift >= step, work.wide_phi[row + MARGIN + step, column], value)
    return value


@inline
def _is_usual(state: State, i: int) -> bool:
    """Whether the ice moves seaward, and the band climbs or drops at most one row a column."""
    base = state.base
    gentle = (abs(base[i] - base[i - 1]) <= 1) & (abs(base[i] - base[i + 1]) <= 1)
    return gentle & (abs(base[i] - base[i - 2]) <= 2) & (state.speed[i] >= 0)


@inline
def _neighbour(state: State, work: Work, k: int, i: int, j: int) -> float:
    """φ in column j, level with cell (k, i), however steep the curve is."""
    return sample(state.phi, work.phi_step, k + state.base[i] - state.base[j], j)


@kernel
def _difference_in_column(state: State, work: Work, i: int) -> None:
    """The slow way, which suits any column. The first has too few behind it for an upwind one."""
    downwind = -1 if state.speed[i] < 0 else 1
    for k in range(DEPTH):
        near = _neighbour(state, work, k, i, i - downwind)
        ahead = _neighbour(state, work, k, i, i + downwind)
        if i < 2 * downwind:
            work.change[k, i] = 0.5 * (ahead - near)
        else:
            far = _neighbour(state, work, k, i, i - 2 * downwind)
            work.change[k, i] = eno2(far, near, state.phi[k, i], ahead)


@kernel
def _difference_along(state: State, work: Work, count: int) -> None:
    """Fill `work.change` with the upwind change of φ across each cell along x."""
    base = state.base
    for j in range(_whole_vectors(count - 2, state.top.size - 3)):
        i = j + 2
        to_far, to_near, to_ahead = base[i] - base[j], base[i] - base[j + 1], base[i] - base[i + 1]
        for k in range(DEPTH):
            far, near = _beside(work, k, j, to_far, 2), _beside(work, k, j + 1, to_near, 1)
            ahead = _beside(work, k, i + 1, to_ahead, 1)
            work.change[k, i] = eno2(far, near, work.wide_phi[k + MARGIN, i], ahead)
    # A loop that only looks for the unusual columns vectorises, and there are seldom any.
    first, last = np.int32(count), np.int32(0)
    for j in range(count - 2):
        usual, column = _is_usual(state, j + 2), np.int32(j + 2)
        first = min(first, where(usual, np.int32(count), column))
        last = max(last, where(usual, np.int32(0), column))
    _difference_in_column(state, work, 1)
    for i in range(first, last + 1):
        if not _is_usual(state, i):
            _difference_in_column(state, work, i)


@kernel
def advect(state: State, work: Work, count: int, dx: float, dz: float, dt: float) -> None:
    """One forward Euler step into `work.new_phi`, in all columns but the inflow's."""
    upward_speed = work.upward_speed
    _widen(state, work, _whole_vectors(count + 1, state.top.size))
    _difference_along(state, work, count)
    for i in range(count - 2):
        work.upward_speed_slope[i + 1] = (upward_speed[i + 2] - upward_speed[i]) * (0.5 / dx)
    work.upward_speed_slope[count - 1] = (upward_speed[count - 1] - upward_speed[count - 2]) / dx
    along, up = dt / dx, dt / dz
    for i in range(_whole_vectors(count, state.top.size)):
        # v in cells a step, and its change for each unit of φ
        u, du = along * state.speed[i], along * work.slope_sine[i] * work.strain[i]
        w, dw = up * upward_speed[i], up * work.slope_sine[i] * work.upward_speed_slope[i]
        for k in range(DEPTH):
            here = work.wide_phi[k + MARGIN, i]
            rise = w + here * dw
            across = rise * _change_upward(work, k, i, rise > 0)
            work.new_phi[k, i] = here - abs(u + here * du) * work.change[k, i] - across
