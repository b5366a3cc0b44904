import os
import sys
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.update(HYDRA_IFACE="lo", FI_TCP_IFACE="lo")
if "MPI4PY_LIBMPI" not in os.environ:
    os.environ.setdefault("UCX_TLS", "self,sm")
os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture
def helheim_data():
    folder = Path(os.environ.get("MPIGLACIER_DATA", "")) / "helheim"
    if "MPIGLACIER_DATA" not in os.environ or not (folder / "terminus.csv").exists():
        pytest.skip("MPIGLACIER_DATA does not name a folder that holds the Helheim tables")
    return folder


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty working folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path
