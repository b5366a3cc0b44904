"""The parameters that a config spreads, and each member's draws of them."""

import math
from collections.abc import Callable

import numpy as np

from mpiglacier.assimilation.transforms import to_bounded, to_free
from mpiglacier.config.schema import Schema
from mpiglacier.errors import InputError
from mpiglacier.experiment.parameters import Parameter
from mpiglacier.experiment.random_streams import random_stream
from mpiglacier.units import Array

REDRAWS = 100
"""A draw outside its bounds is made again, at most this often."""

KEPT = 0.8
"""A member past the end of a list of samples keeps this much of one sample's anomaly."""


def list_parameters(
    config: Schema, nominal: dict[str, Array], nodes: Array | Callable[[float], int]
) -> list[Parameter]:
    """`nominal` has each spread key's own values, at the x of some nodes or as one number.

    Knots on a map have no x. For them, `nodes` is a function that counts them, given their spacing.
    """
    parameters, first, axis = [], 0, config.axis
    for key, spread in config.spread.items():
        own, defined, knots = nominal[key], config.keys[key], None
        truth = own.mean().reshape(1)
        if (spacing := spread.knot_spacing) and callable(nodes):
            knots, truth = np.full(nodes(spacing), np.nan), truth.repeat(nodes(spacing))
        elif spacing and not callable(nodes):
            knots = axis.start + np.arange(math.ceil(axis.length / spacing) + 1) * spacing
            truth = np.interp(knots, nodes, np.atleast_2d(own).mean(axis=0) + np.zeros(nodes.size))
        if spread.apply != "replace":
            truth = np.full(truth.size, float(spread.apply == "multiply"))
        low, high = _bounds(*defined.bounds, spread.apply, own)
        low = max(low, 0.0) if spread.lognormal else low
        if spread.bounds:
            low, high = max(low, spread.bounds[0]), min(high, spread.bounds[1])
        columns = slice(first, first := first + truth.size)
        parameters.append(Parameter(key, spread, columns, knots, (low, high), defined.acts, truth))
    return parameters


def _bounds(low: float, high: float, apply: str, own: Array) -> tuple[float, float]:
    """The draws that keep a key within its own bounds."""
    if apply == "add":
        return low - own.min(), high - own.max()
    if apply == "multiply" and own.min() > 0:
        return max(low / own.min(), 0.0), high / own.max()
    return (0.0, math.inf) if apply == "multiply" else (low, high)


def draw_parameters(config: Schema, parameters: list[Parameter], file: str) -> Array:
    """The matrix, with a row for each member."""
    members = config.ensemble.members
    values = np.empty((members, parameters[-1].columns.stop if parameters else 0))
    for parameter in parameters:
        if (rows := parameter.spread.samples) and np.size(rows[0]) not in (
            1,
            parameter.places.size,
        ):
            raise InputError(
                f"{file}: spread.{parameter.key}.samples has rows of {np.size(rows[0])} values, "
                f"but the grid and knot_spacing make {parameter.places.size} knots"
            )
        for member in range(members):
            if not _draw(
                parameter, config.seed, member, members, values[member, parameter.columns]
            ):
                low, high = parameter.bounds
                raise InputError(
                    f"{file}: spread.{parameter.key}: too much of the distribution "
                    f"lies outside the bounds, {low:g} to {high:g}"
                )
    return values


def _draw(parameter: Parameter, seed: int, member: int, members: int, out: Array) -> bool:
    name, (a, b) = parameter.spread.distribution
    low, high = parameter.bounds
    if name == "even":
        out[:] = a + (b - a) * member / members
        return low <= out[0] <= high
    if samples := parameter.spread.samples:
        out[:] = samples[member] if member < len(samples) else _further(parameter, seed, member)
        return bool(((low <= out) & (out <= high)).all())
    sample = getattr(random_stream(seed, f"spread.{parameter.key}", member), name)
    wanted = np.ones(out.size, bool)
    for _ in range(REDRAWS):
        out[wanted] = sample(math.log(a) if name == "lognormal" else a, b, wanted.sum())
        wanted = (out < low) | (out > high)
        if not wanted.any():
            return True
    return False


def _further(parameter: Parameter, seed: int, member: int) -> Array:
    """A new draw with the samples' mean and covariance, near one of them (Liu and West 2001).

    All keys combine their samples with the same weights, so that they still vary together.
    """
    samples = np.array(parameter.spread.samples, float)
    free = to_free(samples.reshape(len(samples), -1), *parameter.bounds)
    weights = random_stream(seed, "spread.samples", member).normal(size=len(free))
    weights *= math.sqrt((1 - KEPT**2) / len(free))
    weights[member % len(free)] += KEPT
    return to_bounded(free.mean(axis=0) + weights @ (free - free.mean(axis=0)), *parameter.bounds)
