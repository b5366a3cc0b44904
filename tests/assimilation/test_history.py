import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from mpiglacier.assimilation.smoother import History, LazyHistory


def doubled(history):
    return History(history.years, 2 * history.values + 1)


@given(st.lists(st.tuples(st.booleans(), st.booleans()), min_size=1), st.sampled_from([0, 1, 2.5]))
def test_a_lazy_history_reads_as_one_that_is_kept_up_to_date(legs, reach):
    eager, lazy = History(), LazyHistory()
    for year, (is_read, is_changed) in enumerate(legs):
        values = np.full((2, 1), 10.0 * year)
        eager = eager.extended(np.array([year]), values[None]).since(year - reach)
        lazy = lazy.extended(year, values.copy, year - reach)
        lazy = LazyHistory(lazy.read()) if is_read else lazy
        if is_changed:
            eager, lazy = doubled(eager), lazy.changed(doubled)
        np.testing.assert_equal(lazy.read(), eager)


def test_what_falls_out_of_reach_is_never_worked_out():
    lazy, worked_out = LazyHistory(), []
    for year in range(50):
        lazy = lazy.extended(year, lambda y=year: worked_out.append(y) or np.ones((2, 1)), year - 2)
    lazy.read()
    assert worked_out == [47, 48, 49]
