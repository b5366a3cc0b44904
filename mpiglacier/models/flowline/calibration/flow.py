"""The flow's settings, fitted with the front prescribed, by an iterative ensemble smoother.

This is ES-MDA (Emerick and Reynolds 2013). Each iteration runs the ensemble through the whole
record, and makes one ETKF analysis of its parameters with the errors inflated by a factor α. The
inverses of those factors add up to 1, so that in all the data count once.
"""

import functools
from typing import NamedTuple

import numpy as np

from mpiglacier.assimilation.etkf import etkf
from mpiglacier.assimilation.observations import Kind
from mpiglacier.calibration.outcome import Map
from mpiglacier.ensemble.estimation import Estimation
from mpiglacier.experiment.random_streams import random_stream
from mpiglacier.models.interface import GATE_SERIES
from mpiglacier.units import Array, Points

from ..ice.trace import FIRST_GATE, PER_GATE, TRACE, trace_width
from ..member import Member
from ..model import FlowlineModel

COLUMNS = {
    Kind.VELOCITY: GATE_SERIES.index("gate_speed"),
    Kind.SURFACE: GATE_SERIES.index("gate_thickness"),
    Kind.DISCHARGE: GATE_SERIES.index("gate_discharge"),
}

STOP_EVERY = 1 / 24
MOST_STEPS = 3000
"""Steps a year. A member that needs more has run away, and is given up."""


class FlowProblem(NamedTuple):
    """A model whose front is prescribed and whose gates lie at the targets' places."""

    model: FlowlineModel  # balanced
    targets: Array

    def glacier(self, values: Array) -> Member:
        """One member at the start."""
        member = Member.of(self.model, 0, values)
        member.start()
        return member

    def trace(self, values: Array) -> Points:
        """One member's times and its trace, which ends in NaN if it fails."""
        (start, end), gates = self.model.config.time.span, self.model.config.output.gates
        stops = np.linspace(start, end, int((end - start) / STOP_EVERY) + 2)
        trace = np.full((stops.size, trace_width(len(gates))), np.nan)
        budget = int(MOST_STEPS * (end - start + 1) * self.model.x.size)
        self.glacier(values).advance(stops, trace, budget)
        return stops, trace

    def front_speed(self, values: Array) -> Points:
        """The mean of some members through time."""
        years, traces = zip(*map(self.trace, values), strict=True)
        return years[0], np.mean(traces, axis=0)[:, TRACE.index("terminus_speed")]

    def predict(self, values: Array) -> Array:
        """What one member gives for each target, or NaN if it fails."""
        (stops, trace), gates = self.trace(values), self.model.config.output.gates
        columns = FIRST_GATE + PER_GATE * np.searchsorted(gates, self.targets["x"])
        columns += np.array([COLUMNS[kind] for kind in self.targets["kind"].tolist()], int)
        row = np.interp(self.targets["year"], stops, np.arange(stops.size) * (1 - 1e-12))
        before, after = trace[row.astype(int), columns], trace[row.astype(int) + 1, columns]
        return before + row % 1 * (after - before) + 0 * trace[-1, 0]


class FlowFit(NamedTuple):
    """The members that lasted in the final run, in order."""

    values: Array
    predicted: Array  # with the discharge scaled to that of the record
    prior_predicted: Array
    discharge_share: float  # the flowline's discharge over the record's


def fit_flows(
    problems: list[FlowProblem],
    priors: list[Array],
    used: list[Array],
    inflations: tuple[float, ...],
    run: Map,
) -> list[FlowFit | None]:
    """Fit several problems side by side, each to the targets that it may use. None if one fails."""
    ensembles: list[Array | None] = list(priors)
    fits: list[FlowFit | None] = [None] * len(problems)
    for iteration, inflation in enumerate((*inflations, None)):
        alive = [(i, values) for i, values in enumerate(ensembles) if values is not None]
        tasks = [
            functools.partial(problems[i].predict, row) for i, values in alive for row in values
        ]
        results = iter(run(list(tasks)))
        for i, values in alive:
            problem, predicted = problems[i], np.array([next(results) for _ in values])
            predicted, shares = _with_discharge_scaled(predicted, problem.targets, used[i])
            sound = _sound(predicted, problem.targets, used[i])
            if sound.sum() < 5:
                ensembles[i] = fits[i] = None  # An earlier iteration is no fit.
                continue
            first = getattr(fits[i], "prior_predicted", predicted[sound])
            share = float(np.median(shares[sound]))
            fit = fits[i] = FlowFit(values[sound], predicted[sound], first, share)
            if inflation:
                ensembles[i] = _updated(problem, fit, used[i], inflation, len(values), iteration)
    return fits


def _with_discharge_scaled(predicted: Array, targets: Array, used: Array) -> tuple[Array, Array]:
    """A record may be of a whole basin, so only its variations count. Each member gets a scale."""
    discharge = targets["kind"] == Kind.DISCHARGE
    own = discharge & used if (discharge & used).any() else discharge
    if not own.any():
        return predicted, np.ones(len(predicted))
    shares = predicted[:, own].mean(axis=1) / targets["value"][own].mean()
    return np.where(discharge, predicted / shares[:, None], predicted), shares


def _sound(predicted: Array, targets: Array, used: Array) -> Array:
    """The members that lasted, less those that have run away and would spoil a linear update."""
    lasted = np.isfinite(predicted.sum(axis=1))
    if not (lasted.any() and used.any()):
        return lasted
    misfit = np.sqrt(
        (((predicted - targets["value"]) / targets["sigma"])[:, used] ** 2).mean(axis=1)
    )
    return misfit <= max(2.5 * np.median(misfit[lasted]), 1.0)


def _updated(
    problem: FlowProblem, fit: FlowFit, used: Array, inflation: float, size: int, iteration: int
) -> Array:
    """The next ensemble. Draws from the survivors' distribution take the place of the others."""
    estimation, targets = Estimation(problem.model, fit.values), problem.targets[used]
    free = estimation.free(fit.values)
    if targets.size:
        free = etkf(
            free, fit.predicted[:, used], targets["value"], targets["sigma"] * inflation**0.5
        )
    random = random_stream(problem.model.config.seed, "calibration.flow", iteration)
    mixing = random.normal(size=(size - len(free), len(free))) / np.sqrt(len(free) - 1)
    free = np.vstack([free, free.mean(axis=0) + mixing @ (free - free.mean(axis=0))])
    return estimation.bounded(free, np.resize(fit.values, (size, fit.values.shape[1])))
