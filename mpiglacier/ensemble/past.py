"""The members' recent past, which the filter keeps to meet dated observations and to smooth."""

from typing import Any

import numpy as np

from mpiglacier.assimilation.filter_state import FilterState
from mpiglacier.assimilation.observations import Kind, Observations
from mpiglacier.assimilation.schemes import Analysis
from mpiglacier.assimilation.smoother import History
from mpiglacier.experiment.experiment import Experiment
from mpiglacier.experiment.observation_rows import look_back
from mpiglacier.experiment.schedule import INSTANT, Leg
from mpiglacier.models.interface import GATE_SERIES
from mpiglacier.units import DAYS_PER_YEAR, Array

SMOOTHED = ("gate_speed", "gate_discharge")
"""What the smoother holds for each gate, after the terminus."""


class Past:
    """It keeps the histories in a `FilterState`, each only as far back as is needed."""

    def __init__(self, experiment: Experiment) -> None:
        self._analyses = experiment.schedule.analyses
        self._model, config, rows = experiment.model, experiment.config, experiment.observations
        years = {kind: look_back(rows, config, kind) for kind in Kind}
        self._front_years = max(years.pop(kind) or 0.0 for kind in (Kind.FRONT, Kind.TERMINUS))
        # A surface of today needs no history, for it is compared with the states themselves.
        years[Kind.SURFACE] = years[Kind.SURFACE] or None
        self._years = {kind: own for kind, own in years.items() if own is not None}
        self._lag = (config.filter.smoother_days or 0.0) / DAYS_PER_YEAR
        self._gate_places = self._model.locate(np.tile(config.output.gates, len(SMOOTHED)))
        self._columns = [0] + [
            len(self._model.series) + len(GATE_SERIES) * gate + GATE_SERIES.index(name)
            for name in SMOOTHED
            for gate in range(len(config.output.gates))
        ]

    def extended(self, state: FilterState, leg: Leg, members: Array) -> FilterState:
        """The state with a leg added, and with what no analysis can reach any more dropped."""
        traces, now = members["trace"].swapaxes(0, 1), leg.stops[-1]
        fronts = state.fronts.extended(leg.stops, traces[..., :1]).since(now - self._front_years)
        histories: dict[str, Any] = {"fronts": fronts}
        histories |= {kind.name.lower(): History() for kind in self._years}
        for kind, years in self._years.items() if leg.whole else ():
            field = self._model.field(kind, members, state.values)[None]
            past = _history(state, kind).since(now - years)
            histories[kind.name.lower()] = past.extended(leg.stops[-1:], field).since(now - years)
        if self._lag:
            smoothed = state.smoothed.extended(leg.stops, traces[..., self._columns])
            histories["smoothed"] = smoothed.since(min(now - self._lag - INSTANT, leg.stops[0]))
        return state._replace(**histories)

    def predicted(self, state: FilterState, seen: Observations, members: Array) -> Array:
        """What each member gives for each row on its date. A surface of today is left as NaN."""
        predicted = np.full((len(members), seen.kind.size), np.nan)
        predicted[:, seen.fronts] = state.fronts.at(seen.year[seen.fronts])
        if (lines := seen.kind == Kind.FRONT.value).any():
            # A front is taken to have kept its shape since then, and moved as its mean did.
            field = self._model.field(Kind.FRONT, members, state.values)
            predicted[:, lines] += self._model.observe(field, seen.subset(lines))
            predicted[:, lines] -= state.fronts.values[-1]
        earlier = seen.year < state.fronts.years[-1] - INSTANT
        for kind in self._years:
            if (own := (seen.kind == kind.value) & (earlier | (kind != Kind.SURFACE))).any():
                years, fields = _history(state, kind)
                found = History(years, self._model.observe(fields, seen.subset(own)))
                predicted[:, own] = found.at(seen.year[own])
        return predicted

    def corrected(
        self, state: FilterState, analysis: Analysis, terminus: Array, alive: Array
    ) -> FilterState:
        """The state with an analysis applied, so that no observation corrects an error twice."""
        front, now = self._model.locate(terminus.mean(keepdims=True)), state.fronts.years[-1]
        every = [weights for _, weights in analysis.updates]
        of_fronts = [weights for stage, weights in analysis.updates if stage.fronts]
        of_surfaces = [weights for stage, weights in analysis.updates if stage.others]

        def correct(history: History, weights: list, places: Array, lag: float = np.inf) -> History:
            # Relaxation stands for model error, which weakens the tie to the past at each analysis.
            # The tie is a covariance, so it falls as the square of the spread.
            earlier = self._analyses.searchsorted(history.years + INSTANT)
            between = self._analyses.searchsorted(now - INSTANT) - earlier
            strength = (1 - self._model.config.filter.relaxing) ** (2 * np.maximum(between, 0))
            return history.corrected(weights, alive, places, strength * (history.years > now - lag))

        fronts = correct(state.fronts, of_fronts, front) if self._front_years else state.fronts
        histories: dict[str, Any] = {"fronts": _ending_with(fronts, terminus, alive)}
        for kind, years in self._years.items():
            past, weights = _history(state, kind), of_surfaces if kind == Kind.SURFACE else every
            if years and weights and past.years.size:
                histories[kind.name.lower()] = correct(past, weights, self._model.places(kind))
        if self._lag:
            (times, values), lag = state.smoothed, self._lag + INSTANT
            termini = correct(History(times, values[..., :1]), of_fronts, front, lag)
            gates = correct(History(times, values[..., 1:]), every, self._gate_places, lag)
            smoothed = History(times, np.concatenate([termini.values, gates.values], axis=2))
            histories["smoothed"] = _ending_with(smoothed, terminus, alive)
        return state._replace(**histories)


def _history(state: FilterState, kind: Kind) -> History:
    return getattr(state, kind.name.lower())


def _ending_with(history: History, terminus: Array, alive: Array) -> History:
    values = history.values.copy()
    values[-1, alive, 0] = terminus
    return History(history.years, values)
