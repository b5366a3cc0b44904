"""The observations that each analysis gets. A twin run makes them from its truth, with noise."""

from typing import NamedTuple

import numpy as np

from mpiglacier.assimilation.observations import Kind, Observations, QualityFlag
from mpiglacier.experiment.experiment import Experiment
from mpiglacier.experiment.observation_rows import group_rows
from mpiglacier.experiment.random_streams import random_stream
from mpiglacier.models.interface import Model
from mpiglacier.units import Array


class Batch(NamedTuple):
    """One analysis's observations."""

    indices: Array  # among the experiment's
    rows: Array  # a copy of those
    seen: Observations  # the rows that are still pending, in groups
    group: Array  # that of each such row


class Observer:
    def __init__(self, experiment: Experiment) -> None:
        self._experiment, numbers = experiment, experiment.observations["analysis"]
        order = numbers.argsort(kind="stable")
        firsts = numbers[order].searchsorted(np.arange(experiment.schedule.analyses.size))
        self._indices = np.split(order, firsts)[1:]

    def observe(self, analysis: int, truth: Array) -> Batch:
        """`truth` holds the last glacier's report, which only a twin run uses."""
        experiment, indices = self._experiment, self._indices[analysis]
        rows = experiment.observations.take(indices)
        if experiment.config.twin:
            _fill_in(rows, experiment.model, truth, analysis)
        pending = rows.compress(rows["flag"] == QualityFlag.PENDING.value)
        groups = group_rows(pending, experiment.schedule.analyses, experiment.config)
        return Batch(indices, rows, *groups)


def _fill_in(rows: Array, model: Model, truth: Array, analysis: int) -> None:
    """Give the synthetic ones among an analysis's rows their values."""
    own, front = np.flatnonzero(rows["synthetic"]), truth["trace"][:, -1, 0]
    made, exact = rows[own], np.full(own.size, front)
    seen = Observations(*(made[name] for name in Observations._fields))
    for kind in (kind for kind in set(seen.kind.tolist()) if kind > Kind.TERMINUS):
        part = seen.subset(seen.kind == kind)
        found = model.observe(model.field(Kind(kind), truth, None), part)[0]
        exact[seen.kind == kind] = np.where(
            model.states(truth, front, None).hold(part), found, np.nan
        )
    noise = random_stream(model.config.seed, "observations", analysis).normal(size=own.size)
    misses = noise * made["sigma"]
    made["value"] = exact + misses
    made["x"] = np.where(made["kind"] == Kind.TERMINUS.value, made["value"], made["x"])
    if (lines := made["kind"] == Kind.FRONT.value).any():
        made[lines] = model.traced_front(truth, made[lines], misses[lines])
    absent = np.where(lines, QualityFlag.MISSING_A_VALUE, QualityFlag.SEAWARD_OF_THE_ICE)
    made["flag"] = np.where(np.isnan(made["value"]), absent, made["flag"])
    rows[own] = made
