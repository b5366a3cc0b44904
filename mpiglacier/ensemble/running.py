"""A run from its config to its result: what comes before the cycle and after it.

Only the root imports what checks the config, reads tables and writes the result, to spare a shared
file system.
"""

from __future__ import annotations

import contextlib
import dataclasses
import logging
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import threadpoolctl

from mpiglacier.ensemble.cycle import Cycle, Progress
from mpiglacier.ensemble.kernel_cache import load_kernels, load_on_every_rank
from mpiglacier.ensemble.layout import MemberLayout
from mpiglacier.ensemble.members import Members
from mpiglacier.experiment.schedule import Schedule
from mpiglacier.models.interface import Model
from mpiglacier.models.laws import Laws
from mpiglacier.parallel.stopping import StopRequest
from mpiglacier.parallel.world import World
from mpiglacier.units import Array

if TYPE_CHECKING:
    from mpiglacier.ensemble.root import Root
    from mpiglacier.experiment.experiment import Experiment
    from mpiglacier.storage.store import Start, Store

log = logging.getLogger(__name__)


class Plan(NamedTuple):
    """What the root tells every rank before the first leg."""

    model: Model
    schedule: Schedule
    prior: Array
    first_leg: int
    resuming: bool


@dataclasses.dataclass
class Run:
    """Every rank makes one, and calls `execute`."""

    world: World
    store: Store | None  # only the root needs one
    stop: StopRequest = dataclasses.field(default_factory=StopRequest)
    laws: Laws | None = None
    progress: Progress = lambda _schedule, _year: None

    def execute(self, read_experiment: Callable[[], Experiment]) -> None:
        """The root alone calls `read_experiment`, and writes the result."""
        world, start, root = self.world, None, None
        with world.watched(self.stop), contextlib.ExitStack() as stack:
            cores = world.count_cores()
            with world.together():
                if world.is_root:
                    start, root = self._prepare(read_experiment(), cores, stack)
            if plan := world.broadcast(start and _plan(start)):
                layout = MemberLayout(plan.model)
                members = self._local_members(plan, layout, start)
                world.clock.begin("forecast")
                cycle = Cycle(world, plan.schedule, layout, members, root, self.stop, self.progress)
                cycle.run(plan.first_leg)

    def _prepare(
        self, experiment: Experiment, cores: int, stack: contextlib.ExitStack
    ) -> tuple[Start | None, Root | None]:
        """Claim the result, fit the start and open the result, unless it is finished already."""
        from mpiglacier.ensemble.root import Root

        world, store = self.world, self.store
        assert store
        for warning in experiment.inputs.warnings:
            log.warning("%s", warning)
        waiting = f"while waiting for the lock on {store.path}"
        start = stack.enter_context(store.claim(experiment, lambda: self.stop.heed(waiting)))
        if start is None:
            return None, None
        load_kernels(experiment.model.kernels, self.stop)
        # BLAS sums in another order on several threads, whatever the environment may have said.
        stack.enter_context(threadpoolctl.threadpool_limits(1))
        balanced = start.experiment.balanced()
        for warning in balanced.inputs.warnings[len(experiment.inputs.warnings) :]:
            log.warning("%s", warning)
        start = start._replace(experiment=balanced)
        return start, stack.enter_context(Root(start, store, world.size, cores, world.clock))

    def _local_members(self, plan: Plan, layout: MemberLayout, start: Start | None) -> Members:
        world = self.world
        load_on_every_rank(plan.model.kernels, world, self.stop)
        with world.together():
            members = Members(
                plan.model, plan.prior, world.share(layout.total), self.laws or Laws()
            )
            if not plan.resuming:
                members.start()
        if plan.resuming:
            saved = start.checkpoint.glaciers if start and start.checkpoint else np.empty(0)
            members.restore(world.scatter(saved.reshape(-1).view(layout.saved), layout.total))
        return members


def _plan(start: Start) -> Plan:
    experiment, saved = start.experiment, start.checkpoint
    model, first_leg = experiment.model.without_pydantic(), saved.legs if saved else 0
    return Plan(model, experiment.schedule, experiment.prior, first_leg, bool(saved))
