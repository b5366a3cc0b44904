"""Making φ a distance again, by fast marching (Sethian 1996), without moving the front."""

import math

from ..grid import BLOCKED
from .compiled import Field, Indices, Marks, inline, kernel, sides
from .fractions import is_by_zero, leap, neighbours

FAR, KNOWN = 0, 1


@inline
def slope_at(field: Field, terrain: Marks, k: int, stride: int) -> tuple[float, bool]:
    """A field's steepest rise over a cell, and whether it changes sign toward a neighbour."""
    w, e, s, n = neighbours(field, terrain, k, stride)
    step = leap(field[k], w, e, s, n)
    return max(0.5 * math.sqrt((e - w) ** 2 + (n - s) ** 2), step), step > 0


@inline
def _push(heap: Indices, keys: Field, size: int, cell: int, key: float) -> None:
    while size and keys[(size - 1) // 2] > key:
        heap[size], keys[size] = heap[(size - 1) // 2], keys[(size - 1) // 2]
        size = (size - 1) // 2
    heap[size], keys[size] = cell, key


@inline
def _pop(heap: Indices, keys: Field, size: int) -> None:
    """Remove the first entry, which leaves `size` of them."""
    i = 0
    while 2 * i + 1 < size:
        child = 2 * i + 1
        child += child + 1 < size and keys[child + 1] < keys[child]
        if keys[child] >= keys[size]:
            break
        heap[i], keys[i], i = heap[child], keys[child], child
    heap[i], keys[i] = heap[size], keys[size]


@inline
def _arrival(distance: Field, marks: Marks, k: int, stride: int, dx: float) -> float:
    """The upwind solution of |∇d| = 1 from the neighbours that are known."""
    w, e, s, n = sides(k, stride)
    a = min(distance[w] if marks[w] else math.inf, distance[e] if marks[e] else math.inf)
    b = min(distance[s] if marks[s] else math.inf, distance[n] if marks[n] else math.inf)
    if abs(a - b) >= dx:
        return min(a, b) + dx
    return 0.5 * (a + b + math.sqrt(2 * dx * dx - (a - b) ** 2))


@kernel
def march(
    phi: Field, terrain: Marks, stride: int, dx: float, reach: float, slack: float,
    distance: Field, marks: Marks, heap: Indices, keys: Field,
) -> None:  # fmt: skip
    """Rebuild φ as far as some reach, and make it level beyond. The heap has four places a cell.

    Cells beside the front are rescaled only as far as their slope is off by more than the slack.
    """
    size = 0
    for k in range(phi.size):
        marks[k], distance[k] = FAR, reach
    for k in range(stride, phi.size - stride):
        if terrain[k] != BLOCKED and is_by_zero(phi, k, stride):
            rise, beside = slope_at(phi, terrain, k, stride)
            if beside:
                allowed = min(max(rise, (1 - slack) * dx), (1 + slack) * dx)
                marks[k], distance[k] = KNOWN, abs(phi[k]) * (allowed / rise)
                _push(heap, keys, size, k, -1.0)
                size += 1
    while size:
        k, size = heap[0], size - 1
        _pop(heap, keys, size)
        marks[k] = KNOWN
        for other in sides(k, stride):
            if marks[other] == FAR and terrain[other] != BLOCKED:
                arrival = _arrival(distance, marks, other, stride, dx)
                if arrival < distance[other]:
                    distance[other] = arrival
                    _push(heap, keys, size, other, arrival)
                    size += 1
    for k in range(phi.size):
        phi[k] = -distance[k] if phi[k] < 0 else distance[k]
