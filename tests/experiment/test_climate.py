"""`[climate]` in an ordinary run, through the kernels, and the tables that it reads."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mpiglacier import Glacier, InputError, load_config
from mpiglacier.experiment.climate import SENSITIVITIES, SHARES, retreat_sensitivity
from mpiglacier.experiment.experiment import read_experiment
from tests.support import OUTLET, run

pytestmark = pytest.mark.usefixtures("here")

STILL = {"forcing": {}, "calving.pull": 0, "time.start": 2000, "time.end": 2030}
TABLE = {"climate.thermal_forcing": "c.csv", "climate.runoff": "c.csv"}
YEARS = np.arange(1980, 2041)

DEEP = STILL | {
    "glacier.bed": -600,
    "glacier.surface": {"x": [0, 30_000], "value": [900, 200]},
    "glacier.terminus": 29_900,
    "climate.response": "melt",
}
ONE_METRE_A_DAY = 600 * 4000 / 86_400


def moved(changes, first, last):
    glacier = Glacier(load_config(OUTLET, changes))
    before = glacier.advance(first).terminus
    return glacier.advance(last).terminus - before


def write(header, *columns):
    pd.DataFrame(dict(zip(header.split(","), columns, strict=True))).to_csv("c.csv", index=False)


@pytest.mark.parametrize("factor", [1, 1.64])
def test_rignots_melt_has_its_published_rate(factor):
    climate = {"thermal_forcing": 4, "runoff": ONE_METRE_A_DAY, "melt_factor": factor}
    changes = DEEP | {f"climate.{key}": value for key, value in climate.items()}
    assert moved(changes, 2000, 2000.5) == pytest.approx(-1.694 * 182.5 * factor, rel=1e-3)


def test_a_yearly_runoff_melts_only_in_summer_and_a_monthly_one_when_it_comes():
    ambient = 0.15 * 4**1.18
    write("year,tf,runoff", YEARS, 4, ONE_METRE_A_DAY)
    assert moved(DEEP | TABLE, 2000, 2000.4) == pytest.approx(-ambient * 146, rel=1e-3)
    yearly = -365 * (0.25 * 1.694 + 0.75 * ambient)
    assert moved(DEEP | TABLE, 2000, 2001) == pytest.approx(yearly, rel=1e-3)
    months = pd.date_range("1999-01-01", "2031-01-01", freq="MS")
    write("date,tf,runoff", months, 4, ONE_METRE_A_DAY * (months.month < 7))
    assert moved(DEEP | TABLE, 2000, 2000.4) == pytest.approx(-1.694 * 146, rel=1e-3)


def test_a_cold_ocean_melts_nothing():
    changes = DEEP | {"climate.thermal_forcing": -0.5, "climate.runoff": 100}
    assert moved(changes, 2000, 2001) == pytest.approx(0, abs=1e-6)


def test_the_retreat_follows_a_centred_mean_of_twenty_years_from_any_form_of_table():
    random = np.random.default_rng(0)
    warmth = 4 + 0.05 * (YEARS - 1980) + random.normal(0, 0.3, 61)
    runoff = random.uniform(200, 600, 61)
    product = pd.Series(warmth * runoff**0.4, YEARS)
    change = product.loc[2020:2039].mean() - product.loc[1990:2009].mean()
    changes = STILL | TABLE | {"climate.retreat_sensitivity": -100}
    months = pd.date_range("1980-01-01", "2040-12-31", freq="MS")
    summer = np.repeat(runoff, 12) * np.tile([0, 0, 0, 0, 0.3, 0.8, 1.5, 0.7, 0.2, 0, 0, 0], 61)
    for table in (
        ("year,thermal_forcing_c,runoff_m3_per_s", YEARS, warmth, runoff),
        ("time,TF (°C),Runoff (m³/day)", YEARS + 0.5, warmth, runoff * 31_556_926 / 365),
        ("date,thermal forcing [K],runoff (m3 s-1)", months, np.repeat(warmth, 12), summer),
        ("date,tf_degC,q", months + pd.offsets.MonthEnd(), np.repeat(warmth, 12), summer),
    ):
        write(*table)
        assert moved(changes, 2000, 2030) == pytest.approx(-100 * change, rel=1e-6), table[0]


def test_the_window_is_cut_short_at_a_tables_ends():
    write("year,tf,runoff", YEARS[20:50], YEARS[20:50] / 10 - 198, 1)
    changes = STILL | TABLE | {"climate.retreat_sensitivity": -100}
    assert moved(changes, 2000, 2030) == pytest.approx(-100 * (2024.5 - 2004.5) / 10)


@pytest.mark.parametrize(
    ("header", "warmth", "runoff", "years", "message"),
    [
        ("year,tf,runoff", 4, 300, YEARS[:48], "to 2027-01-01, but must cover 2000-01-01 to 2030"),
        ("year,tf,runoff", 4, 300, YEARS[23:], "runs from 2003-01-01"),
        ("year,tf,runoff", 4, 300, YEARS[:1], "must cover"),
        ("year,tf_k,runoff", 277, 300, YEARS, "reaches 277, so it is in the wrong unit"),
        ("year,tf,runoff", 4, 1e9, YEARS, "climate.runoff reaches 1e.09, so it is in the wrong"),
        ("year,tf (°F),runoff", 7, 300, YEARS, "cannot be converted to K"),
        ("year,tf,runoff_km3_per_yr", 4, 3, YEARS, "cannot be converted to m3/s"),
        ("year,tf,runoff (mm/day)", 4, 3, YEARS, "cannot be converted to m3/s"),
        ("year,temperature,runoff", 4, 3, YEARS, "no column is known to hold the thermal forcing"),
    ],
)
def test_a_table_that_is_short_or_in_the_wrong_unit_is_refused(
    header, warmth, runoff, years, message
):
    write(header, years, warmth, runoff)
    with pytest.raises(InputError, match=f"c.csv.*{message}"):
        read_experiment(load_config(OUTLET, STILL | TABLE))


@given(st.integers(0, 2**32))
def test_fifty_members_draw_ismip6s_quantiles_whatever_the_seed(seed):
    drawn = np.array([retreat_sensitivity(np.nan, seed, member) for member in range(50)])
    shares = [(drawn < kappa).mean() for kappa in SENSITIVITIES[1:-1]]
    np.testing.assert_allclose(shares, SHARES[1:-1], atol=0.045)


def test_a_run_gives_each_member_its_own_retreat():
    write("year,tf,runoff", YEARS, YEARS / 10 - 198, 1)
    result = run(OUTLET, STILL | TABLE | {"filter.scheme": "none", "time.end": 2010}, None)
    kappa = [retreat_sensitivity(np.nan, 0, member) for member in range(5)]
    np.testing.assert_allclose(result.terminus[-1] - result.terminus[0], kappa, rtol=1e-6)


def test_a_real_monthly_table_with_gaps_is_read(helheim_data):
    table = Path(helheim_data.parent, "climate/helheim_monthly.csv")
    changes = DEEP | dict.fromkeys(TABLE, table) | {"time.end": 2017}
    assert moved(changes, 2000.5, 2000.7) < 2 * moved(changes, 2000, 2000.2) < 0
