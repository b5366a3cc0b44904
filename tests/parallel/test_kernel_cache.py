"""The compile cache on mixed processors, on disks that take nothing, and behind other compiles.

A stand-in for Numba prints the machine code that is cached already, so nothing is compiled here.
"""

import os
import signal
import sys
from pathlib import Path

import llvmlite.binding as llvm
import pytest

from mpiglacier.locking import Lock
from mpiglacier.models.flowline.native.machine_code import (
    FILE,
    MARK,
    kernel_folder,
    kernels,
    this_processor,
)
from tests.jobs import Job
from tests.support import execute, wait_until

NUMBA = """
import os, pathlib, sys, time
while os.getenv("ENDLESS"):
    pathlib.Path("begun").touch()
    time.sleep(1)
sys.stdout.buffer.write(pathlib.Path("printed").read_bytes())
sys.exit()
"""

LOAD = """
import logging
from mpiglacier.ensemble.kernel_cache import load_kernels
from mpiglacier.models.flowline.native import machine_code
from mpiglacier.parallel.stopping import StopRequest
logging.basicConfig(level="INFO")
load_kernels(machine_code, StopRequest())
print(*machine_code.cache_state())
"""

READ_ONLY = """
import errno, os, sys
def refuse(event, details):
    if event == "open" and str(details[0]).startswith(os.environ["NUMBA_CACHE_DIR"]):
        if details[2] & (os.O_WRONLY | os.O_RDWR):
            raise OSError(errno.EROFS, os.strerror(errno.EROFS))
sys.addaudithook(refuse)
"""
"""Permissions would not stop a superuser."""

FULL = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))\n"

FULL_LATER = f"""
from mpiglacier.models.flowline.native.machine_code import kernel_folder
kernel_folder()
{FULL}"""


def python(script):
    return [sys.executable, "-c", script]


@pytest.fixture
def cache(here, monkeypatch):
    """The folder of a cold cache, which the processes that a test starts will use."""
    kernels()
    (here / "printed").write_bytes(MARK + (kernel_folder() / FILE).read_bytes().partition(b"\n")[2])
    (here / "numba.py").write_text(NUMBA)
    (here / "tmp").mkdir()
    monkeypatch.setenv("PYTHONPATH", str(here), prepend=os.pathsep)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(here / "cache"))
    monkeypatch.setenv("TMPDIR", str(here / "tmp"))
    monkeypatch.setenv("MPIGLACIER_PATIENCE", "1")
    folder = here / "cache/kernels" / kernel_folder().name
    folder.mkdir(parents=True)
    return folder


def test_processors_that_differ_only_in_name_do_not_share_code(cache):
    script = """
import llvmlite.binding as llvm
llvm.get_host_cpu_name = lambda: "another"
from mpiglacier.models.flowline.native.machine_code import kernel_folder
print(kernel_folder())
"""
    other = Path(execute(python(script)).stdout.strip())
    assert other.parent == cache.parent
    assert other != cache


def test_a_processor_whose_features_are_unknown_gets_code(monkeypatch):
    def unknown():
        raise RuntimeError("failed to get host cpu features")

    monkeypatch.setattr(llvm, "get_host_cpu_features", unknown)
    module = llvm.parse_assembly("define void @nothing() { ret void }")
    assert b"nothing" in this_processor().emit_object(module)


def test_a_warm_cache_that_is_read_only_is_used(cache):
    assert "compiling the kernels" in execute(python(LOAD)).stderr
    done = execute(python(READ_ONLY + LOAD))
    assert (done.stdout, done.stderr) == (f"{cache} (warm) None\n", "")


def test_a_cold_cache_that_is_read_only_is_named_and_the_temporary_folder_serves(cache, here):
    first, second = (execute(python(READ_ONLY + LOAD)) for _ in range(2))
    assert f"{here}/cache: the compiled kernels cannot be kept here: Read-only" in first.stderr
    assert (second.returncode, second.stderr) == (0, "")
    assert second.stdout.startswith(str(here / "tmp"))


@pytest.mark.parametrize("disk", [FULL, FULL_LATER], ids=["before", "during"])
def test_a_compile_that_a_full_disk_loses_is_announced(cache, disk):
    done = execute(python(disk + LOAD))
    assert done.returncode == 0
    assert "cannot be kept here: File too large. Set NUMBA_CACHE_DIR" in done.stderr
    assert "each run compiles them" in done.stderr
    assert [path.name for path in cache.iterdir()] == ["lock"]


@pytest.mark.slow
def test_a_suspended_compile_is_taken_over(cache):
    with Job(python(LOAD), {"ENDLESS": "1"}) as first:
        wait_until(Path("begun").exists)
        first.process.send_signal(signal.SIGSTOP)
        with Job(python(LOAD), {}) as second:
            second.wait_for("waiting up to 1 s")
            assert second.status() == 0
    assert (cache / FILE).exists()


@pytest.mark.slow
def test_a_compile_that_lives_but_never_ends_is_announced_and_passed(cache):
    lock = Lock(cache, 1, lambda: None)
    with Job(python(LOAD), {}) as job:
        job.wait_for("waiting up to 5 s for another compile")
        assert job.status() == 0
    lock.release()
    assert (cache / FILE).exists()
