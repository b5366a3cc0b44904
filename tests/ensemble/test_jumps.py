"""Fronts that jump, and seasons that begin after a law was fitted."""

import numpy as np
import pytest

from mpiglacier.assimilation.observations import QualityFlag
from tests.support import STILL_FRONT, run

LAW = STILL_FRONT | {
    "time": {"end": 5.05, "output_every": 0.05},
    "grid": {"length": 16_000, "dx": 500, "dz": 50},
    "calving": {"law": "rate", "speed_factor": 1, "anchor": 13_000, "pull": 2, "anchor_rate": 0.3},
    "forcing": {"calving": {"noise": 300}, "anchor": {"noise": 300, "noise_days": 10}},
    "forcing.drift": {"noise": 30, "noise_days": 2000},
    "ensemble.members": 30,
    "spread": {},
    "filter": {"times": 1 / 12, "gate": 4, "bin_days": 10},
    "forecast.lead_days": [365],
}


def follow(folder, years, fronts, **changes):
    rows = "".join(f"{year},{x}\n" for year, x in zip(years, fronts, strict=True))
    (folder / "fronts.csv").write_text(f"year,x_m\n{rows}")
    return run("seasonal", LAW | changes, None)


@pytest.mark.parametrize("scheme", ["two-stage", "aligned"])
def test_a_jump_in_a_yearly_record_is_followed_at_once_and_moves_the_level_alone(here, scheme):
    fronts = [13_000, 13_000, 10_500, 10_500]
    result = follow(here, [0.98, 1.98, 2.98, 3.98], fronts, **{"filter.scheme": scheme})
    assert (result.observation_fate == QualityFlag.USED).all()
    assert result.terminus_analysis[35].mean() == pytest.approx(10_500, abs=50)
    assert result.lead_terminus[35].mean() == pytest.approx(10_500, abs=150)


def test_a_dense_record_loses_its_lone_outlier_and_follows_its_jump(here):
    years = np.arange(1, 60) / 12 - 0.01
    fronts = np.where(years < 3, 13_000, 11_000) - 2000 * (np.arange(59) == 15)
    result = follow(here, years, fronts)
    assert np.flatnonzero(result.observation_fate != QualityFlag.USED).tolist() == [15, 36]
    assert abs(result.terminus_analysis[:36].mean("member") - 13_000).max() < 60
    assert result.lead_terminus[38].mean() == pytest.approx(11_000, abs=150)


def test_a_drift_is_learnt_and_lasts(here):
    years = np.arange(1, 60) / 12 - 0.01
    drifting = follow(here, years, 13_000 - 150 * years, **{"forcing.drift.noise": 150})
    ahead = (drifting.lead_terminus[:, 0] - drifting.terminus_analysis).mean("member")
    assert -150 < ahead[36:48].mean() < -75  # The law expects it to fade.
