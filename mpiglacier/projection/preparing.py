"""What the root does before a projection's first leg: check, claim, branch and plan."""

import contextlib
import dataclasses
import json
import logging
import shutil
from collections.abc import Callable

import numpy as np

from mpiglacier.dates import decimal_year
from mpiglacier.errors import InputError
from mpiglacier.experiment.experiment import Experiment
from mpiglacier.experiment.schedule import INSTANT, Schedule, projection_schedule
from mpiglacier.experiment.sizes import check_steps, refuse_past_limits
from mpiglacier.projection import branch
from mpiglacier.projection.output import Output, differences, origin, result_bytes
from mpiglacier.projection.request import Request
from mpiglacier.projection.runs import Plan, run_order
from mpiglacier.projection.scenarios import read_scenarios
from mpiglacier.storage.creating import file_attributes
from mpiglacier.storage.locked_file import LockedFile
from mpiglacier.storage.projection import Projection
from mpiglacier.storage.reading import Result
from mpiglacier.storage.store import FileStore
from mpiglacier.storage.variables import RunStatus
from mpiglacier.units import Array

log = logging.getLogger(__name__)


class Preparation:
    """Making one reads and checks all the inputs, and then claims the output."""

    def __init__(
        self, request: Request, stack: contextlib.ExitStack, heed: Callable[[], None]
    ) -> None:
        self._result = result = stack.enter_context(Result(request.result))
        if request.output.exists() and request.output.samefile(request.result):
            raise InputError(f"{request.output}: this is the result itself. Name another with -o")
        self._year = year = branch.branch_year(request, result)
        config, changes = branch.stored_config(result, request.changes)
        self._members = branch.stored_members(result, year)
        until = None
        if self._members is None:
            ends_there = year == result.config.time.span[1]
            until = config["time.end"] if ends_there else branch.as_time(request.branch, "--from")
        self.reanalysis = branch.read_reanalysis(request, result, config, until)
        request = dataclasses.replace(request, changes=changes)
        end = branch.as_time(request.end, "--end")
        self._scenarios = read_scenarios(request, config._schema, year, end)
        self._check_sizes(str(request.result))
        self._warnings = self._new_warnings()
        self._origin = origin(result.attributes["run_id"], year, self._scenarios)
        self._claim(request, stack, heed)
        for warning in self._warnings:
            log.warning("%s", warning)

    def _claim(
        self, request: Request, stack: contextlib.ExitStack, heed: Callable[[], None]
    ) -> None:
        self._file = LockedFile(request.output, request.overwrite, request.resume)
        resuming = stack.enter_context(self._file.locked(heed))
        name = f"{self._result.attributes['run_id']}-{self._year:.7f}.nc"
        self._repeat = self._file.checkpoints.folder / "branch" / name
        self._earlier = stack.enter_context(Projection(self._file.path)) if resuming else None
        self._checkpoint: dict[str, Array] | None = None
        self.is_finished = False
        if self._earlier:
            self._take_up(self._earlier)
        if not request.resume:
            shutil.rmtree(self._repeat.parent, ignore_errors=True)

    def store_for_a_repeat(self) -> FileStore | None:
        """Where to run the reanalysis again up to the branch, if that is needed."""
        if self.is_finished or self._checkpoint or self._members is not None:
            return None
        name = self._result.config.time.calendar.name(self._year)
        log.info("no checkpoint is of %s, so %s is run again up to then", name, self._result.path)
        return FileStore(self._repeat, resume=True)

    def plan(self) -> tuple[Plan, Array, Output]:
        """The plan, the runs' first rows, and the output, ready for its own rows."""
        base, saved = self.reanalysis.balanced(), self._checkpoint
        if saved:
            prior, values, legs = saved["prior"], saved["values"], int(saved["legs"])
        else:
            states, values = branch.states_and_values(base, self._branch_members())
            prior, legs = base.prior, 0
        scenarios = [
            (s.model.without_pydantic(), s.values(base.model, values)) for s in self._scenarios
        ]
        model, schedule = base.model.without_pydantic(), self._schedule(legs)
        pairs = zip(self._scenarios, scenarios, strict=True)
        order = run_order(np.array([each.sensitivities(own) for each, (_, own) in pairs]))
        plan = Plan(model, prior, values, scenarios, order, schedule, legs, bool(saved))
        if saved:
            rows = saved["runs"].view(plan.saved)
        else:
            rows = np.zeros(plan.total, plan.saved)
            rows["state"] = states[plan.order[:, 1]]
        output = Output(self._file, plan, self._scenarios)
        earlier = self._earlier if saved else None
        output.open(self._attributes(base, earlier), earlier)
        return plan, rows, output

    def tidy(self) -> None:
        """Call this once the projection has a checkpoint of its own."""
        shutil.rmtree(self._repeat.parent, ignore_errors=True)

    def _take_up(self, earlier: Projection) -> None:
        path = self._file.path
        if found := differences(earlier, self._origin, self._scenarios):
            raise InputError(f"{path}: cannot be resumed, for {'; '.join(found[:5])}")
        finished = earlier.status == RunStatus.FINISHED
        end = self._scenarios[0].model.config.time.span[1]
        if finished and end < earlier.config.time.span[1] + INSTANT:
            log.info("%s is already finished", path)
            self.is_finished = True
        elif found_one := self._file.checkpoints.read(earlier.attributes["run_id"]):
            self._checkpoint, self._warnings = found_one[0], earlier.json("input_warnings")
        elif finished:
            raise InputError(
                f"{path}: cannot be extended, for {self._file.checkpoints.folder} holds no "
                "checkpoint of it. Use --overwrite to run it again"
            )
        else:
            log.info("%s has no checkpoint, so the projection starts afresh", path)

    def _branch_members(self) -> Array:
        if self._members is not None:
            return self._members
        path = self._repeat
        for warning in branch.compare_fronts(self._result, path):
            log.warning("%s", warning)
            self._warnings.append(warning)
        with Result(path) as repeat:
            members = branch.stored_members(repeat, repeat.config.time.span[1])
        assert members is not None
        return members

    def _schedule(self, legs: int) -> Schedule:
        """The runs may be anywhere in the leg that is under way, so its times stay as they were."""
        schedule = projection_schedule(self._scenarios[0].model.config, self._year)
        if not (self._checkpoint and self._earlier):
            return schedule
        outputs, ends = (self._earlier.stored(name)[:] for name in ("year", "snapshot_year"))
        old = schedule._replace(outputs=outputs, profile_rows=np.searchsorted(outputs, ends))
        return schedule.after(old, ends[min(legs, ends.size - 1)])

    def _new_warnings(self) -> list[str]:
        """Those of the scenarios' inputs, less what the run had already been told."""

        def cause(warning: str) -> str:
            return warning.partition(": ")[2]

        told = {cause(warning) for warning in self.reanalysis.inputs.warnings}
        new = {cause(w): w for s in self._scenarios[::-1] for w in s.inputs.warnings}
        return [warning for key, warning in new.items() if key not in told]

    def _check_sizes(self, file: str) -> None:
        config = self._scenarios[0].model.config
        outputs = (decimal_year(config.time.end) - self._year) / config.time.output_every
        runs = len(self._scenarios) * config.ensemble.members
        size = result_bytes(runs, outputs, len(config.output.gates))
        refuse_past_limits(file, outputs, size, 32.0 * runs * self.reanalysis.model.sizes.state)
        for each in self._scenarios:
            check_steps(each.model.config, each.inputs.name, 0, each.model.steps_a_year)

    def _attributes(self, base: Experiment, earlier: Projection | None) -> dict:
        return file_attributes(base, earlier) | {
            "title": f"Projection from {self._result.attributes['title']}",
            "mpiglacier_content": Projection.content,
            "config": self._scenarios[0].toml,
            "input_sha256": json.dumps(self._origin),
            "input_warnings": json.dumps(self._warnings),
        }
