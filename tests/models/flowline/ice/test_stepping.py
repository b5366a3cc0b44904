import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mpiglacier
from benchmarks import baseline, mismip
from mpiglacier import Laws, RunError
from mpiglacier.models.flowline.ice.trace import trace_width
from mpiglacier.units import SECONDS_PER_YEAR
from tests.support import REFERENCE, field, glacier, order, run, scores

CONVERGED = np.loadtxt(REFERENCE / "seasonal_terminus.csv", delimiter=",", skiprows=1)[:, 1]


def test_experiment_1_follows_the_reference_and_converges(tmp_path):
    coarse = run("seasonal", {}, tmp_path / "a.nc")
    fine = run("seasonal", {"grid.dx": 25, "grid.dz": 2}, None)
    errors = [abs(result.terminus[:, 0] - CONVERGED).max() for result in (coarse, fine)]
    assert errors[0] < 40
    assert errors[1] < errors[0] / 2
    assert abs(scores(tmp_path / "a.nc")["mass_budget"]["residual_over_inflow"]) < 0.005


def test_the_baseline_of_the_benchmark_solves_experiment_1():
    termini, _ = baseline.solve(0.2)
    assert abs(termini - CONVERGED[:21]).max() < 40


def test_returning_to_python_has_no_effect_on_the_steps():
    whole, broken = glacier({})._glacier, glacier({})._glacier
    whole.advance_to(0.3)
    broken.rewind()
    stops, calls = np.array([0.3]), 0
    while not broken.has_reached(stops):
        glacier({"grid.dx": 80}).advance(0.01) if calls == 5 else None
        broken.advance(stops, np.empty((1, trace_width(0))), effort=1)
        calls += 1
    assert calls > 50
    assert whole.buffer.tobytes() == broken.buffer.tobytes()


def test_max_step_bounds_the_step():
    ice = glacier({"time.max_step": 5e-4})
    ice.advance(0.1)
    assert ice._glacier.scalars["steps"] == 200


def van_der_veen(dx, front):
    return glacier(
        {
            "constants": {"ice_density": 910, "water_density": 1028, "gravity": 9.81},
            "grid": {"length": 270e3, "dx": dx, "dz": dx / 100},
            "glacier": {"bed": -2000, "floating": True, "terminus": front},
            "glacier.surface": field(
                [0, 30e3, 270e3], np.array([600, 350, 250]) * (1 - 910 / 1028)
            ),
            "flow": {"inflow_speed": 300, "softness": 1.9e8**-3 * SECONDS_PER_YEAR},
            "calving": {"law": "rate", "speed_factor": 1},
            "melt.rate": 0,
        }
    ).advance(1500)


def test_the_steady_shelf_of_van_der_veen():
    shelf = van_der_veen(500, 255e3)
    found = np.interp([10e3, 50e3, 100e3, 250e3], shelf.x, shelf.thickness)
    np.testing.assert_allclose(found, [447.641, 321.450, 273.163, 218.662], rtol=2e-3)

    k = (910 * 9.81 * (1 - 910 / 1028) / (4 * 1.9e8)) ** 3 * SECONDS_PER_YEAR
    spacings, errors = [1000, 500, 250], []
    for dx in spacings:
        shelf = van_der_veen(dx, 50_100)
        errors.append(
            abs(shelf.thickness - (4 * k * shelf.x / (300 * 600) + 600.0**-4) ** -0.25).mean()
        )
    assert order(spacings, errors) > 1.7


@pytest.mark.slow
@pytest.mark.long
def test_mismip_advances_and_retreats_to_schoofs_positions():
    softnesses = [4.6416e-24, 2.1544e-24, 4.6416e-24]
    expected = np.array([mismip.SCHOOF[softness] for softness in softnesses])
    coarse, finer = (
        abs(list(mismip.steady_states(dx, softnesses)) / expected - 1) for dx in (2000, 1000)
    )
    assert finer.max() < 0.02
    assert finer.max() < coarse.max()


@pytest.mark.parametrize("dx", [50, 5000])
@pytest.mark.parametrize("rate", [400, 2500])
def test_the_front_moves_at_the_speed_less_the_calving_and_the_frontal_melt(dx, rate):
    profile = glacier(
        {
            "grid": {"length": 60e3, "dx": dx, "dz": 10},
            "glacier": {"bed": -300, "surface": 100, "terminus": 41_234},
            "calving": {"law": "rate", "rate": rate, "frontal_melt": 100},
            "melt.rate": 0,
        },
        Laws(velocity=lambda ice, inflow: 1500),
    ).advance(7)
    assert profile.terminus == pytest.approx(41_234 + (1500 - rate - 100) * 7, abs=1e-6)


def test_the_front_and_its_anchor_draw_together_at_their_own_rates():
    law = {"law": "rate", "speed_factor": 1, "anchor": 3000, "pull": 2, "anchor_rate": 0.5}
    ice = glacier({"calving": law, "glacier.terminus": 4000, "melt.rate": 0, "time.max_step": 1e-3})
    for year in (0.3, 2):
        closed = 1000 * (1 - np.exp(-2.5 * year))
        assert ice.advance(year).terminus == pytest.approx(4000 - closed * 2 / 2.5, abs=0.5)


def test_the_front_never_outruns_the_ice():
    ice = glacier(
        {"calving": {"law": "rate", "rate": -1e5}, "glacier.terminus": 3000, "melt.rate": 0},
        Laws(velocity=lambda *_: 1000),
    )
    assert ice.advance(0.5).terminus == pytest.approx(3500)


def test_calving_by_height_above_buoyancy_keeps_that_height_at_the_front():
    profile = glacier({"calving": {"law": "buoyancy", "height": 30}}).advance(3)
    excess = profile.thickness + profile.bed / 0.9
    assert np.polyval(
        np.polyfit(profile.x[-3:], excess[-3:], 2), profile.terminus
    ) == pytest.approx(30, abs=0.1)


def test_von_mises_calving_has_its_rate():
    ice = glacier(
        {
            "glacier.floating": True,
            "glacier.terminus": 4900,
            "calving": {"law": "von-mises", "strength": 2e5},
        }
    )
    start, step = ice.profile, 1e-6
    H = np.polyval(np.polyfit(start.x[-3:], start.thickness[-3:], 2), 4900)
    hardness_times_root = 9.8 * (900 * H**2 - 1000 * 549**2) / (4 * H)
    rate = start.terminus_speed * np.sqrt(3) * 2 ** (-1 / 6) * hardness_times_root / 2e5
    assert (ice.advance(step).terminus - 4900) / step == pytest.approx(
        start.terminus_speed - rate, rel=0.01
    )


def test_a_widening_glacier_carries_a_steady_flux():
    profile = glacier({"glacier.width": field([0, 10_000], [3000, 5000]), "melt.rate": 0}).advance(
        15
    )
    flux = profile.speed * profile.thickness * profile.width
    np.testing.assert_allclose(flux, flux[0], rtol=2e-3)


def test_a_detached_block_calves():
    surface = field([0, 3000, 3300, 3600, 5000], [200, 150, 20, 150, 140])
    assert 3000 < glacier({"glacier.surface": surface}).profile.terminus < 3300


def test_ice_that_all_melts_is_named_as_vanished():
    with pytest.raises(RunError, match=r"lost at year 0\.\d+: vanished"):
        glacier({"melt.rate": 20_000}).advance(1)


@pytest.mark.parametrize(
    ("bed", "end", "final"),
    [
        (field([0, 2500, 3300, 4100, 10_000], [-500, -520, -620, -540, -600]), 2, 2400),
        (field([0, 10_000], [200, -800]), 3, 1900),
    ],
    ids=["across a trough", "onto land"],
)
def test_a_retreating_front_neither_sticks_nor_breaks_the_budget(tmp_path, bed, end, final):
    changes = {"forcing": {}, "time.end": end, "glacier.bed": bed | {"smooth": 200}}
    if bed["value"][0] > 0:
        changes |= {"glacier.surface": field([0, 5000], [500, 40]), "flow.inflow_speed": 3000}
    result = run("seasonal", changes | {"melt.rate": 550}, tmp_path / "r.nc")
    assert result.terminus[-1, 0] < final < 4500 < result.terminus[0, 0]
    assert abs(scores(tmp_path / "r.nc")["mass_budget"]["residual_over_inflow"]) < 0.005


def test_there_is_no_ceiling_on_the_ice():
    profile = glacier(
        {
            "melt.rate": -3000,
            "calving": {"law": "rate", "speed_factor": 1},
            "friction.coefficient": 1e5,
        }
    ).advance(0.3)
    assert profile.surface.max() > 600


def test_a_fitted_friction_gives_back_the_speeds_and_a_fitted_melt_holds_the_surface():
    truth = glacier({"friction.coefficient": field([0, 2450, 4900], [2e4, 1e4, 1.6e4])}).profile
    fit = {"speed": field(truth.x, truth.speed), "knots": 3, "smoothing": 0, "fit_melt": True}
    ice = glacier({"balance": fit, "calving": {"law": "rate", "speed_factor": 1}})
    np.testing.assert_allclose(
        ice.profile.friction_coefficient, truth.friction_coefficient, rtol=0.06
    )
    np.testing.assert_allclose(ice.profile.speed, truth.speed, rtol=2e-3)
    assert abs(ice.advance(0.05).surface[:90] - truth.surface[:90]).max() < 1


def test_relaxing_holds_the_front_and_takes_away_the_shock():
    def first_change(years):
        ice = glacier(
            {
                "balance.relax_years": years,
                "glacier.terminus": 4000,
                "calving": {"law": "rate", "speed_factor": 1},
            }
        )
        start = ice.profile
        assert (start.year, start.terminus) == (0, 4000)
        return abs(ice.advance(0.01).surface - start.surface).max()

    assert first_change(3) < first_change(0) / 20


def test_a_glacier_cannot_go_back():
    with pytest.raises(ValueError, match="cannot go back"):
        mpiglacier.Glacier("seasonal").advance(-1)


def test_ice_that_thins_up_to_a_held_inflow_stays_smooth_and_carries_its_flux():
    def thinned(dx):
        changes = {
            "grid": {"length": 20_000, "dx": dx, "dz": dx / 10},
            "glacier": {"bed": 0, "surface": field([0, 15_000], [1350, 100]), "terminus": 15_000},
            "flow": {"inflow_speed": 400},
            "friction": {"law": "budd", "exponent": 1, "coefficient": 10},
            "calving": {"law": "rate", "speed_factor": 1},
            "melt.rate": 0,
        }
        return glacier(changes).advance(40)

    coarse, fine = thinned(400), thinned(100)
    assert (np.diff(coarse.thickness) < 0).all()
    np.testing.assert_allclose(coarse.speed * coarse.thickness, 400 * 1350, rtol=2e-3)
    np.testing.assert_allclose(coarse.thickness[2:], fine.thickness[8::4], rtol=0.015)


@settings(max_examples=15)
@given(st.integers(0, 1000), st.floats(0, 150), st.floats(0, 150), st.booleans())
def test_the_budget_closes_on_a_rough_bed_and_at_a_step(seed, roughness, step, floating):
    random, x = np.random.default_rng(seed), np.arange(0, 20_001, 400)
    surface = np.interp(x, [0, 14_000], [900, 250]) - step * (x > 9000)
    changes = {
        "time.end": 3,
        "grid": {"length": 20_000, "dx": 400, "dz": 50},
        "glacier": {"terminus": 13_000, "floating": floating, "surface": field(x, surface)},
        "glacier.bed": field(x, -200 + random.uniform(-roughness, roughness, x.size)),
        "glacier.width": field([0, 20_000], [5000, 3000]),
        "balance.fit_width": seed % 2 == 0,
        "flow.inflow_speed": 1500,
        "friction.coefficient": 3e4,
        "melt.rate": 5,
        "calving": {"law": "rate", "speed_factor": 1},
        "forcing": {"calving": {"noise": 1500}},
    }
    last = run("seasonal", changes, None).isel(member=0)
    gap = last.inflow - last.melted - last.calved - (last.volume - last.volume[0])
    assert abs(gap[-1]) < 0.01 * last.inflow[-1]
