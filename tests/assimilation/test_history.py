import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from mpiglacier.assimilation.smoother import History

YEARS = np.array([0.0, 0.3, 1.0, 2.5])
LINES = History(YEARS, YEARS[:, None, None] * np.array([[1.0, 2.0], [3.0, 4.0]]))


@given(st.floats(0, 2.5), st.floats(0, 2.5))
def test_each_quantity_is_read_at_its_own_time_from_the_part_that_is_kept(first, second):
    times = np.array([first, second])
    found = LINES.since(times.min()).at(times)
    np.testing.assert_allclose(found, times * [[1, 2], [3, 4]], atol=1e-12)
