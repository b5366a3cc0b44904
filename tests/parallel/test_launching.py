"""Launchers, libraries, threads and the compile cache."""

import os
import shutil
import sys

import pytest

from mpiglacier.models.flowline.native.machine_code import FILE, kernel_folder
from mpiglacier.parallel.launcher import SRUN, THREAD_VARIABLES, Launch, mismatch
from tests.support import SMALL_TWIN, assert_same_bits, cli, command, execute, run, settings

pytestmark = pytest.mark.slow

OPEN_MPI_RUN = [
    "mpirun.openmpi",
    "--allow-run-as-root",
    "--oversubscribe",
    "--mca",
    "oob_tcp_if_include",
    "lo",
    "-n",
    "2",
]
OPEN_MPI_LIBRARY = {
    "MPI4PY_LIBMPI": "libmpi.so.40",
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_pml": "ob1",
}

needs_open_mpi = pytest.mark.skipif(
    not shutil.which("mpirun.openmpi"), reason="Open MPI is not installed"
)


@needs_open_mpi
@pytest.mark.parametrize(
    ("launcher", "env", "names"),
    [
        (OPEN_MPI_RUN, {}, ("Open MPI's mpirun started 2", "(MPICH")),
        (["mpirun", "-n", "2"], OPEN_MPI_LIBRARY, ("MPICH's mpirun started 2", "(Open MPI")),
    ],
)
def test_a_launcher_with_the_other_library_is_refused(here, launcher, env, names):
    done = execute(launcher + command("run", "seasonal"), env)
    assert done.returncode == 2
    assert [done.stderr.count(name) for name in names] == [1, 1]
    assert not list(here.iterdir())


@needs_open_mpi
def test_open_mpi_gives_the_same_bits(here):
    run("twin", SMALL_TWIN, "one.nc")
    assert (
        execute(
            OPEN_MPI_RUN + command("run", "twin", *settings(SMALL_TWIN)), OPEN_MPI_LIBRARY
        ).returncode
        == 0
    )
    assert_same_bits("one.nc", "twin.nc")


def test_more_ranks_than_members_give_the_same_bits(here):
    changes = {"ensemble.members": 2, "time.end": 0.3}
    run("twin", changes, "one.nc")
    assert cli("run", "twin", *settings(changes), ranks=7).returncode == 0
    assert_same_bits("one.nc", "twin.nc")


def test_without_any_mpi_library_one_process_runs_and_several_are_refused(here):
    missing = {"MPI4PY_LIBMPI": "libnothing.so"}
    assert cli("run", "seasonal", "--set=time.end=0.1", env=missing).returncode == 0
    done = cli("run", "seasonal", "--overwrite", ranks=2, env=missing)
    assert (done.returncode, done.stderr.count("[mpich]")) == (2, 1)


@pytest.mark.parametrize(
    ("library", "advice"),
    [
        ("MPI VERSION : CRAY MPICH version 8.1.28.2 (ANL base 3.4a2)", "--mpi=cray_shasta`;"),
        ("Intel(R) MPI Library 2021.19 for Linux* OS", "--mpi=pmi2`, with I_MPI_PMI_LIBRARY"),
        ("MPICH 4.3.0", "--mpi=pmi2`;"),
    ],
)
def test_each_library_gets_its_own_advice_on_srun(library, advice):
    assert advice in mismatch(Launch(SRUN, 0, 2), library)


@pytest.mark.parametrize(
    ("env", "line", "level"),
    [
        ({}, "", "MULTIPLE"),
        ({"MPI4PY_RC_THREAD_LEVEL": "funneled"}, "", "FUNNELED"),
        ({"MPI4PY_RC_THREADS": "0"}, "", "SINGLE"),
        ({}, "mpi4py.rc.thread_level = 'serialized'", "SERIALIZED"),
    ],
)
def test_mpi_starts_at_the_thread_level_that_mpi4py_is_told(env, line, level):
    script = f"""
import mpi4py; {line}
from mpiglacier.parallel.world import join_world, load_mpi
join_world()
print(load_mpi().Query_thread() == load_mpi().THREAD_{level})
"""
    assert execute([sys.executable, "-c", script], env).stdout == "True\n"


def test_a_lower_thread_level_gives_the_same_bits_and_an_unknown_one_is_named(here):
    run("twin", SMALL_TWIN, "one.nc")
    words = "run", "twin", *settings(SMALL_TWIN)
    done = cli(*words, ranks=2, env={"MPI4PY_RC_THREAD_LEVEL": "few"})
    assert (done.returncode, done.stderr.count("MPI4PY_RC_THREAD_LEVEL is 'few'")) == (2, 1)
    assert cli(*words, ranks=2, env={"MPI4PY_RC_THREAD_LEVEL": "funneled"}).returncode == 0
    assert_same_bits("one.nc", "twin.nc")


def test_doctor_passes_a_sound_installation():
    done = cli("doctor", env=dict.fromkeys(THREAD_VARIABLES))
    assert done.returncode == 0, done.stdout
    assert "two processes joined one run" in done.stdout
    assert "1 for BLAS" in done.stdout


@needs_open_mpi
def test_doctor_names_a_mismatch_and_a_cache_that_cannot_be_written(here):
    (here / "file").touch()
    done = cli(
        "doctor",
        env=OPEN_MPI_LIBRARY | {"NUMBA_CACHE_DIR": str(here / "file/cache"), "TMPDIR": str(here)},
    )
    assert done.returncode == 1
    assert "could not join one run" in done.stdout
    assert "Set NUMBA_CACHE_DIR" in done.stdout


@pytest.mark.long
def test_a_damaged_cache_is_compiled_again_once_whatever_numba_is_told(here, monkeypatch):
    run("twin", SMALL_TWIN, "one.nc")
    cached = here / "cache/kernels" / kernel_folder().name / FILE
    cached.parent.mkdir(parents=True)
    cached.write_bytes((kernel_folder() / FILE).read_bytes()[:-1000])
    # Every Python that starts runs this file, and so leaves its command line behind.
    (here / "sitecustomize.py").write_text(
        "import sys; print(*sys.orig_argv, file=open('started', 'a'), flush=True); print('Hi')"
    )
    monkeypatch.setenv("PYTHONPATH", str(here), prepend=os.pathsep)
    env = {"NUMBA_CACHE_DIR": here / "cache", "NUMBA_DISABLE_JIT": "1"}
    done = cli("run", "twin", *settings(SMALL_TWIN), ranks=3, env=env)
    assert done.returncode == 0
    assert done.stderr.count("compiling the kernels") == 1
    assert (here / "started").read_text().count("mpiglacier.models.flowline.native.compiler") == 1
    assert_same_bits("one.nc", "twin.nc")
    assert "(warm)" in cli("doctor", env=env).stdout


def test_a_compiler_that_fails_is_an_error_with_its_cause(here, monkeypatch):
    (here / "numba.py").write_text("raise SystemExit('this Numba is broken')")
    monkeypatch.setenv("PYTHONPATH", str(here), prepend=os.pathsep)
    done = cli("run", "seasonal", env={"NUMBA_CACHE_DIR": str(here)})
    assert done.returncode == 1
    assert "error: the kernels could not be compiled: this Numba is broken" in done.stderr


def test_a_run_loads_no_compiler_or_plotting_library_and_help_loads_no_numpy(here):
    def modules(*words):
        return execute([sys.executable, "-X", "importtime", *command(*words)[1:]]).stderr

    assert "numpy" not in modules("--help")
    run("seasonal", {"time.end": 0.1}, None)  # so that the cache is warm
    loaded = modules("run", "seasonal", "--set=time.end=0.1")
    assert "llvmlite" in loaded
    unwanted = "numba", "matplotlib", "xarray", "pandas", "scipy.linalg", "tables.columns"
    assert not any(name in loaded for name in unwanted)
