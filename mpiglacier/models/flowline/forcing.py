"""From the config's series and `forcing` tables to what drives one member through time."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from mpiglacier.dates import decimal_year
from mpiglacier.experiment.climate import member_response
from mpiglacier.experiment.random_streams import random_stream
from mpiglacier.units import DAYS_PER_YEAR, Array

from .ice.channels import CHANNELS, GROUP, TERMS, Channel
from .ice.state import Forcing, state_in, state_size

if TYPE_CHECKING:
    from .config import FlowlineSchema as Schema
    from .model import FlowlineModel, Settings


SERIES = {
    Channel.INFLOW_SPEED: ("flow.inflow_speed", "inflow_speed"),
    Channel.FRONT_STRESS: ("flow.front_stress", "front_stress"),
    Channel.CALVING: ("calving.rate", "calving_rate"),
    Channel.FRONTAL_MELT: ("calving.frontal_melt", "frontal_melt"),
    Channel.FRICTION: ("friction.factor", "friction_factor"),
}
"""Each channel's key, and the quantity that its table holds."""


def member_forcing(model: FlowlineModel, settings: Settings, member: int) -> Forcing:
    config, times, zeros = model.config, model.series_times, np.zeros(model.nodes.size)
    tables = {channel: settings[key] for channel, (key, _) in SERIES.items()}
    tables[Channel.FRICTION] = np.log(tables[Channel.FRICTION])
    if config.calving.law != "rate":
        del tables[Channel.CALVING]
    melt = np.ascontiguousarray(settings["melt.rate"])
    if melt.shape[1] == 1:
        tables[Channel.MELT], melt = melt, zeros[None]
    series = [np.zeros((2, 1))] * CHANNELS
    for channel, table in tables.items():  # A draw that replaces a series leaves it one row.
        series[channel] = np.array([times[channel][: len(table)], table[:, 0]])
    terms = model.terms.copy()
    for key in (key for key in settings if key.startswith("forcing.")):
        _, name, word = key.split(".")
        terms[word][Channel[name.upper()]] = settings[key].item()
    terms["rows"] = [table.shape[1] for table in series]
    terms["first_row"] = np.cumsum(terms["rows"]) - terms["rows"]
    group, terms["place"] = divmod(member, GROUP)
    for noisy in np.flatnonzero(terms["noise"]).tolist():
        terms["key"][noisy] = _stream(config, noisy, "noise", group).integers(2**63)
    response = member_response(model.climate, settings, config.seed, member)
    return Forcing(
        terms=terms,
        modes=_fourier_modes(config, terms, member),
        series=np.concatenate(series, axis=1),
        melt_factor=settings["melt.factor"].item(),
        melt_times=times[Channel.MELT][: len(melt)],
        melt_table=melt,
        flux_correction=settings["balance.correction"] + zeros,
        is_corrected=bool(settings["balance.correction"].any()),
        front=model.front - np.array([[0.0], [config.grid.start]]),
        climate=response.table(config.time.span),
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


def noise_entries(config: Schema, nodes: int) -> dict[int, str]:
    """The red noise and the anchor, which join the filter's state, by their indices in a buffer.

    A front that retreats fast tells of the calving noise that is acting on it now, and that lasts.
    """
    indices = state_in(np.arange(state_size(nodes, CHANNELS), dtype=float), nodes)
    entries = {
        int(index): key
        for channel in Channel
        if config.get(key := f"forcing.{channel.name.lower()}.noise") or key in config.spread
        for index in indices.noise[channel, 1:]
    }
    if config.calving.law == "rate" and (config.calving.pull or "calving.pull" in config.spread):
        entries[int(indices.scalars["anchor_shift"][0])] = "calving.anchor"
    return entries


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
