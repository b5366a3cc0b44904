"""The runs that one rank makes. Each is one member under one scenario."""

from typing import NamedTuple

import numpy as np

from mpiglacier.ensemble.members import Task, work
from mpiglacier.experiment.schedule import Leg, Schedule
from mpiglacier.models.interface import GATE_SERIES, Model, Status
from mpiglacier.models.laws import Laws
from mpiglacier.parallel.clock import Stopwatch
from mpiglacier.parallel.stopping import StopRequest
from mpiglacier.units import Array

OFF_THE_GRID = (Status.VANISHED, Status.REACHED_THE_END_OF_THE_GRID)
"""A model holds its front on the grid. If thinning defeats that, the member stays as it was."""


def run_order(sensitivities: Array) -> Array:
    """Runs are dealt out by κ, which sets their cost, so that each rank gets some of every kind."""
    scenarios = len(sensitivities)
    members = np.nan_to_num(sensitivities).sum(axis=0).argsort(kind="stable")
    return np.column_stack([np.tile(np.arange(scenarios), members.size), members.repeat(scenarios)])


class Plan(NamedTuple):
    """What the root tells every rank."""

    base: Model  # the reanalysis's, balanced
    prior: Array  # the members' first parameters, which their own fits depend on
    values: Array  # and those at the branch
    scenarios: list[tuple[Model, Array]]  # each with its members' parameters
    order: Array  # the scenario and the member of each run, by its number
    schedule: Schedule
    first_leg: int
    resuming: bool

    @property
    def total(self) -> int:
        return len(self.order)

    @property
    def saved(self) -> np.dtype:
        """All that a checkpoint needs of a run. `first` and `last` are rows of its trace."""
        outputs = self.scenarios[0][0].config.time.profile_every + 1
        state = ("state", float, (self.base.sizes.state,))
        return self._dtype(outputs, [state, ("first_thickness", float)])

    def report(self, outputs: int) -> np.dtype:
        names = ("status", "time", "held", "thinning", "seconds")
        return self._dtype(outputs, [(name, float) for name in names])

    def _dtype(self, outputs: int, more: list) -> np.dtype:
        gates = len(self.scenarios[0][0].config.output.gates)
        width = len(self.base.series) + len(GATE_SERIES) * gates
        rows = [(name, float, (width,)) for name in ("first", "last")]
        return np.dtype([("trace", float, (outputs, width)), *rows, *more])


class Runs:
    def __init__(self, plan: Plan, numbers: range, rows: Array, laws: Laws) -> None:
        """`rows` are of `plan.saved`. At the branch, only their states are filled in."""
        self._plan, self.saved, self._watch = plan, rows.copy(), Stopwatch(len(numbers))
        order, year = plan.order[numbers].tolist(), plan.schedule.outputs[0]
        members = sorted({member for _, member in order})
        scratch = np.zeros((len(members), plan.base.sizes.state))
        identities = [
            (i, plan.prior[i], buffer) for i, buffer in zip(members, scratch, strict=True)
        ]
        earlier = dict(zip(members, plan.base.glaciers(identities, laws), strict=True))
        for member, glacier in earlier.items():
            glacier.adopt(plan.values[member])
        self._glaciers = []
        for (scenario, member), state in zip(order, self.saved["state"], strict=True):
            model, values = plan.scenarios[scenario]
            self._glaciers.append(
                model.onward(earlier[member], (member, values[member], state), year)
            )
        if plan.resuming:
            self.saved[:] = rows
        else:
            self.saved["first_thickness"] = self._edges()[:, 1]
            self.saved["first"] = self.saved["last"] = np.nan
            self._rewind()

    def advance(self, leg: Leg, stop: StopRequest, seconds: float) -> bool:
        """Work through a leg for some seconds at most. True if it is done."""
        runs = enumerate(zip(self._glaciers, self.saved["trace"], strict=True))
        tasks = [Task(i, glacier, leg.stops, trace) for i, (glacier, trace) in runs]
        return work(tasks, self._watch, stop, seconds)

    def share_done(self, leg: Leg) -> float:
        done = [glacier.has_reached(leg.stops) for glacier in self._glaciers]
        return sum(done) / max(len(done), 1)

    def finish(self, leg: Leg) -> Array:
        """Report on a leg, and get ready for the next. `thinning` is that near the inflow."""
        saved, rows = self.saved, np.empty(len(self.saved), self._plan.report(leg.stops.size))
        rows["trace"] = saved["trace"][:, : leg.stops.size]
        rows["status"], rows["time"] = np.reshape([g.fate for g in self._glaciers], (-1, 2)).T
        rows["held"], thickness = self._edges().T
        if not leg.number:
            saved["first"] = rows["trace"][:, 0]
        began = np.isfinite(saved["first"][:, 0])
        for i in np.flatnonzero(np.isin(rows["status"], OFF_THE_GRID) & began):
            trace, known = rows["trace"][i], np.isfinite(rows["trace"][i, :, 0])
            trace[~known] = trace[known][-1] if known.any() else saved["last"][i]
            trace[~known, len(self._plan.base.series) :] = 0.0  # Nothing flows through its gates.
            rows["status"][i], rows["held"][i] = Status.ALIVE, True
        rows["last"] = saved["last"] = rows["trace"][:, -1]
        rows["first"], rows["thinning"] = saved["first"], saved["first_thickness"] - thickness
        rows["seconds"] = self._watch.collect()
        self._rewind()
        return rows

    def _edges(self) -> Array:
        return np.reshape([*map(self._plan.base.at_the_edges, self._glaciers)], (-1, 2))

    def _rewind(self) -> None:
        self.saved["trace"] = np.nan
        for glacier in self._glaciers:
            glacier.rewind()
