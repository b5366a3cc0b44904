"""Smooth random fields, from independent draws on a square lattice of knots.

Each place is a Gaussian-weighted sum of the draws' anomalies, scaled so that it has a draw's own
variance. Places a distance d apart then have the correlation exp(-d² / 2 s²), for a spacing s.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from mpiglacier.experiment.parameters import Parameter
from mpiglacier.experiment.random_streams import random_stream
from mpiglacier.units import DAYS_PER_YEAR, Array

from .grid import Grid
from .state import Setup


def lattice(grid: Grid, spacing: float) -> tuple[Array, Array]:
    """The knots' x and y. They reach one spacing past the grid. Columns run along x first."""
    x, y = (
        np.arange(-1, math.ceil(n * grid.dx / spacing) + 2) * spacing for n in (grid.nx, grid.ny)
    )
    return grid.west + x, grid.south + y


def count_knots(grid: Grid) -> Callable[[float], int]:
    return lambda spacing: math.prod(axis.size for axis in lattice(grid, spacing))


def smooth_field(parameter: Parameter, values: Array, grid: Grid, nodes: bool) -> Array:
    """A map of one key's draws, from a row of the parameter matrix."""
    spread, draws = parameter.spread, values[parameter.columns]
    if parameter.knots is None:
        return draws
    assert spread.knot_spacing
    weights = [
        np.exp(-((np.subtract.outer(places, knots) / spread.knot_spacing) ** 2))
        for places, knots in zip(grid.axes(nodes), lattice(grid, spread.knot_spacing), strict=True)
    ]
    along_x, along_y = (w / np.sqrt((w**2).sum(axis=1, keepdims=True)) for w in weights)
    listed: Any = spread.uniform or spread.samples
    middle = (spread.normal or spread.lognormal or [np.mean(listed)])[0]
    anomalies = np.log(draws / middle) if spread.lognormal else draws - middle
    rows = np.einsum("yk,kj->yj", along_y, anomalies.reshape(along_y.shape[1], -1))
    field = np.einsum("yj,xj->yx", rows, along_x)
    field = middle * np.exp(field) if spread.lognormal else middle + field
    return field.clip(*parameter.bounds).clip(*(spread.uniform or (-np.inf, np.inf)))


WAVES = 8


def patches(model: Any, setup: Setup, cells: Array, weights: Array, year: float) -> Array:
    """A random factor on the calving in some cells, whose weighted mean is 1.

    Its logarithm is a sum of waves with that same correlation, which fades into the next in time.
    """
    keys, grid = model.config.calving, model.domain.grid
    number, share = divmod(year * DAYS_PER_YEAR / keys.patch_days, 1)
    places = np.column_stack([*np.divmod(cells, grid.stride)]) * (grid.dx / keys.patch_length)
    field = np.zeros(cells.size)
    for step, part in enumerate((math.cos(math.pi / 2 * share), math.sin(math.pi / 2 * share))):
        numbers, phases = _waves(model.config.seed, setup.member, int(number) + step)
        field += part * np.cos((places[:, None] * numbers).sum(axis=2) + phases).sum(axis=1)
    factor = np.exp(setup.keys["calving.patchiness"] * math.sqrt(2 / WAVES) * field)
    return factor * (weights.sum() / (factor * weights).sum() if weights.any() else 1.0)


@functools.lru_cache(8)
def _waves(seed: int, member: int, number: int) -> tuple[Array, Array]:
    random = random_stream(seed, f"calving.patches.{number}", member)
    return random.normal(size=(WAVES, 2)), random.uniform(0, 2 * math.pi, WAVES)
