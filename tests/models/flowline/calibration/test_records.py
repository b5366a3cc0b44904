"""Records as they really come. Each must give a config that runs, and the right warning."""

import numpy as np
import pandas as pd
import pytest

import mpiglacier
from tests.support import scores

pytestmark = pytest.mark.usefixtures("small_fit")


def edit(name, change):
    path = f"glacier/{name}.csv"
    change(pd.read_csv(path)).to_csv(path, index=False)


def scaled_fronts(factor):
    return lambda _: edit("terminus", lambda t: t.assign(x_m=11_500 + (t.x_m - t.x_m[0]) * factor))


def partial_surfaces(table):
    first = 2000 * (table.year - 2009).round()
    return table[(table.x_m > first) & (table.x_m < first + 4000)]


def with_outliers(table):
    table.iloc[10::25, -1] *= 0.6
    return table


def with_old_fronts(table):
    return pd.concat([pd.DataFrame({"year": [1932.5, 1972.6], "x_m": [25_000, 19_000]}), table])


SPOILT = {
    "no width": (lambda _: edit("flowline", lambda t: t.drop(columns="width_m")), "no width"),
    "no speeds": (lambda folder: (folder / "velocity.csv").unlink(), "no speed is known"),
    "no fronts": (lambda folder: (folder / "terminus.csv").unlink(), "only 0 fronts"),
    "one front": (lambda _: edit("terminus", lambda t: t[:1]), "only 1 front"),
    "one speed": (lambda _: edit("velocity", lambda t: t[:1]), "too few dates"),
    "partial surfaces": (lambda _: edit("surface", partial_surfaces), None),
    "an undated surface": (
        lambda _: edit("surface", lambda t: t[t.year == 2010].drop(columns="year")),
        None,
    ),
    "a short bed": (lambda _: edit("flowline", lambda t: t[t.x_m < 11_000]), "the bed ends at"),
    "speeds upstream of the bed": (lambda _: edit("flowline", lambda t: t[t.x_m > 7500]), None),
    "old fronts": (lambda _: edit("terminus", with_old_fronts), None),
    "a calm front": (scaled_fronts(0.03), None),
    "a wild front": (scaled_fronts(2.0), None),
    "outliers": (lambda _: [edit(name, with_outliers) for name in ("terminus", "velocity")], None),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", SPOILT)
def test_a_poor_record_gives_a_run_that_follows_its_fronts(tables, caplog, case):
    spoil, warning = SPOILT[case]
    spoil(tables)
    changes = {"grid.dx": 400, "ensemble.members": 12, "forecast.lead_days": []}
    mpiglacier.run(mpiglacier.calibrate(tables, changes=changes), "r.nc")
    said = [r.message for r in caplog.records if r.name.startswith("mpiglacier.calibration")]
    assert "not blind" in said.pop()
    assert warning in " ".join(said) if warning else said == []
    found = scores("r.nc")
    assert found["complete"]
    assert not found["lost_members"]
    used = found["observations"].get("terminus", {}).get("used", 0)
    assert used >= {"no fronts": 0, "one front": 1}.get(case, 66)
    if case not in ("no fronts", "one front"):
        assert abs(found["terminus"]["analysis"]["bias"]) < 150


@pytest.mark.slow
def test_a_front_that_outruns_its_ice_is_warned_of(tables):
    """It advances at three times the speed of the ice, which no member can do."""
    scaled_fronts(3.5)(tables)
    changes = {"grid.dx": 400, "ensemble.members": 12, "forecast.lead_days": []}
    mpiglacier.run(mpiglacier.calibrate(tables, changes=changes), "r.nc")
    found = scores("r.nc")
    assert not found["lost_members"]
    assert "rows of observations.terminus" in " ".join(found["warnings"])


@pytest.mark.slow
def test_speeds_after_the_last_front_change_nothing(tables, caplog):
    def fit():
        return mpiglacier.calibrate(tables, changes={"grid.dx": 500})["spread.flow"]

    edit("terminus", lambda t: t[t.year < 2011.5])
    edit("surface", lambda t: t[t.year < 2011.5])
    before = fit()
    edit("velocity", lambda t: t.assign(speed_m_per_yr=t.iloc[:, -1] + 900 * (t.year > 2011.7)))
    assert fit() == before
    assert "no front is known near the dates of many of the speeds" in caplog.text


@pytest.mark.slow
@pytest.mark.parametrize("form", ["series", "profile"])
def test_one_outlying_speed_does_not_set_the_balance(tables, form):
    """It is the only row near the surface's date, or the only one at its place."""
    edit("surface", lambda t: t[t.year == 2010])
    table = pd.read_csv(tables / "velocity.csv")
    if form == "series":
        table = table[(table.year == 2010) | (table.year > 2010.3)]
        true = table.speed_m_per_yr[(table.x_m == 7000) & (table.year < 2010.6)].median()
    else:
        x, first = np.arange(1000, 10_001, 1000), table[table.year == 2010]
        speeds = np.interp(x, first.x_m, first.speed_m_per_yr)
        table = pd.DataFrame({"year": 2010, "x_m": x, "speed_m_per_yr": speeds})
        true = speeds[6]
    outlier = (table.year == 2010) & (table.x_m == 7000)
    table.loc[outlier, "speed_m_per_yr"] *= 0.27
    table.to_csv(tables / "velocity.csv", index=False)
    balance = mpiglacier.calibrate(tables, changes={"grid.dx": 500})["balance.speed"]
    assert np.interp(7000, balance["x"], balance["value"]) == pytest.approx(true, rel=0.1)


@pytest.mark.slow
def test_a_basins_discharge_gets_its_scale(tables):
    speeds, surface = (pd.read_csv(tables / f"{name}.csv") for name in ("velocity", "surface"))
    speeds, bed = speeds[speeds.x_m == 7000], pd.read_csv(tables / "flowline.csv")
    thickness = surface[surface.x_m == 7000].surface_m.mean() - np.interp(7000, bed.x_m, bed.bed_m)
    basin = 3 * speeds.speed_m_per_yr * thickness * 4000 * 900e-12
    speeds[["year", "x_m"]].assign(discharge_gt_per_yr=basin).to_csv(
        tables / "discharge.csv", index=False
    )
    fitted = mpiglacier.calibrate(tables, changes={"grid.dx": 500})
    assert fitted["observations.discharge.share"] == pytest.approx(1 / 3, rel=0.05)


SMALL = {"grid.dx": 500, "ensemble.members": 20, "forecast.lead_days": [365]}


@pytest.mark.slow
@pytest.mark.parametrize(
    "given",
    [
        {"calving.frontal_melt": 1000},
        {"calving.rate": 800},
        {"calving.speed_factor": 0.8},
        {"forcing.frontal_melt.pulse": 3000},
    ],
    ids=lambda given: next(iter(given)),
)
@pytest.mark.long
def test_a_given_term_of_the_calving_adds_no_bias(tables, given):
    def mean_front(changes):
        fitted = mpiglacier.calibrate(tables, changes=SMALL | changes)
        free = {"filter.scheme": "none", "ensemble.members": 50, "forecast.lead_days": []}
        return float(mpiglacier.run(fitted.replace(free)).terminus[50:150].mean())

    assert mean_front(given) == pytest.approx(mean_front({}), abs=100)


@pytest.mark.slow
def test_seasons_are_not_invented_from_winter_fronts_and_are_learnt_once_they_show(tables):
    years = np.append(np.arange(2000, 2013) + 0.15, np.arange(2013, 2019, 1 / 12))
    random = np.random.default_rng(0)
    fronts = 12_000 + 200 * np.sin(2 * np.pi * years) + random.normal(0, 40, years.size)
    fronts[:13] += random.normal(0, 200, 13)
    pd.DataFrame({"year": years, "x_m": fronts}).to_csv(tables / "terminus.csv", index=False)
    fitted = mpiglacier.calibrate(tables, until=2012.9, changes=SMALL | {"forecast.lead_days": []})
    assert fitted["forcing.calving.annual_cos"] == fitted["forcing.calving.annual_sin"] == 0
    result = mpiglacier.run(fitted.replace({"ensemble.members": 50}))
    own = result.parameter_key == "forcing.calving.annual_cos"
    learnt = result.parameter_analysis[..., own].mean("member")
    assert abs(learnt[35]) < 100
    assert learnt[-1] == pytest.approx(-2 * np.pi * 200, rel=0.5)


@pytest.mark.slow
def test_a_fitted_glacier_has_a_catchment_and_no_false_melt(tables):
    changes = SMALL | {"melt.rate": 3, "forecast.lead_days": []}
    result = mpiglacier.run(mpiglacier.calibrate(tables, changes=changes), "r.nc")
    assert (np.diff(result.flux_width.sel(x=slice(-2000))) < 0).all()
    assert result.flux_width[0] > 3 * result.flux_width.sel(x=11_000)
    np.testing.assert_allclose(result.melt, 3)
    budget = scores("r.nc")["mass_budget"]
    assert budget["flux_correction"] == 0
    assert abs(budget["residual_over_inflow"]) < 0.01
