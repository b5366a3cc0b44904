"""What the sea does to a front, and where it cannot: on dry land, or off the known bed."""

import math

from mpiglacier.experiment.climate import AMBIENT, PLUME, PLUME_POWER, SHIFT, YEAR
from mpiglacier.forcing.series import bracket
from mpiglacier.kernels.compiled import inline, kernel
from mpiglacier.units import Array

from .geometry import interpolate, thickness_at
from .state import Flowline, Ice, Record


@inline
def _at(table: Array, row: int, time: float) -> float:
    a, b, weight = bracket(table[YEAR], 0, table.shape[1] - 1, time)
    return table[row, a] + weight * (table[row, b] - table[row, a])


@kernel
def climate_over(ice: Ice, start: float, end: float) -> tuple[float, float, float]:
    """The climate's shift of the front at a step's end, and its mean speed and melt in the step."""
    line, table, x = ice.line, ice.forcing.climate, ice.state.scalars[0].terminus
    if table.shape[1] == 1 or not (line.is_marine and end > start):
        return 0.0, 0.0, 0.0
    shift, constants = _at(table, SHIFT, end), ice.physics.constants
    depth = max(-interpolate(line.bed, line.dx, x), 0.0)
    draft = thickness_at(ice.state.top, line, x) * constants.ice_density / constants.water_density
    area = max(min(depth, draft) * interpolate(line.fjord_width, line.dx, x), 1.0)
    melt = (_at(table, PLUME, end) - _at(table, PLUME, start)) * depth / area**PLUME_POWER
    melt += _at(table, AMBIENT, end) - _at(table, AMBIENT, start)
    return shift, (shift - _at(table, SHIFT, start)) / (end - start), melt / (end - start)


@inline
def _shore(line: Flowline, terminus: float, wanted: float) -> float:
    """Where the bed meets sea level: seaward of a dry front, or else on its way to `wanted`."""
    bed, i = line.bed, int(terminus / line.dx)
    if interpolate(bed, line.dx, terminus) >= 0:
        while bed[i + 1] >= 0:
            i += 1
            if i + 1 == bed.size:
                return math.inf
    else:
        while bed[i] < 0:
            if i == 0 or i * line.dx <= wanted:
                return -math.inf
            i -= 1
    return line.dx * (i + (bed[i] / (bed[i] - bed[i + 1]) if bed[i] > 0 else 0.0))


@kernel
def within_reach(line: Flowline, scalars: Record, now: float, wanted: float, free: float) -> float:
    """Where a front gets to in a step. With no ablation, the ice would carry it to `free`."""
    shore = min(_shore(line, now, wanted), free) if line.is_marine else -math.inf
    if wanted < shore:  # Unlike `max`, this passes a NaN on.
        wanted = shore
    low, high = min(line.landward, free), max(line.seaward, now)
    if wanted < low:
        scalars.held, wanted = 1.0, low
    if wanted > high:
        scalars.held, wanted = 1.0, high
    return wanted
