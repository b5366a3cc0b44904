"""A config in the making: what the user gave, and what calibration chooses for the rest."""

import copy
import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mpiglacier.config.loading import Config, Tree, build_config, find_key, read_tree, with_changes
from mpiglacier.config.schema import model_of
from mpiglacier.config.section import read_time
from mpiglacier.dates import decimal_year
from mpiglacier.errors import InputError

FILES = {
    "flowline": {
        "glacier.bed": "flowline.csv",
        "observations.terminus": "terminus.csv",
        "observations.surface": "surface.csv",
        "observations.velocity": "velocity.csv",
        "observations.discharge": "discharge.csv",
    },
    "plan": {
        "glacier.bed": "plan.nc",
        "output.centreline": "flowline.csv",
        "observations.front": "plan_fronts.geojson",
        "observations.terminus": "plan_terminus.csv",
        "observations.discharge": "discharge.csv",
    },
}
"""What each model looks for in a folder."""

FORMS = {"file", "value", "height", "normal", "lognormal", "uniform", "even", "samples"}
"""A table that has one of these keys is whole in itself, so nothing chosen is merged into it."""


@dataclasses.dataclass(frozen=True)
class Draft:
    path: Path  # the source, which messages name
    given: Tree
    chosen: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    comments: Mapping[str, str] = dataclasses.field(default_factory=dict)

    def value(self, key: str, default: Any = None) -> Any:
        """What the user gave for a dotted key, or else what was chosen, or else the default."""
        found = find_key(self.tree(), key)
        return default if found is None else found

    @property
    def start(self) -> float:
        return decimal_year(read_time(self.value("time.start")))

    def is_given(self, key: str) -> bool:
        found = find_key(self.given, key)
        return found is not None and (not isinstance(found, dict) or bool(FORMS & set(found)))

    def choose(self, key: str, value: Any, comment: str = "") -> "Draft":
        """A draft with one more choice, unless the user has given that key."""
        if self.is_given(key):
            return self
        chosen, comments = {**self.chosen, key: value}, {**self.comments, key: comment}
        return dataclasses.replace(self, chosen=chosen, comments=comments)

    def choose_all(self, values: Mapping[str, Any]) -> "Draft":
        draft = self
        for key, value in values.items():
            draft = draft.choose(key, value)
        return draft

    def without(self, key: str) -> "Draft":
        chosen = {
            name: v for name, v in self.chosen.items() if not f"{name}.".startswith(f"{key}.")
        }
        return dataclasses.replace(self, chosen=chosen)

    def tree(self) -> Tree:
        return _merged(with_changes(self.path, {}, self.chosen), self.given)

    def config(self, changes: Mapping[str, Any] | None = None) -> Config:
        return build_config(self.path, self.tree(), changes or {})


def read_source(source: Config | str | Path, changes: Mapping[str, Any]) -> Draft:
    """Begin with a folder of tables, or with a config that may leave out any key but its tables."""
    if isinstance(source, Config):
        given = source._schema.model_dump(exclude_defaults=True)
        draft = Draft(source._path, with_changes(source._path, given, changes))
    elif (folder := Path(source).expanduser().absolute()).is_dir():
        draft = _read_folder(folder, changes)
    else:
        path, tree, _ = read_tree(source)
        draft = Draft(path, with_changes(path, tree, changes))
    if draft.value("twin") not in (None, False):
        raise InputError(f"{draft.path}: a twin run has no tables of observations to calibrate on")
    return draft


def _read_folder(folder: Path, changes: Mapping[str, Any]) -> Draft:
    """A folder with the maps of `extract --plan` is for the plan view, unless `model` is set."""
    given = {"model": "plan"} if (folder / FILES["plan"]["glacier.bed"]).exists() else {}
    draft = Draft(folder, with_changes(folder, given, changes))
    model = model_of(draft.given, folder)
    for key, name in FILES.get(model, FILES["flowline"]).items():
        if (file := folder / name).exists():
            draft = draft.choose(key, {"file": str(file)})
    if draft.value("glacier.bed"):
        return draft
    if model == "plan":
        raise InputError(f"{folder}: there is no plan.nc, which `mpiglacier extract --plan` writes")
    raise InputError(f"{folder}: there is no flowline.csv, which must hold the bed along x")


def _merged(chosen: Tree, given: Tree) -> Tree:
    tree = copy.deepcopy(chosen)
    for word, value in given.items():
        both = isinstance(value, dict) and isinstance(tree.get(word), dict)
        tree[word] = _merged(tree[word], value) if both else value
    return tree
