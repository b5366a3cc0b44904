import numpy as np
import pytest

from mpiglacier import Laws, RunError
from tests.support import glacier, run


def test_a_supplied_friction_law_matches_the_same_one_built_in():
    laws = Laws(friction=lambda ice, speed: ice.friction_coefficient * np.cbrt(speed))
    assert glacier({}, laws).advance(0.2).terminus == pytest.approx(
        glacier({}).advance(0.2).terminus, abs=0.01
    )


def test_a_supplied_calving_law_matches_the_same_one_built_in():
    supplied = glacier({}, Laws(calving=lambda ice: 1.05 * ice.terminus_speed)).advance(0.2)
    built_in = glacier({"calving": {"law": "rate", "speed_factor": 1.05}}).advance(0.2)
    assert supplied.terminus == built_in.terminus < 4900


def test_a_supplied_velocity_drives_a_whole_ensemble():
    laws = Laws(velocity=lambda ice, inflow: inflow * (1 + 1e-5 * ice.x))
    result = run("twin", {"ensemble.members": 3, "time.end": 0.1}, None, laws=laws)
    np.testing.assert_allclose(result.speed[-1, :50], 8000 * (1 + 1e-5 * result.x[:50]))
    assert "velocity" in result.attrs["supplied_laws"]


def test_a_laws_own_error_comes_back_to_its_author():
    with pytest.raises(ZeroDivisionError):
        glacier({}, Laws(calving=lambda ice: 1 / 0))


@pytest.mark.parametrize(
    ("value", "cause"), [(np.ones(3), r"shape \(3,\)"), (np.nan, "not finite")]
)
def test_a_law_that_returns_nonsense_is_named(value, cause):
    with pytest.raises(RunError, match=f"the velocity law returned .*{cause}"):
        glacier({}, Laws(velocity=lambda *_: value))
