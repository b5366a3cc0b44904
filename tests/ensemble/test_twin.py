"""What the filter achieves in twin experiments."""

import pytest

from benchmarks.experiments import SCHEMES, WRONG_PRIORS, recovery, twin_scores


@pytest.mark.slow
@pytest.mark.long
def test_both_schemes_meet_their_targets_over_five_seeds():
    paper = twin_scores(SCHEMES["two-stage"])
    assert paper["analysis", "rmse"] <= 80
    assert paper["forecast", "rmse"] <= 250
    assert paper["open_loop", "rmse"] > 3 * paper["forecast", "rmse"]

    aligned = twin_scores(SCHEMES["aligned"])
    assert aligned["forecast", "rmse"] <= 0.75 * paper["forecast", "rmse"]
    assert 0.75 <= aligned["forecast", "spread_over_error"] <= 1.3


@pytest.mark.slow
@pytest.mark.parametrize("key", WRONG_PRIORS)
def test_a_wrong_prior_is_corrected(key):
    before, after, spread = recovery(key, seed=0)
    assert after < before / 3
    assert after < 2 * spread
