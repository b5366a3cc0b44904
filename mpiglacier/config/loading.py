"""Reading a config, changing its keys, and explaining what is wrong with it."""

import copy
import dataclasses
import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w
from pydantic import ValidationError

from mpiglacier import limits
from mpiglacier.config.curves import Curve
from mpiglacier.config.experiment import Spread
from mpiglacier.config.schema import Key, Schema, all_keys, schema_of, suggest
from mpiglacier.config.shipped import find_config
from mpiglacier.errors import InputError
from mpiglacier.folders import data_folder
from mpiglacier.tables.text import read_text

Tree = dict[str, Any]

LARGEST = 10**limits.CONFIG_DIGITS
MONSTROUS = (
    f"has a number of over {limits.CONFIG_DIGITS} digits, "
    f"or is nested over {limits.CONFIG_DEPTH} levels deep"
)


@dataclasses.dataclass(frozen=True)
class Config:
    """A valid config. It never changes: `replace` makes another."""

    _path: Path
    _schema: Schema
    _changed: tuple[str, ...] = ()

    def __getitem__(self, key: str) -> Any:
        """The value of a dotted key as TOML would hold it, or None if it is not set."""
        known = self._schema.keys
        if key not in known and not key.startswith("spread."):
            raise KeyError(f"{key} is not a key.{suggest(key, known)}")
        return find_key(as_tree(self._schema), key)

    def replace(self, changes: Mapping[str, Any]) -> "Config":
        """A copy with some dotted keys set. Paths are relative to the working folder."""
        return build_config(self._path, as_tree(self._schema), changes, "", self._changed)

    def to_toml(self) -> str:
        """Every key's value, defaults included, as a config file."""
        return tomli_w.dumps(as_tree(self._schema))

    def __repr__(self) -> str:
        return f"<Config {self._path.stem}>"


def load_config(name: str | Path, changes: Mapping[str, Any] | None = None) -> Config:
    """Read a TOML file or a shipped experiment, and set some dotted keys."""
    path, tree, text = read_tree(name)
    return build_config(path, tree, changes or {}, text)


def read_tree(name: str | Path) -> tuple[Path, Tree, str]:
    """A config's file, its keys as they stand there, and its text."""
    path = find_config(name)
    text = read_text(path).content
    try:
        tree = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}{_toml_hint(text, error)}") from None
    except (ValueError, RecursionError):
        raise InputError(f"{path}{_monstrous_line(text)}: {MONSTROUS}") from None
    if (key := _monstrous_key(tree)) is not None:
        raise InputError(f"{path}{_line_of(key, text)}: {_shortened(key)} {MONSTROUS}")
    return path, _normalise(tree, path.parent), text


def parse_setting(setting: str) -> tuple[str, Any]:
    """KEY=VALUE, where the value is TOML or else a bare string."""
    key, equals, value = (part.strip() for part in setting.partition("="))
    if not (key and equals):
        raise InputError(f"--set {setting}: should be KEY=VALUE, such as ensemble.members=20")
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError as error:
        if value.startswith(("[", "{")):
            raise InputError(f"--set {setting}: the value is not valid TOML: {error}") from None
        return key, value
    except (ValueError, RecursionError):
        raise InputError(f"--set {key}: {MONSTROUS}") from None


def as_tree(schema: Schema) -> Tree:
    return _normalise(schema.model_dump(exclude_none=True), Path())


def find_key(tree: Tree, key: str) -> Any:
    value: Any = tree
    for word in key.split("."):
        if not isinstance(value, dict):
            return False if value is False else None
        value = value.get(word)
    return value


def _toml_hint(text: str, error: Exception) -> str:
    found = re.search(r"line (\d+)", str(error))
    line = text.split("\n")[int(found[1]) - 1] if found else ""
    if re.search("[“”‘’]", line):
        return ". Use straight quotes"
    if re.search(r"[^\S \t\r]", line):
        return ". The line has a non-breaking or other special space. Use plain ones"
    if "\\" in line:
        return ". Write paths with / or in 'single quotes'"
    return ". Write decimals with a point" if re.search(r"=\s*-?\d+,\d", line) else ""


def _monstrous_line(text: str) -> str:
    found = re.search(r"[\d_]{1000}|(?:[\[{][^\[\]{}]*){100}", text)
    return f", line {1 + text.count(chr(10), 0, found.start())}" if found else ""


def _monstrous_key(value: Any, key: str = "", depth: int = 0) -> str | None:
    """The first key whose value has more digits or levels than Python can work with."""
    if depth > limits.CONFIG_DEPTH or (isinstance(value, int) and abs(value) > LARGEST):
        return key
    if isinstance(value, Mapping):
        inner = [(f"{key}.{k}".lstrip("."), 1 + k.count("."), v) for k, v in value.items()]
    else:
        inner = [(key, 1, v) for v in value] if isinstance(value, list | tuple) else []
    found = (_monstrous_key(v, k, depth + levels) for k, levels, v in inner)
    return next((key for key in found if key is not None), None)


def _shortened(text: str) -> str:
    return text if len(text) < 80 else f"{text[:70]} ..."


def _normalise(value: Any, folder: Path, word: str = "") -> Any:
    """Plain TOML values, with dotted keys nested and paths made absolute."""
    if isinstance(value, Mapping):
        tree: Tree = {}
        for name, inner in value.items():
            _assign(tree, name, _normalise(inner, folder, name.rpartition(".")[2]))
        return tree
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [_normalise(item, folder) for item in value]
    if word == "file" and isinstance(value, str | Path):
        text = re.sub(r"^\$\{?MPIGLACIER_DATA\}?(?=/|$)", lambda _: str(data_folder()), str(value))
        return str(folder.absolute() / os.path.expanduser(text))  # noqa: PTH111 (never raises)
    return value


def _assign(tree: Tree, key: str, value: Any) -> None:
    *sections, word = key.split(".")
    for section in sections:
        if not isinstance(tree.get(section), dict):
            number = isinstance(tree.get(section), int | float) and tree[section] is not False
            tree[section] = {"value": tree[section]} if number else {}
        tree = tree[section]
    # A file takes the place of any other form of a field.
    if word == "file" and ("value" in tree or "height" in tree):
        for other in ("value", "x", "time", "height", "length"):
            if other in tree and sections:
                del tree[other]
    tree[word] = value


def with_changes(path: Path, tree: Tree, changes: Mapping[str, Any]) -> Tree:
    """A copy of a config's keys, with some dotted ones set."""
    if (key := _monstrous_key(changes)) is not None:
        raise InputError(f"{path}, with {_shortened(key)} set: {MONSTROUS}")
    tree, known = copy.deepcopy(tree), all_keys(schema_of({**tree, **changes}, path))
    for key, value in changes.items():
        holds = known[key].section if key in known else None
        if holds and "file" in holds.model_fields and isinstance(value, str | Path):
            key = f"{key}.file"
        _assign(tree, key, _normalise(value, Path(), key.rpartition(".")[2]))
    return tree


def build_config(
    path: Path,
    tree: Tree,
    changes: Mapping[str, Any],
    text: str = "",
    changed: tuple[str, ...] = (),
) -> Config:
    """Validate some keys. `text` is that of their file, and lets an error name its line."""
    tree = with_changes(path, tree, changes)
    schema = schema_of(tree, path)
    for name, found in all_keys(schema).items():
        if hasattr(found.section, "may_be_a_path") and isinstance(
            file := find_key(tree, name), str
        ):
            _assign(tree, name, _normalise({"file": file}, path.parent))
    try:
        return Config(path, schema.model_validate(tree), (*changed, *changes))
    except ValidationError as failure:
        # A misspelt key also leaves one missing, and the first is the one to report.
        error = min(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
        key, cause = _explain(error, all_keys(schema))
        by_hand = [
            k for k in changes if (key and f"{key}.".startswith(f"{k}.")) or k.startswith(f"{key}.")
        ]
        place = f"{path}, with {by_hand[0]} set" if by_hand else f"{path}{_line_of(key, text)}"
        raise InputError(f"{place}: {cause}") from None


def _explain(error: Any, keys: dict[str, Key]) -> tuple[str, str]:
    """The key at fault, and a sentence about it."""
    words = [w for w in error["loc"] if isinstance(w, str) and re.fullmatch(r"[^\[\]]+", w)]
    key, given = ".".join(words), error["input"]
    if error["type"] == "extra_forbidden":
        while isinstance(given, dict) and given:
            word, given = next(iter(given.items()))
            key += f".{word}"
        known = (
            [f"spread.{words[1]}.{k}" for k in Spread.model_fields]
            if words[0] == "spread"
            else keys
        )
        return key, f"{key} is not a key.{suggest(key, known)}"
    if error["type"] == "missing":
        pair = isinstance(error["loc"][-1], int)
        return key, f"{key} needs two numbers" if pair else f"{key} is missing"
    if key.endswith(".value") and (holder := keys.get(key.removesuffix(".value"))):
        key = key.removesuffix(".value") if issubclass(holder.section or Schema, Curve) else key
    cause = re.sub(r"^(Value error,|Input) ", "", error["msg"])
    cause = re.sub(r"valid dictionary.*", "table of keys", cause).split(", unable to parse")[0]
    shown = "" if isinstance(given, dict) else f" = {_shortened(repr(given))}"
    return key, f"{key}{shown}: {cause}" if key else cause


def _line_of(key: str, text: str) -> str:
    """Where the file sets a key, or the table that holds it, if that can be found."""
    section, best, depth = "", "", 0
    for number, line in enumerate(text.split("\n"), 1):
        header = re.match(r"\s*\[\s*([\w.\-]+)\s*\]", line)
        setting = re.match(r"\s*([\w.\-]+)\s*=", line)
        section = f"{header[1]}." if header else section
        name = section if header else f"{section}{setting[1]}." if setting else ""
        if len(name) > depth and f"{key}.".startswith(name):
            best, depth = f", line {number}", len(name)
    return best
