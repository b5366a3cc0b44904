"""The parameters that join the state: out of their bounds for an analysis, and back again."""

import numpy as np

from mpiglacier.assimilation.inflation import relax_to_prior
from mpiglacier.assimilation.transforms import to_bounded, to_free
from mpiglacier.experiment.random_streams import random_stream
from mpiglacier.models.interface import Model
from mpiglacier.units import Array


class Estimation:
    def __init__(self, model: Model, prior: Array) -> None:
        self._model, self._seed = model, model.config.seed
        self._parameters = [p for p in model.parameters if p.spread.estimate]
        owners = [p for p in self._parameters for _ in p.places]
        noise = list(model.noise.values())
        keys = [p.key for p in owners] + noise
        acts = [model.config.keys[key].acts for key in keys]
        places = [
            *map(model.knot_places, self._parameters),
            model.locate(np.full(len(noise), np.nan)),
        ]
        self._places = np.vstack(places)
        inflow = np.array(["inflow" in own for own in acts], bool)
        self._places[inflow] = model.locate(np.array([model.config.axis.start]))
        self._at_the_front = np.array(["front" in own for own in acts], bool)
        self.size = len(owners)
        self.is_anchor = np.array(
            [False] * self.size + [k == "calving.anchor" for k in noise], bool
        )
        self.significance = model.config.filter.significance * (np.arange(len(keys)) < self.size)
        self._memory = np.array([p.spread.memory or np.inf for p in owners])
        self._prior_spread = self.free(prior).std(axis=0)

    def free(self, values: Array) -> Array:
        """The estimated columns of the parameter matrix, without their bounds."""
        columns = [to_free(values[:, p.columns], *p.bounds) for p in self._parameters]
        return np.hstack([values[:, :0], *columns])

    def bounded(self, free: Array, values: Array) -> Array:
        """The matrix with its estimated columns replaced."""
        values, first = values.copy(), 0
        for parameter in self._parameters:
            last = first + parameter.places.size
            values[:, parameter.columns] = to_bounded(free[:, first:last], *parameter.bounds)
            first = last
        return values

    def places(self, terminus: float) -> Array:
        """Where each estimated column acts, and then each of the noise. NaN means everywhere."""
        front = self._model.locate(np.array([terminus]))
        return np.where(self._at_the_front[:, None], front, self._places)

    def forget(self, free: Array, years: float, analysis: int, alive: Array) -> Array:
        """Let the spread of those that have a `memory` grow back for some years."""
        if np.isinf(self._memory).all():
            return free
        noise = random_stream(self._seed, "memory", analysis).normal(
            size=(alive.size, free.shape[1])
        )
        return relax_to_prior(free, self._prior_spread, np.exp(-years / self._memory), noise[alive])
