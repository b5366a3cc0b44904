"""The two ways to analyse glaciers whose profiles end in different places.

Both update a profile through its surface. On grounded ice that is the same as updating the
thickness. Where ice floats, it keeps what is observed linear in what is updated.
"""

from typing import NamedTuple

import numpy as np

from mpiglacier.assimilation.comparison import (
    Comparison,
    FilterSettings,
    Forecast,
    compare_fronts,
    compare_profiles,
)
from mpiglacier.assimilation.etkf import etkf_weights
from mpiglacier.assimilation.inflation import inflate
from mpiglacier.assimilation.localisation import AnyWeights, FrontWeights, LocalWeights
from mpiglacier.assimilation.observations import Kind, Observations
from mpiglacier.models.flowline import profiles
from mpiglacier.models.flowline.profiles import Geometry
from mpiglacier.units import Array


class Analysis(NamedTuple):
    """The corrected members. If no observation was used, `weights` is empty."""

    terminus: Array
    thickness: Array
    parameters: Array
    weights: list[AnyWeights]  # of each update, in the order that they were made
    terminus_weights: list[AnyWeights]  # those of them that moved the terminus
    thickness_weights: list[AnyWeights]  # and those that moved the surface
    flags: Array  # what became of each observation
    outlier_sign: int


def two_stage(forecast: Forecast, observations: Observations, settings: FilterSettings) -> Analysis:
    """Update the terminus from the fronts, and then the thickness from all else."""
    terminus, fronts, forecast = compare_fronts(forecast, observations, settings)
    weights, prior = [], forecast.parameters
    if fronts.used.kind.size:
        weights.append(_weights(fronts, forecast, settings))
        moved, forecast = _update(
            terminus[:, None], terminus.mean(), forecast, weights[-1], settings
        )
        terminus = np.clip(moved[:, 0], *forecast.geometry.bounds)
        if observations.has_flow:
            forecast = _with_flow_corrected(forecast, observations, weights[-1])
    geometry, first_stage = forecast.geometry.as_far_as(terminus.max()), weights.copy()
    thickness = profiles.move_front(forecast.thickness[:, : geometry.x.size], terminus, geometry)
    flags = fronts.flags
    if flags.size < observations.kind.size:
        thickness = profiles.extrapolate(thickness, geometry)
        surface = geometry.surface(thickness)
        points = compare_profiles(forecast, surface, terminus, observations, settings)
        flags = np.append(flags, points.flags)
        if points.used.kind.size:
            weights.append(_weights(points, forecast, settings))
            surface, forecast = _update(surface, geometry.x, forecast, weights[-1], settings)
            thickness = geometry.thickness(surface)
    thickness = _on_the_whole_grid(thickness, terminus, geometry, forecast)
    parameters = inflate(forecast.parameters, prior, settings.inflation, settings.relaxation)
    second_stage = weights[len(first_stage) :]
    return Analysis(
        terminus,
        thickness,
        parameters,
        weights,
        first_stage,
        second_stage,
        flags,
        forecast.outlier_sign,
    )


def aligned(forecast: Forecast, observations: Observations, settings: FilterSettings) -> Analysis:
    """Update all at once, with each profile held as height above flotation against x / x_g."""
    old, geometry = forecast.terminus, forecast.geometry
    dx, inflow, length = geometry.dx, geometry.x[0], old - geometry.x[0]
    surface = geometry.surface(profiles.extrapolate(forecast.thickness, geometry))
    terminus, fronts, forecast = compare_fronts(forecast, observations, settings)
    both = fronts.joined(compare_profiles(forecast, surface, old, observations, settings))
    if not both.used.kind.size:
        return Analysis(
            old,
            forecast.thickness,
            forecast.parameters,
            [],
            [],
            [],
            both.flags,
            forecast.outlier_sign,
        )
    share = np.linspace(0, 1, int(length.max() / dx) + 1)
    height = surface - geometry.surface(geometry.flotation)
    state = np.column_stack([profiles.sample(height, dx, share * length[:, None]), terminus])
    weights = _weights(both, forecast, settings)
    places = inflow + np.append(share, 1) * length.mean()
    updated, after = _update(state, places, forecast, weights, settings)
    terminus = np.clip(updated[:, -1], *geometry.bounds)
    # Only the change passes through the aligned grid, so that the profile is not blurred twice.
    geometry = geometry.as_far_as(terminus.max())
    new_share = (geometry.x - inflow) / (terminus[:, None] - inflow)
    height = profiles.sample(height, dx, new_share * length[:, None])
    height += profiles.sample((updated - state)[:, :-1], share[1], new_share)
    thickness = geometry.thickness(height + geometry.surface(geometry.flotation))
    thickness = _on_the_whole_grid(thickness, terminus, geometry, forecast)
    parameters = inflate(
        after.parameters, forecast.parameters, settings.inflation, settings.relaxation
    )
    return Analysis(
        terminus,
        thickness,
        parameters,
        [weights],
        [weights],
        [weights],
        both.flags,
        forecast.outlier_sign,
    )


SCHEMES = {"two-stage": two_stage, "aligned": aligned}


def _weights(comparison: Comparison, forecast: Forecast, settings: FilterSettings) -> AnyWeights:
    used, mean = comparison.used, comparison.predicted.mean(axis=0)
    scaled, innovation = (
        (comparison.predicted - mean) / used.sigma,
        (used.value - mean) / used.sigma,
    )
    if not settings.localisation:
        return etkf_weights(scaled, innovation)
    is_front, front = used.kind == Kind.TERMINUS.value, forecast.terminus.mean()
    if is_front.all():
        return FrontWeights(scaled, innovation, front, settings.localisation)
    x = np.where(is_front, front, used.x)
    return LocalWeights(scaled, innovation, x, settings.localisation, is_front)


def _update(
    state: Array,
    places: Array,
    forecast: Forecast,
    weights: AnyWeights,
    settings: FilterSettings,
) -> tuple[Array, Forecast]:
    """Apply some weights to a state and to the forecast's parameters.

    Only the state is inflated, for the parameters may have another update to come.
    """
    before, size = np.hstack([state, forecast.parameters]), state.shape[1]
    after = before + weights.increment(
        before - before.mean(axis=0),
        np.append(places, forecast.places),
        np.append(np.zeros(size), forecast.significance),
    )
    inflated = inflate(after[:, :size], state, settings.inflation, settings.relaxation)
    return inflated, forecast._replace(parameters=after[:, size:])


def _with_flow_corrected(
    forecast: Forecast, observations: Observations, weights: AnyWeights
) -> Forecast:
    """Let the fronts correct the predicted flow, so that their error is not blamed on the ice."""
    anomalies = forecast.predicted - forecast.predicted.mean(axis=0)
    change = weights.for_the_past().increment(anomalies, observations.x)
    return forecast._replace(predicted=forecast.predicted + change)


def _on_the_whole_grid(
    thickness: Array, terminus: Array, geometry: Geometry, forecast: Forecast
) -> Array:
    whole = np.full(forecast.thickness.shape, np.nan)
    whole[:, : geometry.x.size] = profiles.make_valid(thickness, terminus, geometry)
    return whole
