"""One small run with gates, a smoother, sparse fronts and a held-out discharge."""

import csv

import numpy as np
import pytest

from mpiglacier.cli import commands
from mpiglacier.errors import InputError
from mpiglacier.report.series_table import write_series
from mpiglacier.report.tables import as_text, summary_tables
from mpiglacier.storage.reading import Result
from mpiglacier.verification.summary import summarise
from tests.support import STILL_FRONT, run, scores

YEARS = (np.arange(24) + 0.6) / 12
FRONTS = 12_500 + 200 * np.sin(7 * YEARS)
DISCHARGE = 30 - FRONTS / 500 + (YEARS > 1)


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    folder = tmp_path_factory.mktemp("flow")

    def table(name, values):
        rows = (f"{year},{value}" for year, value in zip(YEARS, values, strict=True))
        (folder / f"{name}.csv").write_text("\n".join([f"year,{name}", *rows]))
        return str(folder / f"{name}.csv")

    changes = {
        "time": {"end": 2, "output_every": 0.05},
        "ensemble.members": 4,
        "glacier.width": 3000,
        "output.gates": [8000],
        "observations.terminus": {"file": table("terminus", FRONTS), "sigma": 50, "delay_days": 20},
        "observations.discharge": {"file": table("discharge", DISCHARGE), "sigma": 5, "x": 8000},
        "observations.discharge.until": 1,
        "observations.velocity": {"file": table("speed", FRONTS / 5), "sigma": 50, "x": 5000},
        "observations.velocity.until": 0,
        "filter": {"times": 1 / 12, "min_terminus_spread": 100, "smoother_days": 60},
        "forecast.lead_days": [30, 60],
    }
    return folder / "r.nc", run("seasonal", STILL_FRONT | changes, folder / "r.nc")


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def test_a_held_out_discharge_is_scored_at_its_gate_beside_baselines_from_before(case):
    path, result = case
    used, held = (own for own in scores(path)["series"] if own["quantity"] == "discharge")
    assert (used["assimilated"], used["cases"]) == (True, 6)
    assert (held["assimilated"], held["cases"]) == (False, 12)
    for stage, name in (("smoothed", "gate_discharge_smoothed"), ("filtered", "gate_discharge")):
        model = np.interp(YEARS, result.year, result[name][:, 0].mean("member"))
        assert held["model"][stage]["rmse"] == pytest.approx(rms((model - DISCHARGE)[12:]))
    assert held["baselines"]["front_line"]["bias"] == pytest.approx(-1)
    past_mean = rms(DISCHARGE[:12].mean() - DISCHARGE[12:])
    assert held["baselines"]["past_mean"]["rmse"] == pytest.approx(past_mean)
    text = as_text(scores(path), "", summary_tables(scores(path)))
    assert "(Gt/yr), held out: 12 monthly medians" in text


def test_a_speed_without_a_gate_or_a_past_is_scored_from_the_profiles(case):
    path, result = case
    speed, mean = scores(path)["series"][0], result.speed.sel(x=5000)
    errors = np.interp(YEARS, result.snapshot_year, mean) - FRONTS / 5
    assert speed["model"]["profiles"]["bias"] == pytest.approx(errors[6:].mean())
    assert (speed["cases"], speed["fitted_until"]) == (18, None)
    with Result(path) as opened:
        later = summarise(opened, 1.5)["series"][0]
    assert (later["cases"], later["fitted_until"]) == (6, 1.5)


def test_sparse_fronts_are_scored_on_their_dates_beside_fronts_that_were_known(case):
    path, result = case
    lead = scores(path)["leads"][0]
    ahead = 0.6 * 365 / 12
    assert lead["mean_days"] == pytest.approx(ahead)
    issues = np.arange(24 - lead["cases"], 24)
    start = result.terminus_analysis.values[issues - 1].mean(axis=1)
    end = result.lead_terminus.values[issues - 1, 0].mean(axis=1)
    assert lead["cases"] >= 9
    assert lead["rmse"] == pytest.approx(rms(start + ahead / 30 * (end - start) - FRONTS[issues]))
    # The last front before each analysis is twelve days old, and so not yet known.
    assert lead["persistence_rmse"] == pytest.approx(rms(FRONTS[issues - 2] - FRONTS[issues]))


def test_the_csv_holds_each_series_and_replaces_only_its_own_kind(case, tmp_path):
    path, result = case
    table = tmp_path / "series.csv"
    for _ in range(2):
        commands.main(["summary", str(path), "--csv", str(table)], standalone_mode=False)
    rows = list(csv.DictReader(table.read_text().splitlines()))
    for header, members in {
        "gate_8000_discharge_smoothed_{} (Gt/yr)": result.gate_discharge_smoothed[:, 0],
        "volume_above_flotation_{} (m3)": result.volume_above_flotation,
        "assimilated_{} (m3)": result.assimilated,
    }.items():
        low, mean, high = (
            np.array([row[header.format(part)] for row in rows], float)
            for part in ("p05", "mean", "p95")
        )
        assert mean == pytest.approx(members.mean("member").values)
        assert ((low <= mean) & (mean <= high)).all()
    for other in (path, path.with_name("terminus.csv")):
        before = other.read_bytes()
        with pytest.raises(InputError, match="exists and is not a table of series"):
            write_series(path, other)
        assert other.read_bytes() == before
