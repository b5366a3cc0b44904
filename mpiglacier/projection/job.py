"""A projection on all the ranks: branch, and then forecast and gather, leg by leg.

No analysis ties the runs together, so the ranks meet only to write, or to ask whether to stop.
"""

from __future__ import annotations

import contextlib
import dataclasses
from typing import TYPE_CHECKING

import numpy as np
import threadpoolctl

from mpiglacier.ensemble.cycle import SLICE, Progress
from mpiglacier.ensemble.kernel_cache import load_kernels, load_on_every_rank
from mpiglacier.ensemble.running import Run
from mpiglacier.errors import Stopped
from mpiglacier.experiment.schedule import Leg
from mpiglacier.parallel.stopping import StopRequest
from mpiglacier.parallel.world import World
from mpiglacier.projection.request import Request
from mpiglacier.projection.runs import Plan, Runs
from mpiglacier.storage.variables import RunStatus

if TYPE_CHECKING:
    from mpiglacier.projection.output import Output
    from mpiglacier.projection.preparing import Preparation


@dataclasses.dataclass
class Job:
    """Every rank makes one, and calls `execute`. Only the root has `_prepared` and `_output`."""

    world: World
    request: Request
    stop: StopRequest = dataclasses.field(default_factory=StopRequest)
    progress: Progress = lambda _schedule, _year: None
    _prepared: Preparation | None = None
    _output: Output | None = None

    def execute(self) -> None:
        with contextlib.ExitStack() as stack:
            self._reach_the_branch(stack)
            try:
                with self.world.watched(self.stop):
                    if started := self._start():
                        self._run(*started)
            except BaseException as error:
                if self._output and not isinstance(error, Stopped):
                    self._output.fail()
                raise

    def _reach_the_branch(self, stack: contextlib.ExitStack) -> None:
        world, request, store = self.world, self.request, None
        with world.watched(self.stop):
            with world.together():
                if world.is_root:
                    from mpiglacier.projection.preparing import Preparation

                    waiting = f"while waiting for the lock on {request.output}"
                    self._prepared = Preparation(request, stack, lambda: self.stop.heed(waiting))
                    store = self._prepared.store_for_a_repeat()
                    stack.enter_context(threadpoolctl.threadpool_limits(1))
            (repeating,) = world.any(bool(store))
        if repeating:
            run = Run(world, store, self.stop, request.laws, self.progress)
            run.execute(lambda: self._prepared.reanalysis)  # type: ignore[union-attr]

    def _start(self) -> tuple[Plan, Runs] | None:
        world, plan, rows = self.world, None, None
        with world.together():
            if self._prepared and not self._prepared.is_finished:
                load_kernels(self._prepared.reanalysis.model.kernels, self.stop)
                plan, rows, self._output = self._prepared.plan()
        if not (plan := world.broadcast(plan)):
            return None
        load_on_every_rank(plan.base.kernels, world, self.stop)
        own = world.scatter(np.empty(0, plan.saved) if rows is None else rows, plan.total)
        with world.together():
            runs = Runs(plan, world.share(plan.total), own, self.request.laws)
        return plan, runs

    def _run(self, plan: Plan, runs: Runs) -> None:
        world, leg = self.world, plan.schedule.leg(plan.first_leg)
        while leg:
            self._forecast(plan, runs, leg)
            reports = world.gather(runs.finish(leg), plan.total)
            with world.postponing_errors():
                if self._output:
                    self._output.record(leg, reports)
            leg = plan.schedule.leg(leg.number + 1)
        world.any()  # This raises any error of the last leg.
        self._checkpoint(plan, runs, RunStatus.FINISHED)

    def _forecast(self, plan: Plan, runs: Runs, leg: Leg) -> None:
        """Bring the runs to the end of a leg, pausing for checkpoints on the way."""
        world, working, since = self.world, True, plan.schedule.outputs[max(leg.rows.start - 1, 0)]
        while working:
            done = due = False
            with world.postponing_errors():
                done = runs.advance(leg, self.stop, SLICE)
                if self._output:
                    due, share = self._output.wants_checkpoint(), runs.share_done(leg)
                    self.progress(plan.schedule, since + share * (leg.stops[-1] - since))
            working, due, stop = world.any(not done, due, self.stop.requested)
            # A job that finishes its first leg writes it too, so that even a brief one gets on.
            if stop and (working or leg.number > plan.first_leg):
                self._checkpoint(plan, runs, RunStatus.STOPPED_EARLY)
                raise self.stop.stopped(f"stopped after {plan.schedule.calendar.name(since)}")
            if due:
                self._checkpoint(plan, runs, None)

    def _checkpoint(self, plan: Plan, runs: Runs, ending: RunStatus | None) -> None:
        saved = self.world.gather(runs.saved, plan.total)
        with self.world.together():
            if self._output and self._prepared:
                self._output.checkpoint(saved, ending)
                self._prepared.tidy()
