"""This model's ways into the shared series and noise."""

from typing import Annotated, TypeAlias

import numba

from mpiglacier.forcing.channels import CHANNELS, TERMS, Channel
from mpiglacier.forcing.events import mean_intensity
from mpiglacier.forcing.series import channel_value
from mpiglacier.units import Array

from .compiled import Field, Fields, kernel

Records: TypeAlias = Annotated[Array, numba.from_dtype(TERMS)[::1]]
Modes: TypeAlias = Annotated[Array, numba.float64[:, :, ::1]]


@kernel
def evaluate(
    terms: Records,
    modes: Modes,
    series: Fields,
    noise: Fields,
    time: float,
    scale: float,
    channels: Field,
) -> None:
    """`scale` is the filter's factor on the anchor's noise."""
    for channel in range(CHANNELS):
        term, own = terms[channel], modes[channel]
        factor = scale if channel == Channel.ANCHOR.value else 1.0
        channels[channel] = channel_value(term, own, series, noise[channel], factor, channel, time)


@kernel
def intensity(terms: Records, noise: Fields, rate: float, start: float, end: float) -> float:
    """The factor that the calving's noise puts on a mean rate, over a step."""
    calving = Channel.CALVING.value
    return mean_intensity(terms[calving], noise[calving], rate, start, end)
