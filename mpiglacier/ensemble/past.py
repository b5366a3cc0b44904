"""The members' recent past, which the filter keeps to meet dated observations and to smooth."""

import functools

import numpy as np

from mpiglacier.assimilation.filter_state import FilterState
from mpiglacier.assimilation.observations import Kind, Observations
from mpiglacier.assimilation.smoother import History
from mpiglacier.experiment.experiment import Experiment
from mpiglacier.experiment.observation_rows import look_back
from mpiglacier.experiment.schedule import INSTANT, Leg
from mpiglacier.models.flowline import profiles
from mpiglacier.models.flowline.ice.trace import FIRST_GATE, GATE_TRACE, PER_GATE
from mpiglacier.models.flowline.schemes import Analysis
from mpiglacier.units import DAYS_PER_YEAR, Array

SMOOTHED = ("gate_speed", "gate_discharge")
"""What the smoother holds for each gate, after the terminus."""


class Past:
    """It keeps the histories in a `FilterState`, each only as far back as is needed."""

    def __init__(self, experiment: Experiment, relaxation: float) -> None:
        self._analyses, self._relaxation = experiment.schedule.analyses, relaxation
        self._model, config, rows = experiment.model, experiment.config, experiment.observations
        self._front_years = look_back(rows, config, (Kind.TERMINUS,))
        self._flow_years = look_back(rows, config, (Kind.VELOCITY, Kind.DISCHARGE))
        self._surface_years = look_back(rows, config, (Kind.SURFACE,))
        self._has_flow = bool(config.observations.velocity or config.observations.discharge)
        self._lag = (config.filter.smoother_days or 0.0) / DAYS_PER_YEAR
        self._gates = np.array(config.output.gates)
        self._flow_places = np.tile(self._model.x, 2)
        self._gate_places = np.tile(self._gates, len(SMOOTHED))
        self._columns = [0] + [
            FIRST_GATE + PER_GATE * gate + GATE_TRACE.index(name)
            for name in SMOOTHED
            for gate in range(self._gates.size)
        ]

    def extended(self, state: FilterState, leg: Leg, members: Array) -> FilterState:
        """The state with a leg added, and with what no analysis can reach any more dropped."""
        traces, now = members["trace"].swapaxes(0, 1), leg.stops[-1]
        fronts = state.fronts.extended(leg.stops, traces[..., :1]).since(now - self._front_years)
        flow, surfaces, smoothed = state.flow, state.surfaces, state.smoothed
        if self._has_flow:
            values = functools.partial(self._flow, state.values, members)
            flow = flow.extended(now, values, now - self._flow_years)
        if self._surface_years:
            values = functools.partial(self._surface, state.values, members)
            surfaces = surfaces.extended(now, values, now - self._surface_years)
        if self._lag:
            earliest = min(now - self._lag - INSTANT, leg.stops[0])
            smoothed = smoothed.extended(leg.stops, traces[..., self._columns]).since(earliest)
        return state._replace(fronts=fronts, flow=flow, surfaces=surfaces, smoothed=smoothed)

    def _surface(self, values: Array, members: Array) -> Array:
        geometry = self._model.geometry(values)
        return geometry.surface(profiles.extrapolate(members["thickness"], geometry))

    def _flow(self, values: Array, members: Array) -> Array:
        speed, thickness = members["speed"], members["thickness"]
        fields = speed, self._model.discharge(values, thickness, speed)
        return np.hstack([profiles.hold_last_value(field) for field in fields])

    def read_for(self, state: FilterState, seen: Observations) -> FilterState:
        """The state with those of its histories worked out that some observations need."""
        wanted = {"flow": seen.has_flow, "surfaces": self._earlier_surfaces(state, seen).any()}
        return state.with_read(*(name for name, needed in wanted.items() if needed))

    def _earlier_surfaces(self, state: FilterState, seen: Observations) -> Array:
        earlier = seen.year < state.fronts.years[-1] - INSTANT
        return earlier & (seen.kind == Kind.SURFACE.value) & bool(self._surface_years)

    def predicted(self, state: FilterState, seen: Observations, alive: Array) -> Array:
        """What each member gives for each row on its date. A surface of today is left as NaN."""
        x, predicted = self._model.x, np.full((alive.size, seen.kind.size), np.nan)
        fronts, flow = seen.fronts, seen.flow
        if state.fronts.years.size == 1:
            predicted[:, fronts] = state.fronts.values[0]
        else:
            predicted[:, fronts] = state.fronts.at(seen.year[fronts], np.zeros(fronts.stop))
        if seen.has_flow:
            nodes = np.interp(seen.x[flow], x, np.arange(x.size))
            columns = nodes + x.size * (seen.kind[flow] == Kind.DISCHARGE)
            predicted[:, flow] = state.flow.read().at(seen.year[flow], columns)
        if (earlier := self._earlier_surfaces(state, seen)).any():
            nodes = np.interp(seen.x[earlier], x, np.arange(x.size))
            predicted[:, earlier] = state.surfaces.read().at(seen.year[earlier], nodes)
        return predicted[alive]

    def corrected(self, state: FilterState, analysis: Analysis, alive: Array) -> FilterState:
        """The state with an analysis applied, so that no observation corrects an error twice."""
        fronts, flow, smoothed, weights = state.fronts, state.flow, state.smoothed, analysis.weights
        front, now = np.array([analysis.terminus.mean()]), fronts.years[-1]

        def correct(history: History, weights: list, places: Array, years: float) -> History:
            # Relaxation stands for model error, which weakens the tie to the past at each analysis.
            # The tie is a covariance, so it falls as the square of the spread.
            earlier = self._analyses.searchsorted(history.years + INSTANT)
            between = self._analyses.searchsorted(now - INSTANT) - earlier
            strength = (1 - self._relaxation) ** (2 * np.maximum(between, 0))
            return history.corrected(
                weights, alive, places, strength * (history.years > now - years)
            )

        if self._front_years:
            fronts = correct(fronts, analysis.terminus_weights, front, np.inf)
        if self._flow_years:
            flow = flow.changed(lambda past: correct(past, weights, self._flow_places, np.inf))
        if self._surface_years:
            own, x = analysis.thickness_weights, self._model.x
            state = state._replace(
                surfaces=state.surfaces.changed(lambda past: correct(past, own, x, np.inf))
            )
        if self._lag:
            (years, values), lag = smoothed, self._lag + INSTANT
            termini, gates = History(years, values[..., :1]), History(years, values[..., 1:])
            termini = correct(termini, analysis.terminus_weights, front, lag)
            gates = correct(gates, weights, self._gate_places, lag)
            smoothed = History(years, np.concatenate([termini.values, gates.values], axis=2))
            smoothed = _ending_with(smoothed, analysis.terminus, alive)
        fronts = _ending_with(fronts, analysis.terminus, alive)
        return state._replace(fronts=fronts, flow=flow, smoothed=smoothed)


def _ending_with(history: History, terminus: Array, alive: Array) -> History:
    values = history.values.copy()
    values[-1, alive, 0] = terminus
    return History(history.years, values)
