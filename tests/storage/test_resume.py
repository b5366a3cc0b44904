"""Stopping, killing and resuming, all of which must end in the bits of an unbroken run."""

import errno
import os
import random
import re
import shutil
import signal
import subprocess
import time

import h5py
import numpy as np
import pytest
import xarray

import mpiglacier
from mpiglacier import InputError, RunError
from mpiglacier.assimilation.observations import QualityFlag
from mpiglacier.ensemble import cycle
from mpiglacier.ensemble.running import Run
from mpiglacier.errors import Stopped
from mpiglacier.experiment.experiment import read_experiment
from mpiglacier.models.flowline.ice.glacier import FlowlineGlacier
from mpiglacier.parallel.stopping import StopRequest
from mpiglacier.parallel.world import World
from mpiglacier.storage.store import FileStore
from tests.jobs import descendants
from tests.support import (
    EVERYTHING,
    NOT_STATE,
    ROOT,
    SMALL_TWIN,
    STILL_FRONT,
    assert_same_bits,
    cli,
    command,
    execute,
    run,
    scores,
    settings,
    stop_early,
    wait_until,
)

pytestmark = pytest.mark.slow

KILLS = int(os.environ.get("MPIGLACIER_TEST_KILLS", 4))


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    path = tmp_path_factory.mktemp("unbroken") / "whole.nc"
    run(EVERYTHING, {}, path)
    return path


def test_stops_in_the_middle_of_forecasts_change_nothing(here, unbroken, monkeypatch):
    advance = FlowlineGlacier.advance
    monkeypatch.setattr(
        FlowlineGlacier, "advance", lambda self, stops, trace, _=0: advance(self, stops, trace, 500)
    )
    for questions in (0, 3, 41, 97, 160, 1):
        stop_early(EVERYTHING, {}, here / "r.nc", questions)
    assert 0 < len(mpiglacier.open_result("r.nc").year) < len(mpiglacier.open_result(unbroken).year)
    monkeypatch.undo()
    run(EVERYTHING, {}, here / "r.nc", resume=True)
    assert_same_bits(unbroken, here / "r.nc")


def test_a_speed_that_comes_late_meets_the_same_past_after_any_stop(here):
    """No analysis reads the flow's history before that speed, so only a checkpoint works it out."""
    (here / "fronts.csv").write_text(
        "year,terminus\n" + "".join(f"{i / 20},{13_000 + 40 * i}\n" for i in range(1, 12))
    )
    (here / "speeds.csv").write_text("year,x,speed\n0.23,12000,3000\n")
    speeds = {"file": "speeds.csv", "sigma": 20, "delay_days": 80}
    changes = STILL_FRONT | {"observations.velocity": speeds, "filter.localisation": 3000}
    changes |= {"time.end": 0.6, "checkpoint.after_analysis": False}
    assert run("seasonal", changes, "whole.nc").observation_fate[-1] == QualityFlag.USED
    for questions in (30, 30, 50):
        stop_early("seasonal", changes, here / "r.nc", questions)
    assert 0.25 < mpiglacier.open_result("r.nc").year[-1] < 0.5
    run("seasonal", changes, "r.nc", resume=True)
    assert_same_bits("whole.nc", "r.nc")


def test_a_run_resumes_on_other_rank_counts(here, unbroken):
    stop_early(EVERYTHING, {}, here / "r.nc", 100)
    done = cli("run", EVERYTHING, "-o", "r.nc", "--resume", "--stop-after", 0, ranks=3)
    assert done.returncode == 75
    assert done.stderr.count("--resume") == 1
    assert cli("run", EVERYTHING, "-o", "r.nc", "--resume", ranks=2).returncode == 0
    assert_same_bits(unbroken, "r.nc")


def test_even_the_briefest_jobs_get_there(here):
    changes, jobs = {"time.end": 0.3, "ensemble.members": 2, "ensemble.open_loop": False}, 0
    while not (jobs and scores("r.nc")["complete"]):
        jobs += 1
        assert jobs < 40
        try:
            Run(World(None), FileStore(here / "r.nc", resume=True), StopRequest(0)).execute(
                lambda: read_experiment(mpiglacier.load_config("twin", changes))
            )
        except Stopped:
            continue
    run("twin", changes, "whole.nc")
    assert_same_bits("whole.nc", "r.nc")


@pytest.mark.long
def test_runs_that_are_killed_at_random_resume(here):
    changes = {"ensemble.members": 20, "time.end": 4, "checkpoint.every_seconds": 0.03}
    began = time.monotonic()
    run("twin", changes, "whole.nc")
    seconds, chance, killed, attempt = time.monotonic() - began, random.Random(0), 0, 0
    while killed < KILLS:
        attempt += 1
        words = command(
            "run",
            "twin",
            "-o",
            f"{attempt}.nc",
            "--resume",
            *settings(changes),
            ranks=chance.choice([None, 2]),
        )
        with subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as job:
            wait_until((here / f"{attempt}.nc.checkpoints").exists)
            time.sleep(chance.uniform(0, 0.6 + seconds))
            subprocess.run(
                ["kill", "-KILL", *map(str, [*descendants(job.pid), job.pid])], capture_output=True
            )
        killed += not (here / f"{attempt}.nc").exists() or not scores(f"{attempt}.nc")["complete"]
        wait_until(lambda name=f"{attempt}.nc": resumes(changes, name))
        assert_same_bits("whole.nc", f"{attempt}.nc")


def resumes(changes, name):
    try:
        return run("twin", changes, name, resume=True) is not None
    except InputError as error:  # the killed process may take a moment to let go of its lock
        assert "another run" in str(error)
        return False


@pytest.mark.parametrize(
    ("number", "ranks"), [(signal.SIGTERM, 2), (signal.SIGINT, None), (signal.SIGUSR1, 2)]
)
def test_a_signal_stops_a_long_forecast(here, number, ranks):
    endless = {"time.end": 1e6, "time.output_every": 1e6, "ensemble.members": 2}
    words = command("run", "seasonal", *settings(endless), ranks=ranks)
    with subprocess.Popen(
        words, stdin=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    ) as job:
        try:
            wait_until(lambda: "0 %" in job.stderr.readline())
            time.sleep(0.3)
            job.send_signal(number)
            assert job.wait(60) == 75
        finally:
            job.kill()
    with np.load("seasonal.nc.checkpoints/newest.npz") as saved:
        assert saved["glaciers"][0, 0] > 0  # the first member's own time


def test_a_stopped_result_does_not_pass_for_a_whole_one(here):
    stop_early("twin", SMALL_TWIN, here / "r.nc", 40)
    found = scores("r.nc")
    assert (found["complete"], found["status"]) == (False, "stopped_early")
    assert "not whole" in found["warnings"][0]
    assert np.isfinite(mpiglacier.open_result("r.nc").terminus).all()
    with xarray.open_dataset("r.nc", engine="h5netcdf") as raw:
        assert np.isnan(raw.terminus[-1]).all()


@pytest.mark.parametrize("both", [False, True])
def test_a_truncated_checkpoint_gives_way_to_the_one_before(here, unbroken, both):
    for questions in (60, 60):
        stop_early(EVERYTHING, {}, here / "r.nc", questions)
    for name in ("newest", "older")[: 1 + both]:
        os.truncate(f"r.nc.checkpoints/{name}.npz", 5000)
    done = cli("run", EVERYTHING, "-o", "r.nc", "--resume")
    assert "newest.npz is damaged" in done.stderr
    assert ("starts afresh" in done.stderr) == both
    assert_same_bits(unbroken, "r.nc")


@pytest.mark.parametrize("call", ["pwrite", "fsync"])
def test_a_full_disk_is_named_and_the_run_resumes(here, unbroken, monkeypatch, call):
    stop_early(EVERYTHING, {}, here / "r.nc", 60)
    real, room = getattr(os, call), iter(range(100 if call == "pwrite" else 1))

    def filling(*arguments):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return real(*arguments)

    with (
        monkeypatch.context() as patch,
        pytest.raises(RunError, match=r"r\.nc: cannot be written: No space"),
    ):
        patch.setattr(os, call, filling)
        run(EVERYTHING, {}, "r.nc", resume=True)
    assert not scores("r.nc")["complete"]
    run(EVERYTHING, {}, "r.nc", resume=True)
    assert_same_bits(unbroken, "r.nc")


def test_checkpoints_come_between_analyses_too(here, monkeypatch):
    monkeypatch.setattr(cycle, "SLICE", 0.0)
    run("seasonal", {"time.end": 0.5, "checkpoint.every_seconds": 1e-6}, "r.nc")
    with np.load("r.nc.checkpoints/older.npz") as saved:
        assert saved["legs"] < len(mpiglacier.open_result("r.nc").snapshot_year)


def test_a_finished_run_is_extended_and_what_was_written_stays(here):
    short = run(EVERYTHING, {"time.end": "2004-04-13"}, "r.nc")
    longer = run(EVERYTHING, {}, "r.nc", resume=True)
    assert longer.attrs["status"] == "finished"
    assert longer.year[-1] > short.year[-1]
    assert np.isfinite(longer.terminus).all()
    start = longer.isel({name: slice(size) for name, size in short.sizes.items()})
    for name in set(short.variables) - NOT_STATE - {"snapshots_written"}:
        if name.startswith("last_"):
            continue
        # Later analyses reach back 70 days into what was smoothed.
        rows = short.year.values < short.year.values[-1] - 0.2 if "smoothed" in name else ...
        np.testing.assert_array_equal(start[name][rows], short[name][rows], err_msg=name)


def test_extending_from_an_analysis_gives_the_bits_of_one_run(here):
    run("twin", SMALL_TWIN | {"time.end": 0.3}, "r.nc")
    run("twin", SMALL_TWIN, "r.nc", resume=True)
    run("twin", SMALL_TWIN, "whole.nc")
    assert_same_bits("whole.nc", "r.nc")


def test_resuming_names_what_has_changed_and_touches_nothing(here):
    (here / "bed.csv").write_text("x,bed\n0,-500\n10000,-600\n")
    changes = {"time.end": 0.2, "glacier.bed": "bed.csv"}
    run("seasonal", changes, "r.nc", resume=True)
    before = (here / "r.nc").read_bytes()
    shutil.copy("bed.csv", "moved.csv")
    run("seasonal", changes | {"glacier.bed": "moved.csv"}, "r.nc", resume=True)
    (here / "moved.csv").write_text("x,bed\n0,-500\n10000,-601\n")
    for change, cause in (
        ({"flow.softness": 5e-17}, "flow.softness was 5.6e-17 and is now 5e-17"),
        ({"time.end": 0.1}, "cannot move back"),
        ({"glacier.bed": "moved.csv"}, "moved.csv (glacier.bed) has changed"),
    ):
        with pytest.raises(InputError, match=re.escape(cause)):
            run("seasonal", changes | change, "r.nc", resume=True)
    shutil.rmtree("r.nc.checkpoints")
    with pytest.raises(InputError, match="cannot be extended"):
        run("seasonal", changes | {"time.end": 1}, "r.nc", resume=True)
    assert (here / "r.nc").read_bytes() == before


def test_a_result_that_is_open_elsewhere_does_not_stop_the_run(here, unbroken):
    stop_early(EVERYTHING, {}, here / "r.nc", 60)
    with h5py.File("r.nc") as notebook:
        assert cli("run", EVERYTHING, "-o", "r.nc", "--resume").returncode == 0
        assert notebook["x"][0] == -500
    assert_same_bits(unbroken, "r.nc")


def test_a_second_run_at_one_result_is_refused(here):
    def calving(_):
        seen.append(seen[0] if seen else cli("run", "seasonal", "-o", "r.nc", "--overwrite"))
        return 0.0

    seen = []
    run("seasonal", {"time.end": 0.01}, "r.nc", laws=mpiglacier.Laws(calving=calving))
    assert seen[0].returncode == 2
    assert "another run is writing" in seen[0].stderr


def test_the_pbs_script_submits_itself_again_only_when_out_of_time(here):
    (here / "qsub").write_text('#!/bin/sh\necho "$@" >> submitted\n')
    (here / "qsub").chmod(0o755)
    (here / "nodes").write_text("localhost\nlocalhost\n")
    env = {
        "PBS_O_WORKDIR": str(here),
        "PBS_NODEFILE": "nodes",
        "CONFIG": "seasonal",
        "PATH": f"{here}:{os.environ['PATH']}",
    }
    for seconds, finished in (("0", False), ("3000", True)):
        assert execute([ROOT / "launch/pbs.sh"], env | {"STOP_AFTER": seconds}).returncode == 0
        assert scores("seasonal.nc")["complete"] == finished
        assert (here / "submitted").read_text() == "launch/pbs.sh\n"
