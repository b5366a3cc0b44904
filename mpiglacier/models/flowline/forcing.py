"""From the config's series and `forcing` tables to what drives one member through time."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from mpiglacier.experiment.climate import member_response
from mpiglacier.forcing.channels import CHANNELS, Channel
from mpiglacier.forcing.terms import SERIES, joining_the_state, member_terms

from .ice.state import Forcing, state_in, state_size

if TYPE_CHECKING:
    from .config import FlowlineSchema as Schema
    from .model import FlowlineModel, Settings


def member_forcing(model: FlowlineModel, settings: Settings, member: int) -> Forcing:
    config, times, zeros = model.config, model.series_times, np.zeros(model.nodes.size)
    tables = {channel: settings[key] for channel, (key, _) in SERIES.items()}
    melt = np.ascontiguousarray(settings["melt.rate"])
    if melt.shape[1] == 1:
        tables[Channel.MELT], melt = melt, zeros[None]
    terms, modes, series = member_terms(config, model.terms, settings, times, tables, member)
    response = member_response(model.climate, settings, config.seed, member)
    return Forcing(
        terms=terms,
        modes=modes,
        series=series,
        melt_factor=settings["melt.factor"].item(),
        melt_times=times[Channel.MELT][: len(melt)],
        melt_table=melt,
        flux_correction=settings["balance.correction"] + zeros,
        is_corrected=bool(settings["balance.correction"].any()),
        front=model.front - np.array([[0.0], [config.grid.start]]),
        climate=response.table(config.time.span),
    )


def noise_entries(config: Schema, nodes: int) -> dict[int, str]:
    indices = state_in(np.arange(state_size(nodes, CHANNELS), dtype=float), nodes)
    return joining_the_state(config, indices.noise, indices.scalars["anchor_shift"][0])
