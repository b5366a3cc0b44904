import shutil

import pytest

from benchmarks.recovery import make_glacier


@pytest.fixture(scope="session")
def made(tmp_path_factory):
    """The folder of a made-up glacier's tables for 2010 to 2013, and its true settings."""
    folder = tmp_path_factory.mktemp("made")
    return folder, make_glacier(folder, seed=0, years=3)


@pytest.fixture
def tables(made, here):
    """A copy of those tables to spoil."""
    return shutil.copytree(made[0], here / "glacier")


@pytest.fixture
def small_fit(monkeypatch):
    """Fewer members and iterations, for tests that are not of the fit's quality."""
    sizes = {"MEMBERS": 12, "TRIAL_MEMBERS": 8, "INFLATIONS": (2, 2), "TRIAL_INFLATIONS": (1,)}
    for name, value in sizes.items():
        monkeypatch.setattr(f"mpiglacier.models.flowline.calibration.procedure.{name}", value)
