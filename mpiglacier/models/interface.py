"""All that the shared code knows of a model.

    ModelKind   how to read one, and how to store, score and draw its results. Only the root uses it
    Model       one config's physics, which is sent to every rank
    Glacier     one member, whose whole state is a buffer of doubles
    States      the members during one analysis, packed into a vector and unpacked again

Fronts, gates, knots and observations lie at an x along one line, the config's `axis`.
"""

from __future__ import annotations

import abc
import copy
import enum
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Protocol, Self

import numpy as np

from mpiglacier.config.snapshot import snapshot
from mpiglacier.errors import InputError
from mpiglacier.models.laws import Laws
from mpiglacier.units import Array

if TYPE_CHECKING:
    from mpiglacier.assimilation.observations import Kind, Observations
    from mpiglacier.calibration.draft import Draft
    from mpiglacier.calibration.outcome import Calibrator
    from mpiglacier.config.schema import Schema
    from mpiglacier.ensemble.recorder import FinishedLeg
    from mpiglacier.experiment.experiment import Experiment
    from mpiglacier.experiment.inputs import Inputs
    from mpiglacier.experiment.parameters import Parameter
    from mpiglacier.report.view import View
    from mpiglacier.storage.reading import Result
    from mpiglacier.storage.variables import Variable
    from mpiglacier.storage.writing import ResultWriter

GATE_SERIES = ("gate_speed", "gate_thickness", "gate_discharge")
"""A row of a glacier's trace holds the model's `series`, and then these for each gate."""

NO_FILTER = "a model with no filter must refuse observations in its config"


class Status(enum.IntEnum):
    """Whether a glacier is still running, or why it was lost."""

    ALIVE = 0
    VANISHED = 1
    REACHED_THE_END_OF_THE_GRID = 2
    VELOCITY_DID_NOT_CONVERGE = 3
    BECAME_UNSTABLE = 4
    A_SUPPLIED_LAW_FAILED = 5

    @property
    def words(self) -> str:
        return self.name.lower().replace("_", " ")


class Axis(NamedTuple):
    """The line along which x is measured, with the spacing of the model's cells."""

    start: float
    length: float
    dx: float

    @property
    def end(self) -> float:
        return self.start + self.length


class Glacier(Protocol):
    """Its buffer is its checkpoint, so nothing else that it holds may change as it runs."""

    @property
    def fate(self) -> tuple[int, float]:
        """Its `Status`, and the time that it has reached."""

    def start(self) -> None:
        """Take the initial state. A run that resumes fills the buffer instead."""

    def rewind(self, done: int = 0) -> None:
        """Get ready for a new list of stops, with so many of them counted as done."""

    def has_reached(self, stops: Array) -> bool:
        """Whether it is past all the stops, or lost."""

    def advance(self, stops: Array, trace: Array) -> None:
        """Work toward the stops for a moment, and fill a row of the trace at each."""

    def report(self, row: Any) -> None:
        """Fill the model's `fields` in a row, and its `whole_fields` if the row has them."""

    def tally(self, totals: Array) -> None:
        """Add itself to the model's `totals`, if it has any."""

    def report_last(self, row: Any) -> None:
        """Fill the model's `last_fields`, when the run ends."""

    def adopt(self, values: Array) -> None:
        """Take a new row of the parameter matrix."""

    def correct(self, row: Any) -> None:
        """Take an analysis: the row's `terminus`, and the model's `corrected` fields."""

    def branch(self, buffer: Array) -> Self:
        """Another glacier like this one, for its free forecasts."""

    def follow(self, other: Self) -> None:
        """Take the parameters of the glacier that this one was branched from."""

    def profile(self) -> Any:
        """The glacier as it stands, for users of `mpiglacier.Glacier`."""


class States(Protocol):
    """The members that are alive. Each update of a scheme packs them, and unpacks the outcome."""

    terminus: Array

    def surface(self) -> Array:
        """The field that today's surfaces are compared with, after any updates so far."""

    def hold(self, seen: Observations) -> Array:
        """Which observations lie on their mean ice."""

    def pack(self, terminus: Array | None) -> tuple[Array, Array]:
        """The vector by member and entry, and each entry's place, in any number of dimensions.

        An update that sees fronts passes the termini to use, which may have been widened.
        """

    def unpack(self, vector: Array) -> None:
        """Take the last vector back, as the update has changed it."""

    def corrected(self, values: Array) -> dict[str, Array]:
        """The model's `corrected` fields, for the members' new parameters."""


class Kernels(Protocol):
    """Compiled code, which one process compiles and all others load from a cache."""

    def kernel_folder(self) -> Path: ...
    def is_cached(self) -> bool: ...
    def compile_kernels(self, heed: Callable[[], None]) -> None: ...
    def cache_state(self) -> tuple[str, str | None]: ...
    def versions(self) -> dict[str, str]:
        """Load the code, and name the libraries that made it."""


class Model(abc.ABC):
    """A row of the parameter matrix, `values`, makes it one member's. With None, none is spread."""

    config: Schema
    parameters: list[Parameter]
    series: ClassVar[tuple[str, ...]]  # names in `storage/variables.py`. The terminus is first
    kernels: Any = None  # a module that offers `Kernels`, if it has any
    laws: ClassVar[tuple[str, ...]] = ()  # the fields of `Laws` that it calls

    @property
    @abc.abstractmethod
    def sizes(self) -> Rows:
        """How many doubles each part of a glacier's rows takes."""

    @property
    def noise(self) -> dict[int, str]:
        """The entries of a buffer that join the filter's state, each with its config key."""
        return {}

    @property
    def steps_a_year(self) -> float:
        """The fewest that it could take, so that a run which would never finish is refused."""
        return 0.0

    def balanced(self, laws: Laws) -> tuple[Self, list[str]]:
        """The model with any fits that come before a run, and their warnings."""
        return self, []

    def describe(self) -> Iterable[tuple[str, str]]:
        """Labelled lines for `mpiglacier check`."""
        return ()

    @abc.abstractmethod
    def glaciers(self, members: list[tuple[int, Any, Array]], laws: Laws) -> list[Glacier]:
        """One for each member's number, values and buffer."""

    def onward(self, earlier: Glacier, member: tuple[int, Array, Array], year: float) -> Glacier:
        """A member in a scenario, from the state that its buffer holds at the year of the branch.

        This model was read with `Inputs.branch` set, and is not balanced. `earlier` is the same
        member in the reanalysis, whose fits and laws it keeps. Its front must be held on the grid.
        """
        state = member[2].copy()
        (glacier,) = self.glaciers([member], Laws())
        member[2][:] = state
        return glacier

    def at_the_edges(self, glacier: Any) -> tuple[bool, float]:
        """Whether a projection has had to hold its front, and its thickness near the inflow."""
        return False, np.nan

    def states(self, reports: Array, terminus: Array, values: Array | None) -> States:
        """Some members, ready for an analysis by the config's scheme."""
        raise NotImplementedError(NO_FILTER)

    def field(self, kind: Kind, reports: Array, values: Array | None) -> Array:
        """What one kind of observation measures, by member and node, with no gap past the ice."""
        raise NotImplementedError(NO_FILTER)

    def observe(self, fields: Array, seen: Observations) -> Array:
        """The observation operator: what rows of one kind find in fields, along their last axis."""
        raise NotImplementedError(NO_FILTER)

    def locate(self, x: Array) -> Array:
        """The place of each x, as a row. NaN stands for everywhere."""
        return x[:, None]

    def places(self, kind: Kind) -> Array:
        """The place of each node of a kind's field."""
        raise NotImplementedError(NO_FILTER)

    def without_pydantic(self) -> Self:
        """The same model, to be sent to ranks that need never load the config's library."""
        parameters = [each._replace(spread=snapshot(each.spread)) for each in self.parameters]
        twin = copy.copy(self)
        vars(twin).update(config=snapshot(self.config), parameters=parameters)
        return twin

    def knot_places(self, parameter: Parameter) -> Array:
        """The place of each of a parameter's columns."""
        return self.locate(parameter.places)

    def mapped_rows(self, inputs: Inputs, kind: Kind) -> Array | None:
        """The rows of a kind that it observes on a map, and not at an x. A twin's are blank."""
        return None

    def traced_front(self, report: Array, rows: Array, misses: Array) -> Array:
        """A twin's rows of `Kind.FRONT`, placed along the truth's front and so far off it."""
        raise NotImplementedError(NO_FILTER)

    def constants(self) -> dict[str, Array | None]:
        """Its result variables that are known from the start. None leaves a variable out."""
        return {}

    def attributes(self, name: str, dimensions: str) -> dict[str, Any]:
        """What a variable of its result needs besides a name and a unit, such as a projection."""
        return {}


class Rows(NamedTuple):
    state: int  # the buffer
    fields: dict[str, int]  # what a glacier reports after each leg
    corrected: dict[str, int]  # what an analysis sends back
    last_fields: dict[str, int]  # result variables by member, written when the run ends
    # A large model sends these too, but only around observations of its surface or its flow.
    whole_fields: Mapping[str, int] = {}
    whole_corrected: Mapping[str, int] = {}
    totals: int = 0  # whole numbers, summed over the members after each leg, in any order


class ModelKind(abc.ABC):
    """A method imports what it needs, so that a run starts fast."""

    schema: type[Schema]
    variables: ClassVar[dict[str, Variable]] = {}  # those of its results, besides the shared ones
    kernels: Any = None  # a module that offers `Kernels`, if it has any

    @abc.abstractmethod
    def footprint(self, config: Any) -> Footprint:
        """Its sizes from a config alone, so that a run that is too large is refused at once."""

    @abc.abstractmethod
    def read(self, inputs: Inputs) -> Model:
        """Read and check the config's fields and series."""

    def record(self, experiment: Experiment, legs: list[FinishedLeg], writer: ResultWriter) -> None:
        """Write its own variables for some legs that follow one another."""
        return

    def scores(self, result: Result, rows: Array) -> dict[str, Any]:
        """Its own parts of a summary, given the valid observations."""
        return {}

    def flow_at(self, result: Result, kind: Kind, x: float) -> Array:
        """The mean and σ of a speed or a discharge by snapshot, for a place that has no gate."""
        return np.full((result.lengths["snapshot"], 2), np.nan)

    def exchanged(self, result: Result) -> float:
        """About how many bytes passed to and from the root in a run, for the replay."""
        config, lengths = result.config, result.lengths
        fields = lengths["snapshot"] * (2 + config.ensemble.open_loop) + lengths["analysis"]
        return 8.0 * fields * config.ensemble.members * self.footprint(config).nodes

    def view(self, result: Result) -> View:
        """A result as the report sees it. A subclass adds figures."""
        raise InputError(f"{result.path}: its model has no report")

    def picture(self, experiment: Experiment, form: str) -> bytes:
        """Its inputs as an image, for `check --figure`."""
        raise InputError(f"{experiment.inputs.name}: its model has no picture of its inputs")

    def calibrator(self, draft: Draft, until: float | None) -> Calibrator:
        """Read the records that `calibrate` is to fit."""
        raise InputError(f"{draft.path}: its model cannot be calibrated")

    def migrated(self, arrays: dict[str, Array], number: int, result: Result) -> dict[str, Array]:
        """A checkpoint's arrays in today's format, given the number of their own."""
        return arrays


class Footprint(NamedTuple):
    """In doubles, for one member."""

    state: int
    nodes: int  # of one field
    series: int
    analysis: int  # what the result keeps of each analysis
    maps: float = 6  # how many fields of doubles a snapshot takes, for all the members
