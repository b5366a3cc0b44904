"""An analysis: one or two updates of a model's states and of its parameters."""

from typing import NamedTuple

import numpy as np

from mpiglacier.assimilation.comparison import (
    Comparison,
    Forecast,
    compare_fronts,
    compare_profiles,
)
from mpiglacier.assimilation.etkf import etkf_weights
from mpiglacier.assimilation.inflation import inflate
from mpiglacier.assimilation.localisation import AnyWeights, FrontWeights, LocalWeights
from mpiglacier.assimilation.observations import Kind, Observations
from mpiglacier.config.experiment import FilterSection
from mpiglacier.models.interface import Model, States
from mpiglacier.units import Array


class Stage(NamedTuple):
    """Which observations one update sees."""

    fronts: bool
    others: bool


SCHEMES = {"two-stage": (Stage(True, False), Stage(False, True)), "aligned": (Stage(True, True),)}


class Analysis(NamedTuple):
    parameters: Array
    updates: list[tuple[Stage, AnyWeights]]  # in order. It is empty if no observation was used
    flags: Array  # what became of each observation
    outlier_sign: int


def analyse(
    model: Model, states: States, forecast: Forecast, seen: Observations, settings: FilterSection
) -> Analysis:
    """Update the states in place. The weights can then be applied to anything that members have."""
    widened, fronts, forecast = compare_fronts(states.terminus, forecast, seen, settings)
    prior, front, updates, flags = forecast.parameters, states.terminus.mean(), [], fronts.flags
    for stage in SCHEMES[settings.scheme]:
        comparison = fronts if stage.fronts else None
        if stage.others and flags.size < seen.kind.size:
            others = compare_profiles(model, states, forecast, seen, settings)
            comparison = comparison.joined(others) if comparison else others
            flags = np.append(flags, others.flags)
        if not (comparison and comparison.used.kind.size):
            continue
        weights = _weights(model, comparison, front, settings)
        vector, places = states.pack(widened if stage.fronts else None)
        before, size = np.hstack([vector, forecast.parameters]), vector.shape[1]
        after = before + weights.increment(
            before - before.mean(axis=0),
            np.vstack([places, forecast.places]),
            np.append(np.zeros(size), forecast.significance),
        )
        states.unpack(inflate(after[:, :size], vector, settings.inflation, settings.relaxing))
        forecast = forecast._replace(parameters=after[:, size:])
        if seen.has_flow and not stage.others:
            # The fronts correct the predicted flow, so that their error is not blamed on the ice.
            anomalies = forecast.predicted - forecast.predicted.mean(axis=0)
            change = weights.for_the_past().increment(anomalies, _places(model, seen, seen.x))
            forecast = forecast._replace(predicted=forecast.predicted + change)
        updates.append((stage, weights))
    parameters = inflate(forecast.parameters, prior, settings.inflation, settings.relaxing)
    return Analysis(parameters, updates, flags, forecast.outlier_sign)


def _weights(
    model: Model, comparison: Comparison, front: float, settings: FilterSection
) -> AnyWeights:
    used, mean = comparison.used, comparison.predicted.mean(axis=0)
    scaled, innovation = (
        (comparison.predicted - mean) / used.sigma,
        (used.value - mean) / used.sigma,
    )
    if not settings.localisation:
        return etkf_weights(scaled, innovation)
    is_position = used.kind == Kind.TERMINUS.value
    places = _places(model, used, np.where(is_position, front, used.x))
    if is_position.all():
        return FrontWeights(scaled, innovation, places[:1], settings.localisation)
    is_front = used.kind <= Kind.TERMINUS.value
    return LocalWeights(scaled, innovation, places, settings.localisation, is_front)


def _places(model: Model, seen: Observations, x: Array) -> Array:
    places = model.locate(x)
    if (mapped := np.isfinite(seen.easting)).any():
        places[mapped] = np.column_stack([seen.easting, seen.northing])[mapped]
    return places
