"""The observations that each analysis gets. A twin run makes them from its truth, with noise."""

import itertools
from typing import NamedTuple

import numpy as np

from mpiglacier.assimilation.observations import Kind, Observations, QualityFlag
from mpiglacier.experiment.experiment import Experiment
from mpiglacier.experiment.observation_rows import group_rows
from mpiglacier.experiment.random_streams import random_stream
from mpiglacier.models.flowline.model import Model
from mpiglacier.units import Array


class Batch(NamedTuple):
    """One analysis's observations."""

    indices: Array  # among the experiment's
    rows: Array  # a copy of those
    seen: Observations  # the rows that are still pending, in groups
    group: Array  # that of each such row


class Observer:
    """Rows from files are known from the start, so they are all grouped at once."""

    def __init__(self, experiment: Experiment) -> None:
        self._experiment, rows = experiment, experiment.observations
        count, order = experiment.schedule.analyses.size, rows["analysis"].argsort(kind="stable")
        self._indices = [order[part] for part in _by_analysis(rows["analysis"][order], count)]
        known = order[rows["analysis"][order] >= 0]
        pending = _pending(rows[known[:0] if experiment.config.twin else known])
        self._seen, groups = self._grouped(pending)
        self._groups = [groups[part] for part in _by_analysis(pending["analysis"], count)]

    def observe(self, analysis: int, truth: np.void) -> Batch:
        """`truth` is the last glacier's report, which only a twin run uses."""
        indices, group = self._indices[analysis], self._groups[analysis]
        rows = self._experiment.observations.take(indices)
        if self._experiment.config.twin:
            _fill_in(rows, self._experiment.model, truth, analysis)
            return Batch(indices, rows, *self._grouped(_pending(rows)))
        first, last = (group.min(), group.max() + 1) if group.size else (0, 0)
        return Batch(indices, rows, self._seen.subset(slice(first, last)), group - first)

    def _grouped(self, rows: Array) -> tuple[Observations, Array]:
        return group_rows(rows, self._experiment.schedule.analyses, self._experiment.config)


def _by_analysis(numbers: Array, count: int) -> list[slice]:
    """Where each analysis's rows lie, given the sorted numbers of the rows' analyses."""
    bounds = np.searchsorted(numbers, np.arange(count + 1)).tolist()
    return [slice(*pair) for pair in itertools.pairwise(bounds)]


def _pending(rows: Array) -> Array:
    return rows.compress(rows["flag"] == QualityFlag.PENDING.value)


def _fill_in(rows: Array, model: Model, truth: np.void, analysis: int) -> None:
    """Give the synthetic ones among an analysis's rows their values."""
    own = np.flatnonzero(rows["synthetic"])
    kind, x, thickness = rows["kind"][own], rows["x"][own], truth["thickness"]
    exact = np.full(own.size, truth["trace"][-1, 0])
    fields = {
        Kind.SURFACE: lambda: model.unspread_geometry.surface(thickness)[0],
        Kind.VELOCITY: lambda: truth["speed"],
        Kind.DISCHARGE: lambda: model.discharge(None, thickness, truth["speed"]),
    }
    for each in set(kind.tolist()) - {Kind.TERMINUS}:
        exact[kind == each] = np.interp(x[kind == each], model.x, fields[each]())
    noise = random_stream(model.config.seed, "observations", analysis).normal(size=own.size)
    values = exact + noise * rows["sigma"][own]
    rows["value"][own], rows["x"][own] = values, np.where(kind == Kind.TERMINUS.value, values, x)
    rows["flag"][own[np.isnan(values)]] = QualityFlag.SEAWARD_OF_THE_ICE
