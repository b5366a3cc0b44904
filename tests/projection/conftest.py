import shutil

import pytest

from tests.support import OUTLET, run


@pytest.fixture(scope="session")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reanalysis")
    run(OUTLET, {}, folder / "r.nc")
    return folder


@pytest.fixture(autouse=True)
def _reanalysis(stored, here):
    """Each test has a copy of r.nc and its checkpoints."""
    shutil.copytree(stored, here, dirs_exist_ok=True)
