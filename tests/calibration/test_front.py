"""The likelihood of the fronts and the fit that rests on it, held to the kernel's own fronts."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import multivariate_normal

from mpiglacier.calibration.front import fit_front
from mpiglacier.calibration.front_law import HARMONICS, FrontFilter, FrontLaw, turn
from mpiglacier.calibration.front_record import DAY, FrontRecord
from tests.models.flowline.ice.test_events import ICE
from tests.support import run

TRUE = FrontLaw(
    pull=2, anchor_rate=0.5, noise=2000, noise_days=20, sigma=40, cycle=0,
    wander=1500, wander_days=10, drift=150, drift_days=2000,
)  # fmt: skip


def made(members, years, **calving):
    """The kernel's fronts, every ten days."""
    law = {"law": "rate", "speed_factor": 1, "anchor": 30_000}
    changes = {
        "time": {
            "start": 2000,
            "end": 2000 + years,
            "output_every": 10 * DAY,
            "profile_every": 999,
        },
        "calving": law | {"pull": TRUE.pull, "anchor_rate": TRUE.anchor_rate},
        "forcing": {
            "calving": {"noise": TRUE.noise, "noise_days": TRUE.noise_days} | calving,
            "anchor": {"noise": TRUE.wander, "noise_days": TRUE.wander_days},
            "drift": {"noise": TRUE.drift, "noise_days": TRUE.drift_days},
        },
        "ensemble.members": members,
    }
    result = run("seasonal", ICE | changes, None)
    return result.year.values, result.terminus.values


def test_the_likelihood_is_that_of_the_joint_normal():
    """With no pull, noise or seasons, fronts differ only by their errors from one unknown place."""
    record = FrontRecord(np.array([2000.0, 2000.1, 2000.5, 2001]), np.array([0.0, 30, -20, 45]))
    still = FrontLaw(*[1e-9] * 10)._replace(sigma=25.0, noise_days=30.0)
    found = FrontFilter(still).follow(record)[0]
    exact = multivariate_normal(np.zeros(3), 25**2 * (np.eye(3) + 1)).logpdf(record.x[1:])
    assert found[0] - 1.5 * np.log(2 * np.pi) == pytest.approx(exact)


def test_the_kernels_fronts_spread_as_the_linear_law_says():
    years, fronts = made(1000, 6)
    kalman = FrontFilter(TRUE)
    start = kalman.first_belief(2000, 30_000)
    start.covariance[0, :2, :2] = 0.0
    for row in (4, 36, 216):
        _, mean, covariance = kalman.forecast(start, years[row])
        assert fronts[row].std() == pytest.approx(covariance[0, 0, 0] ** 0.5, rel=0.08)
        assert fronts[row].mean() == pytest.approx(mean[0, 0, 0], abs=0.05 * fronts[row].std())


@pytest.mark.slow
@pytest.mark.long
def test_the_noise_the_errors_and_the_seasons_are_found():
    years, fronts = made(10, 10, annual_sin=3000)
    seen = fronts + np.random.default_rng(0).normal(0, TRUE.sigma, fronts.shape)
    records = [FrontRecord(years, own) for own in seen.T]
    fits = [fit_front(record, {}, seed) for seed, record in enumerate(records)]
    for name in ("noise", "noise_days", "sigma"):
        column, truth = FrontLaw._fields.index(name), getattr(TRUE, name)
        low, high = np.quantile([fit.samples[:, column] for fit in fits], [0.05, 0.95], axis=1)
        assert ((low < truth) & (truth < high)).sum() >= 7, name
        assert np.median(np.log(high / low)) < 1.645 * fits[0].prior[1, column], name
    last = [FrontFilter(fit.best).follow(r)[1][-1] for fit, r in zip(fits, records, strict=True)]
    seasons = [turn(-belief.year) @ belief.mean[0, HARMONICS, 0] for belief in last]
    assert np.mean(seasons, axis=0) == pytest.approx([0, 3000, 0, 0], abs=300)


def test_a_jump_moves_the_forecast_by_its_size_and_leaves_no_drift():
    years = 2000.2 + np.arange(12)
    record = FrontRecord(years, np.where(years > 2011, 17_000.0, 20_000.0))
    fit = fit_front(record.before(2011), {}, seed=0)
    ahead = fit.forecasts(record, years[[-1, -1]], years[-1] + np.array([1, 5]))
    assert ahead == pytest.approx(17_000, abs=300)
    assert fit.best.cycle < 1e-6


@settings(max_examples=10)
@given(st.lists(st.floats(0, 3e4), max_size=12), st.floats(1e-3, 5))
def test_any_short_record_gives_sane_values(fronts, gap):
    record = FrontRecord.of(2000 + gap * np.arange(len(fronts)), np.array(fronts), 10)
    fit = fit_front(record, {"pull": 1.5}, seed=0)
    assert fit.best.pull == pytest.approx(1.5)
    assert all(0 < value < 1e7 for value in fit.best)
