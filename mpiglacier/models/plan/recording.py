"""The plan view's own variables in a result, and how they are written."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from mpiglacier.storage.variables import SPEED, V
from mpiglacier.units import Array

from .grid import Grid

if TYPE_CHECKING:
    from mpiglacier.ensemble.recorder import FinishedLeg
    from mpiglacier.experiment.experiment import Experiment
    from mpiglacier.storage.writing import ResultWriter

MAPS = {
    "thickness": ("m", "thickness"),
    "surface": ("m", "surface height"),
    "velocity_x": (SPEED, "velocity along x"),
    "velocity_y": (SPEED, "velocity along y"),
}

VARIABLES = {
    "x": V("x", "m", "x of the cells' centres"),
    "y": V("y", "m", "y of the cells' centres"),
    "crs": V("", "", "Projection of the maps", "i4"),
    "bed": V("y x", "m", "Height of the bed above sea level"),
    "friction": V("y x", "", "Friction coefficient in Pa (yr/m)^beta, before any spread"),
    "balance_observed": V("y x", SPEED, "Speed that the friction was fitted to", "f4"),
    "balance_fitted": V("y x", SPEED, "Modelled speed with the fitted friction", "f4"),
    "ice_probability": V("snapshot y x", "1", "Mean share of the cell that has ice", "f4"),
} | {
    name + suffix: V("snapshot y x", unit, f"{moment} {words}, where {where}", "f4")
    for name, (unit, words) in MAPS.items()
    for suffix, moment in (("", "Mean"), ("_spread", "Standard deviation of the"))
    for where in ["half the members or more have ice"]
}


def in_singles(doubles: Array, grid: Grid) -> Array:
    """A view of reported maps. They travel in single precision, as the result holds them."""
    return doubles.view(np.float32)[..., : grid.nx * grid.ny]


def record(experiment: Experiment, legs: list[FinishedLeg], writer: ResultWriter) -> None:
    grid = experiment.model.domain.grid
    for outcome, _, _ in legs:
        members, number = outcome.reports[: len(experiment.prior)], outcome.leg.number
        alive = members["status"] == 0
        fraction = in_singles(members["ice_fraction"][alive], grid)
        writer.write("ice_probability", fraction.mean(axis=0, dtype=float), number)
        ice = fraction > 0
        counts = np.where(2 * ice.sum(axis=0) >= len(ice), ice.sum(axis=0), np.nan)
        for name in MAPS:
            values = in_singles(members[name][alive], grid)
            mean = values.sum(axis=0, dtype=float, where=ice) / counts
            squares = ((values - mean) ** 2).sum(axis=0, where=ice)
            writer.write(name, mean, number)
            writer.write(f"{name}_spread", np.sqrt(squares / np.maximum(counts - 1, 1)), number)
