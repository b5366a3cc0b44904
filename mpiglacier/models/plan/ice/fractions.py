"""How much of a cell lies on one side of a contour, which lets that move smoothly through it."""

import numpy as np

from ..grid import BLOCKED, INSIDE
from .compiled import Field, Indices, Marks, everywhere, inline, kernel, sides

HALO = 1e-3
"""The least weight of a cell in the flow. The cells that touch the ice have it too, so that speed,
strain and thickness run on smoothly past the front, and are ready when the ice arrives."""


@inline
def positive_share(value: float, along_x: float, along_y: float) -> float:
    """The share of a square in which a plane is positive, from its middle value and its rises."""
    steep, gentle = max(abs(along_x), abs(along_y)) + 1e-9, min(abs(along_x), abs(along_y))
    reach = max(0.5 * (steep + gentle) - abs(value), 0.0)
    corner = min(reach, gentle)
    other = (reach - corner + 0.5 * corner * corner / max(gentle, 1e-18)) / steep
    return 1 - other if value > 0 else other


@inline
def neighbours(
    field: Field, terrain: Marks, k: int, stride: int
) -> tuple[float, float, float, float]:
    """The values to the west, east, south and north. A blocked cell mirrors this one."""
    w, e, s, n = sides(k, stride)
    return (
        field[k] if terrain[w] == BLOCKED else field[w],
        field[k] if terrain[e] == BLOCKED else field[e],
        field[k] if terrain[s] == BLOCKED else field[s],
        field[k] if terrain[n] == BLOCKED else field[n],
    )


@inline
def is_by_zero(field: Field, k: int, stride: int) -> bool:
    """Whether any neighbour has the other sign, blocked or not. This is quick to rule out."""
    w, e, s, n = sides(k, stride)
    below = (field[w] < 0) + (field[e] < 0) + (field[s] < 0) + (field[n] < 0)
    return below != 4 * (field[np.uint64(k)] < 0)


@inline
def leap(here: float, w: float, e: float, s: float, n: float) -> float:
    """The largest step to a neighbour on the other side of zero, or 0 if there is none."""
    other = max(max(w, e), max(s, n)) if here < 0 else min(min(w, e), min(s, n))
    return abs(other - here) if (other < 0) != (here < 0) else 0.0


@kernel
def share_below_zero(field: Field, terrain: Marks, stride: int, share: Field) -> None:
    """The share of each cell in which a field is negative, if the cell can hold ice."""
    for k in everywhere(field.size, stride):
        share[k] = (field[k] < 0) & (terrain[k] == INSIDE)
    for k in everywhere(field.size, stride):
        if terrain[k] == INSIDE and is_by_zero(field, k, stride):
            w, e, s, n = neighbours(field, terrain, k, stride)
            step = leap(field[k], w, e, s, n)
            if step > 0:
                steep, gentle = max(abs(e - w), abs(n - s)), min(abs(e - w), abs(n - s))
                share[k] = positive_share(-field[k], 0.5 * max(steep, step), 0.5 * gentle)


@kernel
def weigh(fraction: Field, terrain: Marks, stride: int, weight: Field) -> None:
    """Each cell's weight in the flow: its ice fraction, or HALO, or 0."""
    for k in everywhere(fraction.size, stride):
        w, e, s, n = sides(k, stride)
        near = fraction[w] + fraction[e] + fraction[s] + fraction[n]
        weight[k] = max(fraction[k], HALO if (near > 0) & (terrain[k] == INSIDE) else 0.0)


@kernel
def list_near_zero(field: Field, terrain: Marks, reach: float, cells: Indices) -> int:
    """List the cells where a field is within some reach of zero, and count them."""
    count = 0
    for k in range(field.size):
        if abs(field[k]) < reach and terrain[k] != BLOCKED:
            cells[count] = k
            count += 1
    return count
