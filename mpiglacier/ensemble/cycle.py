"""The cycle: forecast, gather, analyse, scatter, reinitialise.

Free forecasts and open-loop copies are *side runs*. No analysis needs them, so the other ranks get
on with theirs while the root analyses.
"""

import dataclasses
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from mpiglacier.ensemble.layout import MemberLayout
from mpiglacier.ensemble.members import Members
from mpiglacier.experiment.schedule import Leg, Schedule
from mpiglacier.parallel.stopping import StopRequest
from mpiglacier.parallel.world import World
from mpiglacier.storage.variables import PHASES, RunStatus

if TYPE_CHECKING:
    from mpiglacier.ensemble.root import Root

Progress = Callable[[Schedule, float], None]
"""A function that is told the year that the run has reached."""

Advance = Callable[[Leg, StopRequest, float], bool]

SLICE = 1.0
"""Seconds that ranks forecast before they ask one another whether to stop or to checkpoint."""


@dataclasses.dataclass
class Cycle:
    world: World
    schedule: Schedule
    layout: MemberLayout
    members: Members
    root: "Root | None"  # None on every other rank
    stop: StopRequest
    progress: Progress

    def run(self, first_leg: int) -> None:
        world, members, root, layout = self.world, self.members, self.root, self.layout
        leg = self.schedule.leg(first_leg)
        while leg:
            # A job that finishes its first leg analyses it too, so that even a brief one gets on.
            self._forecast(members.advance, leg, may_stop_after=leg.number > first_leg)
            reports = world.gather(members.report(leg), layout.watched)
            totals = world.sum(members.totals)
            with world.postponing_errors():
                outcome = root.analyse(leg, reports) if root else None
            self._forecast(members.advance_side_runs, leg, may_stop_after=False)
            side_runs = world.gather(members.report_side_runs(leg), layout.side_runs(leg))
            corrections = outcome.corrections if outcome else np.empty(0, layout.correction(leg))
            if leg.analysis is not None:
                corrections = world.scatter(corrections, layout.members.stop)
            year, leg = leg.stops[-1], self.schedule.leg(leg.number + 1)
            with world.postponing_errors(), world.clock.phase("reinitialisation"):
                members.correct(corrections, leg)
                if root and outcome:
                    root.accept(outcome, side_runs, totals)
                    self.progress(self.schedule, year)
        self._finish()

    def _finish(self) -> None:
        world, last = self.world, np.empty(0, self.layout.last)
        with world.together():  # This also raises any error of the last leg.
            last = self.members.report_last()
        last = world.gather(last, self.layout.members.stop) if last.itemsize else last
        with world.together():
            if self.root:
                self.root.record_last(last)
        self._checkpoint(RunStatus.FINISHED)

    def _forecast(self, advance: Advance, leg: Leg, may_stop_after: bool) -> None:
        """Bring some glaciers to the end of a leg, pausing for checkpoints on the way."""
        working = True
        while working:
            done = due = False
            with self.world.postponing_errors():
                done = advance(leg, self.stop, SLICE)
                due = bool(self.root and self.root.wants_checkpoint())
            working, due, stop = self.world.any(not done, due, self.stop.requested)
            if stop and (working or may_stop_after):
                self._checkpoint(RunStatus.STOPPED_EARLY)
                reached = self.schedule.outputs[max(leg.rows.start - 1, 0)]
                raise self.stop.stopped(f"stopped after {self.schedule.calendar.name(reached)}")
            if due:
                self._checkpoint(None)

    def _checkpoint(self, ending: RunStatus | None) -> None:
        world = self.world
        glaciers = world.gather(self.members.saved, self.layout.total)
        own = np.array([(world.clock.read(PHASES),)], [("seconds", float, len(PHASES))])
        seconds = world.gather(own, world.size)["seconds"]
        with world.together():
            if self.root:
                self.root.checkpoint(glaciers, seconds, ending)
