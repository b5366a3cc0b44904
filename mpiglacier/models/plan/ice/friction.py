"""Drag from the bed, on the nodes. With the effective pressure N = ρ g H - ρ_w g D:

    power      τ = C |u|^β
    Budd       τ = C |u|^β N / (1 MPa)
    Coulomb    τ = C |u|^β (1 + |u|/u₀)^(-β),  u₀ = (μ N / C)^(1/β)      (Schoof 2005)

It acts on the grounded share of the ice in the square around each node.
"""

import math

import numpy as np

from mpiglacier.kernels.powers import powers, secant_power
from mpiglacier.units import LEAST_SPEED, REFERENCE_PRESSURE, Array

from ..physics import Physics
from .compiled import Field, Fields, cells_around, everywhere, kernel
from .fractions import positive_share

GRIP, THRESHOLD, DRAG, SOFTENING, SPARE = range(5)
"""The rows of `contact`: the force at a unit speed; 1/u₀; the force over the speed, D; how much
less than D its derivative along the flow is, over |u|²; and room to work in."""


@kernel
def find_grip(
    above: Field, weight: Field, coefficient: Field, factor: float, stride: int, physics: Physics,
    contact: Fields,
) -> None:  # fmt: skip
    """Work out all that does not depend on the speed, from the thickness above flotation."""
    for k in everywhere(above.size, stride):
        sw, se, nw, ne = cells_around(k, stride)
        a, b, c, d = above[sw], above[se], above[nw], above[ne]
        mean = 0.25 * ((a + d) + (b + c))
        grounded = positive_share(mean, 0.5 * ((b + d) - (a + c)), 0.5 * ((c + d) - (a + b)))
        area = 0.25 * physics.dx**2 * ((weight[sw] + weight[ne]) + (weight[se] + weight[nw]))
        positive = 0.25 * ((max(a, 0.0) + max(d, 0.0)) + (max(b, 0.0) + max(c, 0.0)))
        pressure = max(physics.ice_weight * positive, physics.min_pressure)
        scale = pressure * (1 / REFERENCE_PRESSURE) if physics.budd else 1.0
        contact[GRIP, k] = area * grounded * factor * coefficient[k] * scale
        contact[SPARE, k] = pressure
    if physics.coulomb_ratio:
        ratio = contact[SPARE]
        for k in everywhere(above.size, stride):
            ratio[k] = factor * coefficient[k] / (physics.coulomb_ratio * ratio[k])
        if physics.sliding:
            powers(ratio, 1 / physics.sliding, ratio.size, contact[THRESHOLD])
        else:  # A plastic bed yields at the lesser of C and μ N.
            for k in everywhere(above.size, stride):
                contact[GRIP, k] /= max(ratio[k], 1.0)
                contact[THRESHOLD, k] = ratio[k] > 1


@kernel
def find_drag(velocity: Fields, physics: Physics, contact: Fields) -> None:
    """Coulomb's law is the power law of a reduced speed, |u| / (1 + |u|/u₀)."""
    size, beta = velocity.shape[1], physics.sliding
    squares, drag, reduction = contact[SPARE], contact[DRAG], contact[SOFTENING]
    for k in range(size):
        squares[k] = velocity[0, k] ** 2 + velocity[1, k] ** 2 + LEAST_SPEED**2
        reduction[k] = 1.0
    if physics.coulomb_ratio and beta:
        for k in range(size):
            reduction[k] = 1 / (1 + math.sqrt(squares[k]) * contact[THRESHOLD, k])
            squares[k] *= reduction[k] ** 2
    secant_power(squares, beta, size, drag)
    for k in range(size):
        drag[k] *= contact[GRIP, k] * reduction[k]
    if beta == 1 and not physics.coulomb_ratio:
        for k in range(size):
            reduction[k] = 0.0
    else:
        for k in range(size):
            reduction[k] = drag[k] * (1 - beta * reduction[k]) * reduction[k] ** 2 / squares[k]


def sensitivity(contact: Array, velocity: Array, physics: Physics) -> Array | float:
    """d ln τ / d ln C. Under Coulomb's law it fades as the drag nears its limit."""
    if not physics.coulomb_ratio:
        return 1.0
    if not physics.sliding:  # In place of 1/u₀ there is a 1 where the drag is at that limit.
        return 1 - contact[THRESHOLD]
    return 1 / (1 + np.sqrt((velocity**2).sum(axis=0)) * contact[THRESHOLD])
