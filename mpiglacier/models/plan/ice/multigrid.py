"""Linear systems on the nodes, by conjugate gradients with a multigrid cycle.

A matrix is symmetric, so it holds a 2 × 2 block for a node itself and for four of its eight
neighbours. Coarser matrices are Pᵀ A P with bilinear P (Galerkin), which need not know where
the ice ends. The smoother is Jacobi's, scaled by each row's absolute sum: that cannot diverge, it
vectorises, and it prefers no direction. The coarsest grid is narrow, and is solved exactly.
"""

import functools
import itertools

import numpy as np

from mpiglacier.units import Array

from ..grid import MARGIN, Grid
from .banded import Banded
from .compiled import Indices, Singles, corners, inline, kernel, sides

CENTRE, EAST, NORTH_WEST, NORTH, NORTH_EAST = range(0, 20, 4)
"""The first of a matrix's four rows for each neighbour."""

OFFSETS = ((0, 0), (1, 0), (-1, 1), (0, 1), (1, 1))

NARROW = 6
"""A grid that is at most this many cells across is the coarsest."""

ONE_SWEEP, TWO_SWEEPS = (1.8,), (1 / 0.78, 1 / 0.25)
"""The factors of the sweeps before and after a coarser grid: Chebyshev's, for the errors that it
misses. The finest grid costs the most, and has one."""

MOST_CYCLES = 100

Pair = tuple[float, float]


@inline
def _tie(matrix: Singles, row: int, x: Singles, k: int, ahead: int, behind: int) -> Pair:
    """The part of A x that comes from two opposite neighbours."""
    u = matrix[row, k] * x[0, ahead] + matrix[row + 1, k] * x[1, ahead]
    v = matrix[row + 2, k] * x[0, ahead] + matrix[row + 3, k] * x[1, ahead]
    return (
        u + (matrix[row, behind] * x[0, behind] + matrix[row + 2, behind] * x[1, behind]),
        v + (matrix[row + 1, behind] * x[0, behind] + matrix[row + 3, behind] * x[1, behind]),
    )


@inline
def _product(matrix: Singles, x: Singles, k: int, stride: int) -> Pair:
    w, e, s, n = sides(k, stride)
    (sw, se), (nw, ne) = sides(s, stride)[:2], sides(n, stride)[:2]
    a, b = _tie(matrix, EAST, x, k, e, w), _tie(matrix, NORTH, x, k, n, s)
    c, d = _tie(matrix, NORTH_EAST, x, k, ne, sw), _tie(matrix, NORTH_WEST, x, k, nw, se)
    u = matrix[CENTRE, k] * x[0, k] + matrix[CENTRE + 1, k] * x[1, k]
    v = matrix[CENTRE + 1, k] * x[0, k] + matrix[CENTRE + 3, k] * x[1, k]
    return u + ((a[0] + b[0]) + (c[0] + d[0])), v + ((a[1] + b[1]) + (c[1] + d[1]))


@inline
def _nodes(size: int, stride: int) -> range:
    return range(np.uint64(MARGIN * stride), np.uint64(size - MARGIN * stride))


@kernel
def _subtract_product(matrix: Singles, x: Singles, b: Singles, stride: int, out: Singles) -> None:
    for k in _nodes(x.shape[1], stride):
        u, v = _product(matrix, x, k, stride)
        out[0, k], out[1, k] = b[0, k] - u, b[1, k] - v


@kernel
def _sweep(
    matrix: Singles, scale: Singles, damping: float, x: Singles, b: Singles, stride: int,
    out: Singles,
) -> None:  # fmt: skip
    for k in _nodes(x.shape[1], stride):
        u, v = _product(matrix, x, k, stride)
        out[0, k] = x[0, k] + np.float32(damping) * scale[0, k] * (b[0, k] - u)
        out[1, k] = x[1, k] + np.float32(damping) * scale[1, k] * (b[1, k] - v)


@kernel
def _first_sweep(scale: Singles, damping: float, b: Singles, out: Singles) -> None:
    for part in range(2):
        for k in range(b.shape[1]):
            out[part, k] = np.float32(damping) * scale[part, k] * b[part, k]


@inline
def _size_of_tie(matrix: Singles, row: int, part: int, k: int, behind: int) -> float:
    own = abs(matrix[row + 2 * part, k]) + abs(matrix[row + 2 * part + 1, k])
    return own + (abs(matrix[row + part, behind]) + abs(matrix[row + part + 2, behind]))


@kernel
def _find_scale(matrix: Singles, stride: int, scale: Singles) -> None:
    for part in range(2):
        for k in _nodes(scale.shape[1], stride):
            w, _, s, _ = sides(k, stride)
            sw, se = sides(s, stride)[:2]
            total = abs(matrix[CENTRE + 2 * part, k]) + abs(matrix[CENTRE + 2 * part + 1, k])
            total += _size_of_tie(matrix, EAST, part, k, w)
            total += _size_of_tie(matrix, NORTH, part, k, s)
            total += _size_of_tie(matrix, NORTH_EAST, part, k, sw)
            total += _size_of_tie(matrix, NORTH_WEST, part, k, se)
            scale[part, k] = np.float32(1) / total if total > 0 else np.float32(0)


@kernel
def _restrict(fine: Singles, stride: int, spare: Singles, coarse: Singles, narrower: int) -> None:
    half = np.float32(0.5)
    for part in range(2):
        for j in range(MARGIN, coarse.shape[1] // narrower - MARGIN):
            first = (2 * j - MARGIN) * stride
            for i in range(stride + 1):
                _, _, s, n = sides(first + i, stride)
                spare[0, i] = fine[part, np.uint64(first + i)] + half * (
                    fine[part, s] + fine[part, n]
                )
            for i in range(narrower - 2 * MARGIN):
                w, e, _, _ = sides(2 * i + MARGIN, stride)
                value = spare[0, 2 * i + MARGIN] + half * (spare[0, w] + spare[0, e])
                coarse[part, np.uint64(j * narrower + MARGIN + i)] = value


@kernel
def _prolong(coarse: Singles, narrower: int, fine: Singles, stride: int) -> None:
    """Add the coarse values, interpolated."""
    half, quarter = np.float32(0.5), np.float32(0.25)
    for part in range(2):
        for j in range(fine.shape[1] // stride - 2 * MARGIN):
            below, first = (MARGIN + j // 2) * narrower + MARGIN, (MARGIN + j) * stride + MARGIN
            for i in range(narrower - 2 * MARGIN):
                sw, se, nw, ne = corners(below + i, narrower * (j % 2))
                on, between = corners(first + 2 * i, stride)[:2]
                left, right = (
                    coarse[part, sw] + coarse[part, nw],
                    coarse[part, se] + coarse[part, ne],
                )
                fine[part, on] += half * left
                fine[part, between] += quarter * (left + right)


@kernel
def _coarsen(
    fine: Singles, stride: int, terms: Indices, split: Singles, coarse: Singles, narrower: int
) -> None:
    """Split each row of the fine matrix by the parity of its nodes, and then sum the terms."""
    rows, nodes = fine.shape[1] // stride, _nodes(coarse.shape[1], narrower)
    for row in range(len(fine)):
        for j in range(rows - 2 * MARGIN):
            first, place = (MARGIN + j) * stride + MARGIN, (MARGIN + j // 2) * narrower + MARGIN
            even = 4 * row + 2 * (j % 2)
            for i in range(narrower - 2 * MARGIN):
                on, between = corners(first + 2 * i, stride)[:2]
                split[even, np.uint64(place + i)] = fine[row, on]
                split[even + 1, np.uint64(place + i)] = fine[row, between]
        for k in nodes:
            coarse[row, k] = 0
    for t in range(0, terms.size, 4):
        row, source, offset, weight = (
            terms[t],
            terms[t + 1],
            terms[t + 2],
            np.float32(terms[t + 3] / 16),
        )
        for k in nodes:
            coarse[row, k] += weight * split[source, np.uint64(np.int64(k) + offset)]


@functools.cache
def _galerkin_terms(stride: int) -> Array:
    """Pᵀ A P as a sum. Each term has a coarse row, a split row, an offset and sixteenths."""
    near, terms = list(itertools.product((-1, 0, 1), repeat=2)), []
    for (row, to), p, q, (a, b) in itertools.product(
        enumerate(OFFSETS), near, near, ((0, 0), (0, 1), (1, 0), (1, 1))
    ):
        weight, target = 16 >> sum(map(abs, p + q)), 4 * row + 2 * a + b
        q = q[0] + 2 * to[0], q[1] + 2 * to[1]
        for (x, y), (i, j), part in ((p, q, 2 * a + b), (q, p, 2 * b + a)):
            if (i - x, j - y) in OFFSETS:
                source = 4 * (4 * OFFSETS.index((i - x, j - y)) + part) + 2 * (y % 2) + x % 2
                terms.append((target, source, y // 2 * stride + x // 2, weight))
                break
    return np.array(terms).ravel()


@kernel
def dot(a: Singles, b: Singles, lanes: Singles) -> float:
    """The sum runs in fixed lanes, so that it vectorises and is the same on any processor."""
    size, width = a.shape[1], lanes.shape[1]
    for i in range(width):
        lanes[0, i] = 0
    for first in range(0, size, width):
        for i in range(min(width, size - first)):
            k = np.uint64(first + i)
            lanes[0, i] += a[0, k] * b[0, k] + a[1, k] * b[1, k]
    total = 0.0
    for i in range(width):
        total += lanes[0, i]
    return total


@kernel
def _combine(keep: float, y: Singles, share: float, x: Singles) -> None:
    for part in range(2):
        for k in range(y.shape[1]):
            y[part, k] = np.float32(keep) * y[part, k] + np.float32(share) * x[part, k]


class Level:
    """One grid's matrix, with all the coarser ones."""

    def __init__(self, grid: Grid, sweeps: tuple[float, ...] = TWO_SWEEPS) -> None:
        self._sweeps = sweeps
        self.stride, self.matrix = grid.stride, np.zeros((20, grid.size), np.float32)
        self.b, self._x, self._y, self._scale, self._spare = np.zeros((5, 2, grid.size), np.float32)
        self._coarser = Level(grid.coarser()) if min(grid.nx, grid.ny) > NARROW else None
        if self._coarser:
            self._split = np.zeros((80, grid.coarser().size), np.float32)
            self._terms = _galerkin_terms(self._coarser.stride)
        else:
            self._banded = Banded(grid, OFFSETS)

    def prepare(self, thoroughly: bool) -> None:
        """Take up a new matrix. If it is much like the last, the coarser grids can keep theirs."""
        if coarser := self._coarser:
            _find_scale(self.matrix, self.stride, self._scale)
            if thoroughly:
                _coarsen(
                    self.matrix,
                    self.stride,
                    self._terms,
                    self._split,
                    coarser.matrix,
                    coarser.stride,
                )
                coarser.prepare(True)
        else:
            self._banded.factorise(self.matrix)

    def cycle(self) -> Array:
        """Roughly A⁻¹ b."""
        matrix, scale, stride, coarser = self.matrix, self._scale, self.stride, self._coarser
        b, x, y = self.b, self._x, self._y
        if not coarser:
            self._banded.solve(b, x)
            return x
        _first_sweep(scale, self._sweeps[0], b, x)
        for damping in self._sweeps[1:]:
            _sweep(matrix, scale, damping, x, b, stride, y)
            x, y = y, x
        _subtract_product(matrix, x, b, stride, y)
        _restrict(y, stride, self._spare, coarser.b, coarser.stride)
        _prolong(coarser.cycle(), coarser.stride, x, stride)
        for damping in self._sweeps[::-1]:
            _sweep(matrix, scale, damping, x, b, stride, y)
            x, y = y, x
        return x


class Multigrid(Level):
    def __init__(self, grid: Grid) -> None:
        super().__init__(grid, ONE_SWEEP)
        self._search, self._image, self._zero = np.zeros((3, 2, grid.size), np.float32)
        self.lanes, self.cycles = np.zeros((1, 256), np.float32), 0

    def solve(self, reduction: float, x: Array) -> float:
        """Solve A x = b until a step is that much smaller than x. This uses b up, and gives b·x."""
        b, search, image, lanes = self.b, self._search, self._image, self.lanes
        x[:], search[:], work, last = 0, 0, 0.0, np.inf
        for _ in range(MOST_CYCLES):
            guess = self.cycle()
            self.cycles += 1
            size = dot(b, guess, lanes)
            _combine(size / last, search, 1.0, guess)
            _subtract_product(self.matrix, search, self._zero, self.stride, image)
            curvature = -dot(search, image, lanes)
            if not (size > 0 and curvature > 0):
                break
            _combine(1.0, x, size / curvature, search)
            work, last = work + size**2 / curvature, size
            if size**2 / curvature <= reduction**2 * work or not self._coarser:
                break
            _combine(1.0, b, size / curvature, image)
        return work
