"""The root's writing of a projection, and of its checkpoints."""

import contextlib
import time
import tomllib
from typing import Any

import numpy as np

from mpiglacier.ensemble.root import CHECKPOINT_SHARE
from mpiglacier.experiment.schedule import Leg
from mpiglacier.models.interface import GATE_SERIES
from mpiglacier.projection.runs import Plan
from mpiglacier.projection.scenarios import Scenario
from mpiglacier.storage.compatibility import changed_keys
from mpiglacier.storage.creating import laid_out
from mpiglacier.storage.locked_file import LockedFile, resumable_writing
from mpiglacier.storage.projection import GT_PER_MM, SINCE_THE_BRANCH, VARIABLES, Projection
from mpiglacier.storage.variables import SERIES, RunStatus, Variable
from mpiglacier.units import KG_PER_GT, Array

LEAST_GAP = 10.0
"""Seconds between checkpoints, unless `checkpoint.every_seconds` is less."""


def origin(run_id: str, year: float, scenarios: list[Scenario]) -> dict[str, Any]:
    """What a projection was made from, besides its scenarios' keys."""
    checksums = {
        f"{s.name}: {key}": own for s in scenarios for key, own in s.inputs.checksums.items()
    }
    return {"the result": run_id, "the branch": year} | checksums


def differences(
    earlier: Projection, made_from: dict[str, Any], scenarios: list[Scenario]
) -> list[str]:
    """A clause for each change that forbids resuming."""
    if (names := earlier["scenario_name"].tolist()) != [each.name for each in scenarios]:
        return [f"its scenarios were {', '.join(names)}"]
    stored = earlier.json("input_sha256")
    found = [f"{key} has changed" for key, now in made_from.items() if stored.get(key, now) != now]
    for scenario, text in zip(scenarios, earlier["scenario_config"], strict=True):
        config = scenario.model.config
        found += changed_keys(config.model_validate(tomllib.loads(text)), config)
    return list(dict.fromkeys(found))


class Output:
    def __init__(self, file: LockedFile, plan: Plan, scenarios: list[Scenario]) -> None:
        self._file, self._plan, self._scenarios = file, plan, scenarios
        self._config = scenarios[0].model.config
        self._legs, self._order = plan.first_leg, np.lexsort(plan.order.T[::-1])
        pairs = zip(scenarios, plan.scenarios, strict=True)
        self._density = [s.by_member("constants.ice_density", own) for s, (_, own) in pairs]
        self._last_saved, self._cost = time.monotonic(), 0.0

    def open(self, attributes: dict[str, Any], earlier: Projection | None) -> None:
        """Lay the file out, with the rows of the legs that an earlier one has done."""
        with resumable_writing(self._file.path):
            if not earlier:
                self._file.checkpoints.clear()
            outputs = self._plan.schedule.outputs
            if not (
                earlier and earlier.is_laid_out and np.array_equal(earlier.stored("year"), outputs)
            ):
                self._create(attributes, earlier)
            with Projection(self._file.path) as projection:
                self._writer = self._file.writer(projection)
            self._writer.write("run_status", RunStatus.RUNNING_OR_KILLED)

    def record(self, leg: Leg, reports: Array) -> None:
        began, write, names = time.thread_time(), self._writer.write, self._plan.base.series
        with resumable_writing(self._file.path):
            for i, numbers in enumerate(self._order.reshape(len(self._scenarios), -1)):
                runs = reports[numbers]
                for name, values in self._series(runs, self._density[i], names).items():
                    if name in self._writer:
                        write(name, values, i, leg.rows.start)
                write("member_status", runs["status"], i)
                write("member_lost_year", np.where(runs["status"], runs["time"], np.nan), i)
                write("member_held", runs["held"], i)
                write("inflow_thinning", np.where(runs["status"], np.nan, runs["thinning"]), i)
                write("member_seconds", runs["seconds"], leg.number, i)
            write("writing_seconds", time.thread_time() - began, leg.number)
        self._legs = leg.number + 1

    def wants_checkpoint(self) -> bool:
        """One is due as often as it takes only a small share of the time."""
        gap = max(LEAST_GAP, self._cost / CHECKPOINT_SHARE)
        return time.monotonic() - self._last_saved > min(gap, self._config.checkpoint.every_seconds)

    def checkpoint(self, runs: Array, ending: RunStatus | None) -> None:
        began, writer, plan = time.monotonic(), self._writer, self._plan
        arrays = {"legs": self._legs, "prior": plan.prior, "values": plan.values}
        with resumable_writing(self._file.path):
            self._file.save_arrays(writer.run_id, arrays | {"runs": runs.view(float)})
            writer.write("snapshots_written", self._legs)
            if ending:
                writer.write("run_status", ending)
                self._file.save_arrays(writer.run_id, None)
        self._last_saved, self._cost = time.monotonic(), time.monotonic() - began

    def fail(self) -> None:
        with contextlib.suppress(OSError):  # The error that ended the job is the one to report.
            self._writer.write("run_status", RunStatus.FAILED)

    def _series(self, runs: Array, density: Array, names: tuple[str, ...]) -> dict[str, Array]:
        """By time and member."""
        now, first = runs["trace"].T, runs["first"].T
        series = {name: now[i] for i, name in enumerate(names)}
        change = {name: now[i] - first[i] for i, name in enumerate(names)}
        series |= {name: change[name] for name in SINCE_THE_BRANCH if name in names}
        if "volume_above_flotation" in names:
            mass = change["volume_above_flotation"] * density / KG_PER_GT
            series["sea_level"] = 0.0 - mass / GT_PER_MM
        gates = now[len(names) + GATE_SERIES.index("gate_discharge") :: len(GATE_SERIES)]
        return series | {"gate_discharge": gates.swapaxes(0, 1)}

    def _variables(self) -> dict[str, Variable]:
        absent = SERIES.keys() - self._plan.base.series
        if "volume_above_flotation" in absent:
            absent.add("sea_level")
        if self._config.per_metre_of_width or not self._config.output.gates:
            absent |= {"gate_x", "gate_discharge"}
        return {name: spec for name, spec in VARIABLES.items() if name not in absent}

    def _create(self, attributes: dict[str, Any], earlier: Projection | None) -> None:
        plan, schedule, variables = self._plan, self._plan.schedule, self._variables()
        pairs = list(zip(self._scenarios, plan.scenarios, strict=True))
        known = {
            "time": schedule.calendar.days(schedule.outputs),
            "year": schedule.outputs,
            "snapshot_year": schedule.outputs[schedule.profile_rows],
            "member": np.arange(len(plan.prior)),
            "gate_x": np.array(self._config.output.gates),
            "scenario_name": np.array([each.name for each in self._scenarios], object),
            "scenario_config": np.array([each.toml for each in self._scenarios], object),
            "retreat_sensitivity": np.array([each.sensitivities(own) for each, (_, own) in pairs]),
        }
        size = result_bytes(plan.total, schedule.outputs.size, len(self._config.output.gates))
        with (
            self._file.replacing(size) as stream,
            laid_out(stream, variables, known, schedule, {}) as file,
        ):
            file.attrs.update(attributes)
            file["snapshots_written"][()] = plan.first_leg
            if earlier:
                _copy_rows(earlier, file, variables.keys() - known.keys(), plan.first_leg)


def result_bytes(runs: int, outputs: float, gates: int) -> float:
    series = sum(spec.dimensions == "scenario time member" for spec in VARIABLES.values())
    return 8.0 * runs * outputs * (series + gates)


def _copy_rows(earlier: Projection, file: Any, names: set[str], legs: int) -> None:
    lengths = earlier.lengths_after(legs)
    for name in (name for name in names if earlier.stored(name).size and earlier.stored(name).ndim):
        first, *others = VARIABLES[name].dimensions.split()
        for i in range(lengths.get(first, len(file[name]))):
            rows = (i, *(slice(lengths.get(word)) for word in others))
            file[name][rows] = earlier.stored(name)[rows]
