"""Thickness, by finite volumes:  H_t + div(u H) = -m.

What leaves one cell enters the next, so ice is conserved to rounding. A face carries the thickness
of the cell upstream, continued by van Leer's limited slope.
"""

from .compiled import Field, Fields, everywhere, inline, kernel, sides


@inline
def _half_rise(behind: float, here: float, ahead: float) -> float:
    a, b = here - behind, ahead - here
    return max(a * b, 0.0) / (a + b) if a * b > 0 else 0.0


@kernel
def add_fluxes(
    thickness: Field, velocity: Fields, share: float, stride: int, rises: Fields, fluxes: Fields
) -> None:
    """Mix a share of the flux through each cell's west and south faces into `fluxes`."""
    H = thickness
    for k in everywhere(H.size, stride):
        w, e, s, n = sides(k, stride)
        rises[0, k], rises[1, k] = _half_rise(H[w], H[k], H[e]), _half_rise(H[s], H[k], H[n])
    for k in everywhere(H.size, stride):
        w, e, s, n = sides(k, stride)
        u, v = 0.5 * (velocity[0, k] + velocity[0, n]), 0.5 * (velocity[1, k] + velocity[1, e])
        x = max(u, 0.0) * (H[w] + rises[0, w]) + min(u, 0.0) * (H[k] - rises[0, k])
        y = max(v, 0.0) * (H[s] + rises[1, s]) + min(v, 0.0) * (H[k] - rises[1, k])
        fluxes[0, k] = share * x + ((1 - share) * fluxes[0, k] if share < 1 else 0.0)
        fluxes[1, k] = share * y + ((1 - share) * fluxes[1, k] if share < 1 else 0.0)


@kernel
def apply_fluxes(
    thickness: Field, fluxes: Fields, melt: Field, weight: Field, stride: int, dt: float, dx: float,
    new: Field, melted: Field,
) -> None:  # fmt: skip
    """Step the cells that have a weight. Melt takes no more ice than there is."""
    for k in everywhere(thickness.size, stride):
        _, e, _, n = sides(k, stride)
        outflow = (fluxes[0, e] - fluxes[0, k]) + (fluxes[1, n] - fluxes[1, k])
        moved = thickness[k] - dt / dx * outflow
        melted[k] = min(dt * melt[k], moved)
        new[k] = moved - melted[k] if weight[k] > 0 else thickness[k]


@kernel
def outflow(fluxes: Fields, fraction: Field, stride: int) -> float:
    """The net flux out of the ice as it lies now, through its front and the grid's edges."""
    total = 0.0
    for k in everywhere(fraction.size, stride):
        w, _, s, _ = sides(k, stride)
        if fraction[w] != fraction[k] or fraction[s] != fraction[k]:
            total += fluxes[0, k] * (fraction[w] - fraction[k])
            total += fluxes[1, k] * (fraction[s] - fraction[k])
    return total


@kernel
def total(weight: Field, field: Field, lanes: Field) -> float:
    """Σ weight × field, in fixed lanes, so that it vectorises and is the same on any processor."""
    for i in range(lanes.size):
        lanes[i] = 0.0
    for first in range(0, field.size, lanes.size):
        some, values = weight[first:], field[first:]
        for i in range(min(lanes.size, values.size)):
            lanes[i] += some[i] * values[i]
    result = 0.0
    for i in range(lanes.size):
        result += lanes[i]
    return result
