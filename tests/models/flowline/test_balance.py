"""A start in balance that lasts, and fields that a catchment continues."""

import numpy as np
import pytest
import scipy.optimize

from mpiglacier import Glacier, InputError, load_config
from mpiglacier.experiment.experiment import read_experiment
from tests.support import field, run, scores

SOFT_TONGUE = {
    "time": {"end": 0.2},
    "grid": {"length": 16_000, "dx": 200, "dz": 20},
    "glacier.floating": True,
    "glacier.width": 5000,
    "glacier.bed": field([0, 7000, 16_000], [-1250, -1000, -700]),
    "glacier.surface": field([0, 7000, 10_500, 12_800], [400, 195, 135, 80]),
    "flow": {"inflow_speed": 5850, "softness": 2.5e-16},
    "friction": {"law": "coulomb", "coefficient": 2e4},
    "melt.rate": 0,
    "forcing": {},
    "calving": {"law": "rate", "speed_factor": 1},
    "balance": {"speed": field([0, 2000, 7000], [5850, 6500, 8300]), "knots": 4, "fit_melt": True},
    "output.gates": [7000],
}


def test_a_start_that_would_run_away_is_cured_with_a_warning(here):
    result = run("seasonal", SOFT_TONGUE, "r.nc")
    np.testing.assert_allclose(result.gate_speed, 8300, rtol=0.1)
    assert "lower flow.softness" in scores("r.nc")["warnings"][0]


def test_one_that_cannot_be_cured_is_warned_of_with_the_remedy(here):
    run("seasonal", SOFT_TONGUE | {"balance.fit_melt": False, "time.end": 0.001}, "r.nc")
    assert "Try balance.fit_width" in scores("r.nc")["warnings"][0]


def test_the_balance_of_a_rough_surface_does_not_depend_on_dx():
    x = np.arange(0, 12_001, 100)
    rough = 700 - 0.05 * x + np.random.default_rng(0).normal(0, 8, x.size)
    changes = SOFT_TONGUE | {
        "glacier.bed": field([0, 16_000], [-200, -700]),
        "glacier.surface": field(x, rough),
        "flow": {"inflow_speed": 2000},
        "friction": {"law": "budd", "coefficient": 5e3},
        "balance.speed": field([0, 6000, 11_500], [2000, 2600, 4000]),
    }
    melts = []
    for dx in (400, 100):
        model = read_experiment(load_config("seasonal", changes | {"grid.dx": dx})).balanced().model
        melts.append(
            np.interp(np.arange(800, 11_000, 400), model.nodes, model.nominal["balance.correction"])
        )
    assert np.std(melts[0] - melts[1]) < 0.25 * np.std(melts[1])


def test_a_catchment_continues_a_field_and_the_step_fades_inland():
    upstream = field([-9000, 500], [-300, -300]) | {"fade": 4000}
    upstream["x"], upstream["value"] = [-9000, -4000, -2000, 500], [-300] * 4
    changes = {"grid.start": -8000, "grid.length": 18_000, "glacier.bed.upstream": upstream}
    model = read_experiment(load_config("seasonal", changes)).model
    bed = np.interp([-8000, -4000, -2000, 0, 1000], model.nodes, model.nominal["glacier.bed"])
    np.testing.assert_allclose(bed, [-300, -300, -400, -500, -510])


def test_an_older_download_is_told_to_fetch_again(here, monkeypatch):
    (here / "helheim").mkdir()
    (here / "helheim/flowline.csv").write_text("x_m,bed_m\n-2000,-500\n34400,-600\n")
    monkeypatch.setenv("MPIGLACIER_DATA", str(here))
    with pytest.raises(InputError, match=r"catchment\.csv.*`mpiglacier fetch helheim` again"):
        read_experiment(load_config("helheim-long"))


CATCHMENT = SOFT_TONGUE | {
    "time": {"end": 2, "output_every": 0.5},
    "glacier.width": 4000,
    "glacier.bed": field([0, 16_000], [-200, -500]),
    "glacier.surface": field([0, 6000, 12_000], [900, 600, 150]),
    "flow": {"inflow_speed": 600, "softness": 3e-17, "wall_drag": 0.2},
    "friction": {"law": "budd", "coefficient": 5e3},
    "balance": {"speed": field([0, 6000, 11_500], [600, 1600, 4000]), "knots": 5},
}
WIDENED, CORRECTED = (CATCHMENT | {f"balance.fit_{name}": True} for name in ("width", "melt"))


@pytest.mark.parametrize("melt", [0, 20])
@pytest.mark.parametrize("speeds", [{}, {"balance.speed": False}])
def test_a_flux_width_holds_the_surface_still_with_the_real_melt(melt, speeds):
    result = run("seasonal", WIDENED | speeds | {"melt.rate": melt, "balance.melt": melt}, None)
    assert abs(result.surface[-1] - result.surface[0]).max() < 1.5
    assert result.flux_width.sel(x=11_000) == pytest.approx(4000, rel=0.02)
    assert (result.flux_correction == 0).all()
    assert (result.width == 4000).all()
    assert speeds or result.flux_width[0] > 2 * 4000


def test_with_a_flux_width_a_given_melt_acts_in_full():
    steady, melting = (run("seasonal", WIDENED | {"melt.rate": m}, None) for m in (0, 10))
    area = np.trapezoid(*(a.sel(x=slice(12_000)) for a in (steady.flux_width, steady.x)))
    assert melting.melted[-1, 0] == pytest.approx(10 * 2 * area, rel=1e-3)
    lost = steady.volume - melting.volume + steady.calved - melting.calved
    assert lost[-1, 0] == pytest.approx(10 * 2 * area, rel=0.01)
    np.testing.assert_allclose(melting.last_melt[0, :60], 10)


def test_the_given_width_still_sets_the_walls_drag():
    fitted, plain = (Glacier(load_config("seasonal", c)).profile for c in (WIDENED, CATCHMENT))
    np.testing.assert_array_equal(fitted.speed, plain.speed)


def test_a_false_melt_is_kept_apart_unscaled_and_says_what_it_replaced(here):
    plain = run("seasonal", CORRECTED, "plain.nc")
    scaled = run("seasonal", CORRECTED | {"melt.factor": 1.2}, None)
    np.testing.assert_array_equal(scaled.volume, plain.volume)
    budget = scores("plain.nc")["mass_budget"]
    assert budget["flux_correction"] == pytest.approx(budget["melted"])
    assert budget["flux_correction"] < -budget["inflow"]
    assert scores("plain.nc")["warnings"] == []
    run("seasonal", CORRECTED | {"melt.rate": 10}, "given.nc")
    assert "replaces melt.rate" in scores("given.nc")["warnings"][0]


@pytest.mark.parametrize("law", ["power", "budd", "coulomb"])
def test_the_friction_fit_is_that_of_finite_differences(monkeypatch, law):
    def fitted():
        config = load_config("seasonal", WIDENED | {"friction.law": law})
        return read_experiment(config).balanced().model.speeds.fitted

    def without_slopes(misfit, guess, _slopes, solve=scipy.optimize.least_squares, **options):
        return solve(misfit, guess, **options)

    quick = fitted()
    monkeypatch.setattr("scipy.optimize.least_squares", without_slopes)
    np.testing.assert_allclose(quick, fitted(), rtol=1e-3)


def test_the_recorded_drag_is_that_of_the_bed_alone():
    result = run("seasonal", WIDENED | {"friction.law": "power"}, None)
    np.testing.assert_allclose(
        result.last_drag[0, 1:60], (result.friction * result.speed[-1] ** (1 / 3))[1:60], rtol=1e-3
    )


@pytest.mark.parametrize("random", [{"noise": 0.1}, {"modes": 3, "modes_sigma": 0.1}])
def test_random_forcing_does_not_enter_the_fit(random):
    def friction(changes):
        config = load_config("seasonal", SOFT_TONGUE | {"flow.softness": 5e-17} | changes)
        return read_experiment(config).balanced().model.nominal["friction.coefficient"]

    np.testing.assert_array_equal(friction({"forcing": {"friction": random}}), friction({}))
