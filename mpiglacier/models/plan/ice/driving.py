"""The force that drives the ice. On the face between two cells, per unit length, it is

    - f ρ g H̄ Δs + Δf P,        P = g (ρ H² - ρ_w D²) / 2

f is the lesser of their weights, s the surface and D the depth of the base. The first term is the
driving stress, which vanishes under a level surface. The second is the load on a front, from the
side that has more ice, and needs neither the front's normal nor its length. For floating ice the
two are the differences of f P, so the force across a shelf depends on no one cell.
"""

from ..physics import Physics
from .compiled import Field, Fields, cells_around, everywhere, inline, kernel, sides


@inline
def surface_of(thickness: float, bed: float, buoyancy: float) -> float:
    return max(bed + thickness, thickness * (1 - 1 / buoyancy))


@inline
def _push(H: Field, bed: Field, weight: Field, a: int, b: int, ratio: float, front: float) -> float:
    """The force on the face from cell a to cell b, over ρ g."""
    near, far = surface_of(H[a], bed[a], ratio), surface_of(H[b], bed[b], ratio)
    slope = -min(weight[a], weight[b]) * (H[a] + H[b]) * (far - near)
    thickness, surface = (H[a], near) if weight[a] > weight[b] else (H[b], far)
    cliff = thickness**2 - ratio * max(thickness - surface, 0.0) ** 2
    return 0.5 * (slope + (weight[a] - weight[b]) * front * cliff)


@kernel
def find_load(
    thickness: Field, bed: Field, weight: Field, stride: int, physics: Physics, front: float,
    faces: Fields, load: Fields,
) -> None:  # fmt: skip
    """Give each node half the force on its faces. `front` is a factor on the front's load."""
    for k in everywhere(bed.size, stride):
        west, _, south, _ = sides(k, stride)
        faces[0, k] = _push(thickness, bed, weight, west, k, physics.buoyancy, front)
        faces[1, k] = _push(thickness, bed, weight, south, k, physics.buoyancy, front)
    half = 0.5 * physics.dx * physics.ice_weight
    for k in everywhere(bed.size, stride):
        _, se, nw, ne = cells_around(k, stride)
        load[0, k] = half * (faces[0, se] + faces[0, ne])
        load[1, k] = half * (faces[1, nw] + faces[1, ne])
