"""File systems whose flock fails, holds only within a node, or outlives its holder."""

import errno
import fcntl
import resource
import shutil
import signal
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from mpiglacier import InputError
from mpiglacier.locking import Busy, Lock
from tests.jobs import ENDLESS, Job
from tests.support import cli, command, run, settings, wait_until

pytestmark = pytest.mark.slow

SHIM = """
#include <errno.h>
#include <stdlib.h>
#include <string.h>
int flock(int file, int how) { errno = atoi(getenv("FLOCK_ERRNO")); return errno ? -1 : 0; }
int gethostname(char *name, size_t size) { strncpy(name, getenv("NODE"), size); return 0; }
"""
LOCAL = 0
"""In place of an errno: flock succeeds, whoever holds it on another node."""

KEPT = errno.EWOULDBLOCK
"""The answer of an NFS server that keeps the lock of a dead node."""

FOREVER = ("run", "seasonal", "--resume", *settings(ENDLESS))
FOLDER = Path("seasonal.nc.checkpoints")


@pytest.fixture(scope="module")
def node(tmp_path_factory):
    """Gives the environment of a named node, on which flock fails for Python and HDF5 alike."""
    if not shutil.which("cc"):
        pytest.skip("there is no C compiler")
    library = tmp_path_factory.mktemp("shim") / "shim.so"
    words = ["cc", "-shared", "-fPIC", "-xc", "-", "-o", library]
    subprocess.run(words, input=SHIM, text=True, check=True)
    return lambda name, number, patience=2: {
        "LD_PRELOAD": str(library),
        "NODE": name,
        "FLOCK_ERRNO": str(number),
        "MPIGLACIER_PATIENCE": str(patience),
        "MPI4PY_LIBMPI": "libnothing.so",  # or MPI would look the name up
    }


@pytest.fixture
def no_flock(monkeypatch):
    def flock(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", flock)


@pytest.mark.parametrize("number", [524, errno.ENOSYS, LOCAL, KEPT])
def test_a_live_run_is_kept_and_a_killed_one_resumes_on_another_node(here, node, number):
    with Job(command(*FOREVER), node("a", number)) as first:
        first.wait_for("0 %")
        second = cli(*FOREVER, "--stop-after=0", env=node("b", number))
        assert second.returncode == 2
        assert "another run is writing" in second.stderr
    assert cli(*FOREVER, "--stop-after=0", env=node("b", number)).returncode == 75
    assert not list(FOLDER.glob("lease*"))


def test_results_are_written_and_read_without_flock(here, node):
    env = node("a", errno.ENOLCK)
    FOLDER.mkdir()
    (FOLDER / "lock").write_text("4242\nanother-node\n")  # as the first release left it
    assert cli("run", "seasonal", "--set=time.end=0.1", env=env).returncode == 0
    for name in ("summary", "report"):
        assert cli(name, "seasonal.nc", env=env).returncode == 0
    script = "import mpiglacier; mpiglacier.open_result('seasonal.nc')"
    with Job([command()[0], "-c", script], env) as job:
        assert job.status() == 0


def test_a_suspended_run_that_lost_its_lock_writes_no_more(here, node):
    with Job(command(*FOREVER), node("a", errno.EOPNOTSUPP)) as first:
        first.wait_for("0 %")
        first.process.send_signal(signal.SIGSTOP)
        assert cli(*FOREVER, "--stop-after=0", env=node("b", errno.EOPNOTSUPP)).returncode == 75
        files = [Path("seasonal.nc"), FOLDER / "newest.npz"]
        before = [path.read_bytes() for path in files]
        for number in (signal.SIGUSR1, signal.SIGCONT):
            first.process.send_signal(number)
        assert first.status() == 1
        assert "another run has taken it over" in first.log
    assert [path.read_bytes() for path in files] == before


def test_a_signal_ends_the_wait_for_a_lease(here, node):
    FOLDER.mkdir()
    (FOLDER / "lease.1").write_text("another node")
    with Job(command(*FOREVER), node("a", errno.ENOLCK, patience=600)) as job:
        job.wait_for("waiting up to 600 s")
        job.process.send_signal(signal.SIGUSR1)
        assert job.status() == 75


def test_a_killed_compile_does_not_hold_up_the_next(here, node):
    cache = {"NUMBA_CACHE_DIR": str(here / "cache")}
    for name in "ab":
        with Job(command(*FOREVER, "-o", name), node(name, errno.ENOSYS) | cache) as job:
            job.wait_for("compiling the kernels")
    assert [path.name for path in here.glob("cache/*/*/lease*")] == ["lease.2"]


def test_with_flock_a_run_killed_on_this_node_leaves_no_wait(here):
    with Job(command(*FOREVER), {}) as job:
        wait_until((FOLDER / "lease.1").exists)
        job.wait_for("0 %")
    Lock(FOLDER, 600, lambda: pytest.fail("it waited")).release()


def test_a_flock_that_outlived_its_run_does_not_keep_it_from_resuming(here, monkeypatch):
    monkeypatch.setenv("MPIGLACIER_PATIENCE", "1")
    run("seasonal", {"time.end": 0.1}, "seasonal.nc")
    (FOLDER / "lease.1").write_text("another node with flock")
    with (FOLDER / "lock").open("ab") as kept:
        fcntl.flock(kept, fcntl.LOCK_EX)
        assert run("seasonal", {"time.end": 0.2}, "seasonal.nc", resume=True).year[-1] == 0.2


def test_a_full_disk_leaves_no_lease(here):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, limits[1]))
    try:
        with pytest.raises(OSError, match="File too large"):
            Lock(here, 600, lambda: None)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert not list(here.glob("lease*"))


def test_a_lease_that_was_never_signed_is_not_waited_out(here, no_flock):
    (here / "lease.1").touch()
    looks = iter(range(10))
    lock = Lock(here, 600, lambda: next(looks, None) is not None or pytest.fail("it waited"))
    assert [path.name for path in here.glob("lease*")] == ["lease.2"]
    lock.release()


def test_one_of_many_newcomers_takes_a_dead_lease(here, no_flock):
    (here / "lease.7").write_text("another node")
    start = threading.Barrier(8)

    def claim(_):
        start.wait()
        try:
            return Lock(here, 0.3, lambda: None)
        except Busy:
            return None

    with ThreadPoolExecutor(8) as threads:
        (winner,) = filter(None, threads.map(claim, range(8)))
    winner.confirm()
    winner.release()


@pytest.mark.parametrize("text", ["soon", "0", "nan"])
def test_a_bad_patience_is_named(here, monkeypatch, text):
    monkeypatch.setenv("MPIGLACIER_PATIENCE", text)
    with pytest.raises(InputError, match=f"MPIGLACIER_PATIENCE is '{text}'"):
        run("seasonal", {"time.end": 0.1}, "r.nc")
