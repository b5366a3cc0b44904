"""The root's record of the legs in the result. Several are written at once, which is cheaper."""

from typing import NamedTuple

import numpy as np

from mpiglacier.ensemble.filtering import Outcome
from mpiglacier.ensemble.layout import MemberLayout
from mpiglacier.ensemble.past import SMOOTHED
from mpiglacier.experiment.experiment import Experiment
from mpiglacier.experiment.observation_rows import ON_A_MAP
from mpiglacier.models.interface import GATE_SERIES
from mpiglacier.storage.variables import observation_variable
from mpiglacier.storage.writing import ResultWriter
from mpiglacier.units import Array


class FinishedLeg(NamedTuple):
    outcome: Outcome
    side_runs: Array
    analysis_seconds: float
    totals: Array


class Recorder:
    def __init__(self, experiment: Experiment, layout: MemberLayout, writer: ResultWriter) -> None:
        self._model, self._config = experiment.model, experiment.config
        self._experiment, self._members = experiment, layout.members
        self._writer, self._write = writer, writer.write

    def record(self, legs: list[FinishedLeg]) -> None:
        """Write some legs that follow one another, with the analyses that ended them."""
        outcomes, first = [leg.outcome for leg in legs], legs[0].outcome.leg.number
        self._record_traces(outcomes)
        self._experiment.kind.record(self._experiment, legs, self._writer)
        seconds = np.array([outcome.reports["seconds"] for outcome in outcomes])
        self._write("member_seconds", seconds[:, self._members], first)
        self._write("analysis_seconds", [leg.analysis_seconds for leg in legs], first)
        if self._config.twin:
            self._write("truth_seconds", seconds[:, -1], first)
        if self._config.ensemble.open_loop:
            copies = [leg.side_runs[-self._members.stop :] for leg in legs]
            termini = np.hstack([each["terminus"] for each in copies]).T
            self._write("open_loop_terminus", termini, outcomes[0].leg.rows.start)
            self._write("open_loop_seconds", [each["seconds"] for each in copies], first)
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
        series = self._model.series
        for i, name in enumerate(GATE_SERIES):
            self._record_gates(
                name, members[len(series) + i :: len(GATE_SERIES)], members[0], first
            )
        for i, name in enumerate(series):
            if name in self._writer:
                self._write(name, members[i], first)
            if f"truth_{name}" in self._writer:
                self._write(f"truth_{name}", traces[i, :, -1], first)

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
        if name in self._writer:
            on_ice = np.array(self._config.output.gates)[:, None, None] <= termini
            self._write(name, np.where(on_ice, values, np.nan).swapaxes(0, 1), first_row)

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
        after = np.where(np.isfinite(after), after, before)
        write("terminus_forecast", before, first)
        write("terminus_analysis", after, first)
        for i, outcome in enumerate(outcomes):
            write("terminus", after[i], outcome.leg.rows.stop - 1)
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
        placed = ON_A_MAP[:2] * ("observation_easting" in self._writer)
        for column in ("x", "value", "flag", *placed) if indices.size else ():
            values = np.concatenate([outcome.observations[column] for outcome in outcomes])
            for run in runs:
                self._write(observation_variable(column), values[run], indices[run[0]])
