"""The front as the zero contour of φ, which is negative on the ice:  φ_t + V·∇φ = 0.

Only a band around the front is moved. Rock is no part of φ, and the front meets it squarely.
"""

import math

from ..grid import BEYOND, BLOCKED
from .compiled import Field, Fields, Indices, Marks, inline, kernel, sides
from .fractions import neighbours
from .momentum import strain

BAND = 3.6
"""In cells, on either side of the front."""


@inline
def _upwind_rise(phi: Field, terrain: Marks, k: int, back: int) -> float:
    """The rise of φ over a cell, coming from the neighbour at `back`, to second order (ENO)."""
    down = phi[k] if terrain[k - back] == BLOCKED else phi[k - back]
    if terrain[k + back] == BLOCKED:
        return down - phi[k] if terrain[k] == BEYOND else 0.0
    up = phi[k + back]
    further = up if terrain[k + 2 * back] == BLOCKED else phi[k + 2 * back]
    a, b = down - 2 * phi[k] + up, phi[k] - 2 * up + further
    return phi[k] - up + 0.5 * (max(min(a, b), 0.0) + min(max(a, b), 0.0))


@kernel
def advect(
    phi: Field, terrain: Marks, band: Indices, motion: Fields, stride: int, share: float,
    spare: Fields,
) -> float:  # fmt: skip
    """Take one step of Heun's method, of Δt = share dx. Return the most that φ changed."""
    largest = 0.0
    for stage in range(2):
        for i, k in enumerate(band):
            u, v = motion[0, k], motion[1, k]
            rise = abs(u) * _upwind_rise(phi, terrain, k, -1 if u > 0 else 1)
            rise += abs(v) * _upwind_rise(phi, terrain, k, -stride if v > 0 else stride)
            spare[stage, i] = -share * rise
        for i, k in enumerate(band):
            phi[k] += 0.5 * (spare[1, i] - spare[0, i]) if stage else spare[0, i]
            largest = max(largest, abs(spare[stage, i]))
    return largest


@kernel
def extend(
    field: Field, phi: Field, weight: Field, terrain: Marks, band: Indices, stride: int
) -> None:
    """Continue a field along the normals, ∇φ·∇q = 0, into the band's cells that have no weight.

    The band is in the order of φ, so no direction on the map comes first.
    """
    for k in band:
        if weight[k] == 0:
            value = total = 0.0
            for other in sides(k, stride):
                if terrain[other] != BLOCKED and phi[other] < phi[k]:
                    value += (phi[k] - phi[other]) * field[other]
                    total += phi[k] - phi[other]
            field[k] = value / total if total else 0.0


@kernel
def describe_cells(
    phi: Field,
    terrain: Marks,
    velocity: Fields,
    cells: Indices,
    stride: int,
    dx: float,
    out: Fields,
) -> None:
    """In some cells: u, v, the outward normal, and the tangential and greatest strain rates."""
    for i, k in enumerate(cells):
        for part in range(2):
            rising = velocity[part, k] + velocity[part, k + stride + 1]
            out[part, i] = 0.25 * (rising + (velocity[part, k + 1] + velocity[part, k + stride]))
        w, e, s, n = neighbours(phi, terrain, k, stride)
        length = max(math.sqrt((e - w) ** 2 + (n - s) ** 2), 1e-9)
        out[2, i], out[3, i] = (e - w) / length, (n - s) / length
        a, d, shear, _, _ = strain(velocity, k, stride)
        x, y = out[2, i], out[3, i]
        out[4, i] = (a * y * y + d * x * x - shear * x * y) / dx
        out[5, i] = 0.5 * (a + d + math.sqrt((a - d) ** 2 + shear**2)) / dx
