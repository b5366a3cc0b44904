"""The members at the branch: from a result's checkpoint, or else from its config run again."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mpiglacier.assimilation.observations import Kind
from mpiglacier.config.loading import Config, as_tree, build_config, with_changes
from mpiglacier.config.section import read_time
from mpiglacier.dates import decimal_year
from mpiglacier.ensemble.layout import MemberLayout
from mpiglacier.errors import InputError
from mpiglacier.experiment.experiment import Experiment, read_experiment
from mpiglacier.experiment.schedule import INSTANT
from mpiglacier.projection.request import Request
from mpiglacier.storage.checkpoints import Checkpoints
from mpiglacier.storage.compatibility import changed_inputs
from mpiglacier.storage.reading import Result
from mpiglacier.storage.variables import RunStatus
from mpiglacier.units import Array

NO_SIDE_RUNS = {"forecast.lead_days": [], "ensemble.open_loop": False}

SAME_FRONT = 1.0
"""Metres. A run that is repeated must come this near to each stored front."""


def as_time(value: Any, flag: str) -> Any:
    try:
        return read_time(value)
    except ValueError as error:
        raise InputError(f"{flag} {value}: {error}") from None


def branch_year(request: Request, result: Result) -> float:
    (start, end), name = result.config.time.span, result.config.time.calendar.name
    if request.branch is None and result.status != RunStatus.FINISHED:
        raise InputError(
            f"{result.path}: this run is not finished. Finish it with --resume, or give --from"
        )
    year = end if request.branch is None else decimal_year(as_time(request.branch, "--from"))
    if not start + INSTANT < year < end + INSTANT:
        raise InputError(
            f"--from {request.branch}: must be after the start of {result.path}, {name(start)}, "
            f"and no later than its end, {name(end)}"
        )
    year = end if year > end - INSTANT else year
    if decimal_year(as_time(request.end, "--end")) < year + 2 * INSTANT:
        raise InputError(f"--end {request.end}: must be after the branch, {name(year)}")
    return year


def stored_members(result: Result, year: float) -> Array | None:
    """Their rows in the result's checkpoint, if that is of this year."""
    legs = result.stored("snapshot_year").size
    if year != result.config.time.span[1]:
        return None
    checkpoint = Checkpoints(result.path.resolve()).load(result, tidy=False)
    if not checkpoint or checkpoint.legs < legs:
        return None
    return checkpoint.glaciers[: result.config.ensemble.members]


def stored_config(result: Result, changes: Mapping[str, Any]) -> tuple[Config, dict[str, Any]]:
    """The config, with any table that the changes say has moved; and the other changes."""
    tree, moved = as_tree(result.config), {}
    for key in result.json("input_sha256"):
        if f"{key}.file" in changes and not result.config.get(key).file.exists():
            moved[f"{key}.file"] = changes[f"{key}.file"]
    others = {key: value for key, value in changes.items() if key not in moved}
    return build_config(result.path, with_changes(result.path, tree, moved), {}), others


def read_reanalysis(request: Request, result: Result, config: Config, until: Any) -> Experiment:
    """The stored experiment. One that is to be run again, `until` some time, needs every input."""
    gone = [key for key in result.json("input_sha256") if not config._schema.get(key).file.exists()]
    needless = {kind.key for kind in Kind if until is None}
    if missed := [key for key in gone if key not in needless]:
        raise InputError(
            f"{result.path}: cannot be projected, for {config._schema.get(missed[0]).file} is "
            f"gone. If it has moved, say where with --set {missed[0]}.file=PATH"
        )
    changes = dict.fromkeys(gone, False) if until is None else NO_SIDE_RUNS | {"time.end": until}
    experiment = read_experiment(config.replace(changes), request.laws)
    if found := changed_inputs(result, experiment, may_grow=until is None):
        raise InputError(f"{result.path}: cannot be projected, for {'; '.join(found)}")
    # The members keep their draws, even if an earlier release made them in another way.
    prior = result["parameter_prior"] if experiment.prior.size else experiment.prior
    return dataclasses.replace(experiment, prior=prior)


def states_and_values(experiment: Experiment, rows: Array) -> tuple[Array, Array]:
    saved = np.ascontiguousarray(rows).view(MemberLayout(experiment.model).saved)[:, 0]
    return saved["state"], saved["values"]


def compare_fronts(result: Result, again: Path) -> list[str]:
    """A warning, if the run that was repeated is not the one that was stored."""
    with Result(again) as repeated:
        _, old, new = np.intersect1d(result["year"], repeated["year"][:-1], return_indices=True)
        stored, fronts = result["terminus"][old], repeated["terminus"][new]
    gaps = np.where(np.isnan(stored) == np.isnan(fronts), np.nan_to_num(stored - fronts), np.inf)
    if (gap := abs(gaps).max(initial=0.0)) < SAME_FRONT:
        return []
    how = (
        f"differ from the stored ones by up to {gap:,.0f} m"
        if np.isfinite(gap)
        else "are not the stored ones"
    )
    return [
        f"{result.path}: it was run again up to the branch, and the members' fronts {how}. "
        "A new version, another processor or observations that came late can cause that"
    ]
