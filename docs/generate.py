"""Rewrite the reference lists in these docs from the definitions in the package.

Each page keeps its own prose, and this replaces all that follows its marker.
"""

import ast
import collections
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
from mpiglacier.models.plan import config as plan
from mpiglacier.storage import projection
from mpiglacier.storage.variables import VARIABLES

MARKER = "<!-- From here on, this page is written by docs/generate.py. -->\n"
FORMS = {
    curves.Field: "field",
    curves.Series: "series",
    curves.FieldSeries: "field or series",
    curves.Surface: "field or quartic",
}
MAP_FORMS = {
    plan.Map: "map",
    plan.MapOrSeries: "map or series",
    plan.Velocity: "two maps",
    plan.Line: "line",
    plan.Fronts: "series or lines",
}


def item(label: str, facts: Iterable[str], *sentences: str | None) -> str:
    known = ", ".join(filter(None, facts))
    return f"- {label}{f' ({known})' * bool(known)}: {'. '.join(filter(None, sentences))}.\n"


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
            if isinstance(line, ast.AnnAssign) and line.target.id in section.model_fields:
                found[line.target.id] = " ".join(below.value.value.split()).removesuffix(".")
    return found


def row(name: str, key: Key, meaning: str) -> str:
    words = ", ".join(f"`{word}`" for word in key.choices)
    facts = (FORMS | MAP_FORMS).get(key.section, ""), key.unit, default(key)
    return item(f"`{name}`{' ~' * key.physical}", facts, meaning, words and f"One of {words}")


def keys(*sections: type[Section], without: type[Section] = Section) -> str:
    rows = {n: row(n, key, meanings(s)[n]) for s in sections for n, key in keys_of(s).items()}
    return "".join(text for name, text in rows.items() if name not in without.model_fields)


def config_blocks() -> Iterator[str]:
    schema = find_kind("flowline").schema
    top, meaning = {name: keys_of(schema)[name] for name in tables_of(schema)}, meanings(schema)
    yield "".join(row(name, key, meaning[name]) for name, key in top.items() if not key.section)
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
    """A list for each set of dimensions. Flags that two variables share are spelt out once."""
    groups, first_with = collections.defaultdict(str), {}
    for name, variable in (VARIABLES | find_kind("flowline").variables).items():
        flags = ", ".join(
            f"{flag.value} {flag.name.lower().replace('_', ' ')}" for flag in variable.flags or ()
        )
        if flags and (first := first_with.setdefault(flags, name)) != name:
            flags = f"the codes of `{first}`"
        meaning = f"{variable.meaning}: {flags}" if flags else variable.meaning
        unit = "" if variable.units == "1" else variable.units
        groups[", ".join(variable.dimensions.split())] += item(f"`{name}`", [unit], meaning)
    for dimensions, items in groups.items():
        yield f"### {f'By {dimensions}' if dimensions else 'Single values'}\n\n{items}"
    yield "## A projection\n\nIt has the status, times, members and gates of a result, and:\n"
    yield "".join(
        item(f"`{name}`", [*own.dimensions.split(), own.units.removeprefix("1")], own.meaning)
        for name, own in projection.VARIABLES.items()
        if own is not VARIABLES.get(name)
    )


def plan_blocks() -> Iterator[str]:
    """The keys that a flowline lacks, or has in another form."""
    flowline = keys_of(find_kind("flowline").schema)
    for name in plan.PlanSchema.__annotations__:
        own, theirs = keys_of(plan.PlanSchema)[name].section, flowline[name].section
        if own is not theirs:
            inherits = issubclass(own, theirs)
            yield f"## `[{name}]`\n" + "\nIt has the other keys of a flowline too.\n" * inherits
            kept = [word for word in keys_of(own) if word in own.__annotations__]
            yield "".join(row(word, keys_of(own)[word], meanings(own)[word]) for word in kept)
    for title, section in (("The edges", plan.Edges), ("A map", plan.Map), ("A line", plan.Line)):
        yield f"## {title}\n\n{keys(section)}"
    yield "## The result's maps\n\n" + "".join(
        item(f"`{name}`", [*own.dimensions.split(), own.units.removeprefix("1")], own.meaning)
        for name, own in find_kind("plan").variables.items()
    )


def pages() -> Iterator[tuple[Path, str]]:
    written = {"config.md": config_blocks, "results.md": result_blocks, "plan-keys.md": plan_blocks}
    for name, blocks in written.items():
        path = Path(__file__).with_name(name)
        prose = path.read_text("utf-8").partition(MARKER)[0]
        yield path, "\n".join([prose + MARKER, *blocks()])


if __name__ == "__main__":
    for path, text in pages():
        path.write_text(text, "utf-8")
