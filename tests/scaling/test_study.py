import numpy as np
import pytest

from mpiglacier.scaling.launching import plan
from mpiglacier.scaling.replay import Network, RunTimes
from mpiglacier.scaling.study import projected


def test_a_study_has_a_weak_series():
    assert plan([10, 200], [1, 2, 4]) == [
        (10, 1),
        (10, 2),
        (10, 4),
        (50, 1),
        (100, 2),
        (200, 1),
        (200, 2),
        (200, 4),
    ]


def test_the_projection_is_amdahls_law_with_whole_members():
    times = RunTimes(np.full((1, 100), 0.1), np.zeros((1, 100)), np.array([0.13]), 0, 0)
    points = [{"members": n, "ranks": 1, "root_seconds": 0.01 + 1.2e-3 * n} for n in (10, 100)]
    large = projected(points, times, 100)
    seconds = [large.replay(ranks, Network(0)) for ranks in (1, 999, 1000)]
    assert seconds == pytest.approx([101.21, 1.41, 1.31])
