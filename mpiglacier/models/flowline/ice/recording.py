"""Working out one row of a trace."""

from mpiglacier.kernels.compiled import inline, kernel
from mpiglacier.units import KG_PER_GT, Array

from .budget import melt_flux
from .geometry import interpolate, thickness_at, volume_between
from .state import Flowline, Physics, State, Work
from .trace import FIRST_GATE, PER_GATE


@inline
def _above_flotation(line: Flowline, physics: Physics, state: State, i: int) -> float:
    afloat = max(-line.bed[i], 0.0) * (
        physics.constants.water_density / physics.constants.ice_density
    )
    return state.top[i] - line.bed[i] - afloat


@kernel
def _grounded_ice(line: Flowline, physics: Physics, state: State) -> tuple[float, float]:
    """The first place where the ice floats, or the terminus; and the volume above flotation."""
    count, terminus = state.scalars[0].count, state.scalars[0].terminus
    here, volume = _above_flotation(line, physics, state, 0), 0.0
    grounding_line = terminus if here >= 0 else 0.0
    for i in range(count):
        behind, here = here, _above_flotation(line, physics, state, i + 1)
        if physics.glacier.floating and here < 0 <= behind:
            grounding_line = min(grounding_line, line.dx * (i + behind / (behind - here)))
        share = min(terminus / line.dx - i, 1.0)
        near, far = max(behind, 0.0) * line.width[i], max(here, 0.0) * line.width[i + 1]
        volume += share * (near + 0.5 * share * (far - near))
    return grounding_line, volume * line.dx


@kernel
def record(line: Flowline, physics: Physics, state: State, work: Work, row: Array) -> None:
    """Write one row of a trace."""
    scalars = state.scalars[0]
    flux, area = melt_flux(line, state, work.melt)
    row[0], row[1], row[2] = line.start + scalars.terminus, scalars.front_speed, flux / area
    row[3] = volume_between(state.top, line, 0.0, scalars.terminus)
    row[4], row[5] = scalars.inflow, scalars.melted
    row[6], row[7] = scalars.calved, scalars.assimilated
    grounding_line, row[9] = _grounded_ice(line, physics, state)
    row[8], row[10] = line.start + grounding_line, scalars.flux_correction
    for gate in range(line.gates.size):
        x, first = min(line.gates[gate], scalars.terminus), FIRST_GATE + PER_GATE * gate
        u, H = interpolate(state.speed, line.dx, x), thickness_at(state.top, line, x)
        row[first], row[first + 1] = u, H
        row[first + 2] = (
            u * H * interpolate(line.width, line.dx, x) * physics.constants.ice_density / KG_PER_GT
        )
