"""The filter in plan view: twins, and users' lines, maps and points."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray
from hypothesis import given
from hypothesis import strategies as st

import mpiglacier
from mpiglacier.assimilation.localisation import LocalWeights, _patches
from mpiglacier.assimilation.observations import Kind, QualityFlag
from mpiglacier.experiment.experiment import read_experiment
from mpiglacier.models.plan.domain import make_domain
from mpiglacier.verification.scores import rms
from tests.jobs import Job
from tests.models.plan import scenes
from tests.support import assert_same_bits, cli, command, scores, wait_until

pytestmark = pytest.mark.usefixtures("here")

HELD = {
    "time": {"start": 2000.0, "end": 2000.2, "output_every": 0.05},
    "calving": {"law": "rate", "speed_factor": 1},
    "ensemble.members": 12,
    "spread.glacier.terminus.normal": [11_000, 700],
    "spread.glacier.surface_shift.normal": [0, 3],
    "filter.times": 0.1,
}


def write_fronts(places, name="fronts.geojson"):
    """Lines across the channel, which run on past its sides."""
    features = [
        {
            "type": "Feature",
            "properties": {"date": date},
            "geometry": {"type": "LineString", "coordinates": [[x, -750], [x, 1250]]},
        }
        for date, x in places.items()
    ]
    Path(name).write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return {"observations.front": {"file": name, "sigma": 20}}


def write_map(name, values):
    """One layer on 25 January 2000, at twice the channel's resolution."""
    axes = {"time": pd.to_datetime(["2000-01-25"]), "y": np.arange(62.5, 500, 125)}
    axes["x"] = np.arange(62.5, 20e3, 125)
    layer = values(axes["x"]) + np.zeros((1, 4, 160))
    xarray.Dataset({name: (("time", "y", "x"), layer)}, axes).to_netcdf("m.nc", engine="h5netcdf")
    return "m.nc"


def fates(result, kind):
    return result.observation_fate.values[result.observation_kind.values == kind]


@pytest.mark.slow
def test_the_fjord_finds_its_front_and_its_friction():
    result = mpiglacier.run(
        mpiglacier.load_config("fjord", {"ensemble.members": 24, "time.end": 0.5}), "r.nc"
    )
    found = scores("r.nc")
    analysis, open_loop = (found["terminus"][stage]["rmse"] for stage in ("analysis", "open_loop"))
    assert analysis < min(150, 0.3 * open_loop)
    fast = result.truth_speed[-1].values > 1000
    first, last = np.log(12_000 / result.friction), np.log(result.friction_factor)
    assert rms(last.values[fast]) < 0.5 * rms(first.values[fast])
    assert abs(found["mass_budget"]["residual_over_inflow"]) < 1e-9
    assert list(found["observations"]["front"]) == ["used"]


@pytest.mark.parametrize("scheme", ["two-stage", "aligned"])
def test_a_mapped_front_moves_every_member_to_it_and_makes_no_false_ice(scheme):
    keys = write_fronts({"2000-01-25": 10_100}) | {"filter.scheme": scheme, "filter.relaxation": 0}
    result = mpiglacier.run(scenes.channel(HELD | keys), "r.nc")
    assert result.terminus[0].std() > 400
    assert result.terminus[-1].values == pytest.approx(10_100, abs=60)
    assert result.thickness[-1].sel(x=9875).values == pytest.approx(300, abs=20)
    assert set(fates(result, Kind.FRONT)) == {QualityFlag.USED, QualityFlag.OFF_THE_GRID}
    budget = scores("r.nc")["mass_budget"]
    assert budget["assimilated"] < 0
    assert abs(budget["residual_over_inflow"]) < 1e-9


def test_a_mapped_front_is_met_on_its_own_date_and_the_smoother_mends_the_past():
    """The front retreats by 5 km/yr, so by 172 m between the line's date and the analysis."""
    keys = write_fronts({"2000-01-25": 10_100}) | {"calving.rate": 5000, "filter.smoother_days": 60}
    result = mpiglacier.run(scenes.channel(HELD | keys), "r.nc")
    assert result.terminus_analysis[0].mean() == pytest.approx(10_100 - 172, abs=25)
    assert result.terminus_smoothed[1].mean() == pytest.approx(10_100 + 78, abs=25)
    (front,) = scores("r.nc")["front"]
    assert front["after"] < 25 < 500 < front["before"]


def test_the_gate_sets_aside_a_whole_stray_line():
    days = {f"2000-01-{day}": 10_100 for day in (10, 15, 25, 30)} | {"2000-01-20": 17_000}
    keys = write_fronts(days) | {"filter.gate": 4}
    result = mpiglacier.run(scenes.channel(HELD | keys))
    stopped = result.observation_fate == QualityFlag.STOPPED_BY_THE_GATE
    assert set(result.observation_easting[stopped].values) == {17_000}
    assert result.terminus[-1].mean() == pytest.approx(10_100, abs=30)


def test_a_map_of_the_surface_is_used_around_its_gaps_and_not_on_melange():
    """The slab's freeboard is 37 m, and the map has 40 m, a gap, and 5 m past the front."""
    name = write_map(
        "surface", lambda x: np.select([x > 10_100, x > 6000, x > 3000], [5, 40, np.nan], 40)
    )
    keys = {"observations.surface": {"file": name, "sigma": 0.5}}
    keys |= {"spread.glacier.terminus.normal": [10_100, 1], "flow.softness": 1e-20}
    result = mpiglacier.run(scenes.channel(HELD | keys), "r.nc")
    assert result.surface[-1].sel(x=slice(2000, 9000)).values == pytest.approx(40, abs=0.3)
    used = result.observation_easting[result.observation_fate == QualityFlag.USED]
    assert used.max() < 10_100
    assert not ((used > 3400) & (used < 5600)).any()


@pytest.mark.parametrize("kind", ["map", "points", "discharge"])
def test_speeds_and_discharges_find_the_inflow(kind):
    """Ice so stiff moves as one, and carries 0.162 Gt/yr at 1,200 m/yr."""
    keys = HELD | {"flow.softness": 1e-22, "spread": {}, "output.gates": [5000]}
    keys = {key: value for key, value in keys.items() if not key.startswith("spread.")}
    keys["spread.flow.inflow_speed"] = {"normal": [1000, 200], "estimate": True}
    if kind == "map":
        keys["observations.velocity"] = {"file": write_map("speed", lambda x: 1200), "sigma": 20}
    elif kind == "points":
        rows = [f"2000-01-25,{x},250,1200" for x in (8000, 2000, 90_000)]
        Path("t.csv").write_text("\n".join(["date,easting,northing,speed", *rows]))
        keys["observations.velocity"] = {"file": "t.csv", "sigma": 10}
    else:
        Path("t.csv").write_text("date,x_m,discharge_gt_per_yr\n2000-01-25,5000,0.162\n")
        keys["observations.discharge"] = {"file": "t.csv", "sigma": 0.001}
    result = mpiglacier.run(scenes.channel(keys))
    assert result.gate_speed[-1].mean() == pytest.approx(1200, abs=15)
    if kind == "points":
        assert result.observation_easting.values.tolist() == [2000, 8000, 90_000]
        assert result.observation_line.values.tolist() == [3, 2, 4]
        assert result.observation_fate[-1] == QualityFlag.OFF_THE_GRID


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ({"front": {"file": "t.csv", "sigma": 50}}, "must be a vector file of dated lines"),
        ({"surface": {"file": "t.csv", "sigma": 5}}, "easting and northing"),
        ({"surface": {"file": "m.nc"}}, "needs observations.surface.sigma"),
    ],
)
def test_a_file_of_the_wrong_kind_is_refused_with_the_cause(source, cause):
    Path("t.csv").write_text("date,distance_m,surface_m\n2000-01-25,5000,40\n")
    write_map("surface", lambda x: 40)
    with pytest.raises(mpiglacier.InputError, match=cause):
        mpiglacier.run(scenes.channel(HELD | {"observations": source}))


def test_a_run_that_goes_on_with_new_fronts_has_the_bits_of_one_that_had_them():
    early = {"2000-01-25": 10_100}
    keys = HELD | write_fronts(early) | {"filter.localisation": 3000}
    mpiglacier.run(scenes.channel(keys), "parts.nc")
    write_fronts(early | {"2000-04-05": 10_000})
    longer = scenes.channel(keys | {"time.end": 2000.4})
    mpiglacier.run(longer, "parts.nc", resume=True)
    whole = mpiglacier.run(longer, "whole.nc")
    assert (fates(whole, Kind.FRONT) == QualityFlag.USED).sum() == 2
    assert_same_bits("whole.nc", "parts.nc")


@pytest.mark.slow
def test_the_filter_gives_the_same_bits_on_three_ranks_after_a_kill():
    keys = {"ensemble.members": 5, "time.end": 1.5, "grid.dx": 1000, "filter.smoother_days": 60}
    keys |= {"checkpoint.every_seconds": 0.01, "forecast.lead_days": [30]}
    mpiglacier.run(mpiglacier.load_config("fjord", keys), "one.nc")
    words = ["run", "fjord", "-o", "killed.nc", *(f"--set={k}={v}" for k, v in keys.items())]
    with Job(command(*words), {}) as job:
        wait_until(Path("killed.nc.checkpoints/older.npz").exists)
        job.kill()
    assert mpiglacier.open_result("killed.nc").sizes["time"] < 31
    done = cli(*words, "--resume", ranks=3)
    assert done.returncode == 0, done.stderr
    assert_same_bits("one.nc", "killed.nc")


@given(st.lists(st.tuples(st.floats(-3e6, 3e6), st.floats(-3e6, 3e6)), min_size=1, max_size=20))
def test_the_shares_of_patches_sum_to_one_and_have_their_place_as_centre(places):
    centres, which, shares = _patches(np.array(places), 5000.0)
    assert shares.sum(axis=0) == pytest.approx(1)
    assert (shares[..., None] * centres[which]).sum(axis=0) == pytest.approx(
        np.array(places), abs=1e-6
    )


def test_an_observation_corrects_its_own_place_and_nothing_far_from_it():
    anomalies = np.array([[-1.0], [0.0], [1.0]])
    weights = LocalWeights(anomalies, np.array([2.0]), np.zeros((1, 2)), 1000.0, np.array([False]))
    change = weights.increment(np.tile(anomalies, 2), np.array([[0.0, 0.0], [0.0, 2800.0]]))
    assert change.mean(axis=0) == pytest.approx([1, 0])


def test_an_inflow_pushes_no_ice_toward_rock():
    grid = read_experiment(scenes.channel()).model.domain.grid
    rock = np.zeros((grid.ny, grid.nx), bool)
    edges = {"west": "inflow", "east": "open", "south": "slip", "north": "slip"}
    assert make_domain(grid, rock, edges).inflow_nodes.size == 3
    rock[:, 1] = True
    assert make_domain(grid, rock, edges).inflow_nodes.size == 0
