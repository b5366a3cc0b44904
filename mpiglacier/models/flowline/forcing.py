"""From the config's series and `forcing` tables to what drives one member through time."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from mpiglacier.dates import decimal_year
from mpiglacier.experiment.random_streams import random_stream
from mpiglacier.models.flowline.ice.channels import CHANNELS, GROUP, TERMS, Channel
from mpiglacier.models.flowline.ice.state import Forcing
from mpiglacier.models.flowline.settings import Settings
from mpiglacier.units import DAYS_PER_YEAR, Array

if TYPE_CHECKING:
    from mpiglacier.config.schema import Schema


def member_forcing(
    config: Schema, times: dict[Channel, Array], front: Array, settings: Settings, member: int
) -> Forcing:
    """`times` holds the times of each channel's table, and `settings` their values."""
    tables = {
        Channel.INFLOW_SPEED: settings.inflow_speed,
        Channel.FRONT_STRESS: settings.front_stress,
        Channel.FRONTAL_MELT: settings.frontal_melt,
    }
    if config.calving.law == "rate":
        tables[Channel.CALVING] = settings.calving_rate
    melt = np.ascontiguousarray(settings.melt)
    if melt.shape[1] == 1:
        tables[Channel.MELT], melt = melt, np.zeros((1, settings.bed.size))
    series = [np.zeros((2, 1))] * CHANNELS
    for channel, table in tables.items():  # A draw that replaces a series leaves it one row.
        series[channel] = np.array([times[channel][: len(table)], table[:, 0]])
    terms = settings.terms.copy()
    terms["rows"] = [table.shape[1] for table in series]
    terms["first_row"] = np.cumsum(terms["rows"]) - terms["rows"]
    group, terms["place"] = divmod(member, GROUP)
    for noisy in np.flatnonzero(terms["noise"]).tolist():
        terms["key"][noisy] = _stream(config, noisy, "noise", group).integers(2**63)
    return Forcing(
        terms=terms,
        modes=_fourier_modes(config, terms, member),
        series=np.concatenate(series, axis=1),
        melt_factor=settings.melt_factor.item(),
        melt_times=times[Channel.MELT][: len(melt)],
        melt_table=melt,
        flux_correction=settings.flux_correction + np.zeros(settings.bed.size),
        front=front - np.array([[0.0], [config.grid.start]]),
    )


def read_terms(config: Schema) -> Array:
    """The keys under `forcing`, as one record for each channel."""
    terms = np.zeros(CHANNELS, TERMS)
    terms["origin"] = config.time.span[0]
    for name, variation in config.forcing:
        term = terms[Channel[name.upper()]]
        for word, value in variation:
            if word in (TERMS.names or ()):
                term[word] = value
        term["onset"] = -math.inf if variation.start is None else decimal_year(variation.start)
        term["noise_time"] = variation.noise_days / DAYS_PER_YEAR
    return terms


def _fourier_modes(config: Schema, terms: Array, member: int) -> Array:
    modes = np.zeros((CHANNELS, terms["modes"].max(), 2))
    for channel in np.flatnonzero(terms["modes"]).tolist():
        random, count = _stream(config, channel, "modes", member), terms["modes"][channel]
        size = random.normal(0, terms["modes_sigma"][channel], count)
        phase = random.normal(0, 2 * math.pi, count)
        modes[channel, :count] = (size * [np.cos(phase), np.sin(phase)]).T
    return modes


def _stream(config: Schema, channel: int, term: str, member: int) -> np.random.Generator:
    return random_stream(config.seed, f"forcing.{Channel(channel).name.lower()}.{term}", member)
