"""Results and checkpoints that earlier releases wrote open, resume and extend.

`reference/format-2.tar.xz` holds made-up tables, three configs, and these results:

| Result | Config | What it has |
|---|---|---|
| `stopped.nc`, `finished.nc` | `noisy.toml` | All options, with noise in calving and late rows |
| `midway.nc` | `steady.toml` | The same without that noise, late surfaces or inflation |
| `twin.nc` | `twin.toml` | A truth, and members and free forecasts that were lost |
"""

import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

from mpiglacier import load_config, open_result
from mpiglacier.assimilation.observations import QualityFlag
from mpiglacier.ensemble.layout import MemberLayout
from mpiglacier.experiment.experiment import read_experiment
from mpiglacier.models.flowline.ice.state import state_in
from mpiglacier.storage.checkpoints import Checkpoints
from mpiglacier.storage.reading import Result
from mpiglacier.storage.variables import FORMAT
from tests.support import NOT_STATE, REFERENCE, cli, run, scores

pytestmark = pytest.mark.usefixtures("here")

CONFIGS = {
    "stopped.nc": "noisy.toml",
    "finished.nc": "noisy.toml",
    "midway.nc": "steady.toml",
    "twin.nc": "twin.toml",
}


def unpack(number):
    shutil.unpack_archive(REFERENCE / f"format-{number}.tar.xz", filter="data")


def assert_goes_on_from(earlier, resumed):
    """All that was written stays, but for what a smoother or a free forecast has yet to add."""
    assert (resumed.status, resumed.mpiglacier_format) == ("finished", FORMAT)
    assert resumed.sizes["analysis"] > earlier.sizes["analysis"]
    for name in set(earlier.data_vars) - NOT_STATE:
        old = earlier[name]
        if {"time", "snapshot", "analysis"} & set(old.dims) and not name.endswith("_smoothed"):
            new, written = resumed[name].values[: len(old)], np.isfinite(old.values)
            if name != "lead_status":
                np.testing.assert_array_equal(new[written], old.values[written], err_msg=name)


def assert_near(resumed, whole, *names):
    """A sample's first part has its release's scheme, whose error on these coarse grids is 1 %."""
    for name in names:
        np.testing.assert_allclose(resumed[name], whole[name], rtol=0.01, err_msg=name)


def test_format_1_resumes_with_todays_method():
    """The truth and the open loop, which no analysis touches, keep near an unbroken run's."""
    unpack(1)
    stopped = open_result("stopped.nc")
    assert stopped.attrs["status"] == "stopped_early"
    assert scores("stopped.nc")["terminus"]["forecast"]["cases"] == stopped.sizes["analysis"] - 1
    Path("c.toml").write_text(stopped.attrs["config"])
    resumed, whole = run("c.toml", {}, "stopped.nc", resume=True), run("c.toml", {}, None)
    assert_goes_on_from(stopped, resumed)
    assert_near(resumed, whole, "truth_terminus", "open_loop_terminus")
    assert np.isfinite(resumed.grounding_line[-1]).all()
    found = json.loads(json.dumps(scores("stopped.nc"), allow_nan=False))["terminus"]
    assert found["analysis"]["rmse"] < found["forecast"]["rmse"]


@pytest.mark.parametrize("name", ["midway.nc", "finished.nc"])
def test_format_1_extends(here, name):
    unpack(1)
    earlier = open_result(name)
    (here / "c.toml").write_text(earlier.attrs["config"])
    resumed, whole = (run("c.toml", {"time.end": 0.7}, to, resume=True) for to in (name, "new.nc"))
    assert_goes_on_from(earlier, resumed)
    assert_near(resumed, whole, "terminus", "truth_terminus", "volume")


@pytest.mark.parametrize(
    ("number", "name"), [(1, "finished.nc"), (1, "stopped.nc"), *((2, name) for name in CONFIGS)]
)
def test_a_migrated_checkpoint_holds_exactly_what_its_result_recorded(here, number, name):
    """A glacier that is in the middle of a leg has gone on, but has its parameters and its past."""
    unpack(number)
    stored = open_result(name)
    (here / "c.toml").write_text(stored.attrs["config"])
    model = read_experiment(load_config(CONFIGS[name] if number > 1 else "c.toml")).model
    with Result(here / name) as result:
        saved = Checkpoints(here / name).load(result)
    rows = saved.glaciers.reshape(-1).view(MemberLayout(model).saved)[: stored.sizes["member"]]
    alive, last = stored.member_status.values == 0, stored.isel(time=-1)
    if "parameter_analysis" in stored:
        np.testing.assert_array_equal(rows["values"][alive], stored.parameter_analysis[-1][alive])
        np.testing.assert_array_equal(saved.filter.values, rows["values"])
    np.testing.assert_array_equal(saved.filter.fronts.values[-1, :, 0], last.terminus)
    if "terminus_smoothed" in stored:
        smoothed = saved.filter.smoothed.values[..., 0]
        np.testing.assert_array_equal(smoothed, stored.terminus_smoothed[-len(smoothed) :])
    for i in np.flatnonzero(alive):
        scalars = state_in(rows["state"][i], model.nodes.size).scalars[0]
        assert scalars["noise_scale"] >= 1
        assert last.year <= scalars["time"] < last.year + 0.3
        if scalars["time"] == last.year:
            assert scalars["terminus"] + model.x[0] == pytest.approx(last.terminus.values[i])
            for term in ("inflow", "melted", "calved"):
                assert scalars[term] == last[term][i]
        assert name != "finished.nc" or scalars["time"] == last.year


@pytest.mark.parametrize("name", CONFIGS)
def test_format_2_opens_whole_and_is_summarised(name):
    unpack(2)
    result = open_result(name)
    with h5py.File(name) as file:
        for variable in (each for each in file if "units" in file[each].attrs and each != "time"):
            stored, read = file[variable][()], result[variable].values
            np.testing.assert_array_equal(read, stored[tuple(map(slice, read.shape))], variable)
    found = json.loads(json.dumps(scores(name), allow_nan=False))
    assert (result.mpiglacier_format, found["complete"]) == (2, name == "finished.nc")
    assert found["last_terminus"]["mean"] == pytest.approx(float(result.terminus[-1].mean()))
    assert len(found["lost_members"]) == (name == "twin.nc")


@pytest.mark.slow
def test_format_2_is_reported():
    unpack(2)
    assert cli("report", "finished.nc", "-o", "page.html").returncode == 0
    assert "<img" in Path("page.html").read_text()


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("stopped.nc", {}),
        ("stopped.nc", {"time.end": "2004-10-01"}),
        ("finished.nc", {"time.end": "2004-10-01"}),
    ],
)
def test_format_2_with_every_option_resumes_and_extends(name, changes):
    """No row is lost at the join, the ice is all accounted for, and the fronts are followed."""
    unpack(2)
    earlier = open_result(name)
    resumed = run(CONFIGS[name], changes, name, resume=True)
    assert_goes_on_from(earlier, resumed)
    unused = QualityFlag.PENDING, QualityFlag.TOO_LATE_FOR_THEIR_ANALYSIS
    assert not np.isin(resumed.observation_fate, unused).any()
    for variable in ("terminus", "terminus_smoothed", "gate_discharge_smoothed"):
        assert np.isfinite(resumed[variable]).all()
    later = resumed.isel(time=slice(earlier.sizes["time"] - 1, None))
    gap = later.inflow + later.assimilated - later.melted - later.calved - later.volume
    assert abs(gap.diff("time")).max() < 0.002 * later.volume.mean()
    assert scores(name)["terminus"]["analysis"]["rmse"] < 2 * 50  # twice the fronts' σ


@pytest.mark.parametrize("name", ["midway.nc", "twin.nc"])
def test_format_2_goes_on_beside_an_unbroken_run(name):
    unpack(2)
    earlier = open_result(name)
    resumed, whole = run(CONFIGS[name], {}, name, resume=True), run(CONFIGS[name], {}, None)
    assert_goes_on_from(earlier, resumed)
    assert_near(resumed, whole, "truth_terminus" if name == "twin.nc" else "open_loop_terminus")
    later = earlier.observation_fate == QualityFlag.PENDING
    assert later.any()
    np.testing.assert_array_equal(resumed.observation_fate[later], whole.observation_fate[later])
