"""What several test files share."""

import os
import subprocess
import sys
import time
from pathlib import Path

import h5py
import numba
import numpy as np
import pytest

import mpiglacier
from mpiglacier.ensemble.running import Run
from mpiglacier.errors import Stopped
from mpiglacier.experiment.experiment import read_experiment
from mpiglacier.kernels.compiled import OPTIONS
from mpiglacier.parallel.stopping import StopRequest
from mpiglacier.parallel.world import World
from mpiglacier.storage.projection import Projection
from mpiglacier.storage.reading import Result
from mpiglacier.storage.store import FileStore
from mpiglacier.verification.projection import summarise_projection
from mpiglacier.verification.summary import summarise

ROOT = Path(__file__).parents[1]
REFERENCE = ROOT / "tests" / "reference"
EVERYTHING = ROOT / "tests" / "ensemble" / "everything.toml"

SMALL_TWIN = {"ensemble.members": 7, "time.end": 0.5}
STILL_FRONT = {
    "time": {"end": 0.3, "output_every": 0.1},
    "grid": {"length": 16_000, "dx": 200, "dz": 10},
    "glacier": {"floating": True, "terminus": 13_000},
    "glacier.bed": {"x": [0, 16_000], "value": [-200, -360]},
    "glacier.surface": {"x": [0, 14_500], "value": [700, 100]},
    "flow.inflow_speed": 2000,
    "friction.coefficient": 2e4,
    "melt.rate": 0,
    "forcing": {},
    "calving": {"law": "rate", "speed_factor": 1},
    "ensemble.members": 20,
    "spread.glacier.terminus": {"normal": [13_000, 300]},
    "observations.terminus": {"file": "fronts.csv", "sigma": 50},
    "filter": {"times": 0.1, "bin_days": 5},
}
"""Changes to `seasonal` that make a front stand wherever the last analysis put it."""

NOT_STATE = {"cores", "rank"} | {
    f"{name}_seconds"
    for name in (
        "phase",
        "overlapped",
        "member",
        "lead",
        "open_loop",
        "truth",
        "analysis",
        "writing",
    )
}


def settings(changes):
    return [f"--set={key}={value}" for key, value in changes.items()]


def command(*words, ranks=None):
    launcher = ["mpirun", "-n", str(ranks)] if ranks else []
    return [*launcher, sys.executable, "-m", "mpiglacier", *map(str, words)]


def execute(words, env=None, **options):
    env = {k: v for k, v in (os.environ | (env or {})).items() if v is not None}
    return subprocess.run(
        words,
        env=env,
        capture_output=True,
        text=True,
        timeout=280,
        stdin=subprocess.DEVNULL,
        **options,
    )


def cli(*words, ranks=None, **options):
    return execute(command(*words, ranks=ranks), **options)


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)


def run(name, changes, path, **options):
    """Run in this process, and return the dataset."""
    return mpiglacier.run(mpiglacier.load_config(name, changes), path, **options)


def scores(path):
    with Result(Path(path)) as result:
        return summarise(result)


def assert_same_bits(first, second):
    with h5py.File(first) as a, h5py.File(second) as b:
        assert set(a) == set(b)
        assert a["run_status"][()] == 3
        for name in set(a) - NOT_STATE:
            if a[name].dtype.kind != "O":
                np.testing.assert_array_equal(a[name][()], b[name][()], err_msg=name, strict=True)


def glacier(changes, laws=None):
    """One glacier: Experiment 1 with constant melt, and then some changes."""
    return mpiglacier.Glacier(
        mpiglacier.load_config("seasonal", {"forcing": {}} | changes), laws=laws
    )


def field(x, values):
    return {"x": x, "value": values}


def order(spacings, errors):
    """The slope of error against spacing, on logarithmic axes."""
    return np.polyfit(np.log(spacings), np.log(errors), 1)[0]


def from_python(kernel):
    """Inner kernels have no way in from Python, so compile one that has."""
    return numba.njit(**OPTIONS)(kernel.py_func)


class Countdown(StopRequest):
    """Asks to stop once it has been asked so often, wherever the run then is."""

    def __init__(self, questions):
        super().__init__()
        self.left = questions

    @property
    def requested(self):
        self.left -= 1
        return self.left < 0


def stop_early(name, changes, path, questions):
    with pytest.raises(Stopped):
        Run(World(None), FileStore(path, resume=True), Countdown(questions)).execute(
            lambda: read_experiment(mpiglacier.load_config(name, changes))
        )


OUTLET = ROOT / "tests" / "projection" / "outlet.toml"
WARMING = {
    "climate.thermal_forcing": {"time": [1990, 2020, 2101], "value": [4, 4, 8]},
    "climate.runoff": 243,
}
"""A scenario for that outlet. 243^0.4 is 9."""


def projected(path):
    with Projection(Path(path)) as projection:
        return summarise_projection(projection)


MARKUP = r"""</script></title></pre><b id="bold">$\frac{$ & {{ 7 * 7 }} '"""
"""Text that a page must show as it is."""
