"""Whether an experiment is the one that an earlier result began."""

from typing import Any

from mpiglacier.assimilation.observations import Kind
from mpiglacier.config.loading import as_tree
from mpiglacier.config.schema import Schema
from mpiglacier.experiment.experiment import Experiment
from mpiglacier.experiment.schedule import INSTANT
from mpiglacier.storage.continuing import match_rows
from mpiglacier.storage.reading import Result
from mpiglacier.units import DAYS_PER_YEAR

FREE_TO_CHANGE = ("time.end", "checkpoint.")
"""The keys that may differ on resuming. So may a table's path, and a table of observations."""


OBSERVED_FIELDS = {
    "glacier.surface": Kind.SURFACE,
    "balance.surface": Kind.SURFACE,
    "balance.speed": Kind.VELOCITY,
}
"""The fields that may be one dated profile from a table of observations."""


def _may_grow(key: str, earlier: Result, experiment: Experiment) -> bool:
    """Whether a key's table holds observations, and what the key itself reads there is the same."""
    if key not in OBSERVED_FIELDS or key not in experiment.inputs.last_dates:
        return key.startswith("observations.")
    kind, date = OBSERVED_FIELDS[key], experiment.inputs.last_dates[key]
    old, new = (
        rows[(rows["kind"] == kind) & (abs(rows["year"] - date) < 1 / DAYS_PER_YEAR)]
        for rows in (earlier.observations(), experiment.observations)
    )
    shared = all(
        sums[key] == sums.get(kind.key)
        for sums in (earlier.json("input_sha256"), experiment.inputs.checksums)
    )
    return shared and old.size == new.size and bool((match_rows(new, old) >= 0).all())


def flattened(tree: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for word, value in tree.items():
        table = isinstance(value, dict) and value
        flat |= flattened(value, f"{prefix}{word}.") if table else {prefix + word: value}
    return flat


def changed_keys(before: Schema, now: Schema) -> list[str]:
    """A clause for each key whose change forbids resuming."""
    old, new = (flattened(as_tree(config)) for config in (before, now))
    found = [
        f"{key} was {old.get(key, 'unset')} and is now {new.get(key, 'unset')}"
        for key in sorted(old | new)
        if old.get(key) != new.get(key)
        and not key.startswith(FREE_TO_CHANGE)
        and not (key.endswith(".file") and key in old and key in new)
    ]
    if now.time.span[1] < before.time.span[1] - INSTANT:
        found.append(f"time.end was {old['time.end']} and cannot move back to {new['time.end']}")
    return found


def changed_inputs(earlier: Result, experiment: Experiment, may_grow: bool = True) -> list[str]:
    """A clause for each table or law that is not what it was. Observations may have grown."""
    checksums = earlier.json("input_sha256")
    found = [
        f"the content of {experiment.config.get(key).file} ({key}) has changed"
        for key, checksum in experiment.inputs.checksums.items()
        if checksums.get(key, checksum) != checksum
        and not (may_grow and _may_grow(key, earlier, experiment))
    ]
    if (laws := earlier.json("supplied_laws")) != experiment.laws.names():
        found.append(f"the supplied laws were {laws} and are now {experiment.laws.names()}")
    return found


def differences(earlier: Result, experiment: Experiment) -> list[str]:
    return changed_keys(earlier.config, experiment.config) + changed_inputs(earlier, experiment)
