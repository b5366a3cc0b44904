"""Members past the end of a list of samples."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mpiglacier import load_config
from mpiglacier.experiment.experiment import read_experiment


def draws(members, **samples):
    spreads = {f"spread.flow.{key}": {"samples": list(own)} for key, own in samples.items()}
    return read_experiment(load_config("seasonal", {"ensemble.members": members} | spreads)).prior


def test_they_are_new_and_keep_the_spreads_and_the_trade_offs():
    a, b = np.random.default_rng(0).normal(size=(2, 30))
    logs = np.column_stack([0.3 * a, -37 - 0.5 * a + 0.2 * b])
    given = np.exp(logs)
    values = draws(3000, front_stress=given[:, 0], softness=given[:, 1])
    np.testing.assert_array_equal(values[:30], given)
    assert len(np.unique(values[:, 0])) == 3000
    assert np.log(values).mean(axis=0) == pytest.approx(logs.mean(axis=0), abs=0.02)
    np.testing.assert_allclose(np.cov(np.log(values).T), np.cov(logs.T, ddof=0), rtol=0.08)


@given(st.lists(st.floats(1, 10), min_size=1, max_size=5))
def test_they_keep_within_bounds_and_do_not_depend_on_the_ensembles_size(samples):
    values = draws(12, exponent=samples)
    assert ((values >= 1) & (values <= 10)).all()
    np.testing.assert_array_equal(values[:8], draws(8, exponent=samples))
