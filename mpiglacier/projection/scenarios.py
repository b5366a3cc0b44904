"""Scenarios: a reanalysis's config with some keys changed, from a branch on."""

import dataclasses
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mpiglacier.config.curves import Curve
from mpiglacier.config.loading import as_tree, build_config, read_tree, with_changes
from mpiglacier.config.schema import Schema, all_keys, physical_keys
from mpiglacier.errors import InputError
from mpiglacier.experiment.climate import retreat_sensitivity
from mpiglacier.experiment.inputs import Inputs
from mpiglacier.experiment.priors import draw_parameters
from mpiglacier.models import find_kind
from mpiglacier.models.interface import Model
from mpiglacier.projection.request import Request
from mpiglacier.storage.compatibility import flattened
from mpiglacier.units import Array

CONTROL = "control"

CLIMATE = ("climate.thermal_forcing", "climate.runoff")

OUTPUT_EVERY, LEG = 0.1, 100
"""Years between outputs, unless the run's own were further apart; and the outputs in a leg."""

SHARED = ("seed", "time.output_every", "time.profile_every", "output", "checkpoint")
"""These keys are the same for all the scenarios, so only `--set` can change them."""


@dataclasses.dataclass(frozen=True)
class Scenario:
    name: str
    toml: str
    inputs: Inputs
    model: Model

    def values(self, base: Model, own: Array) -> Array:
        """The members' own parameters, and fresh draws for the keys that it spreads otherwise."""
        values = draw_parameters(self.model.config, self.model.parameters, self.inputs.name)
        earlier = {parameter.key: parameter for parameter in base.parameters}
        for parameter in self.model.parameters:
            if (old := earlier.get(parameter.key)) and old.spread == parameter.spread:
                values[:, parameter.columns] = own[:, old.columns]
        return values

    def by_member(self, key: str, values: Array) -> Array:
        """Each member's value of a plain key, or NaN if it has none."""
        own = np.full(len(values), self.model.config.get(key), float)
        spread = [parameter for parameter in self.model.parameters if parameter.key == key]
        return spread[0].applied(own, values[:, spread[0].columns.start]) if spread else own

    def sensitivities(self, values: Array) -> Array:
        """Each member's κ, or NaN if none acts."""
        config = self.model.config
        if not config.get("climate.runoff") or config.get("climate.response") != "retreat":
            return np.full(len(values), np.nan)
        given = self.by_member("climate.retreat_sensitivity", values).tolist()
        return np.array([retreat_sensitivity(own, config.seed, i) for i, own in enumerate(given)])


class Source(NamedTuple):
    """The keys that one scenario sets. Its path and its text let an error name the line."""

    name: str
    path: Path
    keys: Mapping[str, Any]
    text: str = ""


def read_scenarios(request: Request, base: Schema, branch: float, end: Any) -> list[Scenario]:
    sources = [Source(CONTROL, request.result, {}), *_sources(request)]
    for source in sources[1:]:
        if [other.name for other in sources].count(source.name) > 1:
            raise InputError(
                f"{source.path}: another scenario is already named {source.name}. Rename this one"
            )
    every = max(base.time.output_every, OUTPUT_EVERY)
    usual = {"time.end": end, "time.output_every": every, "time.profile_every": LEG}
    tabled = {key for source in sources for key in source.keys if key in CLIMATE}
    # An option for reading the tables of climate, such as their unit, is only for those with one.
    others = {k: v for k, v in request.changes.items() if k.rpartition(".")[0] not in tabled}
    return [
        _read(each, request.changes if tabled & set(each.keys) else others, base, usual, branch)
        for each in sources
    ]


def _sources(request: Request) -> Iterator[Source]:
    given = request.scenarios
    for name, each in given.items() if isinstance(given, Mapping) else [(p.stem, p) for p in given]:
        if isinstance(each, Mapping):
            yield Source(name, Path(f"the scenario {name}"), each)
        elif each.is_dir():
            raise InputError(f"{each}: this is a folder. Name its scenarios, as in {each}/*.csv")
        elif not each.expanduser().is_file():
            raise InputError(
                f"{each}: no such file. A scenario is a table of climate or a TOML file"
            )
        elif each.suffix.lower() == ".toml":
            yield Source(name, *read_tree(each))
        else:
            yield Source(name, each, dict.fromkeys(CLIMATE, each))


def _read(
    source: Source, changes: Mapping[str, Any], base: Schema, usual: dict[str, Any], branch: float
) -> Scenario:
    path, tree = source.path, as_tree(base)
    own = dict(_whole_values(source.keys, type(base)))
    if source.text:  # A table's name is relative to the file that gives it.
        curves = [key for key in own if key in base.keys and base.keys[key].section]
        own |= {key: path.parent / own[key] for key in curves if isinstance(own[key], str)}
    both = build_config(path, with_changes(path, tree, own), changes, source.text)
    changed = _changed(base, both._schema)
    shared = dict.fromkeys(SHARED, "all the scenarios share it. Use --set")
    _refuse("--set", flattened(dict(changes)), base.fixed_keys, changed)
    _refuse(f"{path}:", flattened(own).keys() - changes, base.fixed_keys | shared, changed)
    # A value that is given takes the place of the members' own draws of it.
    given = {
        f"spread.{key}": False
        for key, spread in base.spread.items()
        if spread.apply == "replace"
        and spread == both._schema.spread.get(key)
        and any(f"{name}.".startswith(f"{key}.") for name in changed)
    }
    times = {key: value for key, value in usual.items() if key not in changes or key == "time.end"}
    config = both.replace(given | times)
    inputs = Inputs(config._schema, str(path), branch)
    return Scenario(source.name, config.to_toml(), inputs, find_kind(base.model).read(inputs))


def _whole_values(
    keys: Mapping[str, Any], schema: type[Schema], prefix: str = ""
) -> Iterator[tuple[str, Any]]:
    """Dotted keys. A curve or a spread stays whole, so that it replaces the earlier one."""
    for word, value in keys.items():
        name = prefix + word
        known = physical_keys(schema).get(name.removeprefix("spread.")) or all_keys(schema).get(
            name
        )
        whole = known and (not known.section or issubclass(known.section, Curve))
        if isinstance(value, Mapping) and (name == "spread" or not whole):
            yield from _whole_values(value, schema, f"{name}.")
        else:
            yield name, value


def _changed(before: Schema, now: Schema) -> list[str]:
    old, new = (flattened(as_tree(config)) for config in (before, now))
    return [key for key in sorted(old | new) if old.get(key) != new.get(key)]


def _refuse(place: str, given: Iterable[str], fixed: dict[str, str], changed: list[str]) -> None:
    """A key that is fixed may still be given the value that it has."""

    def covers(table: str, key: str) -> bool:
        return f"{key.removeprefix('spread.')}.".startswith(f"{table}.")

    for key in sorted(given, key=lambda key: (key not in changed, key)):
        for table, reason in fixed.items():
            if covers(table, key) and any(covers(table, each) for each in changed):
                raise InputError(f"{place} {key} cannot change at a branch, for {reason}")
