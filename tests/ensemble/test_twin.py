"""What the filter achieves in twin experiments."""

import numpy as np
import pytest

from tests.support import run, scores

SEEDS = range(5)


def mean_scores(folder, changes):
    for seed in SEEDS:
        run("twin", changes | {"seed": seed}, folder / f"{seed}.nc")
    found = [scores(folder / f"{seed}.nc")["terminus"] for seed in SEEDS]
    return {
        (stage, name): np.mean([each[stage][name] for each in found])
        for stage in found[0]
        for name in ("rmse", "spread_over_error")
    }


def test_both_schemes_meet_their_targets_over_five_seeds(tmp_path):
    paper = mean_scores(tmp_path / "two-stage", {})
    assert paper["analysis", "rmse"] <= 80
    assert paper["forecast", "rmse"] <= 250
    assert paper["open_loop", "rmse"] > 3 * paper["forecast", "rmse"]

    aligned = mean_scores(
        tmp_path / "aligned", {"filter.scheme": "aligned", "ensemble.open_loop": False}
    )
    assert aligned["forecast", "rmse"] <= 0.75 * paper["forecast", "rmse"]
    assert 0.75 <= aligned["forecast", "spread_over_error"] <= 1.3


WRONG_PRIORS = {
    "flow.front_stress": {"lognormal": [2.5, 0.5]},
    "melt.factor": {"lognormal": [1.5, 0.3]},
    "friction.coefficient": {"lognormal": [1.4, 0.25], "apply": "multiply"},
}
RECOVERY = {
    "time.end": 3,
    "ensemble.open_loop": False,
    "flow.inflow_thickness": "held",
    "filter.scheme": "aligned",
    "observations.velocity": {"sigma": 50, "spacing": 400},
}


@pytest.mark.parametrize("key", WRONG_PRIORS)
def test_a_wrong_prior_is_corrected(tmp_path, key):
    run(
        "twin",
        RECOVERY | {f"spread.{key}": WRONG_PRIORS[key] | {"estimate": True}},
        tmp_path / "r.nc",
    )
    (found,) = scores(tmp_path / "r.nc")["parameters"]
    before, after = (abs(found[stage]["mean"] - found["truth"]) for stage in ("prior", "final"))
    assert after < before / 3
    assert after < 2 * found["final"]["spread"]
