"""Bad observations, lost members and ensembles that have no spread."""

import logging

import h5py
import numpy as np
import pytest

from mpiglacier import InputError, RunError, open_result
from mpiglacier.assimilation.observations import QualityFlag
from tests.support import REFERENCE, STILL_FRONT, run, scores

DATED = {
    "time": {"start": "2003-12-01", "end": "2004-03-10"},
    "twin": False,
    "ensemble": {"members": 6},
    "filter": {},
    "grid.dx": 100,
    "observations": {"terminus": {"file": "fronts.csv", "sigma": 50}},
}
DRIFTING = {"time.end": 1, "ensemble": {"members": 6}, "forcing": {}, "grid.dx": 100}


@pytest.fixture(autouse=True)
def heard(caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("mpiglacier"), "propagate", True)
    return caplog


def fates(result):
    order = np.lexsort((result.observation_line, result.observation_kind))
    return [QualityFlag(fate).words for fate in result.observation_fate.values[order]]


def test_each_observation_is_used_once_or_set_aside_with_its_reason(here):
    fronts = {
        "2003-11-30,5400,": "outside the run",
        "2003-12-01,5400,": "used",
        "2003-12-31,5500,": "used",
        "2004-01-01,5500,30": "used",
        "2004-01-05,NaN,": "missing a value",
        "2004-01-06,,": "missing a value",
        "2004-01-07,-9999,": "missing a value",
        "2004-01-08,5500,0": "without a positive sigma",
        "2004-01-09,5500,-3": "without a positive sigma",
        "2004-01-10,13000,": "off the grid",
        "2004-02-29,5600,": "used",
        "2004-03-10,5600,": "used",
        "2004-03-11,5600,": "outside the run",
    }
    (here / "fronts.csv").write_text("\n".join(["date,x_m,sigma_m", *fronts]))
    (here / "surface.csv").write_text(
        "date,x_m,surface_m\n2004-02-29,1000,190\n2004-02-29,9000,60\n"
    )
    result = run(
        "twin", DATED | {"observations.surface": {"file": "surface.csv", "sigma": 5}}, None
    )
    assert fates(result) == [*fronts.values(), "used", "seaward of the ice"]
    dates = result.time[np.searchsorted(result.year, result.analysis_year)].dt.strftime("%F")
    assert list(dates) == ["2003-12-01", "2003-12-31", "2004-01-01", "2004-02-29", "2004-03-10"]
    assert result.observation_sigma[result.observation_line == 5] == 30
    np.testing.assert_array_equal(
        result.terminus.sel(time="2004-02-29")[-1:].squeeze(), result.terminus_analysis[3]
    )


def test_a_window_takes_the_median_of_its_own_fronts(here):
    rows = [
        "2004-01-04,1000",
        "2004-01-05,5500",
        "2004-01-12,9000",
        "2004-01-20,5600",
        "2004-01-21,1000",
    ]
    (here / "fronts.csv").write_text("\n".join(["date,x_m", *rows]))
    window = {"times": ["2004-01-15"], "window_days": [10, 5], "min_terminus_spread": 500}
    result = run("twin", DATED | {"filter": window, "observations.terminus.sigma": 1}, None)
    assert fates(result) == ["between analyses", "used", "used", "used", "between analyses"]
    assert result.terminus_analysis.mean() == pytest.approx(5600, abs=0.1)


def test_binned_fronts_are_compared_at_their_own_times(here):
    (here / "fronts.csv").write_text("date,x_m\n2003-12-06,5000\n")
    free = run("twin", DATED | {"filter": {"scheme": "none"}}, None)
    (here / "fronts.csv").write_text(
        f"date,x_m\n2003-12-06,{float(free.terminus_forecast.mean())}\n"
    )
    binned, lumped = (
        run("twin", DATED | {"filter": {"times": "monthly"} | more}, None)
        for more in ({"bin_days": 5}, {})
    )
    moves = [abs((r.terminus_analysis - r.terminus_forecast)[0].mean()) for r in (binned, lumped)]
    assert moves[0] < 5 < 100 < moves[1]


@pytest.mark.parametrize("scheme", ["two-stage", "aligned"])
def test_every_analysis_of_binned_fronts_is_the_exact_kalman_update(here, scheme):
    (here / "fronts.csv").write_text("year,x_m\n0.099,12000\n0.105,12000\n0.205,12000\n")
    changes = STILL_FRONT | {"filter.scheme": scheme, "filter.relaxation": 0}
    result = run("seasonal", changes, None)
    first = result.terminus_forecast[0].values
    precision = 1 / first.var(ddof=1) + np.arange(1, 4) / 50**2
    mean = 12_000 + (first.mean() - 12_000) / first.var(ddof=1) / precision
    np.testing.assert_allclose(result.terminus_analysis.mean("member"), mean, atol=0.01)
    np.testing.assert_allclose(result.terminus_analysis.var("member", ddof=1), 1 / precision, 1e-4)


def test_three_rates_in_one_table_go_each_to_its_own_key():
    result = run(REFERENCE / "three-rates/glacier.toml", {}, None)
    assert result.terminus[-1, 0] == pytest.approx(12_000 - 150 - 600, abs=0.01)
    assert result.melt[-1, 0] == pytest.approx(2)


def test_another_rates_column_serves_only_alone_and_with_a_warning(here, heard):
    changes = {"time.end": 0.02, "calving": {"law": "rate", "rate": {"file": "rates.csv"}}}
    (here / "rates.csv").write_text("year,melt\n0,2\n1,2\n")
    run("seasonal", changes, None)
    assert "column 'melt' is read as that" in heard.text
    (here / "rates.csv").write_text("year,melt,frontal_melt\n0,2,3\n1,2,3\n")
    with pytest.raises(InputError, match=r"calving\.rate\.column"):
        run("seasonal", changes, None)


def test_the_inflow_takes_its_own_column_before_any_other_speed(here):
    (here / "speeds.csv").write_text("year,speed,inflow_speed\n0,9000,7000\n1,9000,7000\n")
    result = run("seasonal", {"time.end": 0.02, "flow.inflow_speed": "speeds.csv"}, None)
    assert result.speed[0, 0] == 7000


@pytest.mark.parametrize("front", [900, 10_900])
def test_a_front_five_kilometres_away_leaves_members_that_run_on(here, front):
    (here / "fronts.csv").write_text(f"date,x_m\n2004-01-01,{front}\n2004-02-01,{front}\n")
    result = run("twin", DATED | {"filter.min_terminus_spread": 2000, "grid.length": 15_000}, None)
    np.testing.assert_allclose(result.terminus_analysis.mean("member"), [front] * 2, atol=10)
    assert not result.member_status.any()


def test_later_observations_and_leads_change_no_earlier_bit(here):
    days = np.arange("2003-12-02", "2004-03-10", 3, dtype="M8[D]")
    rows = [f"{day},{5500 + 7 * i + 90 * (i % 3)}" for i, day in enumerate(days)]
    changes = DATED | {
        "filter": {"times": "monthly", "bin_days": 7, "gate": 3},
        "forecast.lead_days": [20, 50],
    }
    (here / "fronts.csv").write_text("\n".join(["date,x_m", *rows]))
    whole, leadless = run("twin", changes, None), run("twin", changes | {"forecast": {}}, None)
    (here / "fronts.csv").write_text(
        "\n".join(["date,x_m", *rows[: (days <= np.datetime64("2004-02-01")).sum()]])
    )
    cut = run("twin", changes, None)
    np.testing.assert_array_equal(whole.terminus, leadless.terminus)
    np.testing.assert_array_equal(whole.lead_terminus[:2], cut.lead_terminus[:2])
    assert (whole.terminus_analysis[2] != cut.terminus_analysis[2]).all()
    assert np.isfinite(whole.lead_terminus[..., 0]).values.tolist() == [[1, 1], [1, 0], [0, 0]]


def test_a_lead_forecast_is_what_the_member_goes_on_to_do():
    result = run(
        "twin", {"ensemble.members": 3, "time.end": 0.3, "forecast.lead_days": [36.5]}, None
    )
    np.testing.assert_allclose(result.lead_terminus[:2, 0], result.terminus_forecast[1:], atol=2)


def test_lost_members_are_named_and_the_rest_go_on(here, heard):
    changes = DRIFTING | {
        "spread.melt.rate": {"even": [100, 4300]},
        "time.end": 0.1,
        "filter.times": 0.05,
    }
    result = run(
        "twin", changes | {"ensemble.min_survivors": 0.3, "ensemble.open_loop": True}, "r.nc"
    )
    lost = result.member_status.values > 0
    assert 0 < lost.sum() <= 4
    assert np.isfinite(result.terminus_analysis[-1]).values.tolist() == (~lost).tolist()
    assert np.isfinite(result.member_lost_year).values.tolist() == lost.tolist()
    assert "member 5 was lost at year 0.0" in heard.text
    assert scores("r.nc")["lost_members"][-1]["cause"] == "vanished"
    assert heard.text.count("of the open loop") == 1 < (result.open_loop_status > 0).sum()
    assert "The open loop lost" in scores("r.nc")["warnings"][1]


def test_too_few_members_is_an_error_that_keeps_the_record(here):
    with pytest.raises(RunError, match=r"too few members.*reached the end of the grid"):
        run("seasonal", DRIFTING | {"grid.length": 5300}, "r.nc")
    assert scores("r.nc")["status"] == "failed"
    assert len(scores("r.nc")["lost_members"]) == 6
    assert 0 < open_result("r.nc").year[-1] < 0.1


def test_one_member_is_refused_and_no_spread_is_a_warning(here, heard):
    with pytest.raises(InputError, match="one member has no spread"):
        run("twin", {"ensemble.members": 1}, None)
    result = run("twin", DRIFTING | {"spread": {}, "time.end": 0.2}, None)
    assert "spread is zero" in heard.text
    assert np.isfinite(result.terminus).all()


def test_a_collapsed_ensemble_gets_a_warning_with_the_remedy(here, heard):
    (here / "fronts.csv").write_text("date,x_m\n2004-01-01,3000\n")
    run("twin", DATED | {"spread": {"melt.factor": {"normal": [1, 0.001]}}}, "r.nc")
    assert "filter.min_terminus_spread" in heard.text
    assert "filter.min_terminus_spread" in scores("r.nc")["warnings"][0]


def test_a_front_that_moved_since_it_was_seen_is_no_sign_of_collapse(here, heard):
    (here / "fronts.csv").write_text("year,x_m\n0.03,12850\n0.13,12350\n")
    fast = {"calving.rate": 5000, "time.output_every": 0.02, "observations.terminus.sigma": 20}
    result = run("seasonal", STILL_FRONT | fast, "r.nc")
    np.testing.assert_allclose(result.terminus_analysis[:2].mean("member"), [12500, 12000], atol=9)
    assert "collapsed" not in heard.text + "".join(scores("r.nc")["warnings"])


def test_a_budget_that_does_not_close_gets_a_warning(here):
    run("seasonal", {"time.end": 0.2}, "r.nc")
    assert scores("r.nc")["warnings"] == []
    with h5py.File("r.nc", "r+") as file:
        file["calved"][:] += 0.03 * file["inflow"][:]
    assert "mass budget misses" in scores("r.nc")["warnings"][0]
