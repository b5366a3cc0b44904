"""Whole runs: their fronts, their budget, their files and their bits."""

import json
from pathlib import Path

import numpy as np
import pytest
import rasterio
import xarray

import mpiglacier
from tests.jobs import Job
from tests.models.plan import scenes
from tests.support import assert_same_bits, cli, command, scores, stop_early, wait_until

pytestmark = pytest.mark.usefixtures("here")

EVERYTHING = scenes.LINE | {
    "ensemble.members": 3,
    "output.gates": [9000],
    "calving": {"law": "rate", "speed_factor": 1, "pull": 1, "anchor": 14_500, "anchor_rate": 0.5},
    "forcing.calving": {"noise": 2000, "noise_days": 5, "annual_sin": 500},
    "forcing.friction.noise": 0.05,
    "melt.rate": lambda x, y: x / 2000,
    "balance.relax_years": 0.05,
    "spread.friction.coefficient": {
        "lognormal": [1, 0.1],
        "apply": "multiply",
        "knot_spacing": 4000,
    },
    "spread.glacier.surface_shift.normal": [0, 5],
}


def saved(config, name="glacier.toml"):
    Path(name).write_text(config.to_toml())
    return name


def test_the_budget_closes_and_a_gate_sees_what_flows_in():
    result = mpiglacier.run(scenes.fjord(EVERYTHING | {"output.gates": [0, 9000]}), "r.nc")
    budget = scores("r.nc")["mass_budget"]
    assert min(budget["inflow"], budget["melted"], budget["calved"]) > 0.05 * budget["inflow"]
    assert abs(budget["residual_over_inflow"]) < 1e-10
    assert result.terminus[-1].std() > 20
    steady = mpiglacier.run(scenes.channel({"output.gates": [2000], "time.end": 5}))
    assert steady.inflow[-1] == pytest.approx(5 * 1000 * 300 * 500, rel=1e-9)
    assert steady.gate_discharge[-1] == pytest.approx(1000 * 300 * 500 * 900e-12, rel=0.002)


def test_a_front_follows_positions_and_dated_lines_as_far_as_the_ice_keeps_up():
    years, places = [2000.0, 2001.0, 2002.0], [10_100, 8030, 18_000]
    features = [
        {
            "type": "Feature",
            "properties": {"date": f"{year:.0f}-01-01"},
            "geometry": {"type": "LineString", "coordinates": [[x, 100], [x, 400]][::way]},
        }
        for year, x, way in zip(years, places, (1, -1, 1), strict=True)
    ]
    Path("fronts.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": features})
    )
    keys = {
        "time": {"start": 2000.0, "end": 2002.0, "output_every": 0.5},
        "calving.law": "prescribed",
    }
    for front in ({"time": years, "value": places}, {"file": "fronts.geojson"}):
        config = scenes.channel(keys | {"calving.front": front, "glacier.terminus": False})
        result = mpiglacier.run(config).isel(member=0)
        assert result.terminus[:3].values == pytest.approx([10_100, 9065, 8030], abs=5)
        assert result.terminus[-1] == pytest.approx(8030 + result.terminus_speed[3], abs=25)


def test_a_supplied_calving_law_is_used_and_a_law_that_the_model_lacks_is_refused():
    laws = mpiglacier.Laws(calving=lambda profile: profile.speed + 400)
    assert mpiglacier.Glacier(scenes.channel(), laws=laws).advance(1).terminus == pytest.approx(
        9700, abs=10
    )
    with pytest.raises(mpiglacier.InputError, match="plan model takes no friction law"):
        mpiglacier.Glacier(scenes.channel(), laws=mpiglacier.Laws(friction=np.add))
    with pytest.raises(mpiglacier.InputError, match="flowline model takes no melt law"):
        mpiglacier.Glacier("seasonal", laws=mpiglacier.Laws(melt=np.sum))


def test_the_climate_melts_the_front_at_rignots_rate():
    """At a depth of 600 m, with 1 m/day of runoff over the front and 4 K, that is 1.694 m/day."""
    runoff = 270 * 500 / 86_400
    keys = {"glacier.bed": -600, "flow": {"inflow_speed": 0, "softness": 1e-30}}
    keys["climate"] = {"response": "melt", "thermal_forcing": 4, "runoff": runoff}
    retreat = 10_100 - mpiglacier.Glacier(scenes.channel(keys)).advance(1).terminus
    assert retreat == pytest.approx(1.694 * 365, rel=0.01)


def test_a_projection_retreats_by_the_climates_shift_from_its_control():
    keys = {"time": {"start": 2000.0, "end": 2001.0, "output_every": 0.5}, "ensemble.members": 2}
    keys |= {
        "calving": {"law": "rate", "speed_factor": 1},
        "spread.glacier.terminus.normal": [1e4, 300],
    }
    mpiglacier.run(scenes.channel(keys), "r.nc")
    rows = [f"{year}-07-01,{1 + 0.1 * (year - 1950)},1" for year in range(1950, 2060)]
    Path("warm.csv").write_text("\n".join(["date,thermal_forcing_c,runoff_m3_per_s", *rows]))
    changes = {"climate.retreat_sensitivity": -1000}
    found = mpiglacier.project("r.nc", ["warm.csv"], end=2011.0, changes=changes).terminus
    assert (found[1, -1] - found[0, -1]).values == pytest.approx([-1000, -1000], abs=20)
    assert found[0, -1].std() > 10


def test_a_glacier_with_no_centreline_is_projected_with_its_fitted_friction():
    speed = mpiglacier.Glacier(scenes.fjord()).profile
    keys = {"balance.speed": scenes.raster(speed.x, speed.y, speed.speed), "calving.law": "held"}
    config = scenes.fjord(keys | {"friction.coefficient": 5e4, "time.end": 0.5})
    mpiglacier.run(config, "r.nc")
    found = mpiglacier.project(
        "r.nc", {"slick": {"friction.factor": 0.5}}, "p.nc", end=1, branch=0.5
    )
    control, slick = found.volume_above_flotation[:, -1, 0].values
    longer = mpiglacier.run(config.replace({"time.end": 1})).volume_above_flotation[-1].item()
    assert control == pytest.approx(longer, rel=1e-3)
    assert slick < 0.99 * control
    assert "slick" in cli("summary", "p.nc").stdout


def test_a_record_of_fronts_is_compared_with_the_members_and_their_free_forecasts():
    Path("fronts.csv").write_text("year,x_m\n0.25,10100\n0.5,10200\n0.75,10300\n")
    keys = {"observations.terminus": {"file": "fronts.csv", "sigma": 50}, "filter.scheme": "none"}
    keys |= {"calving.law": "held", "forecast.lead_days": [91.25]}
    result = mpiglacier.run(scenes.channel(keys), "r.nc")
    assert scores("r.nc")["terminus"]["forecast"]["bias"] == pytest.approx(-100, abs=0.1)
    assert result.lead_terminus.values.ravel() == pytest.approx([10_100] * 3, abs=0.1)


def test_gdal_and_xarray_place_the_maps():
    config = scenes.fjord({"grid.crs": "EPSG:3413", "time.end": 0.1})
    result = mpiglacier.run(config, "r.nc")
    assert "terminus" not in result
    with rasterio.open("NETCDF:r.nc:bed") as raster:
        assert (raster.crs.to_epsg(), tuple(raster.bounds)) == (3413, (0, 0, 20e3, 10e3))
        assert next(raster.sample([(6250, 7250)]))[0] == result.bed.sel(x=6250, y=7250).item() > 500
    with xarray.open_dataset("r.nc", decode_coords="all", decode_times=False) as data:
        assert data.thickness.crs.grid_mapping_name == "polar_stereographic"
        assert (np.isnan(data.velocity_x) == (data.ice_probability == 0)).all()
    assert scores("r.nc")["last_terminus"] is None


def test_fifty_members_over_twenty_years_at_15000_cells_take_under_200_mb():
    from mpiglacier.experiment.experiment import read_experiment
    from mpiglacier.storage.creating import create_result

    keys = EVERYTHING | {"time": {"end": 20}, "ensemble.members": 50}
    experiment = read_experiment(scenes.fjord(keys, dx=115))
    with Path("r.nc").open("w+b") as stream:
        create_result(stream, experiment, 1)
    assert Path("r.nc").stat().st_size == pytest.approx(experiment.sizes.result, rel=0.05)
    assert Path("r.nc").stat().st_size < 200e6


@pytest.mark.slow
def test_the_bits_are_the_same_on_two_ranks_in_any_slices_and_across_a_kill(monkeypatch):
    keys = {"time.end": 3, "checkpoint.every_seconds": 0.01, "ensemble.open_loop": True}
    name = saved(scenes.fjord(EVERYTHING | keys))
    mpiglacier.run(name, "one.nc")
    with Job(command("run", name, "-o", "killed.nc"), {}) as job:
        wait_until(Path("killed.nc.checkpoints/older.npz").exists)
        job.kill()
    assert 0 <= mpiglacier.open_result("killed.nc").sizes["time"] < 31
    done = cli("run", name, "-o", "killed.nc", "--resume", ranks=2)
    assert done.returncode == 0, done.stderr
    assert_same_bits("one.nc", "killed.nc")
    monkeypatch.setattr("mpiglacier.models.plan.member.EFFORT", 1)
    stop_early(name, {}, Path("parts.nc"), 333)
    mpiglacier.run(name, "parts.nc", resume=True)
    assert_same_bits("one.nc", "parts.nc")


@pytest.mark.slow
def test_a_flowline_run_imports_nothing_of_this_model():
    done = cli("run", "seasonal", "--set=time.end=0.1", env={"PYTHONPROFILEIMPORTTIME": "1"})
    assert "mpiglacier.models.flowline.model" in done.stderr
    assert "models.plan" not in done.stderr
    assert " numba" not in done.stderr or "compiling" in done.stderr
