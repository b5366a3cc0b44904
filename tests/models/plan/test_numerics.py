"""The solver, the level set and the adjoint, each against an answer that is found another way."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mpiglacier
from mpiglacier.experiment.experiment import read_experiment
from mpiglacier.models.plan.random_fields import smooth_field
from tests.models.plan import scenes


def inside(config):
    return mpiglacier.Glacier(config)._glacier


@pytest.fixture(scope="module")
def square():
    keys = {"glacier": {"bed": -1000, "thickness": 300}}
    return inside(scenes.scene((0, 40), (0, 40), 1, "wall wall wall wall", keys))


@given(st.floats(0, 2 * np.pi), st.floats(-3, 3), st.floats(0.5, 2))
def test_marching_finds_a_straight_front_and_its_fractions_and_does_not_move_it(
    square, angle, offset, slope
):
    grid, front = square.grid, square.work.front

    def distance(points):
        return (points - 20) @ [np.cos(angle), np.sin(angle)] - offset

    exact, middle = distance(grid.points()), (slice(14, 26),) * 2
    square.state.phi[:] = grid.field(slope * exact)
    front.survey(square.state)
    front.rebuild(np.inf)
    front.survey(square.state)
    assert abs(grid.map(square.state.phi) - exact)[middle].max() < 0.06
    steps = (np.arange(40) + 0.5) / 40 - 0.5
    places = grid.points()[middle][:, :, None, None] + np.stack(np.meshgrid(steps, steps), axis=-1)
    counted = (distance(places) < 0).mean(axis=(2, 3))
    assert abs(grid.map(front.fraction)[middle] - counted).max() < 0.04


@pytest.mark.parametrize("dx", [1000, 500, 250, 125])
def test_multigrid_needs_about_as_many_cycles_on_any_grid(dx):
    glacier = inside(scenes.fjord(dx=dx))
    flow, velocity = glacier.work.flow, glacier.state.velocity
    flow.linear.cycles = 0
    flow.adjoint(velocity, flow.load, 1e-4)
    assert 0 < flow.linear.cycles <= 14


def test_the_tolerance_bounds_the_error():
    loose, tight = (
        mpiglacier.Glacier(scenes.fjord({"flow.tolerance": each, "time.max_step": 0.02})).advance(
            0.3
        )
        for each in (1e-4, 1e-10)
    )
    error = np.sqrt(np.nansum((loose.speed - tight.speed) ** 2) / np.nansum(tight.speed**2))
    assert 0 < error < 2e-4


def patchy(x, y):
    return 1.5e4 * np.exp(0.5 * np.sin(x / 2000) * np.cos((y - 5000) / 3000))


def observed(changes, hidden=lambda x: x < 0):
    truth = mpiglacier.Glacier(scenes.fjord(changes | {"friction.coefficient": patchy})).profile
    return truth, scenes.raster(truth.x, truth.y, np.where(hidden(truth.x), np.nan, truth.speed))


@pytest.mark.parametrize("law", ["power", "budd", "coulomb"])
def test_the_adjoints_gradient_matches_finite_differences(law):
    keys = {"friction.law": law, "friction.coulomb_ratio": 0.1}
    model = read_experiment(scenes.fjord(keys | {"balance.speed": observed(keys)[1]})).model
    from mpiglacier.models.plan.balance import Fit

    fit = Fit(model)
    fit.tolerance, random = 1e-10, np.random.default_rng(0)
    point = np.log(fit.glacier.setup.friction) + random.normal(0, 0.01, fit.grid.size)
    gradient = fit(point)[1]
    size = np.linalg.norm(gradient)  # That is the σ of its product with a random direction.
    for direction in (gradient / size, *random.normal(size=(2, point.size))):
        difference = (fit(point + 1e-4 * direction)[0] - fit(point - 1e-4 * direction)[0]) / 2e-4
        assert gradient @ direction == pytest.approx(difference, abs=1e-3 * size)


def test_a_made_up_friction_is_recovered_and_continued_where_no_speed_was_seen():
    truth, speed = observed({})
    keys = {"balance": {"speed": speed, "smoothing": 1e-4}, "friction.coefficient": 4e4}
    result = mpiglacier.run(scenes.fjord(keys | {"time.end": 0.01}))
    made_up = patchy(*np.meshgrid(truth.x, truth.y))
    fast = (truth.speed > 400) & (truth.grounded_fraction == 1) & (truth.x > 1000)
    misses = np.log(result.friction.values / made_up)[fast]
    assert np.sqrt(np.mean(misses**2)) < 0.2 * np.log(made_up[fast]).std()
    assert abs(result.balance_fitted - result.balance_observed).max() < 10
    fjord = result.friction.sel(x=slice(16e3, None), y=slice(4000, 6000))
    assert 0.5 * made_up.min() < fjord.min() <= fjord.max() < made_up.max()


def test_a_random_field_has_its_draws_variance_everywhere_and_is_smooth():
    spread = {"lognormal": [1, 0.3], "apply": "multiply", "knot_spacing": 3000}
    keys = {"ensemble.members": 400, "spread.friction.coefficient": spread}
    experiment = read_experiment(scenes.fjord(keys))
    (parameter,), grid = experiment.model.parameters, experiment.model.domain.grid
    logs = np.log([smooth_field(parameter, row, grid, True) for row in experiment.prior])
    assert abs(logs.std(axis=0) / 0.3 - 1).max() < 0.15
    for cells in (1, 6):
        correlation = (logs[..., cells:] * logs[..., :-cells]).mean() / logs.var()
        assert correlation == pytest.approx(np.exp(-0.5 * (cells / 6) ** 2), abs=0.04)
