"""A model that the package has never heard of runs through all the shared code."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest

import tests.models.lorenz  # noqa: F401
from mpiglacier import open_result
from tests.support import ROOT, assert_same_bits, execute, run, scores, settings, stop_early

CONFIG = Path(__file__).with_name("lorenz.toml")
SHORT = {
    "time.end": 21,
    "spread.system.forcing.normal": [7, 1],
    "spread.system.forcing.estimate": "true",
}
MAIN = "import tests.models.lorenz; from mpiglacier.cli import main; main()"

pytestmark = [pytest.mark.usefixtures("here"), pytest.mark.slow]


def cli(*words, ranks=1):
    command = ["mpirun", "-n", str(ranks), sys.executable, "-c", MAIN, *map(str, words)]
    done = execute(command, {"PYTHONPATH": str(ROOT)})
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_it_reaches_the_known_score_and_the_smoother_does_better():
    """DAPPER's errors were 0.176 to 0.222 over five seeds."""
    errors = []
    for seed in range(3):
        result = run(CONFIG, {"seed": seed}, "r.nc", overwrite=True).isel(time=slice(400, None))
        errors.append(scores("r.nc")["error"])
        filtered, smoothed = (
            (result[name].mean("member") - result.truth_terminus).std()
            for name in ("terminus", "terminus_smoothed")
        )
        assert smoothed < 0.9 * filtered
    assert 0.176 < np.mean(errors) < 0.222


def test_its_bits_are_the_same_on_three_ranks_and_across_a_resume_and_it_finds_its_forcing():
    cli("run", CONFIG, "-o", "one.nc", *settings(SHORT))
    cli("run", CONFIG, "-o", "three.nc", *settings(SHORT), ranks=3)
    assert_same_bits("one.nc", "three.nc")
    stop_early(CONFIG, SHORT | {"spread.system.forcing.estimate": True}, Path("parts.nc"), 5000)
    cli("run", CONFIG, "-o", "parts.nc", "--resume", *settings(SHORT), ranks=2)
    assert_same_bits("one.nc", "parts.nc")
    (forcing,) = json.loads(cli("summary", "parts.nc", "--json"))["parameters"]
    assert forcing["final"]["mean"] == pytest.approx(8, abs=0.15)


def test_it_is_projected():
    run(CONFIG, {"time.end": 2}, "r.nc")
    Path("calm.toml").write_text("system.forcing = 0.5")
    assert "calm less control" in cli("project", "r.nc", "calm.toml", "--end", 30, ranks=2)
    control, calm = open_result("projection.nc").terminus[:, -1]
    np.testing.assert_allclose(calm, 0.5, atol=1e-3)
    assert control.std() > 2
