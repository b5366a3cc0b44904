"""What a summary and a report must own up to."""

import shutil

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mpiglacier
from mpiglacier.report.sentences import answer
from mpiglacier.report.tables import as_text, summary_tables
from mpiglacier.report.view import View
from mpiglacier.storage.reading import Result
from mpiglacier.verification.baselines import Fronts
from tests.support import REFERENCE, STILL_FRONT, run, scores

YEARS = np.arange(1, 25) / 12
SERIES = STILL_FRONT | {
    "time": {"end": 2, "output_every": 1 / 12},
    "glacier.width": 4000,
    "ensemble.members": 4,
    "observations": {},
    "filter": {"times": 1 / 12, "gate": 4},
    "output.gates": [0, 6000],
}


def write_series(folder, column, values_by_x):
    rows = (f"{y},{x},{v[i]}\n" for x, v in values_by_x.items() for i, y in enumerate(YEARS))
    (folder / "rows.csv").write_text(f"year,x_m,{column}\n{''.join(rows)}")


@pytest.mark.parametrize("factor", [1, 4])
def test_a_series_that_is_missed_badly_and_its_rejected_rows_are_warned_of(here, factor):
    speeds = run("seasonal", SERIES, None).gate_speed.mean("member").values[1:]
    write_series(here, "speed", {0: speeds[:, 0], 6000: factor * speeds[:, 1]})
    run("seasonal", SERIES | {"observations.velocity": {"file": "rows.csv", "sigma": 99}}, "r.nc")
    warnings = scores("r.nc")["warnings"]
    assert len(warnings) == (0 if factor == 1 else 2)
    if factor > 1:
        assert warnings[0].startswith("The run misses the speed at x = 6,000 m by 7")
        assert warnings[1].startswith("The gate rejected 24 of 48 rows of observations.velocity")


def test_a_discharge_that_was_scaled_is_not_called_observed(here):
    write_series(here, "discharge_gt_per_yr", {6000: 16.4 + YEARS})
    source = {"file": "rows.csv", "sigma": 1, "share": 0.57, "until": 0}
    run("seasonal", SERIES | {"observations.discharge": source}, "r.nc")
    with Result(here / "r.nc") as result:
        view = View(result)
        text = " ".join(answer(view))
    assert "scaled by 0.57" in text
    assert "observed discharge" not in text
    assert "the table's times 0.57, variations held out" in as_text(
        view.summary, "", summary_tables(view.summary)
    )


@given(st.integers(0, 1000), st.floats(5, 150), st.integers(1, 6))
def test_fronts_of_one_season_give_a_seasonal_forecast_no_cycle_to_blow_up(seed, season, each):
    random = np.random.default_rng(seed)
    days = np.sort(365.25 * np.arange(12).repeat(each) + random.uniform(0, season, 12 * each))
    fronts = Fronts(days, random.normal(0, 100, days.size))
    assert abs(fronts.seasonal(days[-1], days[-1] + np.arange(0, 365, 30))).max() < 700


@pytest.mark.slow
def test_the_seasonal_forecast_of_yearly_fronts_is_about_as_good_as_persistence(here):
    shutil.copytree(REFERENCE / "cases/29-yearly-fronts", "glacier")
    changes = {"grid.dx": 500, "ensemble.members": 10}
    mpiglacier.run(mpiglacier.calibrate("glacier", changes=changes), "r.nc")
    leads = [lead for lead in scores("r.nc")["leads"] if lead["seasonal_rmse"]]
    assert leads
    assert all(lead["seasonal_rmse"] < 5 * lead["persistence_rmse"] for lead in leads)
