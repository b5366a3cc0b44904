"""Discharge, series at a point, rows that are held out, and rows that become known late."""

import numpy as np
import pytest

from mpiglacier import InputError
from mpiglacier.assimilation.observations import QualityFlag
from tests.support import STILL_FRONT, run

FLOWING = STILL_FRONT | {
    "time": {"end": 0.5, "output_every": 0.02},
    "glacier.width": 4000,
    "flow.inflow_speed": {"time": [0, 1], "value": [2000, 3000]},
    "spread": {"flow.inflow_speed": {"normal": [0, 20], "apply": "add", "estimate": True}},
    "observations": {},
    "filter": {"times": 0.1, "significance": 0},
    "output.gates": [0],
}


def observe(folder, kind, text, **keys):
    (folder / "rows.csv").write_text(text)
    source = {"file": "rows.csv", "sigma": 1e-3} | keys
    return run("seasonal", FLOWING | {f"observations.{kind}": source}, None)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("year,speed\n0.13,2160\n", {"x": 0, "delay_days": 73}),
        ("year,speed,span_days\n0.13,2160,146\n", {"x": 0}),
        ("year,x,speed,span_days\n0.13,0,2160,73\n", {"delay_days": 36.5}),
    ],
)
def test_a_row_waits_until_it_is_known_and_is_then_compared_at_its_own_date(here, text, keys):
    result = observe(here, "velocity", text, **keys)
    assert result.observation_known_year[0] == pytest.approx(0.33)
    offsets = result.parameter_analysis[..., 0]
    np.testing.assert_array_equal(offsets[2], result.parameter_prior[:, 0])
    np.testing.assert_allclose(offsets[3], 2160 - 2130, atol=0.5)


def test_delayed_rows_do_not_correct_one_error_twice(here):
    result = observe(
        here, "velocity", "year,speed\n0.05,2080\n0.15,2180\n", x=0, delay_days=73, sigma=2
    )
    means = result.parameter_analysis[..., 0].mean("member")
    assert abs(means[2:] - 30).max() < 0.5


def test_discharge_corrects_the_flow(here):
    wanted = 900 * 2130 * 900 * 4000 / 1e12  # density, speed, thickness and width at the inflow
    result = observe(here, "discharge", f"year,x_m,discharge_gt_per_yr\n0.1,0,{wanted}\n")
    assert result.parameter_analysis[0].mean() == pytest.approx(2130 - 2100, abs=1)


def test_rows_after_until_are_compared_and_change_nothing(here):
    one, other = (
        observe(here, "velocity", f"year,speed\n0.1,2200\n0.3,{later}\n", x=0, until=0.1)
        for later in (2000, 9000)
    )
    assert list(one.observation_fate) == [QualityFlag.USED, QualityFlag.ONLY_COMPARED]
    np.testing.assert_array_equal(one.gate_speed, other.gate_speed)


def test_a_series_needs_its_place_once_and_discharge_a_width(here):
    with pytest.raises(InputError, match=r"observations\.velocity\.x\b"):
        observe(here, "velocity", "year,speed\n0.1,2200\n")
    with pytest.raises(InputError, match="must not be set too"):
        observe(here, "velocity", "year,x,speed\n0.1,0,2200\n", x=50)
    with pytest.raises(InputError, match=r"needs glacier\.width"):
        run("twin", {"observations.discharge": {"sigma": 1, "x": 100}}, None)


@pytest.mark.parametrize(
    "keys",
    [
        {"observations.surface.delay_days": 180},
        {"filter.times": 0.6},
        {"filter.times": 0.6, "filter.bin_days": 10},
        {"observations.surface.delay_days": 180, "filter.times": 0.2, "filter.scheme": "aligned"},
    ],
)
def test_a_surface_is_compared_with_the_members_on_its_own_date(here, keys):
    truth = run("seasonal", {"time.end": 0.6}, None)
    ice = truth.isel(snapshot=5, x=slice(0, 90, 10))
    rows = "".join(f"0.1,{x},{h}\n" for x, h in zip(ice.x.values, ice.surface.values, strict=True))
    (here / "surface.csv").write_text(f"year,x_m,surface_m\n{rows}")
    changes = {
        "time.end": 0.6,
        "ensemble.members": 20,
        "spread.melt.factor": {"lognormal": [1.2, 0.2], "estimate": True},
        "observations.surface": {"file": "surface.csv", "sigma": 0.2},
    }
    result = run("seasonal", changes | keys, None)
    assert result.parameter_analysis[-1].mean() == pytest.approx(1, abs=0.02)
    true = truth.thickness[-1, :80]
    free = run("seasonal", changes | {"filter.scheme": "none"}, None).thickness[-1, :80]
    analysed = result.thickness_analysis[-1, :, :80].mean("member")
    before, after = (abs(own - true).max() for own in (free, analysed))
    assert after < before / 5


@pytest.mark.parametrize("scheme", ["two-stage", "aligned"])
def test_a_parameter_is_inflated_once_in_an_analysis(scheme):
    changes = {
        "time.end": 0.1,
        "ensemble": {"members": 10},
        "observations": {"terminus": {"sigma": 1e5}, "surface": {"sigma": 1e4, "spacing": 800}},
        "spread.forcing.melt.annual_cos": {"normal": [0, 20], "estimate": True},
        "filter": {"times": 0.1, "inflation": 1.1, "significance": 0, "scheme": scheme},
    }
    result = run("twin", changes, None)
    growth = result.parameter_analysis[0].std("member") / result.parameter_prior.std("member")
    assert growth[0] == pytest.approx(1.1, abs=1e-3)
