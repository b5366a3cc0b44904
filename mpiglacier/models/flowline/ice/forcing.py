"""The forcing along the line. Melt is  m = factor (table(x, t) + channel(t)) + a correction(x)."""

from mpiglacier.forcing.channels import CHANNELS, Channel
from mpiglacier.forcing.series import bracket, channel_value
from mpiglacier.kernels.compiled import inline, kernel

from .state import Forcing, State, Work


@inline
def prescribed_front(forcing: Forcing, time: float) -> float:
    times, places = forcing.front[0], forcing.front[1]
    a, b, weight = bracket(times, 0, times.size - 1, time)
    return places[a] + weight * (places[b] - places[a])


@kernel
def evaluate_forcing(forcing: Forcing, state: State, work: Work, time: float) -> None:
    """Fill `work.channels` with each channel's value, and `work.melt` with m on the ice."""
    for channel in range(CHANNELS):
        scale = state.scalars[0].noise_scale if channel == Channel.ANCHOR.value else 1.0
        term, modes, knots = forcing.terms[channel], forcing.modes[channel], state.noise[channel]
        value = channel_value(term, modes, forcing.series, knots, scale, channel, time)
        work.channels[channel] = value
    uniform = work.channels[Channel.MELT.value]
    a, b, weight = bracket(forcing.melt_times, 0, forcing.melt_times.size - 1, time)
    earlier, later = forcing.melt_table[a], forcing.melt_table[b]
    for i in range(state.scalars[0].count):
        tabled = earlier[i] + weight * (later[i] - earlier[i])
        work.melt[i] = forcing.melt_factor * (tabled + uniform) + forcing.flux_correction[i]
