"""Noise in the calving that is never negative, and yet has the law's mean and variance.

Noise that was added and then cut off at zero would raise the mean. Instead, the mean rate c̄ is
multiplied by

    G = max(a + η, 0) / E[max(a + η, 0)]

where η is red noise with a σ of 1, and a gives c̄ G the σ that was asked for. Weak noise is then
just added to c̄. Strong noise becomes events, between which the front advances with the ice.
G is averaged exactly over each step, so the front's path does not depend on the steps.
"""

import math

from mpiglacier.forcing.channels import Record
from mpiglacier.forcing.series import KNOTS_PER_MEMORY, reach_knot
from mpiglacier.kernels.compiled import inline, kernel
from mpiglacier.units import Array

LEAST_RATIO = 0.1
"""Of c̄ to σ. Stronger noise is cut down to this, or its mean would rest on very rare events."""

WEAK_RATIO = 6.0
"""Above this ratio of c̄ to σ, nothing is ever cut off."""

BETWEEN_KNOTS = math.sqrt(1 - (1 - math.exp(-1 / KNOTS_PER_MEMORY)) / 3)
"""The σ of a series that is linear between knots whose own σ is 1."""


@inline
def positive_share(a: float, b: float) -> float:
    """The share of a straight line from a to b that lies above zero."""
    return (max(a, 0.0) + max(b, 0.0)) / (abs(a) + abs(b) + 1e-300)


@inline
def _moments(a: float) -> tuple[float, float, float]:
    """The chance that a + η is positive, and the mean and the variance of max(a + η, 0)."""
    chance = 0.5 * math.erfc(-a / math.sqrt(2))
    mean = a * chance + math.exp(-0.5 * a * a) / math.sqrt(2 * math.pi)
    return chance, mean, chance + a * mean - mean * mean


@kernel
def _level(ratio: float) -> tuple[float, float]:
    """The a for which max(a + η, 0) has some ratio of mean to σ, by Newton's method; that mean."""
    if ratio > WEAK_RATIO:
        return ratio, ratio
    a = ratio - 0.5 / (0.1 + ratio)
    for _ in range(4):
        chance, mean, variance = _moments(a)
        slope = chance / mean - mean * (1 - chance) / variance
        a -= math.log(mean / (ratio * math.sqrt(variance))) / slope
    return a, _moments(a)[1]


@kernel
def mean_intensity(term: Record, knots: Array, rate: float, start: float, end: float) -> float:
    """The mean of G over a step, for a mean rate c̄ and the calving channel's terms."""
    begin = max(start, term.onset)
    per_year = KNOTS_PER_MEMORY / term.noise_time
    position, last = begin * per_year, end * per_year
    if not (term.noise and last > position):
        return 1.0
    a, mean = _level(max(rate / term.noise, LEAST_RATIO))
    total, length = 0.0, last - position
    while position < last:
        reach_knot(term, 1.0, knots, math.floor(position))
        until, slope = min(knots[0] + 1, last), knots[2] - knots[1]
        first = a + (knots[1] + (position - knots[0]) * slope) / BETWEEN_KNOTS
        second = a + (knots[1] + (until - knots[0]) * slope) / BETWEEN_KNOTS
        height = 0.5 * (max(first, 0.0) + max(second, 0.0))
        total += (until - position) * positive_share(first, second) * height
        position = until
    return 1 + (total / (length * mean) - 1) * (end - begin) / (end - start)
