import json
import os
import shutil
import tomllib

import h5py
import netCDF4
import numpy as np
import pytest
import xarray

from mpiglacier import InputError, open_result
from tests.support import EVERYTHING, SMALL_TWIN, execute, run, scores, stop_early

FIXED = {
    "year": ("time",),
    "bed": ("x",),
    "terminus": ("time", "member"),
    "truth_terminus": ("time",),
    "open_loop_terminus": ("time", "member"),
    "analysis_year": ("analysis",),
    "terminus_forecast": ("analysis", "member"),
    "terminus_analysis": ("analysis", "member"),
    "thickness_forecast": ("analysis", "member", "x"),
    "thickness_analysis": ("analysis", "member", "x"),
    "lead_days": ("lead",),
    "lead_terminus": ("analysis", "lead", "member"),
}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    run(EVERYTHING, {}, path := tmp_path_factory.mktemp("result") / "r.nc")
    return path


def test_netcdf_and_xarray_read_the_fixed_variables_and_the_dates(path):
    with netCDF4.Dataset(path) as file:
        assert {name: file[name].dimensions for name in FIXED} == FIXED
    with xarray.open_dataset(path) as result:
        assert result.time[[0, -1]].dt.strftime("%F %T").values.tolist() == [
            "2003-11-20 00:00:00",
            "2004-09-10 00:00:00",
        ]
        for stage in ("forecast", "analysis"):
            ice = np.isfinite(result[f"thickness_{stage}"])
            assert (ice == (result.x <= result[f"terminus_{stage}"])).all()


def test_a_result_records_where_it_came_from(path):
    attributes = open_result(path).attrs
    assert tomllib.loads(attributes["config"])["flow"]["softness"] == 5.6e-17
    assert json.loads(attributes["versions"])["numpy"] == np.__version__
    assert attributes["mpiglacier_format"] == 3


@pytest.mark.slow
@pytest.mark.skipif(
    not shutil.which("compliance-checker"), reason="the CF checker is not installed"
)
@pytest.mark.parametrize("name", [EVERYTHING, "twin", "seasonal"])
def test_a_result_passes_the_cf_checker(here, name):
    run(name, {} if name == EVERYTHING else SMALL_TWIN, "r.nc")
    execute(["compliance-checker", "--test=cf:1.8", "--format=json", "--output=cf.json", "r.nc"])
    report = json.loads((here / "cf.json").read_text())["cf:1.8"]
    assert report["possible_points"] > 100
    assert [message for check in report["high_priorities"] for message in check["msgs"]] == []


def test_files_that_are_not_whole_results_are_named(here, path):
    shutil.copy(path, "cut.nc")
    os.truncate("cut.nc", 100_000)
    shutil.copy(path, "later.nc")
    with h5py.File("later.nc", "r+") as later, h5py.File("other.nc", "w"):
        later.attrs["mpiglacier_format"] = 99
    causes = {
        "cut.nc": "cut short",
        "later.nc": "Upgrade",
        "other.nc": "not a result",
        "none.nc": "No such file",
    }
    for name, cause in causes.items():
        with pytest.raises(InputError, match=f"{name}: .*{cause}"):
            open_result(name)


@pytest.fixture(scope="module")
def stopped(tmp_path_factory):
    path = tmp_path_factory.mktemp("stopped") / "r.nc"
    stop_early(EVERYTHING, {}, path, 100)
    return path


def save_again(path, engine="netcdf4", zlib=False, change=lambda data: data):
    data = change(xarray.load_dataset(path))
    numbers = [name for name in data.data_vars if data[name].dtype.kind in "fi" and data[name].ndim]
    data.to_netcdf("copy.nc", engine=engine, encoding={name: {"zlib": zlib} for name in numbers})
    shutil.copytree(f"{path}.checkpoints", "copy.nc.checkpoints")


@pytest.mark.slow
@pytest.mark.parametrize("zlib", [False, True])
@pytest.mark.parametrize("engine", ["netcdf4", "h5netcdf"])
def test_a_result_that_xarray_saved_again_is_scored_and_resumed(here, path, stopped, engine, zlib):
    save_again(stopped, engine, zlib)
    assert scores("copy.nc") == scores(stopped)
    assert open_result("copy.nc").terminus.equals(open_result(stopped).terminus)
    resumed = run(EVERYTHING, {}, "copy.nc", resume=True)
    for name in set(FIXED) - {"year"}:
        np.testing.assert_array_equal(resumed[name], open_result(path)[name])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda data: data.drop_vars("volume"), "volume has been removed"),
        (lambda data: data.isel(member=slice(3)), "a part cut out"),
        (lambda data: data.isel(time=slice(2, None)), "a part cut out"),
        (lambda data: data.drop_attrs(deep=False), "not a result"),
    ],
)
def test_a_result_that_was_saved_in_part_is_not_resumed(here, stopped, change, cause):
    save_again(stopped, change=change)
    with pytest.raises(InputError, match=f"copy.nc: .*{cause}"):
        run(EVERYTHING, {}, "copy.nc", resume=True)
