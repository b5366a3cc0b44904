"""The shallow-shelf balance of forces, by bilinear elements, and Newton's matrix for it.

The velocity minimises a convex energy, whose viscous part is

    Σ f dx² 2n/(n+1) A^(-1/n) H ε^((n+1)/n),      ε² = u_x² + v_y² + u_x v_y + (u_y + v_x)² / 4

ε² is the exact mean over a cell, which has one viscosity. The mean includes the cell's twist, or
else a chessboard of velocities would meet no resistance. Below, Q is ε² dx² and μ is 2 f ν H.
"""

from typing import Any

import numpy as np

from mpiglacier.kernels.powers import secant_power

from ..physics import Physics
from .compiled import Field, Fields, Singles, cells_around, corners, everywhere, inline, kernel
from .friction import DRAG, SOFTENING
from .multigrid import CENTRE, EAST, NORTH, NORTH_EAST, NORTH_WEST

LEAST_STRAIN = 1e-6
"""Per year. It keeps the viscosity finite."""

THINNEST = 1.0
"""Metres. Thinner ice is as stiff as this, so that the flow runs on through a hole."""

TWIST = 5 / 24

SQUARE, VISCOSITY, ALONG_X, ALONG_Y, SHEAR, TWIST_U, TWIST_V = range(7)
"""The rows of `stress`: Q, μ, and μ times Q's derivative by each part of the strain."""

Strain = tuple[float, float, float, float, float]


@inline
def strain(velocity: Fields, k: int, stride: int) -> Strain:
    """u_x, v_y, u_y + v_x and the two twists of a cell, each times dx."""
    sw, se, nw, ne = corners(k, stride)
    u_up, u_down = velocity[0, ne] - velocity[0, sw], velocity[0, se] - velocity[0, nw]
    v_up, v_down = velocity[1, ne] - velocity[1, sw], velocity[1, se] - velocity[1, nw]
    return (
        0.5 * (u_up + u_down),
        0.5 * (v_up - v_down),
        0.5 * ((u_up - u_down) + (v_up + v_down)),
        (velocity[0, sw] + velocity[0, ne]) - (velocity[0, se] + velocity[0, nw]),
        (velocity[1, sw] + velocity[1, ne]) - (velocity[1, se] + velocity[1, nw]),
    )


@inline
def _square(parts: Strain) -> float:
    a, d, shear, p, q = parts
    return (a * a + d * d) + a * d + 0.25 * shear * shear + 0.5 * TWIST * (p * p + q * q)


@kernel
def find_stress(
    velocity: Fields, stiffness: Field, stride: int, physics: Physics, stress: Fields
) -> None:
    """`stiffness` is f A^(-1/n) H dx^(1 - 1/n)."""
    size, least = stiffness.size, (LEAST_STRAIN * physics.dx) ** 2
    for k in everywhere(size, stride):
        stress[SQUARE, k] = _square(strain(velocity, k, stride)) + least
    secant_power(stress[SQUARE], physics.glen, size, stress[VISCOSITY])
    for k in range(size):
        stress[VISCOSITY, k] *= stiffness[k]
    for k in everywhere(size, stride):
        a, d, shear, p, q = strain(velocity, k, stride)
        mu = stress[VISCOSITY, k]
        stress[ALONG_X, k], stress[ALONG_Y, k] = mu * (a + 0.5 * d), mu * (d + 0.5 * a)
        stress[SHEAR, k] = 0.25 * mu * shear
        stress[TWIST_U, k], stress[TWIST_V, k] = TWIST * mu * p, TWIST * mu * q


@inline
def _divergence(stress: Fields, x: int, y: int, twist: int, k: int, stride: int) -> float:
    sw, se, nw, ne = cells_around(k, stride)
    along_x = (stress[x, se] + stress[x, ne]) - (stress[x, sw] + stress[x, nw])
    along_y = (stress[y, nw] + stress[y, ne]) - (stress[y, sw] + stress[y, se])
    twisting = (stress[twist, se] + stress[twist, nw]) - (stress[twist, sw] + stress[twist, ne])
    return along_x + along_y + twisting


@kernel
def find_imbalance(
    velocity: Fields, stress: Fields, contact: Fields, load: Fields, free: Singles, stride: int,
    imbalance: Singles,
) -> None:  # fmt: skip
    """The net force on each node that is free to move."""
    for k in everywhere(load.shape[1], stride):
        x = load[0, k] + _divergence(stress, ALONG_X, SHEAR, TWIST_U, k, stride)
        y = load[1, k] + _divergence(stress, SHEAR, ALONG_Y, TWIST_V, k, stride)
        imbalance[0, k] = free[0, k] * np.float32(x - contact[DRAG, k] * velocity[0, k])
        imbalance[1, k] = free[1, k] * np.float32(y - contact[DRAG, k] * velocity[1, k])


@inline
def _trust(change: Any, size: Any) -> Any:
    """How far to trust a tangent, from the squares of a quantity's last change and of its size.

    Newton's method overshoots on a power law. Where the quantity has just changed by about as much
    as it is, this turns it into Picard's, which never does.
    """
    return max(np.float32(1) - change / size, np.float32(0))


@kernel
def find_tangents(
    stress: Fields, change: Fields, stride: int, physics: Physics, tangents: Singles
) -> None:
    """A cell's matrix is μ Q" - g gᵀ. Store μ, and then g for u and v at each corner in turn."""
    for k in everywhere(change.shape[1], stride):
        square, mu = stress[SQUARE, k], stress[VISCOSITY, k]
        trust = _trust(np.float32(_square(strain(change, k, stride))), np.float32(square))
        softening = np.float32(0.5 * (1 - physics.glen)) * trust
        tangents[0, k] = mu
        tangents[1, k] = np.sqrt(softening / np.float32(square * mu + 1e-30))
    for part, (x, y, twist) in enumerate(((ALONG_X, SHEAR, TWIST_U), (SHEAR, ALONG_Y, TWIST_V))):
        for k in everywhere(change.shape[1], stride):
            a, b, c = (
                np.float32(stress[x, k]),
                np.float32(stress[y, k]),
                np.float32(stress[twist, k]),
            )
            scale = tangents[1, k]
            tangents[2 + part, k], tangents[4 + part, k] = scale * (c - a - b), scale * (a - b - c)
            tangents[6 + part, k], tangents[8 + part, k] = scale * (b - a - c), scale * (a + b + c)


Block = tuple[float, float, float, float]


@inline
def _block(tangents: Singles, cell: int, p: int, q: int) -> Block:
    """How a cell ties its corner p to its corner q: u to u, u to v, v to u and v to v."""
    px, py, qx, qy = p % 2 * 2 - 1, p // 2 * 2 - 1, q % 2 * 2 - 1, q // 2 * 2 - 1
    x, y, mu = px * qx, py * qy, tangents[0, cell]
    pu, pv = tangents[2 + 2 * p, cell], tangents[3 + 2 * p, cell]
    qu, qv = tangents[2 + 2 * q, cell], tangents[3 + 2 * q, cell]
    return (
        mu * np.float32(x / 2 + y / 8 + TWIST * x * y) - pu * qu,
        mu * np.float32(px * qy / 4 + py * qx / 8) - pu * qv,
        mu * np.float32(py * qx / 4 + px * qy / 8) - pv * qu,
        mu * np.float32(y / 2 + x / 8 + TWIST * x * y) - pv * qv,
    )


@inline
def _add(a: Block, b: Block) -> Block:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3]


@inline
def _store(matrix: Singles, row: int, free: Singles, k: int, other: int, block: Block) -> None:
    matrix[row, k] = block[0] * (free[0, k] * free[0, other])
    matrix[row + 1, k] = block[1] * (free[0, k] * free[1, other])
    matrix[row + 2, k] = block[2] * (free[1, k] * free[0, other])
    matrix[row + 3, k] = block[3] * (free[1, k] * free[1, other])


@kernel
def assemble(
    tangents: Singles, contact: Fields, velocity: Fields, change: Fields, free: Singles,
    stride: int, matrix: Singles,
) -> None:  # fmt: skip
    """Newton's matrix, with zeros for whatever is held."""
    SW, SE, NW, NE = 0, 1, 2, 3
    nodes = everywhere(free.shape[1], stride)
    for k in nodes:
        sw, se, nw, ne = cells_around(k, stride)
        u, v = np.float32(velocity[0, k]), np.float32(velocity[1, k])
        moved = np.float32(change[0, k]) ** 2 + np.float32(change[1, k]) ** 2
        trust = _trust(moved, u * u + v * v + np.float32(1e-30))
        drag, less = np.float32(contact[DRAG, k]), trust * np.float32(contact[SOFTENING, k])
        bed = drag - less * u * u, -less * u * v, -less * u * v, drag - less * v * v
        rising = _add(_block(tangents, sw, NE, NE), _block(tangents, ne, SW, SW))
        falling = _add(_block(tangents, se, NW, NW), _block(tangents, nw, SE, SE))
        _store(matrix, CENTRE, free, k, k, _add(_add(rising, falling), bed))
    for k in nodes:
        _, se, _, ne = cells_around(k, stride)
        block = _add(_block(tangents, se, NW, NE), _block(tangents, ne, SW, SE))
        _store(matrix, EAST, free, k, corners(k, stride)[SE], block)
    for k in nodes:
        _, _, nw, ne = cells_around(k, stride)
        block = _add(_block(tangents, nw, SE, NE), _block(tangents, ne, SW, NW))
        _store(matrix, NORTH, free, k, corners(k, stride)[NW], block)
    for k in nodes:
        _, _, nw, ne = cells_around(k, stride)
        _store(matrix, NORTH_EAST, free, k, corners(ne, stride)[NE], _block(tangents, ne, SW, NE))
    for k in nodes:
        _, _, nw, ne = cells_around(k, stride)
        _store(matrix, NORTH_WEST, free, k, corners(nw, stride)[NW], _block(tangents, nw, SE, NW))
