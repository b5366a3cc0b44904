"""Resuming with tables that have gained rows."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mpiglacier import InputError
from mpiglacier.experiment.observation_rows import ROW
from mpiglacier.storage.continuing import match_rows
from tests.support import STILL_FRONT, assert_same_bits, run, scores, stop_early

FRONTS = [f"{year / 100},{12_600 + 7 * (year % 9)}" for year in range(3, 60, 4)]
SPEEDS = [f"{year / 100},{2300 + year},12" for year in range(2, 60, 3)]
SURFACES = ["0,0,700", "0,14500,100", "0.15,4000,530", "0.45,4000,525"]
CHANGES = STILL_FRONT | {
    "time": {"end": 0.6, "output_every": 0.02, "profile_every": 5},
    "ensemble.members": 6,
    "glacier.surface": {"file": "surface.csv", "date": 0},
    "forcing.calving.noise": 1000,
    "observations.velocity": {"file": "speeds.csv", "sigma": 200, "x": 2000, "delay_days": 30},
    "observations.surface": {"file": "surface.csv", "sigma": 10},
    "filter": {"times": 0.1, "bin_days": 10, "smoother_days": 60},
    "output.gates": [2000],
}


def write_tables(folder, known_by=9.0, fronts=FRONTS):
    for name, header, rows, delay in (
        ("fronts", "year,x_m", fronts, 0),
        ("speeds", "year,speed,span_days", SPEEDS, 36 / 365),
        ("surface", "year,x,surface", SURFACES, 0),
    ):
        known = [row for row in rows if float(row.split(",")[0]) + delay <= known_by]
        (folder / f"{name}.csv").write_text("\n".join([header, *known]))


@pytest.mark.slow
@pytest.mark.parametrize("stopped", [False, True])
@pytest.mark.parametrize("times", [0.1, False])
def test_gained_rows_give_the_bits_of_an_unbroken_run(here, stopped, times):
    changes = CHANGES | {"filter.times": times}
    write_tables(here, known_by=0.3)
    if stopped:
        stop_early("seasonal", changes, here / "r.nc", 24)
        assert 0 < scores("r.nc")["reached"] < 0.3
    else:
        run("seasonal", changes | {"time.end": 0.3}, "r.nc")
    write_tables(here)
    run("seasonal", changes, "r.nc", resume=True)
    run("seasonal", changes, "whole.nc")
    assert_same_bits("whole.nc", "r.nc")


@pytest.mark.slow
@pytest.mark.parametrize("times", [0.1, False])
def test_rows_that_came_too_late_are_counted_and_change_nothing(here, times):
    changes = CHANGES | {"filter.times": times}
    write_tables(here)
    whole = run("seasonal", changes, None)
    run("seasonal", changes | {"time.end": 0.3}, "r.nc")
    write_tables(here, fronts=["0.125,9000", FRONTS[0], *FRONTS])
    for end in (0.3, 0.4, 0.6):
        resumed = run("seasonal", changes | {"time.end": end}, "r.nc", resume=True)
        found = scores("r.nc")
        assert found["observations"]["terminus"]["too late for their analysis"] == 2
        assert sum("2 of its rows came too late" in w for w in found["warnings"]) == 1
    np.testing.assert_array_equal(resumed.terminus_smoothed, whole.terminus_smoothed)


@pytest.mark.parametrize("first", [["0.03,12000"], []])
def test_a_used_row_that_has_changed_or_gone_is_refused(here, first):
    write_tables(here)
    run("seasonal", CHANGES | {"time.end": 0.3}, "r.nc")
    before = (here / "r.nc").read_bytes()
    write_tables(here, fronts=first + FRONTS[1:])
    with pytest.raises(
        InputError, match=r"fronts\.csv .* already used: that of year 0\.03, .* line 2"
    ):
        run("seasonal", CHANGES, "r.nc", resume=True)
    assert (here / "r.nc").read_bytes() == before


def test_a_row_that_would_change_the_initial_surface_is_refused(here):
    write_tables(here)
    run("seasonal", CHANGES | {"time.end": 0.3}, "r.nc")
    with (here / "surface.csv").open("a") as table:
        table.write("\n0,7000,500")
    with pytest.raises(InputError, match=r"\(glacier\.surface\) has changed"):
        run("seasonal", CHANGES, "r.nc", resume=True)


@given(*[st.lists(st.integers(0, 4), max_size=8)] * 2)
def test_rows_are_matched_one_to_one_as_far_as_they_go(first, second):
    rows, among = np.zeros(len(first), ROW), np.zeros(len(second), ROW)
    rows["value"], among["value"] = first, second
    match = match_rows(rows, among)
    found = match[match >= 0]
    assert (
        len(set(found)) == len(found) == sum(min(first.count(v), second.count(v)) for v in range(5))
    )
    np.testing.assert_array_equal(among["value"][found], rows["value"][match >= 0])
