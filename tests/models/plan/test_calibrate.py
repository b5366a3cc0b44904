import datetime as dt
import re
import tomllib
from pathlib import Path
from unittest import mock

import pytest
from click.testing import CliRunner

import mpiglacier
from mpiglacier.calibration.draft import read_source
from mpiglacier.cli import commands
from mpiglacier.errors import InputError
from mpiglacier.models import find_kind
from tests.prepare import bay as made
from tests.prepare.scene import vectors
from tests.support import scores, settings

SMALL = {"ensemble.members": 4, "grid.dx": 750}


def invoke(*words):
    done = CliRunner().invoke(commands, list(map(str, words)), catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.output


def fit(changes, until=None):
    """The fitted keys, with a rough fit of the front and no trial run."""
    calibrate = find_kind("plan").calibrator(read_source("glacier", changes), until)
    with mock.patch("mpiglacier.calibration.front.ROUNDS", 2):
        return calibrate(lambda tasks: [task() for task in tasks], lambda *_: None).draft.tree()


def extract(last_front, *more):
    fronts = [made.trace(x) for x in (12_000, 11_900, 12_050, last_front)]
    vectors("fronts.gpkg", fronts, date=[f"{year}-01-01" for year in range(2010, 2014)])
    flow = "--speed", "flow.nc@2010-01-01", "--fronts", "fronts.gpkg"
    made.extract_plan(*flow, *more, "--overwrite", bed="bed.nc@2010-01-01")


def test_hidden_data_change_nothing_and_given_keys_are_kept(bay):
    given = SMALL | {"grid.edges.east": "slip", "calving.frontal_melt": 300, "flow.softness": 5e-17}
    trees = []
    for front, factor in (12_000, 1.0), (9_000, 1.3):
        made.raster("late.nc", speed=lambda x, across, f=factor: f * made.speed(x, across))
        extract(front, "--speed", "late.nc@2012-12-01")
        trees.append(fit(given, 2012.5))
    tree = trees[0]
    assert tree == trees[1]
    edges = {"west": "wall", "east": "slip", "south": "inflow", "north": "open"}
    assert (tree["grid"]["edges"], tree["grid"]["dx"]) == (edges, 750)
    assert (tree["flow"]["softness"], tree["calving"]["rate"]) == (5e-17, -300)
    assert tree["forecast"]["score_from"] == dt.date(2012, 7, 2)
    assert set(tree["observations"]) == {"front", "terminus", "velocity"}
    assert tree["observations"]["terminus"]["until"] == tree["time"]["start"]
    with pytest.raises(InputError, match="no surface is known before 2010-01-01"):
        fit(given, 2009.0)
    with pytest.raises(InputError, match=r"grid\.dx = 'fine'"):
        fit({"grid.dx": "fine"})


def test_a_glacier_with_no_dates_and_no_fronts_keeps_its_first_front(bay):
    made.extract_plan("--speed", "flow.nc")
    tree = fit(SMALL | {"flow.softness": 6e-17})
    assert "observations" not in tree
    assert tree["calving"]["anchor"] == pytest.approx(made.FRONT + made.bend(2000) / 3, abs=150)


def test_the_folder_still_gives_a_flowline_if_asked(bay):
    extract(12_000)
    draft = read_source("glacier", {"model": "flowline"})
    files = [draft.value(f"{key}.file") for key in ("glacier.bed", "observations.terminus")]
    assert [Path(file).name for file in files] == ["flowline.csv", "terminus.csv"]
    assert not draft.value("observations.front")
    Path("glacier/plan.nc").unlink()
    with pytest.raises(InputError, match="extract --plan"):
        read_source("glacier", {"model": "plan"})


@pytest.mark.slow
def test_rink_goes_from_its_maps_to_a_projection_with_no_editing(helheim_data, here, monkeypatch):
    monkeypatch.setattr("mpiglacier.models.plan.calibration.flow.SOFTNESSES", (1.2e-16, 3e-17))
    rink = helheim_data.parent / "rink"
    if not (maps := rink / "maps.nc").exists():
        pytest.skip("MPIGLACIER_DATA holds no maps of Rink")
    files = "--bed", maps, "--velocity", maps, maps, "--fronts", rink / "fronts.geojson"
    invoke("extract", rink / "centreline.csv", "--plan", *files, "-o", "rink")
    few = {"ensemble.members": 5, "grid.dx": 600, "time.end": "2010-06-01"}
    few["forecast.lead_days"] = []
    assert "Run it with" in invoke("calibrate", "rink", "--until", "2008-06-01", *settings(few))
    fitted = tomllib.loads(Path("fitted.toml").read_text())
    assert (fitted["model"], fitted["flow"]["softness"]) == ("plan", 3e-17)
    misfit = re.search(r"which is (\d+)% of them", Path("fitted.calibration.html").read_text())
    assert int(misfit[1]) < 10
    invoke("run", "fitted.toml", "-o", "rink.nc")
    summary = scores("rink.nc")
    assert not summary["lost_members"]
    assert summary["terminus"]["analysis"]["cases"] == 2
    assert summary["terminus"]["analysis"]["rmse"] < 200
    invoke("project", "rink.nc", "--end", "2011-06-01", "-o", "ahead.nc")
    ahead = mpiglacier.open_result("ahead.nc")
    assert abs(ahead.terminus[0, -1].to_numpy() - summary["last_terminus"]["mean"]).max() < 2000
    invoke("report", "rink.nc", "-o", "rink.html")
    assert "image/png" in Path("rink.html").read_text()
