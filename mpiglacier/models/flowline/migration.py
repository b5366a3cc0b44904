"""Checkpoints of earlier formats, turned into today's."""

import numpy as np

from mpiglacier.experiment.schedule import INSTANT
from mpiglacier.forcing.channels import CHANNELS
from mpiglacier.storage.reading import Result
from mpiglacier.units import Array

from .ice.state import GHOSTS, SCALARS, state_size
from .ice.trace import FIRST_GATE, PER_GATE

OLD_SIZES = {1: (15, 6, 8), 2: (16, 7, 10)}
"""How many scalars and channels a glacier had in each format, and columns before its gates."""


def migrated(arrays: dict[str, Array], number: int, result: Result) -> dict[str, Array]:
    if number == 1:  # It kept the termini from before each analysis. The result has those after.
        rows = np.searchsorted(result.stored("year")[:-1], arrays["past_years"] - INSTANT)
        arrays = {"last_update": np.array(result.config.time.span[0])} | arrays
        arrays["outlier_sign"], arrays["fronts_years"] = arrays["doubt"], arrays["past_years"]
        arrays["fronts"] = result.stored("terminus")[:][rows, :, None]
    if "flow" in arrays:
        arrays["velocity"], arrays["discharge"] = np.split(arrays["flow"], 2, axis=2)
        arrays["velocity_years"] = arrays["discharge_years"] = arrays["flow_years"]
    if number in OLD_SIZES:
        return arrays | {"glaciers": _widened(arrays, result, *OLD_SIZES[number])}
    return arrays


def _widened(
    arrays: dict[str, Array], result: Result, scalars: int, channels: int, columns: int
) -> Array:
    """The glaciers' rows, with the scalars, the channels and the columns that they lacked."""
    config, nodes = result.config, result.stored("x").size + GHOSTS
    leads, gates = len(config.forecast.lead_days), len(config.output.gates)
    fields = state_size(nodes, channels) - SCALARS.itemsize // 8
    # How much of the earlier melt was false is not known.
    first = {"noise_scale": 1.0, "flux_correction": np.nan if config.balance.fit_melt else 0.0}
    first["held"] = 0.0
    # The old size of each part of a row, and the values that now follow it.
    state = [
        (scalars, [first[name] for name in (SCALARS.names or ())[scalars:]]),
        (fields, [np.nan] * 3 * (CHANNELS - channels)),
    ]
    trace = [(columns, [np.nan] * (FIRST_GATE - columns)), (PER_GATE * gates, [])]
    member = state + trace * config.time.profile_every + [(arrays["values"].shape[1], [])]
    sizes, added = zip(*member, *state * bool(leads), *trace * leads, strict=True)
    places = np.repeat(np.cumsum(sizes), [len(values) for values in added])
    return np.insert(arrays["glaciers"], places, np.concatenate(added), axis=1)
