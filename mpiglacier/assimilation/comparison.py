"""Which observations are fit to use, beside what each member predicts for them."""

from typing import NamedTuple

import numpy as np

from mpiglacier.assimilation.inflation import widening
from mpiglacier.assimilation.observations import Kind, Observations, QualityFlag
from mpiglacier.assimilation.quality_control import (
    gate_fronts,
    gate_profile,
    normalised_innovations,
)
from mpiglacier.config.experiment import FilterSection
from mpiglacier.models.interface import Model, States
from mpiglacier.units import Array

JUMP_MISS = 2.0
"""The members are widened until a front that has jumped misses them by this many σ. So a jump
moves the front and its anchor in full, and all else only as an ordinary miss would."""


class Forecast(NamedTuple):
    """All but the states of the members that are alive, just before an analysis."""

    predicted: Array  # for each observation at its own time, or NaN for a surface of today
    parameters: Array  # those that are estimated, free of bounds, and then the red noise
    places: Array  # where each parameter acts, for localisation
    significance: Array  # each parameter's threshold against chance correlations
    outlier_sign: int = 0  # from the last analysis
    sparse: Array | bool = False  # whether the record is so, at each observed front
    is_anchor: Array | bool = False  # which parameter is a place that jumps with the front


class Comparison(NamedTuple):
    """The observations to use, the members' predictions of them, and a flag for every one."""

    used: Observations
    predicted: Array
    flags: Array

    def joined(self, other: "Comparison") -> "Comparison":
        used = Observations(*map(np.concatenate, zip(self.used, other.used, strict=True)))
        predicted = np.hstack([self.predicted, other.predicted])
        return Comparison(used, predicted, np.append(self.flags, other.flags))


def as_wholes(predicted: Array, seen: Observations) -> tuple[Array, Observations, Array]:
    """Fronts in order of time, each mapped one as the mean of its points; and each row's front."""
    is_line = seen.kind == Kind.FRONT.value
    if not is_line.any():
        return predicted, seen, np.arange(is_line.size)
    keys = np.column_stack([seen.year, np.where(is_line, -1, np.arange(is_line.size))])
    _, first, which = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    means = [predicted[:, which.ravel() == i].mean(axis=1) for i in range(first.size)]
    return np.column_stack(means), seen.subset(first), which.ravel()


def compare_fronts(
    terminus: Array, forecast: Forecast, observations: Observations, settings: FilterSection
) -> tuple[Array, Comparison, Forecast]:
    """The termini, widened for model error; their comparison with the fronts; and the forecast.

    That has the new outlier sign, and after a jump its anchors are widened with the termini.
    """
    seen = observations.subset(observations.fronts)
    fronts, sign = forecast.predicted[:, : seen.kind.size], forecast.outlier_sign
    kept = np.ones(seen.kind.size, bool)
    shift = widening(terminus, settings.min_terminus_spread if kept.size else 0.0)
    if settings.gate and kept.size:
        means, wholes, which = as_wholes(fronts, seen)
        sparse = np.zeros(wholes.kind.size, bool)
        sparse[which] = forecast.sparse
        innovations = normalised_innovations(means + shift[:, None], wholes)
        sound, sign = gate_fronts(innovations, settings.gate, sign, sparse)
        kept = sound[which]
        if sign and sound[-1]:
            # The front has really jumped, so make room for the members to follow.
            jump = abs(wholes.value[-1] - means[:, -1].mean())
            shift = widening(terminus, max(jump / JUMP_MISS, terminus.std()))
            parameters = forecast.parameters + shift[:, None] * forecast.is_anchor
            forecast = forecast._replace(parameters=parameters)
        shift *= kept.any()
    comparison = Comparison(seen.subset(kept), fronts[:, kept] + shift[:, None], _gate_flags(kept))
    return terminus + shift, comparison, forecast._replace(outlier_sign=sign)


def compare_profiles(
    model: Model,
    states: States,
    forecast: Forecast,
    observations: Observations,
    settings: FilterSection,
) -> Comparison:
    """Compare the members with all but the fronts, where they lie on the ice and pass the gate."""
    others = slice(observations.fronts.stop, None)
    seen, predicted = observations.subset(others), forecast.predicted[:, others].copy()
    if (today := np.isnan(predicted[0])).any():
        predicted[:, today] = model.observe(states.surface(), seen.subset(today))
    on_ice = states.hold(seen)
    kept = on_ice.copy()
    for kind in set(seen.kind[on_ice].tolist()):
        own = (seen.kind == kind) & on_ice
        if settings.gate:
            innovations = normalised_innovations(predicted[:, own], seen.subset(own))
            kept[own] = gate_profile(innovations, settings.gate)
    flags = np.where(on_ice, _gate_flags(kept), QualityFlag.SEAWARD_OF_THE_ICE.value)
    return Comparison(seen.subset(kept), predicted[:, kept], flags)


def _gate_flags(kept: Array) -> Array:
    return np.where(kept, QualityFlag.USED.value, QualityFlag.STOPPED_BY_THE_GATE.value)
