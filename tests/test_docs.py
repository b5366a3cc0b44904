"""The manual's commands and examples run, its links lead somewhere, and its tables are current."""

import inspect
import re
import sys
from pathlib import Path

import pytest

import mpiglacier
from docs import generate
from mpiglacier.cli import commands
from mpiglacier.config.schema import all_keys, keys_of
from mpiglacier.models.flowline.config import FlowlineSchema
from mpiglacier.models.plan.config import PlanSchema
from tests.support import ROOT, execute, projected, scores

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, *languages):
    found = re.findall(r"^```(\w+)\n(.*?)^```$", (ROOT / page).read_text(), re.M | re.S)
    chosen = [(language, text) for language, text in found if language in languages]
    assert chosen
    return chosen


def shell(text):
    done = execute(["bash", "-ec", text])
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.slow
def test_the_tutorial(here):
    for language, text in blocks("docs/tutorial.md", "sh", "csv", "toml"):
        if language == "sh":
            shell(text)
        else:
            Path(text.split()[1]).write_text(text)
    first, aligned = (scores(name)["terminus"]["forecast"] for name in ("first.nc", "aligned.nc"))
    assert first["spread_over_error"] < aligned["spread_over_error"]
    mine = scores("mine.nc")
    assert mine["complete"]
    assert len(mine["lost_members"]) <= 2
    assert [warning for warning in mine["warnings"] if "lost" not in warning] == []
    assert mine["reached"] > 2023.99
    assert mine["observations"]["terminus"] == {"used": 8}
    assert (here / "figures/terminus.pdf").exists()
    _, warming = projected("projection.nc")["scenarios"]
    assert warming["at"][-1]["less_control"]["sea_level_mm"]["median"] > 0


@pytest.mark.slow
@pytest.mark.parametrize("page", ["docs/python.md", "README.md"])
def test_the_python_examples(here, page):
    Path("examples.py").write_text("\n".join(text for _, text in blocks(page, "python")))
    assert re.search(r"\b[45]\d{3}\.\d", shell("python examples.py"))  # a terminus near 5 km


@pytest.mark.slow
@pytest.mark.xdist_group("plan")
def test_the_example_in_plan_view(here):
    ((_, text),) = blocks("docs/plan.md", "toml")
    Path("shelf.toml").write_text(text)
    terminus = mpiglacier.run("shelf.toml").terminus
    assert terminus[0].min() > terminus[-1].max() > terminus[-1].min()


@pytest.mark.slow
@pytest.mark.skipif(
    Path(sys.prefix) != ROOT / ".venv", reason="it would install; launch/test.sh has done that"
)
def test_the_commands_of_the_readme(here):
    (here / "launch").mkdir()
    (here / ".venv").symlink_to(ROOT / ".venv")
    # The other script is what runs this test.
    for name, body in (("local.sh", f'exec "{ROOT}/launch/local.sh" "$@"'), ("test.sh", "true")):
        assert (ROOT / "launch" / name).stat().st_mode & 0o100
        (here / "launch" / name).write_text(f"#!/bin/sh\n{body}\n")
        (here / "launch" / name).chmod(0o755)
    first, *others = (text for _, text in blocks("README.md", "sh"))
    assert shell(first).split()[-1].endswith("twin.html")
    assert scores("twin.nc")["complete"]
    for text in others:
        shell(text)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w-]", "", h.lower().replace(" ", "-")) for h in headings]


@pytest.mark.slow
def test_the_reference_tables_are_current():
    for path, text in generate.pages():
        assert path.read_text() == text, "run python docs/generate.py"


def test_every_file_that_the_architecture_names_exists():
    """The page gives a path from the checkout, the package or the flowline's folder, or a name."""
    files = [
        path.as_posix()
        for folder in ("mpiglacier", "tests", "docs")
        for path in (ROOT / folder).rglob("*.py")
    ]
    named = re.findall(r"`([\w/]+\.py)`", (ROOT / "docs/architecture.md").read_text())
    assert named
    assert [name for name in named if not any(file.endswith(f"/{name}") for file in files)] == []


def test_every_public_name_is_documented():
    text = (ROOT / "docs/python.md").read_text()
    named = set(re.findall(r"`(\w+)[`(]", text))
    assert set(mpiglacier.__all__) - named == set()
    for name in ("load_config", "run", "calibrate", "project", "open_result", "Glacier"):
        (written,) = re.findall(rf"`{name}\((.*?)\)`", text)
        documented = [word.split("=")[0] for word in written.split(", ") if word != "*"]
        assert documented == list(inspect.signature(getattr(mpiglacier, name)).parameters)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_key_and_flag_that_is_named_exists(page):
    text = page.read_text()
    sections = "|".join(keys_of(FlowlineSchema))
    keys = re.findall(rf"(?:`|--set[ =])((?:{sections})\.[a-z_.]+)[` =]", text)
    keys = [key for key in keys if not key.endswith((".py", ".csv", ".toml"))]
    known = all_keys(FlowlineSchema) | all_keys(PlanSchema)
    assert [key for key in keys if key.removeprefix("spread.") not in known] == []
    for name, words in re.findall(r"\bmpiglacier ([a-z]+)( -[^`#\n]*| \S+ -[^`#\n]*)", text):
        flags = {flag for option in commands.commands[name].params for flag in option.opts}
        assert set(re.findall(r" (--?[a-z][a-z-]*)", re.sub("'.*?'", "", words))) <= flags
