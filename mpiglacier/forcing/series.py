"""Quantities that vary in time. Each channel is the same sum:

    table(t) + pulse(τ) + harmonics(τ) + Σ a_i sin(2π i t / P + p_i) + a fading term + red noise(t)

τ is the fraction of the year. All terms after the table are zero before the channel's onset.
Calving cannot be negative, so its noise is not added here, but in `events.py`.
"""

import math

import numpy as np

from mpiglacier.forcing.channels import GROUP, Channel, Record
from mpiglacier.kernels.compiled import inline, kernel
from mpiglacier.units import Array

KNOTS_PER_MEMORY = 8
"""Red noise is linear between knots, with this many in its e-folding time."""


@inline
def _mix(z: np.uint64) -> np.uint64:
    """The SplitMix64 finaliser (Steele, Lea and Flood 2014)."""
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@kernel
def keyed_normal(key: np.uint64, counter: int) -> float:
    """A standard normal number that depends on the key and the counter alone (Box-Muller)."""
    first = _mix(key + np.uint64(counter) * np.uint64(0x9E3779B97F4A7C15))
    radius = math.sqrt(-2.0 * math.log(((first >> np.uint64(11)) + 0.5) / 2.0**53))
    return radius * math.cos(2 * math.pi * (_mix(first) >> np.uint64(11)) / 2.0**53)


@inline
def _centred_normal(term: Record, counter: int) -> float:
    """A standard normal number. Those of a group's members sum to zero."""
    total = own = 0.0
    for place in range(GROUP):
        draw = keyed_normal(term.key, counter * GROUP + place)
        total += draw
        own = draw if place == term.place else own
    return (own - total / GROUP) * math.sqrt(GROUP / (GROUP - 1))


@kernel
def reach_knot(term: Record, scale: float, knots: Array, knot: int) -> None:
    """Move `knots` on until they hold a knot's number, and the values at it and at the next."""
    if math.isnan(knots[0]):
        knots[0], knots[1], knots[2] = knot - 10 * KNOTS_PER_MEMORY, 0.0, 0.0
    kept = math.exp(-1 / KNOTS_PER_MEMORY)
    while knots[0] < knot:
        knots[0] += 1
        knots[1] = knots[2]
        fresh = math.sqrt(1 - kept**2) * _centred_normal(term, int(knots[0]))
        knots[2] = kept * knots[1] + scale * fresh


@kernel
def red_noise(term: Record, scale: float, knots: Array, time: float) -> float:
    """An AR(1) series whose σ at the knots tends to `scale`. Time must not go backwards."""
    position = time / term.noise_time * KNOTS_PER_MEMORY
    reach_knot(term, scale, knots, math.floor(position))
    return knots[1] + (position - knots[0]) * (knots[2] - knots[1])


@inline
def bracket(times: Array, first: int, last: int, time: float) -> tuple[int, int, float]:
    """The rows either side of a time and the later one's weight. The ends are held."""
    while last - first > 1:
        middle = (first + last) // 2
        first, last = (middle, last) if times[middle] <= time else (first, middle)
    span = times[last] - times[first]
    return first, last, min(max((time - times[first]) / span, 0.0), 1.0) if span > 0 else 0.0


@kernel
def _seasonal(term: Record, fraction: float) -> float:
    value = 0.0
    if term.pulse != 0 and term.pulse_from < fraction <= term.pulse_to:
        share = (fraction - term.pulse_from) / (term.pulse_to - term.pulse_from)
        value += term.pulse * math.sin(math.pi * share)
    if term.annual_cos or term.annual_sin or term.semiannual_cos or term.semiannual_sin:
        c, s = math.cos(2 * math.pi * fraction), math.sin(2 * math.pi * fraction)
        value += term.annual_cos * c + term.annual_sin * s
        value += term.semiannual_cos * (c * c - s * s) + term.semiannual_sin * 2 * s * c
    return value


@kernel
def _fourier(amplitudes: Array, count: int, angle: float) -> float:
    """Σ (a_i sin(i angle) + b_i cos(i angle)), by rotation instead of a sine for each mode."""
    turn_sin, turn_cos = math.sin(angle), math.cos(angle)
    value, s, c = 0.0, 0.0, 1.0
    for i in range(count):
        value += amplitudes[i, 0] * s + amplitudes[i, 1] * c
        s, c = s * turn_cos + c * turn_sin, c * turn_cos - s * turn_sin
    return value


@inline
def channel_value(
    term: Record, modes: Array, series: Array, knots: Array, scale: float, channel: int, time: float
) -> float:
    """`scale` is a factor on the noise, whose state is in `knots`."""
    times, values = series[0], series[1]
    a, b, weight = bracket(times, term.first_row, term.first_row + term.rows - 1, time)
    value = values[a] + weight * (values[b] - values[a])
    if time >= term.onset:
        value += _seasonal(term, time - math.floor(time))
        if term.modes:
            angle = 2 * math.pi * time / term.modes_period
            value += _fourier(modes, term.modes, angle)
        if term.initial:
            value += term.initial * math.exp((term.origin - time) / term.noise_time)
        if term.noise and channel != Channel.CALVING.value:
            value += term.noise * red_noise(term, scale, knots, time)
    return value
