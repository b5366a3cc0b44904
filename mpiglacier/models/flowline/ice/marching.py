"""Fast marching (Sethian 1996): the signed distance to a curve, in a band of any depth.

Cells next to the curve are seeded with their exact distances. The rest are fixed in order of
distance, each from its fixed neighbours by the upwind form of |∇φ| = 1.
"""

import math

import numpy as np

from mpiglacier.kernels.compiled import inline, kernel
from mpiglacier.units import Array

CELL_MASK = 2**20 - 1
"""An entry of the heap is the bits of a distance, but for these last ones, which number its cell.

Positive floats order as their bits do, so the entries order by distance, to nine digits.
"""


@inline
def _push(heap: Array, size: int, distance: float, cell: int) -> int:
    """Add a cell to a binary heap, and return the heap's new size."""
    entry, child = np.float64(distance).view(np.int64) & ~CELL_MASK | cell, size
    while child and heap[(child - 1) // 2] > entry:
        heap[child], child = heap[(child - 1) // 2], (child - 1) // 2
    heap[child] = entry
    return size + 1


@inline
def _pop(heap: Array, size: int) -> int:
    """Remove the heap's first entry, and return its new size."""
    size, parent = size - 1, 0
    while 2 * parent + 1 < size:
        child = 2 * parent + 1
        child += heap[child + 1] < heap[child]  # at worst the entry being placed
        if heap[child] >= heap[size]:
            break
        heap[parent], parent = heap[child], child
    heap[parent] = heap[size]
    return size


@inline
def _exact_distance(height: float, slope: float, curvature: float) -> float:
    """The distance from (0, height) to the parabola z = slope x + curvature x² / 2."""
    x = height * slope / (1 + slope * slope)
    gap, tangent = x * (slope + 0.5 * curvature * x) - height, slope + curvature * x
    x -= (x + gap * tangent) / max(1 + tangent * tangent + gap * curvature, 0.5)
    gap = x * (slope + 0.5 * curvature * x) - height
    return min(math.sqrt(x * x + gap * gap), abs(height))


@kernel
def _seed(
    top: Array, base: Array, count: int, dx: float, dz: float, phi: Array, known: Array
) -> None:
    """Fix the cells that have a neighbour across the curve, and all those in the end columns."""
    for i in range(count):
        j = min(max(i, 1), count - 2)
        curvature = (top[j + 1] - 2 * top[j] + top[j - 1]) / dx**2
        slope = (top[j + 1] - top[j - 1]) / (2 * dx) + (i - j) * dx * curvature
        low = min(top[i] - dz, top[j - 1], top[j + 1]) if i == j else -math.inf
        high = max(top[i] + dz, top[j - 1], top[j + 1]) if i == j else math.inf
        for k in range(phi.shape[0]):
            z = (base[i] + k) * dz
            known[k, i] = low <= z <= high
            phi[k, i] = _exact_distance(z - top[i], slope, curvature) if known[k, i] else math.inf


@inline
def _fixed(phi: Array, known: Array, base: Array, count: int, level: int, i: int) -> float:
    """The distance at z = level dz in a column, or infinity if that is not yet fixed."""
    if 0 <= i < count and 0 <= level - base[i] < phi.shape[0] and known[level - base[i], i]:
        return phi[level - base[i], i]
    return math.inf


@inline
def _estimate(
    phi: Array, known: Array, base: Array, count: int, k: int, i: int, dx: float, dz: float
) -> float:
    """Solve ((d - a) / dx)² + ((d - b) / dz)² = 1, where a and b are the upwind distances."""
    z = base[i] + k
    a = min(_fixed(phi, known, base, count, z, i - 1), _fixed(phi, known, base, count, z, i + 1))
    b = min(_fixed(phi, known, base, count, z - 1, i), _fixed(phi, known, base, count, z + 1, i))
    if a >= b + dz or b >= a + dx:
        return min(a + dx, b + dz)
    diagonal = dx * dx + dz * dz
    return (a * dz * dz + b * dx * dx + dx * dz * math.sqrt(diagonal - (a - b) ** 2)) / diagonal


@kernel
def _sign(top: Array, base: Array, count: int, dz: float, phi: Array) -> None:
    """Make φ negative in the ice, and its zero contour, read linearly, exactly the curve."""
    for i in range(count):
        position = top[i] / dz - base[i]
        below = math.floor(position)
        offset = phi[below, i] - (position - below) * (phi[below, i] + phi[below + 1, i])
        for k in range(phi.shape[0]):
            phi[k, i] = offset + (phi[k, i] if k > below else -phi[k, i])


@kernel
def march(
    top: Array, base: Array, count: int, dx: float, dz: float, phi: Array, known: Array, heap: Array
) -> None:
    """Fill the first `count` columns of φ. The curve must lie inside the band."""
    _seed(top, base, count, dx, dz, phi, known)
    depth, size = phi.shape[0], 0
    for k in range(depth):
        for i in range(count):
            if not known[k, i]:
                phi[k, i] = _estimate(phi, known, base, count, k, i, dx, dz)
                if phi[k, i] < math.inf:
                    size = _push(heap, size, phi[k, i], i * depth + k)
    while size:
        i, k = divmod(heap[0] & CELL_MASK, depth)
        size = _pop(heap, size)
        if known[k, i]:
            continue
        known[k, i] = True
        for step_x, step_z in ((-1, 0), (1, 0), (0, -1), (0, 1)):
            column = i + step_x  # the end columns are all seeds, so this is on the grid
            row = k + step_z + base[i] - base[column]
            if 0 <= row < depth and not known[row, column]:
                distance = _estimate(phi, known, base, count, row, column, dx, dz)
                if distance < phi[row, column]:
                    phi[row, column] = distance
                    size = _push(heap, size, distance, column * depth + row)
    _sign(top, base, count, dz, phi)
