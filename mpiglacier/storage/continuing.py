"""An experiment as it goes on from an earlier part of its run, perhaps with new observations."""

import dataclasses

import numpy as np

from mpiglacier.assimilation.observations import Kind, QualityFlag
from mpiglacier.errors import InputError
from mpiglacier.experiment.experiment import Experiment
from mpiglacier.experiment.observation_rows import ON_A_MAP
from mpiglacier.experiment.schedule import INSTANT
from mpiglacier.storage.reading import Result
from mpiglacier.units import Array

WEIGHED = (QualityFlag.USED, QualityFlag.STOPPED_BY_THE_GATE)
"""Rows with these flags have had an effect on the members."""

TOO_LATE = QualityFlag.TOO_LATE_FOR_THEIR_ANALYSIS


def continued(experiment: Experiment, earlier: Result, legs: int) -> Experiment:
    """The experiment with the times and the observations' flags of the legs that are done."""
    outputs, ends = earlier.stored("year")[:], earlier.stored("snapshot_year")[:]
    old = experiment.schedule._replace(
        outputs=outputs,
        profile_rows=np.searchsorted(outputs, ends),
        analyses=earlier.stored("analysis_year")[:],
    )
    # The members may be anywhere in the leg that is under way, so its times must stay too.
    schedule = experiment.schedule.after(old, ends[min(legs, ends.size - 1)])
    done, rows = earlier.lengths_after(legs)["analysis"], experiment.observations.copy()
    assigned = np.flatnonzero(rows["analysis"] >= 0)
    times = experiment.schedule.analyses[rows["analysis"][assigned]]
    index = np.searchsorted(schedule.analyses, times - INSTANT)
    still_to_come = (index >= done) & (
        np.append(schedule.analyses, np.inf)[index] < times + INSTANT
    )
    rows["analysis"][assigned] = np.where(still_to_come, index, -1)
    missed = assigned[~still_to_come]
    held_out = rows["flag"][missed] == QualityFlag.ONLY_COMPARED
    rows["flag"][missed[~held_out]] = TOO_LATE
    _take_over_flags(rows, earlier, done, experiment)
    warnings = [
        f"{experiment.inputs.place(kind.key)}: {count:,} of its rows "
        "came too late, after the run had passed their analysis, and are set aside. To use them, "
        "run it again with --overwrite"
        for kind in Kind
        if (count := np.count_nonzero((rows["flag"] == TOO_LATE) & (rows["kind"] == kind)))
    ]
    inputs = experiment.inputs.with_warnings(warnings)
    # The members keep their draws, even if an earlier release made them in another way.
    prior = earlier["parameter_prior"] if experiment.prior.size else experiment.prior
    return dataclasses.replace(
        experiment, schedule=schedule, observations=rows, inputs=inputs, prior=prior
    )


def match_rows(rows: Array, among: Array) -> Array:
    """The index of each row's equal among some others, or -1. No two rows share a match."""
    both = np.concatenate([rows, among])
    names = ("kind", "year", "x", "value", "sigma", *ON_A_MAP)
    content = np.column_stack([both[name] for name in names])
    _, identity = np.unique(content.view(f"V{content[:1].nbytes or 8}"), return_inverse=True)
    own, others = np.split(identity.ravel(), [rows.size])
    order, own_order = np.argsort(others, kind="stable"), np.argsort(own, kind="stable")
    repeat = np.empty(rows.size, int)
    repeat[own_order] = np.arange(rows.size) - np.searchsorted(own[own_order], own[own_order])
    place = np.minimum(np.searchsorted(others[order], own) + repeat, among.size)
    return np.where(np.append(others[order], -1)[place] == own, np.append(order, -1)[place], -1)


def _take_over_flags(rows: Array, earlier: Result, done: int, experiment: Experiment) -> None:
    """Give the rows that the first analyses had what the earlier result says of them."""
    old = earlier.observations()
    old = old[(old["analysis"] >= 0) & (old["analysis"] < done)]
    synthetic, old = old[old["synthetic"]], old[~old["synthetic"]]
    rows[np.flatnonzero(rows["synthetic"])[: synthetic.size]] = synthetic
    match = match_rows(old, rows)
    if (gone := old[(match < 0) & np.isin(old["flag"], WEIGHED)]).size:
        key, date = Kind(gone["kind"][0]).key, gone["year"][0]
        raise InputError(
            f"{earlier.path}: cannot be resumed, for {experiment.config.get(key).file} "
            f"({key}) has changed in a row that was already used: that of "
            f"{experiment.schedule.calendar.name(date)}, which was on line {gone['line'][0]}"
        )
    for column in ("analysis", "flag"):
        rows[column][match[match >= 0]] = old[column][match >= 0]
