"""The narrow band that holds φ, the signed distance to the curve z = b + H.

Each column stores DEPTH cells, from row `base` up, and slides to keep the curve in its middle.
Rows are contiguous along x, which is the inner loop:

    row 5   +   +
        4   +   +   +
        3   +   +   +   +
        2  ~-~~~-~~ +   +          A stencil that reaches above or below a neighbour's
        1   -   -  ~-~~ +          cells gets the distance continued from there, so the
        0   -   -   -  ~-~~        band has no ceiling and suits any steepness.
                    -   -
"""

import math

from mpiglacier.kernels.compiled import inline, kernel
from mpiglacier.units import Array

from .state import State, Work
from .work import DEPTH

MIDDLE = DEPTH // 2 - 1
"""The row just below the curve."""

DISTORTION = 0.03
"""How far |∇φ| may stray from 1 at the curve before the band is rebuilt."""


@inline
def sample(phi: Array, phi_step: Array, row: int, column: int) -> float:
    """φ in any row of a column, stored or not."""
    stored = min(max(row, 0), DEPTH - 1)
    return phi[stored, column] + (row - stored) * phi_step[column]


@kernel
def measure_normals(top: Array, count: int, dx: float, dz: float, work: Work) -> None:
    """Fill `work.phi_step` with dz cos θ and `work.slope_sine` with sin θ, for its angle θ."""
    for i in range(count - 2):
        work.slope_sine[i + 1] = (top[i + 2] - top[i]) * (0.5 / dx)
    work.slope_sine[0] = 2 * (top[1] - top[0]) / dx - work.slope_sine[1]
    work.slope_sine[count - 1] = (top[count - 1] - top[count - 2]) / dx
    for i in range(count):
        cosine = 1 / math.sqrt(1 + work.slope_sine[i] ** 2)
        work.phi_step[i] = dz * cosine
        work.slope_sine[i] *= cosine


@inline
def centred_base(top: float, dz: float) -> int:
    return math.floor(top / dz) - MIDDLE


@inline
def fill_column(state: State, phi_step: Array, dz: float, column: int) -> None:
    """Fill a column with the distances to the curve's tangent there."""
    offset = state.base[column] - state.top[column] / dz
    for row in range(DEPTH):
        state.phi[row, column] = (offset + row) * phi_step[column]


@kernel
def read_curve(phi: Array, base: Array, count: int, dz: float, top: Array) -> None:
    """The height of the zero contour in each column, linear between the cells that bracket it."""
    for i in range(count):
        row, below, above = 0.0, phi[0, i], phi[1, i]
        for k in range(1, DEPTH - 1):
            here, over = phi[k, i], phi[k + 1, i]
            inside = here <= 0
            row = float(k) if inside else row
            below = here if inside else below
            above = over if inside else above
        top[i] = (base[i] + row + below / (below - above)) * dz


@kernel
def slide_columns(state: State, phi_step: Array, count: int, dz: float) -> None:
    """Move each column that the curve has left, so that it is in the middle again."""
    phi = state.phi
    for i in range(count):
        if phi[MIDDLE, i] <= 0 < phi[MIDDLE + 1, i]:
            continue
        shift = centred_base(state.top[i], dz) - state.base[i]
        for k in range(DEPTH):
            row = k if shift > 0 else DEPTH - 1 - k
            phi[row, i] = sample(phi, phi_step, row + shift, i)
        state.base[i] += shift


@kernel
def is_distorted(phi: Array, phi_step: Array, count: int) -> bool:
    """Whether φ has stopped being a distance: at the curve, |∇φ| = φ_z / cos θ."""
    distorted = 0
    for i in range(count):
        distorted += (
            abs(phi[MIDDLE + 1, i] - phi[MIDDLE, i] - phi_step[i]) > DISTORTION * phi_step[i]
        )
    return distorted > 0
