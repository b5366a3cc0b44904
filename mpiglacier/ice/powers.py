"""The powers in Glen's law and the friction laws, in a form that vectorises."""

import numpy as np

from mpiglacier.ice.compiled import inline, kernel
from mpiglacier.units import Array

THIRD = 1 / 3


@inline
def inverse_cube_root(x: float) -> float:
    """x^(-1/3) to rounding error, for 1e-37 < x < 1e38, with no division and no library call.

    A float's bits are nearly its logarithm, which gives a guess within 4 %. Two passes of the
    series for (1 - r)^(-1/3), where r = 1 - x y³, finish it.
    """
    bits = np.float32(np.float32(x).view(np.int32))
    y = np.float64(np.int32(np.float32(1419910000.0) - bits * np.float32(THIRD)).view(np.float32))
    for _ in range(2):
        r = 1.0 - x * y * (y * y)
        y += y * r * (THIRD + r * (2 / 9 + r * (14 / 81)))
    return y


@kernel
def secant_power(squares: Array, exponent: float, count: int, out: Array) -> None:
    """|a|^(exponent - 1) from a²: the factor that turns a into a power law of a."""
    if exponent == THIRD:
        for i in range(count):
            out[i] = inverse_cube_root(squares[i])
    else:
        for i in range(count):
            out[i] = squares[i] ** (0.5 * (exponent - 1.0))
