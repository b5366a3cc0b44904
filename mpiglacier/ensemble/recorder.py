"""The root's record of the legs in the result. Several are written at once, which is cheaper."""

from typing import NamedTuple

import numpy as np

from mpiglacier.ensemble.filtering import Outcome
from mpiglacier.ensemble.layout import MemberLayout
from mpiglacier.ensemble.past import SMOOTHED
from mpiglacier.experiment.experiment import Experiment
from mpiglacier.models.flowline.ice.trace import FIRST_GATE, GATE_TRACE, PER_GATE, TRACE
from mpiglacier.models.flowline.profiles import mean_and_spread
from mpiglacier.storage.variables import observation_variable
from mpiglacier.storage.writing import ResultWriter
from mpiglacier.units import Array

PROFILES = ("thickness", "surface", "speed")


class FinishedLeg(NamedTuple):
    outcome: Outcome
    side_runs: Array
    analysis_seconds: float


class Recorder:
    def __init__(self, experiment: Experiment, layout: MemberLayout, writer: ResultWriter) -> None:
        self._model, self._config = experiment.model, experiment.config
        self._members, self._write = layout.members, writer.write
        self._copies = experiment.model.geometry(experiment.prior)

    def record(self, legs: list[FinishedLeg]) -> None:
        """Write some legs that follow one another, with the analyses that ended them."""
        outcomes, first = [leg.outcome for leg in legs], legs[0].outcome.leg.number
        self._record_traces(outcomes)
        self._record_profiles(outcomes)
        seconds = np.array([outcome.reports["seconds"] for outcome in outcomes])
        self._write("member_seconds", seconds[:, self._members], first)
        self._write("analysis_seconds", [leg.analysis_seconds for leg in legs], first)
        if self._config.twin:
            thickness = np.array([o.reports["thickness"][-1] for o in outcomes])
            self._write("truth_surface", self._model.unspread_geometry.surface(thickness), first)
            self._write("truth_seconds", seconds[:, -1], first)
        if self._config.ensemble.open_loop:
            self._record_open_loop(legs)
        for leg in legs:
            if leg.outcome.leg.lead_stops.size:
                self._record_leads(leg)
        if analyses := [outcome for outcome in outcomes if outcome.leg.analysis is not None]:
            self._record_analyses(analyses)
            self._record_observations(analyses)
        if outcomes[0].state.smoothed.years.size:
            self._record_smoothed(outcomes)

    def _record_traces(self, outcomes: list[Outcome]) -> None:
        first = outcomes[0].leg.rows.start
        traces = np.concatenate([outcome.reports["trace"] for outcome in outcomes], axis=1).T
        members = traces[..., self._members]
        for i, name in enumerate(GATE_TRACE):
            self._record_gates(name, members[FIRST_GATE + i :: PER_GATE], members[0], first)
        for name, trace in zip(TRACE, members, strict=False):
            self._write(name, trace, first)
        for name in ("terminus", "melt") if self._config.twin else ():
            self._write(f"truth_{name}", traces[TRACE.index(name), :, -1], first)

    def _record_smoothed(self, outcomes: list[Outcome]) -> None:
        """Each leg's history takes the place of what earlier legs knew of the same times."""
        histories = [(o.leg.rows.stop, o.state.smoothed.values) for o in outcomes]
        first = histories[0][0] - len(histories[0][1])
        latest = np.empty((histories[-1][0] - first, *histories[0][1].shape[1:]))
        for end, history in histories:
            latest[end - len(history) - first : end - first] = history
        termini, gates = latest[..., 0], np.moveaxis(latest[..., 1:], 2, 0)
        self._write("terminus_smoothed", termini, first)
        for name, values in zip(SMOOTHED, np.split(gates, len(SMOOTHED)), strict=True):
            self._record_gates(f"{name}_smoothed", values, termini, first)

    def _record_gates(self, name: str, values: Array, termini: Array, first_row: int) -> None:
        """`values` are by gate, time and member."""
        if len(values) and (self._config.glacier.width or "discharge" not in name):
            on_ice = np.array(self._config.output.gates)[:, None, None] <= termini
            self._write(name, np.where(on_ice, values, np.nan).swapaxes(0, 1), first_row)

    def _record_profiles(self, outcomes: list[Outcome]) -> None:
        means, spreads = np.full((2, len(PROFILES), len(outcomes), self._model.x.size), np.nan)
        fronts, first = [], outcomes[0].leg.number
        for i, outcome in enumerate(outcomes):
            members = outcome.reports[self._members]
            termini = members["trace"][:, -1, 0]
            fronts.append(termini[np.isfinite(termini)].mean())
            nodes = self._reach(termini)
            thickness, speed = members["thickness"][:, :nodes], members["speed"][:, :nodes]
            surface = self._model.geometry(outcome.values).up_to(nodes).surface(thickness)
            moments = mean_and_spread(np.array([thickness, surface, speed]))
            means[:, i, :nodes], spreads[:, i, :nodes] = moments
        self._write("snapshot_terminus", fronts, first)
        for name, mean, spread in zip(PROFILES, means, spreads, strict=True):
            self._write(name, mean, first)
            if name != "thickness":
                self._write(f"{name}_spread", spread, first)

    def _record_open_loop(self, legs: list[FinishedLeg]) -> None:
        copies, first = [leg.side_runs[-self._members.stop :] for leg in legs], legs[0].outcome.leg
        surfaces = np.full((len(legs), self._model.x.size), np.nan)
        for mean, each in zip(surfaces, copies, strict=True):
            nodes = self._reach(each["terminus"][:, -1])
            surface = self._copies.up_to(nodes).surface(each["thickness"][:, :nodes])
            mean[:nodes] = mean_and_spread(surface)[0]
        termini = np.hstack([each["terminus"] for each in copies]).T
        self._write("open_loop_terminus", termini, first.rows.start)
        self._write("open_loop_surface", surfaces, first.number)
        self._write("open_loop_seconds", [each["seconds"] for each in copies], first.number)

    def _reach(self, termini: Array) -> int:
        """How many nodes have any ice."""
        grid = self._config.grid
        return int(np.fmax.reduce(termini - grid.start, initial=0) / grid.dx) + 1

    def _record_leads(self, finished: FinishedLeg) -> None:
        leg, forecasts = finished.outcome.leg, finished.side_runs[self._members]
        assert leg.branched is not None
        self._write("lead_terminus", forecasts["leads"].T, leg.branched)
        self._write("lead_status", forecasts["status"], leg.branched)
        self._write("lead_seconds", forecasts["seconds"], leg.number)

    def _record_analyses(self, outcomes: list[Outcome]) -> None:
        """Each analysed terminus is also written over the last one of its leg's trace."""
        first, write = outcomes[0].leg.analysis, self._write
        assert first is not None
        before = np.array([o.reports["trace"][self._members, -1, 0] for o in outcomes])
        after = np.array([o.corrections["terminus"] for o in outcomes])
        changed = np.isfinite(after)
        after = np.where(changed, after, before)
        write("terminus_forecast", before, first)
        write("terminus_analysis", after, first)
        for i, outcome in enumerate(outcomes):
            write("terminus", after[i], outcome.leg.rows.stop - 1)
            thickness = outcome.reports["thickness"][self._members].copy()
            write("thickness_forecast", thickness, first + i)
            thickness[changed[i]] = outcome.corrections["thickness"][changed[i]]
            write("thickness_analysis", thickness, first + i)
        if self._config.filter.noise_memory:
            write("noise_scale", [o.state.noise_scale for o in outcomes], first)
        if self._model.parameters:
            values = np.array([o.corrections["values"] for o in outcomes])
            values[~np.isfinite(after)] = np.nan
            write("parameter_analysis", values, first)

    def _record_observations(self, outcomes: list[Outcome]) -> None:
        """Their flags, and a twin's values, in runs of neighbouring rows."""
        indices = np.concatenate([outcome.indices for outcome in outcomes])
        order = indices.argsort()
        runs = np.split(order, np.flatnonzero(np.diff(indices[order]) > 1) + 1)
        for column in ("x", "value", "flag") if indices.size else ():
            values = np.concatenate([outcome.observations[column] for outcome in outcomes])
            for run in runs:
                self._write(observation_variable(column), values[run], indices[run[0]])
