"""`grid.inland`."""

import numpy as np
import pytest

from mpiglacier import Glacier, InputError, load_config
from tests.support import OUTLET, run

STILL = {"forcing": {}, "calving": {"law": "held"}}


def test_more_catchment_leaves_the_glacier_as_it_was_and_steady():
    config = load_config(OUTLET, STILL | {"grid.inland": 49_500})
    assert (config["grid.start"], config["grid.length"]) == (-50_000, 90_000)
    assert config.replace({"seed": 1})["grid.start"] == -50_000
    glacier, short = Glacier(config), Glacier(load_config(OUTLET, STILL)).profile
    long = glacier.profile
    np.testing.assert_allclose(long.surface[53:], short.surface[3:], rtol=0.01)
    np.testing.assert_allclose(long.speed[50:], short.speed, rtol=0.1)
    assert (np.diff(long.surface) < 0).all()
    assert long.width[0] == pytest.approx(long.width[50] * 89 / 39, rel=0.1)
    assert abs(glacier.advance(2038).surface - long.surface).max() < 10


def test_fitted_samples_keep_their_knots():
    rows = np.random.default_rng(0).uniform(0.9, 1.1, (5, 6)).tolist()
    samples = {"samples": rows, "knot_spacing": 8000, "apply": "multiply"}
    changes = {"spread.friction.coefficient": samples, "grid.inland": 10_000, "time.end": 2018.1}
    result = run(OUTLET, changes, None)
    own = result.parameter_prior[:, result.parameter_x.values >= 0]
    assert result.x[0] == -16_000
    np.testing.assert_array_equal(own, rows)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"balance": {}, "grid.inland": 1000}, "grid.inland needs balance.speed"),
        ({"balance": {}, "flow.inflow_speed": False}, "flow.inflow_speed is missing"),
        ({"grid.inland": -1}, "grid.inland = -1"),
    ],
)
def test_an_inflow_that_nothing_gives_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        load_config(OUTLET, changes)
