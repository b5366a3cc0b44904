"""The fitted config as text that a person can read and edit."""

import datetime as dt
import json
import re
import textwrap
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from mpiglacier.calibration.outcome import Outcome
from mpiglacier.config.loading import Tree
from mpiglacier.config.schema import tables_of

SIGNATURE = "# Fitted by `mpiglacier calibrate`"

SAMPLES = """\
# Joint samples of the posterior. Member i takes the i-th value of each, so their trade-offs hold.
# They replace the medians above: to fix a value by hand, remove its table here too."""


def fitted_text(calibration: Outcome, folder: Path) -> str:
    """The config, for a file in some folder."""
    draft, config = calibration.draft, calibration.draft.config()._schema
    tree = draft.tree()
    notes = [
        f"{SIGNATURE} to the data up to {config.time.calendar.name(calibration.until)}.",
        "# It is an ordinary config, in metres, years and pascals. What you gave is kept.",
    ]
    for warning in calibration.warnings:
        notes += textwrap.wrap(
            f"Warning: {warning}.", 98, initial_indent="# ", subsequent_indent="# "
        )
    order = sorted(tables_of(type(config)), key=["balance", "spread"].count)
    ordered = {name: tree[name] for name in order if name in tree}
    return "\n".join([*notes, *_lines(ordered, "", draft.comments, folder), ""])


def _lines(table: Tree, prefix: str, comments: Mapping[str, str], folder: Path) -> Iterator[str]:
    plain = {word: value for word, value in table.items() if not isinstance(value, dict)}
    if prefix == "spread.":
        yield f"\n{SAMPLES}"
    if prefix and (plain or not table):
        yield f"\n[{prefix[:-1]}]{_comment(comments.get(prefix[:-1]))}"
    for word, value in plain.items():
        if word == "file" and Path(value).is_relative_to(folder):
            value = Path(value).relative_to(folder).as_posix()
        yield f"{word} = {_value(value)}{_comment(comments.get(prefix + word))}"
    for word in (word for word in table if word not in plain):
        yield from _lines(table[word], f"{prefix}{word}.", comments, folder)


def _comment(text: str | None) -> str:
    return f"  # {text}" if text else ""


def _value(value: Any) -> str:
    if isinstance(value, list):
        items = [_value(item) for item in value]
        if len(text := ", ".join(items)) < 80 or any(isinstance(item, str) for item in value):
            return f"[{text}]"
        nested = isinstance(value[0], list)
        lines = (
            [f"{item}," for item in items]
            if nested
            else textwrap.wrap(text, 94, break_on_hyphens=False)
        )
        return "\n    ".join(["[", *lines]) + "\n]"
    if isinstance(value, dt.date):
        return value.isoformat()
    return re.sub(r"^(-?\d+)\.0$", r"\1", json.dumps(value, ensure_ascii=False))
