import os
import shutil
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
def bay(here, monkeypatch):
    """A working folder with the maps of a made glacier in a fjord. `extract` draws no pictures."""
    from tests.prepare.bay import make_bay

    for name in ("render_overview", "render_sheet"):
        monkeypatch.setattr(f"mpiglacier.cli.overview.{name}", lambda _: b"")
    make_bay()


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


@pytest.fixture(scope="module")
def browser():
    sync_api = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("there is no chromium on PATH")
    with sync_api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu"])


@pytest.fixture
def page(browser, report):
    """A module's `report`, open. Any console message, error or request for more fails the test."""
    page, faults, requests = browser.new_page(offline=True), [], []
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error.message))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(report.as_uri())
    yield page
    assert not faults
    assert [url for url in requests if not url.startswith("data:")] == [page.url]
    page.close()
