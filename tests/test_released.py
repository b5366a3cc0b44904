"""Every key, flag, Python name and key of `summary --json` that was released still works.

`reference/released.json` lists them. Add to it at each release, and never remove from it.
"""

import dataclasses
import inspect
import json
import operator
import shutil

import mpiglacier
from mpiglacier.assimilation.observations import Kind, QualityFlag
from mpiglacier.cli import commands
from mpiglacier.config.experiment import Spread
from mpiglacier.config.schema import all_keys, physical_keys
from mpiglacier.models.flowline.config import FlowlineSchema
from tests.support import EVERYTHING, REFERENCE, run, scores

KEYS = all_keys(FlowlineSchema) | {
    f"spread.*.{name}": key for name, key in all_keys(Spread).items()
}
RELEASED = json.loads((REFERENCE / "released.json").read_text())


def paths(value, prefix=""):
    if isinstance(value, list):
        return {path for item in value for path in paths(item, prefix)}
    if isinstance(value, dict):
        return {prefix, *(p for key, item in value.items() for p in paths(item, f"{prefix}/{key}"))}
    return {prefix}


def test_config_keys_keep_their_defaults():
    now = {name: repr(key.field.default) for name, key in KEYS.items()}
    for name, default in RELEASED["keys"].items():
        assert now[name] == default or default == "PydanticUndefined", name  # It may gain one.


def test_config_keys_keep_their_choices_and_can_still_be_spread():
    for name, words in RELEASED["choices"].items():
        assert set(words) <= set(KEYS[name].choices), name
    assert set(RELEASED["physical"]) <= set(physical_keys(FlowlineSchema))


def test_flags():
    for name, flags in RELEASED["flags"].items():
        command = commands if name == "mpiglacier" else commands.commands[name]
        assert set(flags) <= {flag for each in command.params for flag in each.opts}


def test_python_names_and_arguments():
    for name, arguments in RELEASED["python"].items():
        found = operator.attrgetter(name)(mpiglacier)
        if arguments:
            assert list(inspect.signature(found).parameters)[: len(arguments)] == arguments
    assert dataclasses.is_dataclass(mpiglacier.Profile)


def test_result_variables_and_the_summary(here):
    """No one run has them all. The samples add tables of observations, a map and lost members."""
    shutil.unpack_archive(REFERENCE / "format-2.tar.xz", here, filter="data")
    results = run(EVERYTHING, {}, "r.nc"), run("noisy.toml", {"time.end": "2003-03-01"}, None)
    assert set(RELEASED["variables"]) <= {name for result in results for name in result.variables}
    keys = {key for path in here.glob("*.nc") for key in paths(scores(path))}
    keys |= {f"/observations/{kind.name.lower()}/{f.words}" for kind in Kind for f in QualityFlag}
    assert set(RELEASED["summary"]) <= keys
