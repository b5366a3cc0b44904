"""The calving's noise, through the kernel: its mean, its variance and its steps."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support import STILL_FRONT, glacier, run

ICE = {key: STILL_FRONT[key] for key in ("glacier", "melt.rate", "calving")} | {
    "grid": {"length": 60_000, "dx": 2000, "dz": 200},
    "glacier.bed": -3000,
    "glacier.surface": 30,
    "glacier.terminus": 30_000,
    "flow": {"inflow_speed": 6000, "front_stress": 0},
}
"""A shelf that moves as one block at 6 km/yr, and calves as fast."""


def moved(noise, days, members):
    changes = {"forcing": {"calving": {"noise": noise, "noise_days": days}}}
    changes |= {"time": {"end": 1, "output_every": 0.05}, "ensemble.members": members}
    return run("seasonal", ICE | changes, None).terminus.values - 30_000


@pytest.mark.parametrize(("noise", "days"), [(500, 20), (6000, 10), (13_300, 4.4)])
def test_noise_moves_the_mean_front_by_no_more_than_chance_and_has_its_variance(noise, days):
    fronts = moved(noise, days, 600)
    last, memory = fronts[-1], days / 365
    assert abs(last.mean()) < 2.5 * last.std() / np.sqrt(last.size)
    # Events are a little shorter than the noise that they are cut from.
    assert 0.8 < last.std() / (noise * np.sqrt(2 * memory * (1 - memory))) < 1.08
    assert np.diff(fronts, axis=0).max() <= 6000 * 0.05 * 1.001


def test_the_mean_of_fifty_members_has_less_chance_than_fifty_draws():
    fronts = moved(1500, 20, 500)[-1]
    assert fronts.reshape(-1, 50).mean(axis=1).std() < 0.1 * fronts.std() / np.sqrt(50)


@given(st.floats(100, 40_000), st.floats(0.5, 100), st.floats(5e-4, 0.05), st.integers(0, 99))
def test_the_path_does_not_depend_on_the_steps(noise, days, step, seed):
    changes = ICE | {"forcing.calving": {"noise": noise, "noise_days": days}, "seed": seed}
    long, short = (glacier(changes | {"time.max_step": dt}).advance(0.2) for dt in (1, step))
    assert short.terminus == pytest.approx(long.terminus, abs=1)


def test_noise_with_no_mean_to_vary_about_is_warned_of(caplog):
    run("seasonal", {"time.end": 0.01, "forcing.calving.noise": 500}, None)
    assert "forcing.calving.noise has no effect" in caplog.text
