"""The glaciers that one rank runs. Each array that goes in or out has a row for each of them.

What a glacier does depends on its number, and never on the rank that holds it.
"""

import math
import time
from typing import NamedTuple

import numpy as np

from mpiglacier.ensemble.layout import MemberLayout
from mpiglacier.experiment.random_streams import TRUTH
from mpiglacier.experiment.schedule import Leg
from mpiglacier.models.interface import Glacier, Model
from mpiglacier.models.laws import Laws
from mpiglacier.parallel.clock import Stopwatch
from mpiglacier.parallel.stopping import StopRequest
from mpiglacier.units import Array


class Task(NamedTuple):
    """One glacier's work in a leg."""

    place: int  # among the rank's own glaciers
    glacier: Glacier
    stops: Array
    trace: Array


class Members:
    def __init__(self, model: Model, prior: Array, numbers: range, laws: Laws) -> None:
        layout = self.layout = MemberLayout(model)
        saved = self.saved = np.zeros(len(numbers), layout.saved)
        self._traces, self._lead_traces = saved["trace"], saved["lead_trace"]
        self._own_members = sum(number < len(prior) for number in numbers)
        self._watched = np.flatnonzero(np.isin(numbers, layout.watched)).tolist()
        self._copies = sorted(set(range(len(numbers))) - set(self._watched))
        # A side run's time is kept apart from its member's.
        self._watch, self._side_watch = Stopwatch(len(numbers)), Stopwatch(len(numbers))
        self._noise, members = np.array(list(model.noise), int), np.array(numbers, int) % len(prior)
        saved["values"] = prior[members]
        identities = [
            (member, prior[member], state)
            if number < layout.open_loop.stop
            else (TRUTH, None, state)
            for number, member, state in zip(numbers, members.tolist(), saved["state"], strict=True)
        ]
        self._glaciers = model.glaciers(identities, laws)
        forecasting = self._own_members if model.config.forecast.lead_days else 0
        self._branches = [self._glaciers[i].branch(saved["branch"][i]) for i in range(forecasting)]

    def start(self) -> None:
        """Give each glacier its initial state. A run that resumes calls `restore` instead."""
        for glacier in self._glaciers:
            glacier.start()
        self._traces[:] = self._lead_traces[:] = np.nan

    def advance(self, leg: Leg, stop: StopRequest, seconds: float) -> bool:
        """Work through a leg for some seconds at most, but always a little. True if it is done."""
        return work(self._tasks(self._watched, leg), self._watch, stop, seconds)

    def advance_side_runs(self, leg: Leg, stop: StopRequest, seconds: float) -> bool:
        return work(self._side_tasks(leg), self._side_watch, stop, seconds)

    def report(self, leg: Leg) -> Array:
        """This also sums the `totals` of the rank's own glaciers."""
        self._watch.start()
        own, self.totals = self._watched, np.zeros(self.layout.totals, np.int64)
        rows = _fates(self._tasks(own, leg), self.layout.report(leg))
        rows["trace"] = self._traces[own, : leg.stops.size]
        rows["noise"] = self.saved["state"][:, self._noise][own]
        for i, row in zip(own, rows, strict=True):
            self._glaciers[i].report(row)
            if self.totals.size:
                self._glaciers[i].tally(self.totals)
            self._watch.charge(i)
        rows["seconds"] = self._watch.collect()[own]
        return rows

    def report_side_runs(self, leg: Leg) -> Array:
        self._side_watch.start()
        tasks = self._side_tasks(leg)
        rows, own = _fates(tasks, self.layout.side_report(leg.stops.size)), [t.place for t in tasks]
        rows["leads"] = self._lead_traces[own, :, 0]
        for i, row in zip(self._copies, rows[len(rows) - len(self._copies) :], strict=True):
            row["terminus"] = self._traces[i, : leg.stops.size, 0]
            self._glaciers[i].report(row)
            self._side_watch.charge(i)
        rows["seconds"] = self._side_watch.collect()[own]
        return rows

    def report_last(self) -> Array:
        rows = np.empty(self._own_members, self.layout.last)
        for glacier, row in zip(self._glaciers, rows, strict=False):
            glacier.report_last(row)
        return rows

    def correct(self, corrections: Array, next_leg: Leg | None) -> None:
        """Take on an analysis, unless the array is empty, and get ready for the next leg."""
        self._watch.start()
        self._adopt(corrections["values"])
        for i, row in enumerate(corrections):
            if math.isfinite(row["terminus"]):  # or else the analysis left the member alone
                self.saved["state"][i, self._noise] = row["noise"]
                self._glaciers[i].correct(row)
            self._watch.charge(i)
        self._traces[:] = self._lead_traces[:] = np.nan
        for glacier in self._glaciers:
            glacier.rewind()
        for i, branch in enumerate(self._branches):
            if next_leg and next_leg.lead_stops.size:
                self.saved["branch"][i] = self.saved["state"][i]
                branch.follow(self._glaciers[i])
            else:
                branch.rewind(self._lead_traces.shape[1])
            self._watch.charge(i)

    def restore(self, rows: Array) -> None:
        """Go back to what `saved` was, on this rank or on any other."""
        self._adopt(rows["values"])
        self.saved[:] = rows
        for glacier, branch in zip(self._glaciers, self._branches, strict=False):
            branch.follow(glacier)

    def _adopt(self, values: Array) -> None:
        own = self.saved["values"][: len(values)]
        for i in np.flatnonzero((values != own).any(axis=1)).tolist():
            own[i] = values[i]
            self._glaciers[i].adopt(own[i])
            self._watch.charge(i)

    def _tasks(self, indices: list[int], leg: Leg) -> list[Task]:
        return [Task(i, self._glaciers[i], leg.stops, self._traces[i]) for i in indices]

    def _side_tasks(self, leg: Leg) -> list[Task]:
        branches = enumerate(self._branches if leg.lead_stops.size else [])
        leads = [Task(i, branch, leg.lead_stops, self._lead_traces[i]) for i, branch in branches]
        return leads + self._tasks(self._copies, leg)


def work(tasks: list[Task], watch: Stopwatch, stop: StopRequest, seconds: float) -> bool:
    pause, worked = time.monotonic() + seconds, False
    watch.start()
    for place, glacier, stops, trace in tasks:
        while not glacier.has_reached(stops):
            if worked and (stop.requested or time.monotonic() > pause):
                return False
            glacier.advance(stops, trace)
            watch.charge(place)
            worked = True
    return True


def _fates(tasks: list[Task], report: np.dtype) -> Array:
    """A report for each task, with only its status and its time filled in."""
    rows = np.empty(len(tasks), report)
    rows["status"], rows["time"] = np.reshape([task.glacier.fate for task in tasks], (-1, 2)).T
    return rows
