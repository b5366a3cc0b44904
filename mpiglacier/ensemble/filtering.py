"""The root's analysis: from the gathered reports to a correction for each member."""

import logging
from typing import NamedTuple

import numpy as np

from mpiglacier.assimilation.comparison import Forecast, as_wholes
from mpiglacier.assimilation.filter_state import FilterState
from mpiglacier.assimilation.inflation import adapted_scale
from mpiglacier.assimilation.observations import Kind, Observations, QualityFlag
from mpiglacier.assimilation.quality_control import (
    COLLAPSE_ADVICE,
    is_collapsed,
    is_sparse,
    normalised_innovations,
)
from mpiglacier.assimilation.schemes import analyse
from mpiglacier.ensemble.estimation import Estimation
from mpiglacier.ensemble.layout import MemberLayout
from mpiglacier.ensemble.observing import Observer
from mpiglacier.ensemble.past import Past
from mpiglacier.experiment.experiment import Experiment
from mpiglacier.experiment.schedule import Leg
from mpiglacier.units import Array

log = logging.getLogger(__name__)


class Outcome(NamedTuple):
    """What came of one leg. The last three are empty unless it ended in an analysis."""

    leg: Leg
    reports: Array
    values: Array  # the parameters that the members had during the leg
    state: FilterState  # after the leg
    corrections: Array
    indices: Array = np.empty(0, int)  # of the analysis's observations, among the experiment's
    observations: Array = np.empty(0)  # those rows, with their flags set


class EnsembleFilter:
    def __init__(self, experiment: Experiment, layout: MemberLayout) -> None:
        self._experiment, self._layout = experiment, layout
        self._estimation = Estimation(experiment.model, experiment.prior)
        self._past, self._observer = Past(experiment), Observer(experiment)
        self._warned, rows = False, experiment.observations
        dates = rows["year"][(rows["kind"] <= Kind.TERMINUS) & (rows["analysis"] >= 0)]
        self._front_dates = np.union1d(dates, experiment.config.time.span[:1])

    def first_state(self) -> FilterState:
        prior, start = self._experiment.prior, self._experiment.config.time.span[0]
        return FilterState(prior, start, 0)

    def analyse(self, state: FilterState, leg: Leg, reports: Array) -> Outcome:
        """What comes of a leg, from the filter's state before it."""
        members, values = reports[self._layout.members], state.values
        state = self._past.extended(state, leg, members)
        if leg.analysis is None:
            return Outcome(leg, reports, values, state, np.empty(0, self._layout.correction(leg)))
        indices, rows, seen, group = self._observer.observe(leg.analysis, reports[-1:])
        state, corrections, flags = self._assimilate(state, leg, members, seen)
        rows["flag"][rows["flag"] == QualityFlag.PENDING.value] = flags[group]
        return Outcome(leg, reports, values, state, corrections, indices, rows)

    def _assimilate(
        self, state: FilterState, leg: Leg, members: Array, seen: Observations
    ) -> tuple[FilterState, Array, Array]:
        """The new state, the members' corrections, and the flag of each observation."""
        assert leg.analysis is not None
        model, config, year = self._experiment.model, self._experiment.config, leg.stops[-1]
        corrections = np.empty(len(members), self._layout.correction(leg))
        corrections["terminus"], corrections["values"] = np.nan, state.values
        if config.filter.scheme == "none" or not seen.kind.size:
            return state, corrections, np.full(seen.kind.size, QualityFlag.ONLY_COMPARED)
        alive = members["status"] == 0
        terminus = state.fronts.values[-1, alive, 0]
        states = model.states(members[alive], terminus, state.values[alive])
        forecast = self._forecast(state, members, alive, seen)
        analysis = analyse(model, states, forecast, seen, config.filter)
        state = state._replace(outlier_sign=analysis.outlier_sign)
        used = np.flatnonzero(analysis.flags[seen.fronts] == QualityFlag.USED.value)
        if used.size:
            predicted, fronts = forecast.predicted[:, used], seen.subset(used)
            if (positions := fronts.kind == Kind.TERMINUS.value).any():
                moved = terminus.mean() - predicted[:, positions].mean(axis=0)
                self._warn_of_collapse(states.terminus, fronts.subset(positions), moved, year)
            state = self._adapted(state, *as_wholes(predicted, fronts)[:2])
        if analysis.updates:
            values, elapsed = state.values.copy(), year - state.last_update
            free, noise = np.hsplit(analysis.parameters, [self._estimation.size])
            free = self._estimation.forget(free, elapsed, leg.analysis, alive)
            values[alive] = self._estimation.bounded(free, values[alive])
            corrections["values"], corrections["noise_scale"] = values, state.noise_scale
            changes = {"terminus": states.terminus, "noise": noise}
            for name, own in (states.corrected(values[alive]) | changes).items():
                corrections[name][alive] = own
            state = state._replace(values=values, last_update=year)
            state = self._past.corrected(state, analysis, states.terminus, alive)
        return state, corrections, analysis.flags

    def _forecast(
        self, state: FilterState, members: Array, alive: Array, seen: Observations
    ) -> Forecast:
        estimation = self._estimation
        noise = np.nan_to_num(members["noise"][alive])  # It is NaN until it first acts.
        return Forecast(
            self._past.predicted(state, seen, members)[alive],
            np.hstack([estimation.free(state.values[alive]), noise]),
            estimation.places(state.fronts.values[-1, alive, 0].mean()),
            estimation.significance,
            state.outlier_sign,
            is_sparse(seen.year[seen.fronts], self._front_dates),
            estimation.is_anchor,
        )

    def _adapted(self, state: FilterState, predicted: Array, fronts: Observations) -> FilterState:
        """The first miss is left out, for it shows how wrong the start was and not the noise."""
        memory, scale = self._experiment.config.filter.noise_memory, state.noise_scale
        if memory and state.has_seen_a_front:
            scale = adapted_scale(scale, normalised_innovations(predicted, fronts), memory)
        return state._replace(noise_scale=scale, has_seen_a_front=True)

    def _warn_of_collapse(
        self, termini: Array, fronts: Observations, moved: Array, year: float
    ) -> None:
        if not self._warned and is_collapsed(termini, fronts.value, fronts.sigma, moved):
            self._warned, miss = True, abs(termini.mean() - moved[-1] - fronts.value[-1])
            log.warning(
                "at %s the analysis still misses the observed front by %.0f m, "
                "with a spread of %.0f m. %s",
                self._experiment.schedule.calendar.name(year),
                miss, termini.std(ddof=1), COLLAPSE_ADVICE,
            )  # fmt: skip
