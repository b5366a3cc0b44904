"""The powers in Glen's law and the friction laws, in a form that vectorises."""

import math

import numpy as np

from mpiglacier.kernels.compiled import inline, kernel
from mpiglacier.units import Array

THIRD = 1 / 3

_FRACTION_BITS = 52
_ROOT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))
_ATANH_SERIES = tuple(1 / (2 * k + 1) for k in range(10))
_EXP_SERIES = tuple(1 / math.factorial(k) for k in range(14))


@inline
def _guess_inverse_cube_root(x: float) -> float:
    """x^(-1/3) within 4 %, for 1e-37 < x < 1e38. A float's bits are nearly its logarithm."""
    bits = np.float32(np.float32(x).view(np.int32))
    return np.float64(
        np.int32(np.float32(1419910000.0) - bits * np.float32(THIRD)).view(np.float32)
    )


@kernel
def inverse_cube_roots(x: Array, count: int, y: Array) -> None:
    """y = x^(-1/3) to rounding error, with no division and no library call.

    Two passes of the series for (1 - r)^(-1/3), where r = 1 - x y³, finish a rough guess. Each is
    a loop of its own, because the processor can overlap the turns of a short loop.
    """
    for i in range(count):
        y[i] = _guess_inverse_cube_root(x[i])
    for _ in range(2):
        for i in range(count):
            r = 1.0 - x[i] * y[i] * (y[i] * y[i])
            y[i] += y[i] * r * (THIRD + r * (2 / 9 + r * (14 / 81)))


@inline
def _polynomial(coefficients: tuple[float, ...], x: float) -> float:
    """Horner's rule, on the even and the odd terms side by side."""
    even = odd = 0.0
    for k in range(len(coefficients) - 2, -1, -2):
        even, odd = even * (x * x) + coefficients[k], odd * (x * x) + coefficients[k + 1]
    return even + odd * x


@inline
def _log2(x: float) -> float:
    """Write x = 2^e m with √½ ≤ m < √2. Then ln m = 2 atanh((m - 1) / (m + 1))."""
    bits = np.float64(x).view(np.int64)
    e = (bits - _ROOT_HALF) >> _FRACTION_BITS
    m = np.int64(bits - (e << _FRACTION_BITS)).view(np.float64)
    s = (m - 1) / (m + 1)
    return np.float64(np.int32(e)) + 2 / math.log(2) * s * _polynomial(_ATANH_SERIES, s * s)


@inline
def _exp2(x: float) -> float:
    """Write x = e + f with |f| ≤ ½. Then 2^f = exp(f ln 2), and e is added to its exponent."""
    x = min(max(x, -1000.0), 1000.0)
    e = np.rint(x)
    bits = np.float64(_polynomial(_EXP_SERIES, (x - e) * math.log(2))).view(np.int64)
    return np.int64(bits + (np.int64(np.int32(e)) << _FRACTION_BITS)).view(np.float64)


@kernel
def powers(x: Array, exponent: float, count: int, y: Array) -> None:
    """y = x^exponent for x ≥ 0, to 13 digits. The library's `pow` takes one number at a time."""
    for i in range(count):
        y[i] = exponent * _log2(x[i])
    for i in range(count):
        y[i] = _exp2(y[i])


@kernel
def secant_power(squares: Array, exponent: float, count: int, out: Array) -> None:
    """|a|^(exponent - 1) from a²: the factor that turns a into a power law of a."""
    if exponent == THIRD:
        inverse_cube_roots(squares, count, out)
    elif exponent == 1:
        for i in range(count):
            out[i] = 1.0
    else:
        powers(squares, 0.5 * (exponent - 1.0), count, out)
