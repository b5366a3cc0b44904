"""What the terms that the user gave take from the front."""

import numpy as np

from mpiglacier.calibration.draft import Draft
from mpiglacier.experiment.experiment import read_experiment
from mpiglacier.forcing.channels import Channel
from mpiglacier.units import Array

from ..ice.glacier import FlowlineGlacier
from .flow_settings import BARE


def given_ablation(draft: Draft, years: Array) -> Array:
    """The given calving and frontal melt without their noise, as the kernel works them out."""
    bare = {name: value for name, value in BARE.items() if name != "calving"}
    model = read_experiment(draft.config(bare)).model
    setup, rates = model.calm_setup(), []
    glacier = FlowlineGlacier(setup, 0.0).with_physics({"time.start": -np.inf})
    glacier.reinitialise(*model.first_profile(setup, None))
    for year in years:
        glacier.scalars["time"] = year
        glacier.advance_to(year)
        channels = glacier.ice.work.channels
        rates.append(channels[Channel.CALVING] + max(channels[Channel.FRONTAL_MELT], 0.0))
    return np.array(rates)
