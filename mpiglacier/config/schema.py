"""What every model's config has, and the list of a config's keys."""

import difflib
import functools
import typing
from collections.abc import Collection, Iterable, Iterator
from typing import Any, NamedTuple, Self

from pydantic import field_serializer, field_validator, model_validator
from pydantic.fields import FieldInfo

from mpiglacier.config import experiment
from mpiglacier.config.section import Section, key
from mpiglacier.config.snapshot import DottedKeys
from mpiglacier.errors import InputError
from mpiglacier.models import MODELS, find_kind
from mpiglacier.models.interface import Axis

HAVE_DEFAULTS = ("glacier.terminus", "climate.retreat_sensitivity")
"""These keys can be spread though they are not set."""


class Schema(Section, DottedKeys):
    """A model adds its own tables, and the `axis` that they give."""

    model: str = key("flowline")
    """Which model to run: `flowline`, or `plan` for a map."""
    seed: int = key(0, ge=0)
    """The source of every random draw."""
    time: experiment.TimeSection = key(...)
    """When the run starts and ends, and what it records."""
    ensemble: experiment.EnsembleSection = key({})
    """The members."""
    spread: dict[str, experiment.Spread] = key({})
    """What differs between members."""
    twin: experiment.TwinSection | None = key(None)
    """If present, observe a synthetic truth."""
    observations: experiment.ObservationsSection = key({})
    """The tables of observations. A twin run needs only each `sigma`."""
    filter: experiment.FilterSection = key({})
    """How observations correct the members."""
    forecast: experiment.ForecastSection = key({})
    """Forecasts for scoring."""
    output: experiment.OutputSection = key({})
    """What is recorded besides the front, the profiles and the mass budget."""
    checkpoint: experiment.CheckpointSection = key({})
    """How often a run is made resumable."""

    @property
    def axis(self) -> Axis:
        raise NotImplementedError

    @property
    def keys(self) -> "dict[str, Key]":
        return all_keys(type(self))

    @property
    def per_metre_of_width(self) -> bool:
        """Whether volumes are so, and there is no discharge."""
        return False

    @property
    def fixed_keys(self) -> dict[str, str]:
        """The keys and tables that a scenario cannot change at a branch, each with the reason."""
        shape = ("model", "grid", "constants", "glacier", "ensemble", "time.start")
        past = ("balance", "twin", "observations", "filter", "forecast")
        return (
            dict.fromkeys(shape, "the members' state was made with it")
            | dict.fromkeys(past, "it acts only before the branch")
            | {"time.end": "--end sets it"}
        )

    @field_validator("spread", mode="before")
    @classmethod
    def _flatten_spread(cls, table: Any) -> Any:
        return (
            dict(sorted(_spreads_in(table, "", physical_keys(cls))))
            if isinstance(table, dict)
            else table
        )

    @field_serializer("spread")
    def _shorten_spread(self, spreads: dict[str, experiment.Spread]) -> dict[str, Any]:
        return {name: spread.model_dump(exclude_defaults=True) for name, spread in spreads.items()}

    @model_validator(mode="after")
    def _check_across_sections(self) -> Self:
        if off := [x for x in self.output.gates if not self.axis.start <= x <= self.axis.end]:
            raise ValueError(
                f"output.gates has x = {off[0]:g} m, off the grid, "
                f"which runs from {self.axis.start:g} to {self.axis.end:g} m"
            )
        if self.twin and self.filter.times is None:
            raise ValueError("a twin run needs filter.times, to say when the truth is observed")
        if self.forecast.lead_days and self.filter.window_days and self.filter.window_days[1]:
            raise ValueError(
                "forecast.lead_days needs filter.window_days = [before, 0]: "
                "a forecast must not see observations that are dated after it"
            )
        for name, spread in self.spread.items():
            _check_spread(self, name, spread)
        return self


def _check_spread(config: Schema, name: str, spread: experiment.Spread) -> None:
    if config.get(name) is None and (spread.apply != "replace" or name not in HAVE_DEFAULTS):
        raise ValueError(f"spread.{name}: {name} is not set, so it cannot be spread")
    if spread.knot_spacing and not getattr(config.get(name), "has_knots", False):
        raise ValueError(f"spread.{name}.knot_spacing: only a field along x or a map has knots")
    if spread.knot_spacing and spread.knot_spacing < config.axis.dx:
        raise ValueError(f"spread.{name}.knot_spacing: should be at least grid.dx")
    if spread.estimate and "start" in config.keys[name].acts:
        raise ValueError(
            f"spread.{name}.estimate: this key only shapes the first profile, "
            "and the filter updates the profile itself"
        )


def _spreads_in(
    table: dict[str, Any], prefix: str, known: Collection[str]
) -> Iterator[tuple[str, Any]]:
    for word, value in table.items():
        name = prefix + word
        if name in known:
            if value not in ({}, False):
                yield name, value
        elif isinstance(value, dict) and any(k.startswith(f"{name}.") for k in known):
            yield from _spreads_in(value, f"{name}.", known)
        else:
            raise ValueError(f"{name} is not a physical number.{suggest(name, known)}")


class Key(NamedTuple):
    """One key's definition."""

    field: FieldInfo
    section: type[Section] | None  # the kind of table that it holds, if any
    unit: str
    physical: bool
    bounds: tuple[float, float]
    acts: frozenset[str]

    @property
    def choices(self) -> list[str]:
        """The words that it may be, if it is a choice."""
        kinds = [self.field.annotation, *typing.get_args(self.field.annotation)]
        return [w for k in kinds if typing.get_origin(k) is typing.Literal for w in k.__args__]  # type: ignore[union-attr]


def keys_of(section: type[Section]) -> dict[str, Key]:
    """A section's own keys, without those of the tables inside it."""
    keys = {}
    for name, field in section.model_fields.items():
        kinds = [field.annotation, *typing.get_args(field.annotation)]
        tables = [kind for kind in kinds if isinstance(kind, type) and issubclass(kind, Section)]
        facts: Any = field.json_schema_extra
        inner = tables[0] if tables else None
        bounds, acts = tuple(facts["bounds"]), frozenset(facts["acts"].split())
        keys[name] = Key(field, inner, facts["unit"], facts["physical"], bounds, acts)
    return keys


@functools.cache
def all_keys(section: type[Section]) -> dict[str, Key]:
    """Every dotted key, at any depth."""
    keys = {}
    for name, found in keys_of(section).items():
        keys[name] = found
        if found.section and name != "spread":
            for word, inner in all_keys(found.section).items():
                keys[f"{name}.{word}"] = inner._replace(acts=inner.acts | found.acts)
    return keys


@functools.cache
def physical_keys(schema: type[Schema]) -> dict[str, Key]:
    return {name: found for name, found in all_keys(schema).items() if found.physical}


def model_of(tree: dict[str, Any], file: object) -> str:
    """The name of the model that some keys are for."""
    name = tree.get("model", Schema.model_fields["model"].default)
    if not isinstance(name, str) or name not in MODELS:
        raise InputError(f"{file}: model = {name!r}: should be one of {', '.join(MODELS)}")
    return name


def schema_of(tree: dict[str, Any], file: object) -> type[Schema]:
    return find_kind(model_of(tree, file)).schema


def tables_of(schema: type[Schema]) -> list[str]:
    """Its top keys in the order for people to read, with the model's own after `time`."""
    own = [name for name in schema.model_fields if name not in Schema.model_fields]
    return list(dict.fromkeys(["model", "seed", "time", *own, *schema.model_fields]))


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known key, or the same word in another section."""
    known = list(known)
    section, _, word = name.lower().rpartition(".")
    beside = {k.rpartition(".")[2]: k for k in known if k.rpartition(".")[0] == section}
    near = [beside[match] for match in difflib.get_close_matches(word, beside, 1)]
    near = near or sorted((k for k in known if k.endswith(f".{word}")), key=len)
    near = near or difflib.get_close_matches(name.lower(), known, 1, 0.5)
    return f" Did you mean {near[0]}?" if near else ""
