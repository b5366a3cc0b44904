"""The root's analysis: from the gathered reports to a correction for each member."""

import logging
from typing import NamedTuple

import numpy as np

from mpiglacier.assimilation.comparison import FilterSettings, Forecast
from mpiglacier.assimilation.filter_state import FilterState
from mpiglacier.assimilation.inflation import adapted_scale
from mpiglacier.assimilation.observations import Kind, Observations, QualityFlag
from mpiglacier.assimilation.quality_control import (
    COLLAPSE_ADVICE,
    is_collapsed,
    is_sparse,
    normalised_innovations,
)
from mpiglacier.ensemble.estimation import Estimation
from mpiglacier.ensemble.layout import MemberLayout
from mpiglacier.ensemble.observing import Observer
from mpiglacier.ensemble.past import Past
from mpiglacier.experiment.experiment import Experiment
from mpiglacier.experiment.schedule import Leg
from mpiglacier.models.flowline import profiles
from mpiglacier.models.flowline.schemes import SCHEMES, Analysis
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
        self._experiment, self._layout, keys = experiment, layout, experiment.config.filter
        self._estimation = Estimation(experiment.model, experiment.prior)
        usual = 0.5 if keys.scheme == "aligned" else 0.0
        relaxation = usual if keys.relaxation is None else keys.relaxation
        self._settings = FilterSettings(
            keys.min_terminus_spread, keys.inflation, relaxation, keys.localisation, keys.gate
        )
        self._past, self._observer = Past(experiment, relaxation), Observer(experiment)
        self._warned, rows = False, experiment.observations
        dates = rows["year"][(rows["kind"] == Kind.TERMINUS) & (rows["analysis"] >= 0)]
        self._front_dates = np.union1d(dates, experiment.config.time.span[:1])

    def first_state(self) -> FilterState:
        prior, start = self._experiment.prior, self._experiment.config.time.span[0]
        return FilterState(prior, start, 0)

    def analyse(self, state: FilterState, leg: Leg, reports: Array) -> Outcome:
        """What comes of a leg, from the filter's state before it."""
        members, values = reports[self._layout.members], state.values
        state = self._past.extended(state, leg, members)
        if leg.analysis is None:
            return Outcome(leg, reports, values, state, np.empty(0, self._layout.correction))
        indices, rows, seen, group = self._observer.observe(leg.analysis, reports[-1])
        state, corrections, flags = self._assimilate(state, leg, members, seen)
        rows["flag"][rows["flag"] == QualityFlag.PENDING.value] = flags[group]
        return Outcome(leg, reports, values, state, corrections, indices, rows)

    def _assimilate(
        self, state: FilterState, leg: Leg, members: Array, seen: Observations
    ) -> tuple[FilterState, Array, Array]:
        """The new state, the members' corrections, and the flag of each observation."""
        assert leg.analysis is not None
        model, config, year = self._experiment.model, self._experiment.config, leg.stops[-1]
        corrections = np.empty(len(members), self._layout.correction)
        corrections["terminus"], corrections["values"] = np.nan, state.values
        if config.filter.scheme == "none" or not seen.kind.size:
            return state, corrections, np.full(seen.kind.size, QualityFlag.ONLY_COMPARED)
        alive = members["status"] == 0
        state = self._past.read_for(state, seen)
        forecast = self._forecast(state, members, alive, seen)
        analysis = SCHEMES[config.filter.scheme](forecast, seen, self._settings)
        state = state._replace(outlier_sign=analysis.outlier_sign)
        fronts = np.flatnonzero(analysis.flags[seen.fronts] == QualityFlag.USED.value)
        if fronts.size:
            self._warn_of_collapse(forecast, analysis, seen, fronts[-1], year)
            state = self._adapted(state, forecast.predicted[:, fronts], seen.subset(fronts))
        if analysis.weights:
            values, elapsed = state.values.copy(), year - state.last_update
            size = self._estimation.size
            corrections["noise"][alive] = analysis.parameters[:, size:]
            corrections["noise_scale"] = state.noise_scale
            free = self._estimation.forget(
                analysis.parameters[:, :size], elapsed, leg.analysis, alive
            )
            values[alive] = self._estimation.bounded(free, values[alive])
            corrections["terminus"][alive], corrections["values"] = analysis.terminus, values
            corrections["thickness"][alive] = profiles.keep_surface(
                analysis.thickness,
                analysis.terminus,
                forecast.geometry,
                model.geometry(values[alive]),
            )
            state = self._past.corrected(
                state._replace(values=values, last_update=year), analysis, alive
            )
        return state, corrections, analysis.flags

    def _forecast(
        self, state: FilterState, members: Array, alive: Array, seen: Observations
    ) -> Forecast:
        terminus, estimation = state.fronts.values[-1, alive, 0], self._estimation
        noise, values = members["noise"][alive], state.values[alive]
        noise[np.isnan(noise)] = 0.0  # It is NaN until it first acts.
        return Forecast(
            terminus,
            members["thickness"][alive],
            self._past.predicted(state, seen, alive),
            np.hstack([estimation.free(values), noise]),
            estimation.places(terminus.mean()),
            estimation.significance,
            self._experiment.model.geometry(values),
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
        self, forecast: Forecast, analysis: Analysis, seen: Observations, latest: int, year: float
    ) -> None:
        """The members are taken back to the latest front's date, by as much as they have moved."""
        moved = forecast.terminus.mean() - forecast.predicted[:, latest].mean()
        termini, front = analysis.terminus - moved, seen.value[latest]
        if not self._warned and is_collapsed(termini, front, seen.sigma[latest]):
            self._warned, miss = True, abs(termini.mean() - front)
            log.warning(
                "at %s the analysis still misses the observed front by %.0f m, "
                "with a spread of %.0f m. %s",
                self._experiment.schedule.calendar.name(year),
                miss, termini.std(ddof=1), COLLAPSE_ADVICE,
            )  # fmt: skip
