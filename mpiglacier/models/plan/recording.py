"""The plan view's own variables in a result, and how they are written."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from mpiglacier.assimilation.observations import Kind
from mpiglacier.storage.variables import SPEED, V
from mpiglacier.units import Array

from . import totals
from .grid import at_cells
from .random_fields import smooth_field

if TYPE_CHECKING:
    from mpiglacier.ensemble.filtering import Outcome
    from mpiglacier.ensemble.recorder import FinishedLeg
    from mpiglacier.experiment.experiment import Experiment
    from mpiglacier.storage.writing import ResultWriter

    from .model import PlanModel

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
    "centreline_distance": V("centreline", "m", "Distance along the centreline"),
    "centreline_x": V("centreline", "m", "x of the centreline"),
    "centreline_y": V("centreline", "m", "y of the centreline"),
    "last_level_set": V("member y x", "m", "Distance past the front at the end, if near", "f4"),
    "friction_factor": V("y x", "1", "Geometric mean of the last friction over `friction`", "f4"),
    "friction_factor_spread": V("y x", "1", "Standard deviation of its logarithm", "f4"),
    "observation_easting": V("observation", "m", "x of its place on the map"),
    "observation_northing": V("observation", "m", "y of that place"),
    "observation_cover": V("observation", "1", "A bit for each cell of its box; 0 for a point"),
    "observation_before": V(
        "observation", "", "What the mean member gave just before its analysis"
    ),
    "observation_after": V("observation", "", "The same just after it, for a front or a surface"),
    "truth_ice_fraction": V("snapshot y x", "1", "Share of the cell that the truth covers", "f4"),
    "truth_surface": V("snapshot y x", "m", "Surface of the truth", "f4"),
    "truth_speed": V("snapshot y x", SPEED, "Speed of the truth", "f4"),
    "ice_probability": V("snapshot y x", "1", "Mean share of the cell that has ice", "f4"),
} | {
    name + suffix: V("snapshot y x", unit, f"{moment} {words}, where {where}", "f4")
    for name, (unit, words) in MAPS.items()
    for suffix, moment in (("", "Mean"), ("_spread", "Standard deviation of the"))
    for where in ["half the members or more have ice"]
}


def record(experiment: Experiment, legs: list[FinishedLeg], writer: ResultWriter) -> None:
    model, grid = experiment.model, experiment.model.domain.grid
    for outcome, _, _, sums in legs:
        alive = outcome.reports["status"][: len(experiment.prior)] == 0
        maps = totals.moments(sums, int(alive.sum()), grid.nx * grid.ny)
        for name, values in maps.items():
            writer.write(name, values, outcome.leg.number)
        if outcome.indices.size:
            _record_misfits(model, outcome, alive, maps, writer)
        if "friction_factor" in writer and not experiment.schedule.leg(outcome.leg.number + 1):
            _record_friction(model, outcome.state.values[alive], writer)


def _record_misfits(
    model: PlanModel, outcome: Outcome, alive: Array, maps: dict[str, Array], writer: ResultWriter
) -> None:
    rows, grid = outcome.observations.view(np.recarray), model.domain.grid
    if not (mapped := np.isfinite(rows.easting)).any():
        return
    found, changes = np.full((2, rows.size), np.nan), outcome.corrections[alive]
    changed = np.isfinite(changes["terminus"]).any()
    for kind in set(rows.kind[mapped].tolist()):
        if kind == Kind.FRONT:
            before = -outcome.reports["level_set"][: alive.size][alive].mean(axis=0)
            after = -changes["level_set"].mean(axis=0) if changed else before
        elif kind == Kind.SURFACE:
            before = after = grid.field(maps["surface"].reshape(grid.ny, -1))
            if changed and outcome.leg.whole:
                setup, thickness = (
                    model.setup(0, None),
                    grid.field(maps["thickness"].reshape(grid.ny, -1)),
                )
                rise = np.where(thickness > setup.afloat, 1, 1 - 1 / setup.physics.buoyancy)
                after = before + rise * changes["thickening"].mean(axis=0)
        else:
            before = grid.field(
                np.hypot(maps["velocity_x"], maps["velocity_y"]).reshape(grid.ny, -1)
            )
            after = np.nan * before
        own = mapped & (rows.kind == kind)
        found[:, own] = model.observe(np.array([before, after]), rows[own])
        if kind == Kind.FRONT:
            found[:, own] += _moved_since(outcome, alive, rows.year[own])
    for run in np.split(np.arange(rows.size), np.flatnonzero(np.diff(outcome.indices) != 1) + 1):
        for stage, values in zip(("before", "after"), found, strict=True):
            writer.write(f"observation_{stage}", values[run], outcome.indices[run[0]])


def _moved_since(outcome: Outcome, alive: Array, years: Array) -> Array:
    """Where the mean front lay on some dates, less where it lies now: before and after."""
    times, fronts = outcome.state.fronts
    after = fronts[:, alive, 0].mean(axis=1)
    before = outcome.reports["trace"][: alive.size][alive, :, 0].mean(axis=0)
    before = np.append(after[times < outcome.leg.stops[0]], before)[-times.size :]
    return np.array([np.interp(years, times, own) - own[-1] for own in (before, after)])


def _record_friction(model: PlanModel, values: Array, writer: ResultWriter) -> None:
    key = "friction.coefficient"
    (parameter,) = (each for each in model.parameters if each.key == key)
    nominal, sums = np.maximum(at_cells(model.nominal[key]), 1e-30), np.zeros((2, 1, 1))
    for row in values:
        own = parameter.applied(nominal, smooth_field(parameter, row, model.domain.grid, False))
        sums = sums + np.log(np.maximum(own, 1e-30) / nominal) ** np.array([1, 2])[:, None, None]
    mean, square = sums / len(values)
    writer.write("friction_factor", np.exp(mean))
    writer.write("friction_factor_spread", np.sqrt(np.maximum(square - mean**2, 0.0)))
