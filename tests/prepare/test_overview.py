"""The picture of a glacier's inputs, from `extract` and from `check --figure`."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from mpiglacier.cli import overview
from mpiglacier.cli.check import check
from mpiglacier.cli.extract import extract
from mpiglacier.errors import InputError
from mpiglacier.models.flowline.figures import inputs
from mpiglacier.report.overview import Overview, render_overview
from tests.support import REFERENCE


@pytest.fixture
def drawn(here, monkeypatch):
    """What each picture was drawn from."""
    seen = []

    def render(data, *kind):
        seen.append(data)
        return render_overview(data, *kind)

    for module in overview, inputs:
        monkeypatch.setattr(module, "render_overview", render)
    return seen


def test_extract_and_check_draw_the_same_glacier(drawn):
    pytest.importorskip("rasterio", reason="needs the extra [gis]")
    shutil.copytree(REFERENCE / "cases/13-bed-as-table", ".", dirs_exist_ok=True)
    files = "centreline.csv --bed bed.csv --surface surface_2019-01-01.tif --fronts fronts.geojson"
    extract.main(files.split(), standalone_mode=False)
    check.main(["glacier/glacier.toml", "--figure", "check.pdf"], standalone_mode=False)
    assert Path("glacier/overview.png").read_bytes().startswith(b"\x89PNG")
    assert Path("check.pdf").read_bytes().startswith(b"%PDF")
    read, configured = drawn
    assert configured.fronts == pytest.approx(read.fronts)
    assert configured.width == pytest.approx(read.width, abs=1)
    assert configured.first_surface == pytest.approx(read.surfaces[1:], abs=0.1)
    longitude = np.interp(configured.map.x, read.map.x, read.map.points[:, 0])
    assert configured.map.points[:, 0] == pytest.approx(longitude, abs=1e-5)
    assert len(read.map.traces) == 4


def test_a_config_without_tables_has_no_map(drawn):
    check.main(["twin", "--figure", "twin.png"], standalone_mode=False)
    assert drawn[0].map is None
    assert Path("twin.png").stat().st_size


@pytest.mark.parametrize("name", ["figure.doc", "missing/figure.png"])
def test_a_figure_that_cannot_be_written_is_named(here, name):
    with pytest.raises(InputError, match=name):
        check.main(["twin", "--figure", name], standalone_mode=False)


def test_discharge_gets_a_panel_only_if_there_is_any():
    bare = Overview(np.array([[0, 9_000.0], [-200, -300]]))
    series = np.array([[2019.1, 2019.6], [5_000, 5_000], [30, 32]])
    assert b"Discharge" not in render_overview(bare, "svg")
    assert b"Discharge" in render_overview(bare._replace(discharge=series, speeds=series), "svg")
