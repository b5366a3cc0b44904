"""The curve z = b + H as a profile: its surface, its continuation, its terminus, its volume."""

import numpy as np

from mpiglacier.kernels.compiled import inline, kernel, where
from mpiglacier.units import Array

from .state import GHOSTS, Flowline, Physics


@inline
def surface_height(thickness: float, bed: float, physics: Physics) -> float:
    """h = b + H where the ice is grounded, and (1 - ρ/ρ_w) H where it floats."""
    return max(
        bed + thickness,
        (1 - physics.constants.ice_density / physics.constants.water_density) * thickness,
    )


@inline
def interpolate(values: Array, dx: float, x: float) -> float:
    i = min(int(x / dx), values.size - 2)
    return values[i] + (x / dx - i) * (values[i + 1] - values[i])


@inline
def thickness_at(top: Array, line: Flowline, x: float) -> float:
    return interpolate(top, line.dx, x) - interpolate(line.bed, line.dx, x)


@inline
def minmod(a: float, b: float) -> float:
    return max(min(a, b), 0.0) + min(max(a, b), 0.0)


@kernel
def continue_curve(top: Array, count: int, line: Flowline, physics: Physics) -> None:
    """Carry the curve on past its last node, with its slope and its limited curvature.

    Grounded ice has a smooth surface, whatever the bed does; floating ice a smooth thickness.
    """
    bed, i = line.bed, count - 1
    draft = (top[i] - bed[i]) * physics.constants.ice_density / physics.constants.water_density
    follow = 1.0 if physics.glacier.floating and draft < -bed[i] else 0.0
    slope = top[i] - top[i - 1] - follow * (bed[i] - bed[i - 1])
    before = top[i - 1] - top[i - 2] - follow * (bed[i - 1] - bed[i - 2])
    earlier = top[i - 2] - top[i - 3] - follow * (bed[i - 2] - bed[i - 3])
    slope += minmod(slope - before, before - earlier)
    for j in range(count, min(count + GHOSTS + 1, top.size)):
        top[j] = top[j - 1] + slope + follow * (bed[j] - bed[j - 1])


@inline
def _spare_thickness(top: Array, line: Flowline, i: int) -> float:
    return top[i] - line.bed[i] - line.least_thickness[i]


@kernel
def find_terminus(top: Array, line: Flowline, limit: float) -> float:
    """The first place where the ice is thinner than it can be, or `limit` if that is nearer."""
    nodes = min(int(limit / line.dx) + 2, top.size)
    first = none = np.int32(nodes)
    for i in range(nodes):  # With no early exit, and in 32 bits, this vectorises well.
        first = min(first, where(_spare_thickness(top, line, i) < 0, np.int32(i), none))
    thin = int(first)
    if thin >= nodes:
        return limit
    if not thin:
        return 0.0
    behind, here = _spare_thickness(top, line, thin - 1), _spare_thickness(top, line, thin)
    return min(limit, line.dx * (thin - 1 + behind / (behind - here)))


@inline
def section(top: Array, line: Flowline, x: float) -> float:
    return thickness_at(top, line, x) * interpolate(line.width, line.dx, x)


@kernel
def volume_between(top: Array, line: Flowline, start: float, end: float) -> float:
    """∫ H W dx by the trapezoidal rule. Negative if the end lies upstream of the start."""
    low, high = min(start, end), max(start, end)
    x, area, volume = low, section(top, line, low), 0.0
    for i in range(int(low / line.dx) + 1, int(high / line.dx) + 1):
        next_area = (top[i] - line.bed[i]) * line.width[i]
        volume += 0.5 * (area + next_area) * (i * line.dx - x)
        x, area = i * line.dx, next_area
    volume += 0.5 * (area + section(top, line, high)) * (high - x)
    return volume if end >= start else -volume
