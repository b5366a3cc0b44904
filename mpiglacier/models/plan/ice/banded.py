"""The exact solve on a narrow grid, by Cholesky's factors L D Lᵀ of a banded matrix."""

import itertools

import numpy as np

from mpiglacier.units import Array

from ..grid import Grid
from .compiled import Field, Fields, Indices, Singles, kernel

LEAST_PIVOT = 1e-6
"""Of the diagonal. A coarse grid can have more nodes than the ice has ways to move."""


@kernel
def _factorise(matrix: Singles, sources: Indices, targets: Indices, band: Fields) -> None:
    """Row i of the band ends as 1/D_i, and then the entries of L below the diagonal."""
    width = band.shape[1] - 1
    for i in range(len(band)):
        for j in range(width + 1):
            band[i, j] = 0.0
    for t in range(0, sources.size, 2):
        band[targets[t], targets[t + 1]] = matrix[sources[t], sources[t + 1]]
    for i in range(len(band) - width):
        band[i, width] = LEAST_PIVOT * band[i, 0]
    for i in range(len(band) - width):
        band[i, 0] = 1 / max(band[i, 0], band[i, width]) if band[i, width] > 0 else 0.0
        for j in range(1, width):
            share = band[i, j] * band[i, 0]
            for m in range(width - j):
                band[i + j, m] -= share * band[i, np.uint64(j + m)]
            band[i, j] = share


@kernel
def _solve(band: Fields, nodes: Indices, b: Singles, y: Field, x: Singles) -> None:
    width, count = band.shape[1] - 1, 2 * nodes.size
    for i in range(y.size):
        y[i] = b[i % 2, nodes[i // 2]] if i < count else 0.0
    for i in range(count):
        for j in range(1, width):
            y[i + j] -= band[i, j] * y[i]
    for i in range(count - 1, -1, -1):
        value = y[i] * band[i, 0]
        for j in range(width - 1, 0, -1):
            value -= band[i, j] * y[i + j]
        y[i] = x[i % 2, nodes[i // 2]] = value


class Banded:
    def __init__(self, grid: Grid, offsets: tuple[tuple[int, int], ...]) -> None:
        """Number the nodes across the grid's narrow side, and list where each entry goes."""
        nodes = grid.map(np.arange(grid.size), nodes=True)
        self._nodes = nodes = (nodes if grid.nx <= grid.ny else nodes.T).flatten()
        numbers, sources, targets = np.full(grid.size, -1), [], []
        numbers[nodes] = np.arange(nodes.size)
        for (row, (x, y)), a, b in itertools.product(enumerate(offsets), (0, 1), (0, 1)):
            own = nodes[numbers[nodes + y * grid.stride + x] >= 0]
            i, j = 2 * numbers[own] + a, 2 * numbers[own + y * grid.stride + x] + b
            sources.append(np.column_stack([np.full(own.size, 4 * row + 2 * a + b), own]))
            targets.append(np.column_stack([np.minimum(i, j), abs(i - j)]))
        self._sources, self._targets = np.vstack(sources).ravel(), np.vstack(targets).ravel()
        width = self._targets[1::2].max() + 1
        self._band = np.zeros((2 * nodes.size + width, width + 1))
        self._y = np.zeros(len(self._band))

    def factorise(self, matrix: Array) -> None:
        _factorise(matrix, self._sources, self._targets, self._band)

    def solve(self, b: Array, x: Array) -> None:
        _solve(self._band, self._nodes, b, self._y, x)
