import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mpiglacier import etkf
from mpiglacier.assimilation.inflation import inflate, relax_to_prior, widening
from mpiglacier.assimilation.localisation import FrontWeights, LocalWeights, gaspari_cohn
from mpiglacier.assimilation.transforms import to_bounded, to_free
from tests.support import REFERENCE

CASES = json.loads((REFERENCE / "etkf_cases.json").read_text())


@pytest.mark.parametrize("case", CASES, ids=[case["name"] for case in CASES])
def test_the_reference_cases(case):
    analysis = etkf(case["forecast"], case["predicted"], case["observed"], case["sigma"])
    np.testing.assert_allclose(analysis, case["analysis"], rtol=0, atol=1e-9)


@given(st.integers(0, 1000), st.integers(2, 30), st.integers(1, 8), st.integers(1, 12))
def test_a_linear_problem_gets_the_exact_kalman_update(seed, members, size, count):
    random = np.random.default_rng(seed)
    Z, H = random.normal(size=(members, size)), random.normal(size=(count, size))
    y, sigma = random.normal(size=count), random.uniform(0.3, 3, count)
    P = np.atleast_2d(np.cov(Z.T))
    K = P @ H.T @ np.linalg.inv(H @ P @ H.T + np.diag(sigma**2))
    analysis = etkf(Z, Z @ H.T, y, sigma)
    np.testing.assert_allclose(analysis.mean(0), Z.mean(0) + K @ (y - H @ Z.mean(0)), atol=1e-9)
    np.testing.assert_allclose(np.atleast_2d(np.cov(analysis.T)), P - K @ H @ P, atol=1e-9)


@pytest.mark.parametrize(
    "arguments",
    [
        ([[1]], [[1]], [1], 1),
        ([[1], [2]], [[1], [2]], [1, 2], 1),
        ([[1], [2]], [[1], [2]], [np.nan], 1),
        ([[1], [2]], [[1], [2]], [1], 0),
    ],
)
def test_unfit_arrays_are_refused(arguments):
    with pytest.raises(ValueError, match=r"members|finite"):
        etkf(*arguments)


def lorenz96_error(seed):
    def rate(x):
        return (np.roll(x, -1, -1) - np.roll(x, 2, -1)) * np.roll(x, 1, -1) - x + 8

    def step(x, dt=0.05):
        a = rate(x)
        b = rate(x + dt / 2 * a)
        c = rate(x + dt / 2 * b)
        return x + dt / 6 * (a + 2 * b + 2 * c + rate(x + dt * c))

    random = np.random.default_rng(seed)
    truth = 8 + random.normal(size=40)
    for _ in range(200):
        truth = step(truth)
    ensemble, errors = truth + random.normal(0, 0.3, (24, 40)), []
    for _ in range(1000):
        truth, forecast = step(truth), step(ensemble)
        ensemble = inflate(
            etkf(forecast, forecast, truth + random.normal(size=40), 1.0), forecast, 1.02, 0
        )
        errors.append(np.sqrt(np.mean((ensemble.mean(0) - truth) ** 2)))
    return np.mean(errors[400:])


@pytest.mark.parametrize("seed", range(5))
def test_lorenz_96(seed):
    assert 0.15 < lorenz96_error(seed) < 0.25


def test_gaspari_cohn_has_its_known_values():
    found = gaspari_cohn(np.array([0, 1, -2, 3, 4, 9]), 2)
    np.testing.assert_allclose(found, [1, 263 / 384, 5 / 24, 19 / 1152, 0, 0], atol=1e-15)


def test_localisation_leaves_far_places_alone_and_near_ones_as_they_were():
    Z = np.random.default_rng(0).normal(size=(10, 3))
    Z -= Z.mean(0)
    weights = LocalWeights(Z[:, :1], np.array([2.0]), np.zeros((1, 2)), 10, np.zeros(1, bool))
    change = weights.increment(Z, np.array([[0, 0], [22, 22], [np.nan, np.nan]]))
    np.testing.assert_allclose(change, (etkf(Z, Z[:, :1], [2], 1) - Z) * [1, 0, 1], atol=1e-12)


def test_relaxation_returns_part_of_the_way_to_the_forecast_spread():
    forecast = np.random.default_rng(0).normal(size=(20, 2))
    analysis = forecast * [0.2, 1]
    inflated = inflate(analysis, forecast, 1.1, 0.5)
    np.testing.assert_allclose(inflated.std(0) / forecast.std(0), [0.6 * 1.1, 1])
    np.testing.assert_allclose(inflated.mean(0), analysis.mean(0))


@pytest.mark.parametrize(
    ("values", "spread"), [([1, 2, 6], 10), ([3, 3, 3], 10), ([0, 30, 60], 30)]
)
def test_widening_keeps_the_mean_and_never_narrows(values, spread):
    widened = values + widening(np.array(values, float), 10)
    assert (widened.mean(), widened.std(ddof=1)) == pytest.approx((np.mean(values), spread))


def test_refreshing_keeps_the_mean_and_restores_the_variance():
    random = np.random.default_rng(0)
    values = random.normal(5, 1, (20_000, 1))
    fresh = relax_to_prior(
        values, np.array([3.0]), np.array([0.8]), random.normal(size=values.shape)
    )
    assert fresh.mean() == pytest.approx(values.mean())
    assert fresh.var() == pytest.approx(0.64 + 0.36 * 9, rel=0.03)


@given(
    st.floats(-1e6, 1e6), st.sampled_from([(0, np.inf), (-np.inf, 3), (1, 3), (-np.inf, np.inf)])
)
def test_transforms_keep_bounds_and_undo_each_other(free, bounds):
    assert bounds[0] <= to_bounded(np.array([free]), *bounds) <= bounds[1]
    values = np.array([1.1, 2.0, 2.9])
    np.testing.assert_allclose(to_bounded(to_free(values, *bounds), *bounds), values)


@given(st.integers(0, 1000), st.integers(2, 30), st.integers(1, 5), st.sampled_from([0.0, 1.5]))
def test_one_svd_for_the_fronts_gives_every_local_analysis(seed, members, fronts, threshold):
    random, fronts = np.random.default_rng(seed), min(fronts, members - 1)
    Y, Z = (random.normal(size=(members, columns)) for columns in (fronts, 6))
    Y, Z, innovation = Y - Y.mean(axis=0), Z - Z.mean(axis=0), random.normal(size=fronts)
    places, thresholds = np.array([np.nan, 7, 3, 20, 26.9, 28])[:, None], np.full(6, threshold)
    local = LocalWeights(Y, innovation, np.full((fronts, 1), 7.0), 10, np.ones(fronts, bool))
    once = FrontWeights(Y, innovation, np.array([[7.0]]), 10)
    for each, other in ((once, local), (once.for_the_past(), local.for_the_past())):
        expected = other.increment(Z, places, thresholds)
        np.testing.assert_allclose(each.increment(Z, places, thresholds), expected, atol=1e-11)
    assert not once.increment(Z, places)[:, -1].any()
