"""A run from its config to its result: what comes before the cycle and after it."""

import contextlib
import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import threadpoolctl

from mpiglacier.ensemble.cycle import Cycle
from mpiglacier.ensemble.halting import Halt
from mpiglacier.ensemble.members import Members, Roster
from mpiglacier.ensemble.root import Root
from mpiglacier.ensemble.warming import load_kernels
from mpiglacier.ensemble.world import World
from mpiglacier.errors import Stopped
from mpiglacier.files.config.loading import Config
from mpiglacier.files.experiment import read_experiment
from mpiglacier.files.schedule import Schedule
from mpiglacier.files.store import Store
from mpiglacier.files.streams import TRUTH
from mpiglacier.ice.laws import Laws

log = logging.getLogger(__name__)


def run_experiment(
    world: World,
    prepare: Callable[[], tuple[Config, Path]],
    *,
    overwrite: bool,
    resume: bool,
    halt: Halt,
    laws: Laws | None = None,
    progress: Callable[[Schedule, float], None] = lambda _schedule, _year: None,
) -> None:
    """Run on every rank. The root alone calls `prepare`, for the config and the result's path."""
    with contextlib.ExitStack() as stack:
        root: Root | None = None
        plan: Any = None
        with world.together():
            if world.is_root:
                config, path = prepare()
                experiment = read_experiment(config)
                experiment.laws = laws.names() if laws else {}
                for warning in experiment.inputs.warnings:
                    log.warning("%s", warning)
                store = Store(path, experiment, overwrite, resume)
                stack.callback(store.release)
                if not store.finished:
                    load_kernels(experiment.model.setup(TRUTH, None), halt)
                    stack.enter_context(threadpoolctl.threadpool_limits(1))
                    experiment.balance(laws)
                    root = Root(experiment, store, world.size, world.clock)
                    stack.push(lambda kind, *_: root and root.close(kind not in (None, Stopped)))
                    plan = (
                        experiment.model,
                        experiment.schedule,
                        experiment.prior,
                        root.legs_done,
                        bool(store.saved),
                    )
        if plan := world.broadcast(plan):
            model, schedule, prior, first_leg, resuming = plan
            roster = Roster.of(model)
            with world.together():
                load_kernels(model.setup(TRUTH, None), halt)
                members = Members(model, prior, world.share(roster.total), laws)
                if not resuming:
                    members.start()
            if resuming:
                saved = store.saved.pop("glaciers") if root and store.saved else np.empty(0)
                members.restore(world.scatter(saved.reshape(-1).view(roster.saved), roster.total))
                del saved
            world.clock.begin("forecast")
            Cycle(world, schedule, members, root, halt, progress, first_leg).run()
