import ast
import re
import sys
from collections import Counter

import pytest

import mpiglacier
from tests.support import EVERYTHING, ROOT, command, execute

PACKAGE = ROOT / "mpiglacier"
COMMON = {"atomic_write", "dates", "errors", "folders", "limits", "locking", "units", "version"}
BELOW = {
    "ice": [],
    "assimilation": [],
    "parallel": [],
    "tables": [],
    "config": ["tables"],
    "prepare": ["tables"],
    "experiment": ["ice", "assimilation", "config"],
    "storage": ["experiment"],
    "ensemble": ["storage", "parallel"],
    "verification": ["storage"],
    "report": ["verification"],
    "scaling": ["report", "parallel"],
    "calibration": ["ensemble", "report"],
    "api": ["calibration"],
    "cli": ["calibration", "scaling", "prepare"],
    "__init__": ["api"],
    "__main__": ["cli"],
} | {name: [] for name in COMMON}
"""What lies directly below each folder or module. It may import those, and all below them."""


def may_import(layer):
    return {layer}.union(COMMON, *map(may_import, BELOW[layer]))


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def test_imports_point_one_way():
    for path in PACKAGE.rglob("*.py"):
        layer = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        used = {name[1] for name in imports(path) if name[0] == "mpiglacier"}
        assert used <= may_import(layer), path


@pytest.mark.parametrize(
    ("library", "place"),
    [
        ("mpi4py", "parallel/world.py"),
        ("h5py", ("storage/", "prepare/")),
        ("matplotlib", ("report/", "scaling/", "calibration/page.py")),
    ],
)
def test_a_library_stays_in_its_place(library, place):
    users = [
        path for path in PACKAGE.rglob("*.py") if any(name[0] == library for name in imports(path))
    ]
    assert users
    assert all(path.relative_to(PACKAGE).as_posix().startswith(place) for path in users)


def test_no_folder_holds_over_a_fifth_of_the_package():
    lines = Counter()
    for path in PACKAGE.rglob("*.py"):
        lines[path.relative_to(PACKAGE).parts[0]] += len(path.read_text().splitlines())
    assert max(lines.values()) <= lines.total() / 5, lines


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
