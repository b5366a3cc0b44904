"""A config with all its inputs read and checked: everything that a run needs."""

import dataclasses
from typing import Any

from mpiglacier.assimilation.observations import QualityFlag
from mpiglacier.config.loading import Config
from mpiglacier.config.schema import Schema
from mpiglacier.dates import decimal_year
from mpiglacier.errors import InputError
from mpiglacier.experiment.inputs import Inputs
from mpiglacier.experiment.observation_rows import whole_spans
from mpiglacier.experiment.observations import read_observations
from mpiglacier.experiment.priors import draw_parameters
from mpiglacier.experiment.schedule import INSTANT, Schedule, make_schedule
from mpiglacier.experiment.sizes import Sizes, check_sizes, check_steps
from mpiglacier.models import find_kind
from mpiglacier.models.interface import ModelKind
from mpiglacier.models.laws import Laws
from mpiglacier.units import Array


@dataclasses.dataclass(frozen=True)
class Experiment:
    """It never changes and needs no file, so it can be run any number of times."""

    name: str
    toml: str  # the resolved config
    inputs: Inputs
    model: Any  # a `Model`, which its own kind takes for what it is
    schedule: Schedule
    observations: Array  # of observations.ROW
    prior: Array  # the parameter matrix
    sizes: Sizes
    laws: Laws

    @property
    def config(self) -> Schema:
        return self.model.config

    @property
    def kind(self) -> ModelKind:
        return find_kind(self.config.model)

    def balanced(self) -> "Experiment":
        """The experiment with any fits that come before a run, if those are still to be made."""
        model, faults = self.model.balanced(self.laws)
        inputs = self.inputs.with_warnings(f"{self.inputs.name}: {fault}" for fault in faults)
        return dataclasses.replace(self, model=model, inputs=inputs)


def read_experiment(source: Config, laws: Laws | None = None) -> Experiment:
    """Read and check all of a config's inputs. This needs no compiled kernel."""
    config, file, kind = source._schema, str(source._path), find_kind(source._schema.model)
    check_sizes(config, file, analyses=0, rows=0)
    inputs = Inputs(config, file)
    model = kind.read(inputs)
    observations, analyses = read_observations(inputs, model)
    check_steps(config, file, analyses.size, model.steps_a_year)
    sizes = check_sizes(config, file, analyses.size, observations.size)
    if config.filter.scheme != "none" and (observations["flag"] == QualityFlag.PENDING).any():
        _check_ensemble(inputs)
    if config.forecast.lead_days and not analyses.size:
        inputs.warnings.append(f"{file}: forecast.lead_days is unused, for the run has no analyses")
    inputs.warnings += [
        f"{file}: {key} has no effect, for spread.{key} replaces it in every member"
        for key, spread in config.spread.items()
        if key in source._changed and spread.apply == "replace" and not config.twin
    ]
    prior = draw_parameters(config, model.parameters, file)
    schedule = make_schedule(config, analyses)
    if model.sizes.whole_fields:
        schedule = schedule._replace(whole=whole_spans(observations, analyses, config))
    _warn_of_foresight(inputs, analyses)
    name, toml, laws = source._path.stem, source.to_toml(), laws or Laws()
    if foreign := [law for law in laws.names() if law not in model.laws]:
        raise InputError(
            f"{file}: the {config.model} model takes no {foreign[0]} law. "
            f"It takes these: {', '.join(model.laws)}"
        )
    return Experiment(name, toml, inputs, model, schedule, observations, prior, sizes, laws)


def _warn_of_foresight(inputs: Inputs, analyses: Array) -> None:
    """Name each input that a scored forecast reads, though it is dated after that forecast."""
    forecast, name = inputs.config.forecast, inputs.config.time.calendar.name
    if forecast.score_from is not None:
        analyses = analyses[analyses >= decimal_year(forecast.score_from) - INSTANT]
    inputs.warnings += [
        f"{inputs.place(key)} holds values up to {name(last)}, and the free forecasts from "
        f"{name(analyses[0])} on read them past their own date. A real forecast could not know "
        "those values, so the scores may flatter it"
        for key, last in inputs.last_dates.items()
        if forecast.lead_days and analyses.size and last > analyses[0] + INSTANT
    ]


def _check_ensemble(inputs: Inputs) -> None:
    config = inputs.config
    if config.ensemble.members < 2:
        raise InputError(
            f"{inputs.name}: one member has no spread to weigh observations against. "
            'Raise ensemble.members, or set filter.scheme = "none"'
        )
    if not config.spread and not any(v.modes or v.noise for _, v in config.get("forcing") or ()):
        inputs.warnings.append(
            f"{inputs.name}: the members are all alike, so their spread is zero. "
            "Add keys under [spread]"
        )
