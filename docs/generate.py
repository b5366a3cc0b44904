"""Rewrite the reference tables in these docs from the definitions in the package.

Each page keeps its own prose, and this replaces all that follows its marker.
"""

import ast
import inspect
import itertools
from collections.abc import Iterable, Iterator
from pathlib import Path

import tomli_w

from mpiglacier.config import curves
from mpiglacier.config.physics import Variation
from mpiglacier.config.schema import Key, keys_of, tables_of
from mpiglacier.config.section import Section
from mpiglacier.config.source import Source
from mpiglacier.models import find_kind
from mpiglacier.storage.variables import VARIABLES

MARKER = "<!-- From here on, this page is written by docs/generate.py. -->\n"
HEADER = ("Key", "Default", "Unit", "Meaning")
FORMS = {
    curves.Field: "Field",
    curves.Series: "Series",
    curves.FieldSeries: "Field or series",
    curves.Surface: "Field or quartic",
}


def table(header: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    lines = [header, ["---" for _ in header], *rows]
    return "".join(f"| {' | '.join(cells)} |\n" for cells in lines)


def default(key: Key) -> str:
    if key.field.is_required():
        return "required"
    if key.field.default in (None, {}):
        return ""
    return f"`{tomli_w.dumps({'_': key.field.default}).removeprefix('_ = ').strip()}`"


def meanings(section: type[Section]) -> dict[str, str]:
    """The docstring under each of a section's keys."""
    found = {}
    for owner in (owner for owner in section.__mro__[::-1] if issubclass(owner, Section)):
        (definition,) = ast.parse(inspect.getsource(owner)).body
        for line, below in itertools.pairwise(definition.body):
            if isinstance(line, ast.AnnAssign):
                found[line.target.id] = " ".join(below.value.value.split()).removesuffix(".")
    return found


def row(name: str, key: Key, meaning: str) -> tuple[str, ...]:
    sentences = [meaning, FORMS.get(key.section)]
    if words := ", ".join(f"`{word}`" for word in key.choices):
        sentences.append(f"One of {words}")
    label = f"`{name}`{' ~' * key.physical}"
    return label, default(key), key.unit, ". ".join(filter(None, sentences))


def keys(*sections: type[Section], without: type[Section] = Section) -> str:
    rows = {n: row(n, key, meanings(s)[n]) for s in sections for n, key in keys_of(s).items()}
    return table(HEADER, (cells for n, cells in rows.items() if n not in without.model_fields))


def config_blocks() -> Iterator[str]:
    schema = find_kind("flowline").schema
    top, meaning = {name: keys_of(schema)[name] for name in tables_of(schema)}, meanings(schema)
    yield table(
        HEADER, (row(name, key, meaning[name]) for name, key in top.items() if not key.section)
    )
    for name, key in top.items():
        if not key.section:
            continue
        yield f"## `[{name}{'.KEY' * (name == 'spread')}]`\n\n{meaning[name]}.\n"
        yield keys(key.section)
        inner = [each.section for each in keys_of(key.section).values()]
        if name in ("forcing", "observations"):
            extra = " the keys of [a table](#a-table), and" * (Variation not in inner)
            yield f"Each of those takes{extra}:\n"
            yield keys(*inner, without=Source)
    yield "## A field or a series\n\nIt also takes the keys of [a table](#a-table).\n"
    yield keys(*FORMS, without=Source)
    yield "## A table\n"
    yield keys(Source)


def result_blocks() -> Iterator[str]:
    def flags(kinds: Iterable) -> str:
        return ", ".join(f"{flag.value} {flag.name.lower().replace('_', ' ')}" for flag in kinds)

    yield table(
        ("Variable", "Dimensions", "Unit", "Meaning"),
        (
            (
                f"`{name}`",
                ", ".join(v.dimensions.split()),
                v.units,
                f"{v.meaning}: {flags(v.flags)}" if v.flags else v.meaning,
            )
            for name, v in (VARIABLES | find_kind("flowline").variables).items()
        ),
    )


def pages() -> Iterator[tuple[Path, str]]:
    for name, blocks in (("config.md", config_blocks()), ("results.md", result_blocks())):
        path = Path(__file__).with_name(name)
        prose = path.read_text("utf-8").partition(MARKER)[0]
        yield path, "\n".join([prose + MARKER, *blocks])


if __name__ == "__main__":
    for path, text in pages():
        path.write_text(text, "utf-8")
