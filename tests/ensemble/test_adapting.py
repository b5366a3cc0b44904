"""`filter.noise_memory`: noise that grows when a glacier changes its ways."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mpiglacier.assimilation.inflation import LARGEST_SCALE, adapted_scale
from tests.support import STILL_FRONT, run

YEARS = np.arange(1, 31) / 10
CALM = STILL_FRONT | {
    "time": {"end": 3, "output_every": 0.1},
    "calving": {"law": "rate", "speed_factor": 1, "anchor": 13_000, "pull": 2, "anchor_rate": 0.3},
    "forcing": {"calving": {"noise": 150}, "anchor": {"noise": 500, "noise_days": 10}},
    "spread": {},
    "observations.terminus.sigma": 30,
    "filter": {"times": 0.1, "gate": 4},
}


def follow(folder, fronts, memory, gate=4):
    rows = "".join(f"{year},{x}\n" for year, x in zip(YEARS, fronts, strict=True))
    (folder / "fronts.csv").write_text(f"year,x_m\n{rows}")
    keys = {"filter.noise_memory": memory or False, "filter.gate": gate}
    return run("seasonal", CALM | keys, None)


def test_the_members_keep_up_with_a_retreat_that_their_law_did_not_expect(here):
    """There is no gate, for that would also move the anchor with each front that it let through."""
    fronts = 13_000 - 2000 * np.clip(YEARS - 1, 0, None)
    fixed, adapted = (follow(here, fronts, m, False).terminus_forecast[20:] for m in (None, 6))
    before, after = (abs(own.mean("member") - fronts[20:]).mean() for own in (fixed, adapted))
    assert after < 0.5 * before
    assert adapted.std("member").mean() > 2 * fixed.std("member").mean()


def test_a_glacier_that_keeps_its_ways_keeps_its_bits(here):
    fixed, adapted = (follow(here, np.full(30, 13_000), memory) for memory in (None, 6))
    np.testing.assert_array_equal(adapted.terminus, fixed.terminus)
    assert "noise_scale" not in fixed


def test_neither_the_first_miss_nor_a_lone_outlier_raises_the_noise(here):
    fronts = np.full(30, 13_000)
    fronts[[0, 15]] = 13_090, 11_000
    assert (follow(here, fronts, 6).noise_scale == 1).all()


def test_the_variance_moves_by_its_share_of_the_excess():
    assert adapted_scale(3.0, np.array([2.0, -4.0]), 5) ** 2 == pytest.approx(9 * (1 + 4 / 5))
    assert adapted_scale(3.0, np.zeros(1), 5) ** 2 == pytest.approx(9 * (1 - 1 / 5))


@given(st.floats(1, 100), st.lists(st.floats(-1e9, 1e9), min_size=1), st.floats(1, 1e9))
def test_the_scale_stays_within_its_limits(scale, misses, memory):
    assert 1 <= adapted_scale(scale, np.array(misses), memory) <= LARGEST_SCALE
