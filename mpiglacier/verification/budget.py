"""The change in volume over a run, and the terms that explain it."""

import numpy as np

from mpiglacier.storage.reading import Result
from mpiglacier.verification.scores import Summary

BUDGET = ("inflow", "melted", "calved", "assimilated")


def mass_budget(result: Result) -> Summary | None:
    """Volumes over the run, as the mean of the members that lasted."""
    last = result.lengths["time"] - 1
    if last < 1 or "volume" not in result:
        return None
    volume = result.stored("volume")
    terms = {name: result.stored(name)[last] for name in BUDGET} | {
        "storage": volume[last] - volume[0]
    }
    means = {name: float(np.nanmean(values)) for name, values in terms.items()}
    gap = means["inflow"] + means["assimilated"] - means["melted"] - means["calved"]
    gap -= means["storage"]
    above = None
    if "volume_above_flotation" in result:
        stored = result.stored("volume_above_flotation")
        if np.isfinite(stored[0]).any():  # A run that began in format 1 has no first value.
            above = float(np.nanmean(stored[last] - stored[0]))
    correction = None if result.config.get("balance.fit_melt") else 0.0
    if "flux_correction" in result:
        known = result.stored("flux_correction")[last]
        correction = float(np.nanmean(known)) if np.isfinite(known).any() else correction
    return means | {
        "flux_correction": correction,
        "residual_over_inflow": gap / means["inflow"] if means["inflow"] else None,
        "storage_above_flotation": above,
        "per_metre_of_width": result.config.per_metre_of_width,
    }
