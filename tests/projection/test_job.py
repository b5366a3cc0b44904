"""Branching, ranks, stops and resumes."""

import shutil
import signal
import subprocess
import tomllib
from pathlib import Path

import h5py
import numpy as np
import pytest

from mpiglacier import InputError, open_result, project
from mpiglacier.errors import Stopped
from mpiglacier.parallel.world import World
from mpiglacier.projection.job import Job
from mpiglacier.projection.request import Request
from mpiglacier.storage.compatibility import flattened
from tests.support import (
    OUTLET,
    REFERENCE,
    WARMING,
    Countdown,
    assert_same_bits,
    cli,
    command,
    projected,
    run,
    stop_early,
    wait_until,
)

SCENARIOS = {"warm": WARMING}


def stop(questions, end=2045, branch=None):
    request = Request(Path("r.nc"), SCENARIOS, end, branch, {}, Path("p.nc"), resume=True)
    with pytest.raises(Stopped):
        Job(World(None), request, Countdown(questions)).execute()


@pytest.mark.parametrize("year", [2019, 2019.27])
def test_a_branch_in_the_past_equals_one_from_a_run_that_ended_there(year, caplog):
    run(OUTLET, {"time.end": year}, "short.nc")
    project("short.nc", SCENARIOS, "a.nc", end=2022)
    found = project("r.nc", SCENARIOS, "b.nc", end=2022, branch=year)
    assert_same_bits("a.nc", "b.nc")
    assert found.year[0] == year
    assert "differ" not in caplog.text
    assert not Path("b.nc.checkpoints/branch").exists()


def test_without_a_checkpoint_the_run_is_repeated_and_other_fronts_are_warned_of():
    project("r.nc", SCENARIOS, "a.nc", end=2022)
    shutil.rmtree("r.nc.checkpoints")
    project("r.nc", SCENARIOS, "b.nc", end=2022)
    assert_same_bits("a.nc", "b.nc")
    with h5py.File("r.nc", "r+") as file:
        file["terminus"][5, 2] += 40
    project("r.nc", SCENARIOS, "c.nc", end=2022)
    assert "differ from the stored ones by up to 40 m" in projected("c.nc")["warnings"][0]


def test_inputs_that_are_gone_or_changed_are_refused_where_they_are_needed():
    bed, fronts = Path("bed.csv"), Path("fronts.csv")
    bed.write_text("x,bed\n0,200\n40000,-600\n")
    fronts.write_text("year,x\n2018.5,29900\n")
    tables = {"twin": False, "glacier.bed": bed, "observations.terminus": fronts}
    run(OUTLET, tables, "own.nc")
    whole = project("own.nc", end=2021)
    fronts.write_text("year,x\n2018.5,29800\n")
    with pytest.raises(InputError, match=r"fronts.csv \(observations.terminus\) has changed"):
        project("own.nc", end=2021, branch=2019)
    fronts.unlink()
    with pytest.raises(InputError, match=r"fronts\.csv is gone"):
        project("own.nc", end=2021, branch=2019)
    bed = bed.rename("moved.csv")
    with pytest.raises(InputError, match=r"bed.csv is gone.*--set glacier.bed.file"):
        project("own.nc", end=2021)
    moved = {"glacier.bed.file": "moved.csv"}
    assert project("own.nc", end=2021, changes=moved).terminus.equals(whole.terminus)
    bed.write_text("x,bed\n0,200\n40000,-601\n")
    with pytest.raises(InputError, match=r"moved.csv \(glacier.bed\) has changed"):
        project("own.nc", end=2021, changes=moved)


def test_an_unfinished_run_needs_a_branch_and_a_projection_is_no_run():
    stop_early(OUTLET, {}, Path("part.nc"), 30)
    with pytest.raises(InputError, match="not finished"):
        project("part.nc", end=2021)
    project("part.nc", (), "p.nc", end=2021, branch=2019)
    with pytest.raises(InputError, match="this is a projection, where a result is needed"):
        project("p.nc", end=2022)
    with pytest.raises(InputError, match="this is a projection"):
        run(OUTLET, {}, "p.nc", resume=True)
    with pytest.raises(InputError, match="this is a result, where a projection is needed"):
        project("r.nc", (), "part.nc", end=2022, resume=True)


@pytest.mark.parametrize("branch", [None, 2019])
def test_stops_anywhere_and_a_later_end_give_the_bits_of_one_job(branch):
    project("r.nc", SCENARIOS, "whole.nc", end=2055, branch=branch)
    for questions in (0, 3, 12, 9):
        stop(questions, branch=branch)
    project("r.nc", SCENARIOS, "p.nc", end=2045, branch=branch, resume=True)
    project("r.nc", SCENARIOS, "p.nc", end=2055, branch=branch, resume=True)
    a, b = (open_result(name).drop_dims("snapshot") for name in ("whole.nc", "p.nc"))
    assert a.drop_vars("snapshots_written").equals(b.drop_vars("snapshots_written"))


def test_a_stopped_projection_opens_and_resumes_only_as_it_was():
    stop(0)
    assert "covers no time yet" in projected("p.nc")["warnings"][0]
    stop(14)
    assert open_result("p.nc").status == "stopped_early"
    assert projected("p.nc")["reached"] == 2028
    for scenarios, changes, message in (
        ({}, {}, "its scenarios were control, warm"),
        (SCENARIOS, {"melt.rate": 1}, "melt.rate was 0.0 and is now 1.0"),
    ):
        with pytest.raises(InputError, match=f"cannot be resumed, for {message}"):
            project("r.nc", scenarios, "p.nc", end=2045, changes=changes, resume=True)
    with pytest.raises(InputError, match="this result exists"):
        project("r.nc", SCENARIOS, "p.nc", end=2045)
    run(OUTLET, {}, "r.nc", overwrite=True)
    with pytest.raises(InputError, match="the result has changed"):
        project("r.nc", SCENARIOS, "p.nc", end=2045, resume=True)


@pytest.mark.slow
def test_the_bits_are_the_same_on_any_rank_count_and_across_a_kill():
    Path("warm.csv").write_text("year,tf,runoff\n1990,4,200\n2251,8,300\n")
    words = ["project", "r.nc", "warm.csv", "--end=2250", "--set=checkpoint.every_seconds=0.05"]
    done = cli(*words, "--from=2019", "-o", "three.nc", ranks=3)
    assert done.returncode == 0, done.stderr
    assert "warm less control" in done.stdout
    assert "100 %  2250-01-01" in done.stderr
    with subprocess.Popen(command(*words, "--from=2019"), stderr=subprocess.DEVNULL) as job:
        wait_until(Path("projection.nc.checkpoints/older.npz").exists)
        job.send_signal(signal.SIGKILL)
    assert open_result("projection.nc").status == "running_or_killed"
    assert cli(*words, "--from=2019", "--resume", "--stop-after=0").returncode == 75
    assert cli(*words, "--from=2019", "--resume", ranks=2).returncode == 0
    assert_same_bits("projection.nc", "three.nc")


@pytest.mark.parametrize("number", [1, 2])
def test_results_of_released_formats_are_projected(number, caplog):
    shutil.unpack_archive(REFERENCE / f"format-{number}.tar.xz", filter="data")
    stored = open_result("finished.nc")
    start, end = stored.year.values[[0, -1]]
    keys = flattened(tomllib.loads(stored.attrs["config"]))
    moved = {key: Path(file).name for key, file in keys.items() if key.endswith(".file")}
    found = project("finished.nc", end=end + 0.3, changes=moved)
    np.testing.assert_allclose(found.terminus[0, 0], stored.terminus[-1])
    assert np.isfinite(found.sea_level).all()
    earlier = project("finished.nc", end=end, branch=(start + end) / 2, changes=moved)
    assert np.isfinite(earlier.sea_level).all()
    assert "differ from the stored ones" in caplog.text
