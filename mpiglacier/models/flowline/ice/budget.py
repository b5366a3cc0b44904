"""The mass budget: the ice that flows in, melts and calves."""

from mpiglacier.kernels.compiled import kernel
from mpiglacier.units import Array

from .geometry import continue_curve, section, volume_between
from .state import Flowline, Ice, State


@kernel
def melt_flux(line: Flowline, state: State, melt: Array) -> tuple[float, float]:
    """∫ m W dx and ∫ W dx over the ice."""
    n, flux, area = state.scalars[0].count, 0.0, 0.0
    for i in range(n):
        flux += melt[i] * line.width[i]
        area += line.width[i]
    first = 0.5 * line.width[0]
    last = (state.scalars[0].terminus / line.dx - n + 0.5) * line.width[n - 1]
    return (flux - first * melt[0] + last * melt[n - 1]) * line.dx, (area - first + last) * line.dx


@kernel
def add_fluxes(ice: Ice, dt: float) -> None:
    """Count what flows in, melts, and flows past the terminus's present place in a time dt."""
    line, state, work, scalars = ice.line, ice.state, ice.work, ice.state.scalars[0]
    scalars.inflow += dt * state.speed[0] * work.thickness[0] * line.width[0]
    scalars.melted += dt * melt_flux(line, state, work.melt)[0]
    if ice.forcing.is_corrected:
        scalars.flux_correction += dt * melt_flux(line, state, ice.forcing.flux_correction)[0]
    scalars.calved += dt * scalars.front_speed * section(state.top, line, scalars.terminus)


@kernel
def cut_off(ice: Ice, count: int, terminus: float) -> float:
    """The ice that `work.old_top` loses as its front moves from there to its present place.

    A front that passes a node gets a new last cell, and what that trims off has calved too.
    """
    line, top, now = ice.line, ice.work.old_top, ice.state.scalars[0]
    behind = (min(count, now.count) - 1) * line.dx
    before = volume_between(top, line, behind, terminus)
    if now.count < count:
        continue_curve(top, now.count, line, ice.physics)
    return before - volume_between(top, line, behind, now.terminus)
