"""Lorenz-96 as a second model, which shows that the seams suffice. Importing this registers it.

    dX_i/dt = (X_i+1 - X_i-2) X_i-1 - X_i + F

It has no ice. Its X are observed as a surface, and the first of them stands in for a terminus.
"""

import dataclasses
from typing import ClassVar

import numpy as np

from mpiglacier.config.schema import Schema
from mpiglacier.config.section import Section, key
from mpiglacier.experiment.priors import list_parameters
from mpiglacier.experiment.random_streams import random_stream
from mpiglacier.models import MODELS
from mpiglacier.models.interface import Axis, Footprint, Model, ModelKind, Rows
from mpiglacier.storage.variables import Variable

SIZE, STEP = 40, 0.05


class SystemSection(Section):
    forcing: float = key(8.0, physical=True)


class LorenzSchema(Schema):
    system: SystemSection = key({})

    @property
    def axis(self):
        return Axis(0.0, SIZE, 1.0)


class Ring:
    """One member. Its buffer holds the time, the count of stops that are done, and then X."""

    def __init__(self, model, number, values, buffer):
        self.model, self.number, self.buffer, self.X = model, number, buffer, buffer[2:]
        self.adopt(values)

    @property
    def fate(self):
        return 0, self.buffer[0]

    def start(self):
        random = random_stream(self.model.config.seed, "start", self.number)
        self.X[:] = np.eye(SIZE)[0] + random.normal(0, 0.03, SIZE)

    def rewind(self, done=0):
        self.buffer[1] = done

    def has_reached(self, stops):
        return self.buffer[1] >= stops.size

    def advance(self, stops, trace):
        done, X = int(self.buffer[1]), self.X
        for _ in range(round((stops[done] - self.buffer[0]) / STEP)):
            a = self.tendency(X)
            b = self.tendency(X + STEP / 2 * a)
            c = self.tendency(X + STEP / 2 * b)
            X += STEP / 6 * (a + 2 * b + 2 * c + self.tendency(X + STEP * c))
        self.buffer[:2], trace[done] = (stops[done], done + 1), X[0]

    def tendency(self, X):
        ring = np.concatenate([X[-2:], X, X[:1]])
        return (ring[3:] - ring[:-3]) * ring[1:-2] - X + self.forcing

    def report(self, row):
        row["X"] = self.X

    def report_last(self, row):
        row["last_X"] = self.X

    def adopt(self, values):
        spread = values is not None and values.size
        self.forcing = values[0] if spread else self.model.config.system.forcing

    def correct(self, row):
        self.X[:] = row["X"]


class Rings:
    """The members during an analysis."""

    def __init__(self, X):
        self.unpack(X)

    def surface(self):
        return self.X

    def hold(self, seen):
        return np.ones(seen.x.size, bool)

    def pack(self, terminus):
        return self.X, np.arange(SIZE)[:, None]

    def unpack(self, vector):
        self.X, self.terminus = vector, vector[:, 0]

    def corrected(self, values):
        return {"X": self.X}


@dataclasses.dataclass
class Lorenz(Model):
    config: LorenzSchema
    parameters: list

    series = ("terminus",)
    sizes = Rows(2 + SIZE, {"X": SIZE}, {"X": SIZE}, {"last_X": SIZE})

    def glaciers(self, members, laws):
        return [Ring(self, *member) for member in members]

    def states(self, reports, terminus, values):
        return Rings(reports["X"])

    def field(self, kind, reports, values):
        return reports["X"]

    def observe(self, fields, seen):
        return fields[..., seen.x.astype(int)]

    def places(self, kind):
        return np.arange(SIZE)[:, None]

    def constants(self):
        return {"x": np.arange(SIZE)}


class LorenzKind(ModelKind):
    schema = LorenzSchema
    variables: ClassVar = {
        "x": Variable("x", "1", "Place on the ring"),
        "last_X": Variable("member x", "1", "State at the end"),
        "error": Variable("analysis", "1", "RMS error of the analysed mean"),
    }

    def footprint(self, config):
        return Footprint(2 + SIZE, SIZE, 1, 0)

    def read(self, inputs):
        config, nominal = (
            inputs.config,
            {"system.forcing": np.array([inputs.config.system.forcing])},
        )
        return Lorenz(config, list_parameters(config, nominal, np.arange(SIZE)))

    def record(self, experiment, legs, writer):
        for outcome in (leg.outcome for leg in legs if leg.outcome.leg.analysis is not None):
            miss = outcome.corrections["X"].mean(axis=0) - outcome.reports["X"][-1]
            writer.write("error", np.sqrt(np.mean(miss**2)), outcome.leg.analysis)

    def scores(self, result, rows):
        return {"error": float(result["error"][result["analysis_year"] > 20].mean())}


KIND, MODELS["lorenz"] = LorenzKind(), __name__
