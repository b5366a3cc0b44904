import ast
import re
import sys

import pytest

import mpiglacier
from tests.support import EVERYTHING, ROOT, command, execute

PACKAGE = ROOT / "mpiglacier"
COMMON = {"atomic_write", "dates", "errors", "folders", "limits", "locking", "units", "version"}
BELOW = {
    "parallel": [],
    "tables": [],
    "kernels": [],
    "forcing": ["experiment", "kernels"],
    "assimilation": ["config"],
    "config": ["tables"],
    "prepare": ["tables"],
    "experiment": ["assimilation", "config"],
    "storage": ["experiment"],
    "ensemble": ["storage", "parallel"],
    "verification": ["storage"],
    "report": ["verification"],
    "scaling": ["report", "parallel"],
    "calibration": ["ensemble", "report"],
    "models": ["calibration", "forcing", "prepare"],
    "projection": ["ensemble"],
    "api": ["calibration", "projection"],
    "cli": ["calibration", "projection", "scaling", "prepare"],
    "__init__": ["api"],
    "__main__": ["cli"],
} | {name: [] for name in COMMON}
"""What lies directly below each folder or module. It may import those, all below them, and the
files at the top of `models/`, which say what a model is."""

MODELS = {path.parent.name for path in PACKAGE.glob("models/*/__init__.py")}


def may_import(layer):
    return {layer}.union(COMMON, *map(may_import, BELOW[layer]))


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = path.relative_to(ROOT).parts[: -node.level]
            module = [*base, *filter(None, (node.module or "").split("."))]
            yield from ([*module, alias.name] for alias in node.names)


def test_imports_point_one_way():
    for path in PACKAGE.rglob("*.py"):
        layer = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        used = {name[1] for name in imports(path) if name[0] == "mpiglacier"}
        assert used <= may_import(layer) | {"models"}, path


@pytest.mark.parametrize(
    ("library", "place"),
    [
        ("mpi4py", "parallel/world.py"),
        ("h5py", ("storage/", "prepare/")),
        (
            "matplotlib",
            (
                "report/",
                "scaling/",
                "models/flowline/figures/",
                "models/plan/figures/",
                "calibration/page.py",
                "models/flowline/calibration/page.py",
            ),
        ),
    ],
)
def test_a_library_stays_in_its_place(library, place):
    users = [
        path for path in PACKAGE.rglob("*.py") if any(name[0] == library for name in imports(path))
    ]
    assert users
    assert all(path.relative_to(PACKAGE).as_posix().startswith(place) for path in users)


def test_nothing_shared_imports_a_model_and_no_model_imports_another():
    """The one exception is a class that was released under the package's own name."""
    assert MODELS
    for path in PACKAGE.rglob("*.py"):
        parts = path.relative_to(PACKAGE).parts
        others = MODELS - {parts[1]} if parts[0] == "models" else MODELS
        used = [name for name in imports(path) if name[:2] == ["mpiglacier", "models"]]
        used = {name[-1] for name in used if name[2] in others}
        assert used == ({"Profile"} if parts == ("api.py",) else set()), path


def test_the_public_names_are_these():
    names = [
        "Config",
        "Glacier",
        "InputError",
        "Laws",
        "Profile",
        "RunError",
        "__version__",
        "calibrate",
        "etkf",
        "load_config",
        "open_result",
        "project",
        "run",
    ]
    assert dir(mpiglacier) == names
    assert all(getattr(mpiglacier, name) for name in names)


@pytest.mark.slow
def test_ranks_other_than_the_root_import_no_checker_reader_writer_or_plotter(here):
    words = command("run", EVERYTHING)[1:]
    done = execute(["mpirun", "-l", "-n", "2", sys.executable, "-X", "importtime", *words])
    assert done.returncode == 0
    loaded = set(re.findall(r"(?m)^\[1\] import time:.*\| +(\S+)$", done.stderr))
    assert "mpiglacier.ensemble.members" in loaded
    assert not loaded & {"pydantic", "numba", "h5py", "matplotlib", "xarray", "mpiglacier.tables"}
