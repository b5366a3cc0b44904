"""The glaciers that one rank runs.

What a glacier does depends on its number, and never on the rank that holds it.
"""

import math
import time
from typing import NamedTuple

import numpy as np

from mpiglacier.ensemble.layout import FORCES, MemberLayout
from mpiglacier.experiment.random_streams import TRUTH
from mpiglacier.experiment.schedule import Leg
from mpiglacier.models.flowline.balance import BalanceSpeeds, balance_member
from mpiglacier.models.flowline.ice.glacier import FlowlineGlacier, Setup
from mpiglacier.models.flowline.ice.laws import Laws
from mpiglacier.models.flowline.ice.work import new_work
from mpiglacier.models.flowline.model import Model
from mpiglacier.models.flowline.noise import noise_entries
from mpiglacier.parallel.clock import Stopwatch
from mpiglacier.parallel.stopping import StopRequest
from mpiglacier.units import Array


class Task(NamedTuple):
    """One glacier's work in a leg."""

    place: int  # among the rank's own glaciers
    glacier: FlowlineGlacier
    stops: Array
    trace: Array


class Members:
    """Flowline glaciers behind the cycle's interface, `LocalMembers`."""

    def __init__(
        self,
        model: Model,
        prior: Array,
        speeds: BalanceSpeeds | None,
        numbers: range,
        laws: Laws | None,
    ) -> None:
        self.layout, self._numbers = MemberLayout(model), numbers
        self._saved = np.zeros(len(numbers), self.layout.saved)
        self._traces, self._lead_traces = self._saved["trace"], self._saved["lead_trace"]
        self._values = self._saved["values"]
        self._own_members = sum(number < len(prior) for number in numbers)
        self._watched = np.flatnonzero(np.isin(numbers, self.layout.watched)).tolist()
        self._copies = sorted(set(range(len(numbers))) - set(self._watched))
        # A side run's time is kept apart from its member's.
        self._watch, self._side_watch = Stopwatch(len(numbers)), Stopwatch(len(numbers))
        self._values[:] = prior[np.array(numbers, int) % len(prior)]
        self._noise, work = np.array(list(noise_entries(model)), int), new_work()
        self._models = [
            model if values is None else balance_member(model, speeds, values, laws)
            for _, values in map(self._identity, range(len(numbers)))
        ]
        begin = model.config.time.span[0] - model.config.balance.relax_years
        self._glaciers = [
            FlowlineGlacier(self._setup(i), begin, laws, work, self._saved["state"][i])
            for i in range(len(numbers))
        ]
        self._branches = [
            FlowlineGlacier(glacier.setup, begin, laws, work, self._saved["branch"][i])
            for i, glacier in enumerate(self._glaciers[: self._own_members])
            if model.config.forecast.lead_days
        ]

    def start(self) -> None:
        """Give each glacier its initial profile. A run that resumes calls `restore` instead."""
        for i, glacier in enumerate(self._glaciers):
            glacier.reinitialise(
                *self._models[i].first_profile(glacier.setup, self._identity(i)[1])
            )
        self._clear_traces()

    def advance(self, leg: Leg, stop: StopRequest, seconds: float) -> bool:
        return _work(self._tasks(self._watched, leg), self._watch, stop, seconds)

    def advance_side_runs(self, leg: Leg, stop: StopRequest, seconds: float) -> bool:
        return _work(self._side_tasks(leg), self._side_watch, stop, seconds)

    def report(self, leg: Leg) -> Array:
        self._watch.start()
        own = self._watched
        rows = _fates(self._tasks(own, leg), self.layout.report(leg.stops.size))
        rows["trace"] = self._traces[own, : leg.stops.size]
        rows["noise"] = self._saved["state"][:, self._noise][own]
        for i, thickness, speed in zip(own, rows["thickness"], rows["speed"], strict=True):
            self._glaciers[i].write_profiles(thickness, speed)
            self._watch.charge(i)
        rows["seconds"] = self._watch.collect()[own]
        return rows

    def report_side_runs(self, leg: Leg) -> Array:
        self._side_watch.start()
        tasks = self._side_tasks(leg)
        rows, own = _fates(tasks, self.layout.side_report(leg.stops.size)), [t.place for t in tasks]
        rows["leads"] = self._lead_traces[own, :, 0]
        if self._copies:
            copies, unwanted = rows[-len(self._copies) :], np.empty(rows["thickness"].shape[1])
            copies["terminus"] = self._traces[self._copies, : leg.stops.size, 0]
            for i, thickness in zip(self._copies, copies["thickness"], strict=True):
                self._glaciers[i].write_profiles(thickness, unwanted)
                self._side_watch.charge(i)
        rows["seconds"] = self._side_watch.collect()[own]
        return rows

    def correct(self, corrections: Array, next_leg: Leg | None) -> None:
        self._watch.start()
        if corrections.size:
            self._reinitialise(corrections)
        self._begin(next_leg)

    def _tasks(self, indices: list[int], leg: Leg) -> list[Task]:
        return [Task(i, self._glaciers[i], leg.stops, self._traces[i]) for i in indices]

    def _side_tasks(self, leg: Leg) -> list[Task]:
        branches = enumerate(self._branches if leg.lead_stops.size else [])
        leads = [Task(i, branch, leg.lead_stops, self._lead_traces[i]) for i, branch in branches]
        return leads + self._tasks(self._copies, leg)

    def _reinitialise(self, corrections: Array) -> None:
        """A NaN terminus means that the analysis left the member's profile alone."""
        changed = (corrections["values"] != self._values[: self._own_members]).any(axis=1)
        self._values[: self._own_members] = corrections["values"]
        thickness, noise, scale = (corrections[n] for n in ("thickness", "noise", "noise_scale"))
        for i, terminus in enumerate(corrections["terminus"].tolist()):
            glacier, member = self._glaciers[i], self._numbers[i]
            if changed[i]:
                glacier.adopt(self._models[i].revised(glacier.setup, member, self._values[i]))
            if math.isfinite(terminus):
                glacier.buffer[self._noise], glacier.scalars["noise_scale"] = noise[i], scale[i]
                glacier.reinitialise(thickness[i], terminus)
            self._watch.charge(i)

    def _begin(self, leg: Leg | None) -> None:
        """Get ready for the next leg, if there is one, and branch the forecasts that it carries."""
        self._clear_traces()
        for glacier in self._glaciers:
            glacier.rewind()
        for i, branch in enumerate(self._branches):
            if leg and leg.lead_stops.size:
                branch.buffer[:] = self._glaciers[i].buffer
                branch.configure(self._glaciers[i].setup)
            else:
                branch.scalars["stops"] = self._lead_traces.shape[1]
            self._watch.charge(i)

    def report_forces(self) -> Array:
        rows = np.empty(self._own_members, self.layout.forces)
        for glacier, row in zip(self._glaciers, rows, strict=False):
            glacier.write_forces(*(row[name] for name in FORCES))
        return rows

    def save(self) -> Array:
        return self._saved

    def restore(self, rows: Array) -> None:
        changed = (rows["values"] != self._values).any(axis=1)
        self._saved[:] = rows
        for i in np.flatnonzero(changed).tolist():
            self._glaciers[i].configure(self._setup(i))
        for glacier, branch in zip(self._glaciers, self._branches, strict=False):
            branch.configure(glacier.setup)

    def _clear_traces(self) -> None:
        self._traces[:] = self._lead_traces[:] = np.nan

    def _setup(self, i: int) -> Setup:
        return self._models[i].setup(*self._identity(i))

    def _identity(self, i: int) -> tuple[int, Array | None]:
        """The member that a glacier is or copies, and its parameters."""
        number = self._numbers[i]
        if number >= self.layout.open_loop.stop:
            return TRUTH, None
        return number % self.layout.members.stop, self._values[i]


def _work(tasks: list[Task], watch: Stopwatch, stop: StopRequest, seconds: float) -> bool:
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
    for name in ("status", "time"):
        rows[name] = [task.glacier.scalars[name] for task in tasks]
    return rows
