"""The members' random forcing as a part of the filter's state.

A front that retreats fast tells of the calving noise that is acting on it now, and that noise
lasts for weeks. So an analysis corrects it, and the calving law's anchor too.
"""

import numpy as np

from mpiglacier.models.flowline.ice.channels import CHANNELS, Channel
from mpiglacier.models.flowline.ice.state import state_in, state_size
from mpiglacier.models.flowline.model import Model


def noise_entries(model: Model) -> dict[int, str]:
    """The index in a glacier's state of each number that joins the filter's, and its config key."""
    config, size = model.config, state_size(model.nodes.size, CHANNELS)
    indices = state_in(np.arange(size, dtype=float), model.nodes.size)
    entries = {
        int(index): key
        for channel in Channel
        if config.get(key := f"forcing.{channel.name.lower()}.noise") or key in config.spread
        for index in indices.noise[channel, 1:]
    }
    if config.calving.law == "rate" and (config.calving.pull or "calving.pull" in config.spread):
        entries[int(indices.scalars["anchor_shift"][0])] = "calving.anchor"
    return entries
