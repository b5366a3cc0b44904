"""From the config's series and `forcing` tables to what `series.py` adds up for one member."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from mpiglacier.dates import decimal_year
from mpiglacier.experiment.random_streams import random_stream
from mpiglacier.forcing.channels import CHANNELS, GROUP, TERMS, Channel
from mpiglacier.units import DAYS_PER_YEAR, Array

SERIES = {
    Channel.INFLOW_SPEED: ("flow.inflow_speed", "inflow_speed"),
    Channel.FRONT_STRESS: ("flow.front_stress", "front_stress"),
    Channel.CALVING: ("calving.rate", "calving_rate"),
    Channel.FRONTAL_MELT: ("calving.frontal_melt", "frontal_melt"),
    Channel.FRICTION: ("friction.factor", "friction_factor"),
}
"""Each channel's key, and the quantity that its table holds."""


class Terms(NamedTuple):
    terms: Array  # one record a channel
    modes: Array  # [channel, mode, sine and cosine amplitudes]
    series: Array  # [time and value, row]: every channel's table, end to end


def read_terms(config: Any) -> Array:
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


def member_terms(
    config: Any,
    nominal: Array,
    settings: dict[str, Array],
    times: dict[Channel, Array],
    tables: dict[Channel, Array],
    member: int,
) -> Terms:
    """`settings` has the member's own values of spread keys, and each table a column of values."""
    tables = tables | {Channel.FRICTION: np.log(tables[Channel.FRICTION])}
    if config.calving.law != "rate":
        del tables[Channel.CALVING]
    series = [np.zeros((2, 1))] * CHANNELS
    for channel, table in tables.items():  # A draw that replaces a series leaves it one row.
        series[channel] = np.array([times[channel][: len(table)], table[:, 0]])
    terms = nominal.copy()
    for key in (key for key in settings if key.startswith("forcing.")):
        _, name, word = key.split(".")
        terms[word][Channel[name.upper()]] = settings[key].item()
    terms["rows"] = [table.shape[1] for table in series]
    terms["first_row"] = np.cumsum(terms["rows"]) - terms["rows"]
    group, terms["place"] = divmod(member, GROUP)
    for noisy in np.flatnonzero(terms["noise"]).tolist():
        terms["key"][noisy] = _stream(config, noisy, "noise", group).integers(2**63)
    return Terms(terms, _fourier_modes(config, terms, member), np.concatenate(series, axis=1))


def longest_step(terms: Array) -> float:
    """A longer step would hold one value of a noise for too long, and so add to its effect."""
    sampled = np.delete(terms, Channel.CALVING)
    return float(sampled["noise_time"].min(where=sampled["noise"] > 0, initial=np.inf))


def joining_the_state(config: Any, noise: Array, anchor: float) -> dict[int, str]:
    """The red noise and the anchor join the filter's state. These are their indices in a buffer.

    A front that retreats fast tells of the calving noise that is acting on it now, and that lasts.
    """
    entries = {
        int(index): key
        for channel in Channel
        if config.get(key := f"forcing.{channel.name.lower()}.noise") or key in config.spread
        for index in noise[channel, 1:]
    }
    if config.calving.law == "rate" and (config.calving.pull or "calving.pull" in config.spread):
        entries[int(anchor)] = "calving.anchor"
    return entries


def _fourier_modes(config: Any, terms: Array, member: int) -> Array:
    modes = np.zeros((CHANNELS, terms["modes"].max(), 2))
    for channel in np.flatnonzero(terms["modes"]).tolist():
        random, count = _stream(config, channel, "modes", member), terms["modes"][channel]
        size = random.normal(0, terms["modes_sigma"][channel], count)
        phase = random.normal(0, 2 * math.pi, count)
        modes[channel, :count] = (size * [np.cos(phase), np.sin(phase)]).T
    return modes


def _stream(config: Any, channel: int, term: str, member: int) -> np.random.Generator:
    return random_stream(config.seed, f"forcing.{Channel(channel).name.lower()}.{term}", member)
