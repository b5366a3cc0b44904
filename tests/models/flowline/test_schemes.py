import functools
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mpiglacier import etkf, load_config
from mpiglacier.assimilation import schemes
from mpiglacier.assimilation.comparison import Forecast
from mpiglacier.assimilation.observations import Observations, QualityFlag
from mpiglacier.assimilation.quality_control import gate_fronts, gate_profile, is_sparse
from mpiglacier.config.experiment import FilterSection
from mpiglacier.experiment.experiment import read_experiment
from mpiglacier.models.flowline import profiles
from tests.support import field

X = np.arange(200) * 100.0
BED = -500 - 0.01 * X[None]
FLOTATION = -BED / 0.9


def geometry(floating=False):
    least = 0 * BED + 10 if floating else FLOTATION
    return profiles.Geometry(X, BED, FLOTATION, least, np.array([[0.1]]), floating, (400, 19_800))


def analyse(scheme, rows, floating=False, outlier_sign=0, **settings):
    """Twenty members before and after an analysis of rows of kind, x, value and sigma."""
    random = np.random.default_rng(1)
    terminus = random.normal(9000, 300, 20)
    thickness = FLOTATION + random.normal(150, 10, (20, 1)) * (1 - (X / terminus[:, None]) ** 2)
    speed = random.normal(4000, 200, (20, 1)) + 0.1 * X + 5 * (thickness[:, :1] - 700)
    kind, x, value, sigma = np.array(rows, float).T
    old = SimpleNamespace(
        terminus=terminus,
        thickness=profiles.cut(thickness, terminus, geometry()),
        predicted=np.select(
            [kind == 0, kind == 1], [terminus[:, None], np.nan], geometry().sample(speed, x)
        ),
        geometry=geometry(floating),
    )
    model, none = flowline(scheme, floating), np.empty((20, 0))
    states = model.states({"thickness": old.thickness}, terminus, none)
    forecast = Forecast(old.predicted, none, np.empty((0, 1)), np.empty(0), outlier_sign)
    seen = Observations(kind, 0 * x, x, value, sigma, np.nan * x, np.nan * x, 0 * x)
    analysis = schemes.analyse(
        model, states, forecast, seen, FilterSection(scheme=scheme, **settings)
    )
    weights = [own for _, own in analysis.updates]
    new = {"terminus": states.terminus, "weights": weights} | states.corrected(none)
    return old, SimpleNamespace(**new, **analysis._asdict())


@functools.cache
def flowline(scheme, floating):
    changes = {
        "grid": {"length": 19_900, "dx": 100, "dz": 10},
        "glacier": {"bed": field(X, BED[0]), "surface": field([0, 9000], [220, 70])},
        "glacier.floating": floating,
        "filter.scheme": scheme,
    }
    return read_experiment(load_config("seasonal", changes)).model


def test_the_first_stage_moves_the_terminus_and_holds_the_thickness():
    old, new = analyse("two-stage", [(0, 8500, 8500, 50)])
    np.testing.assert_allclose(
        new.terminus[:, None], etkf(old.terminus[:, None], old.terminus[:, None], [8500], 50)
    )
    np.testing.assert_array_equal(new.thickness[:, :80], old.thickness[:, :80])


def test_the_second_stage_moves_the_thickness_and_holds_the_terminus():
    old, new = analyse("two-stage", [(1, 0, 220, 5), (1, 15_000, 60, 5)])
    np.testing.assert_array_equal(new.terminus, old.terminus)
    np.testing.assert_allclose(
        new.thickness[:, :70], etkf(old.thickness[:, :70], old.thickness[:, :1] - 500, [220], 5)
    )
    assert list(new.flags) == [QualityFlag.USED, QualityFlag.SEAWARD_OF_THE_ICE]


def test_a_speed_corrects_the_thickness_through_the_members_own_speeds():
    old, new = analyse("two-stage", [(2, 2050, 4400, 20)])
    predicted = old.predicted
    expected = etkf(old.thickness[:, :70], predicted, [4400], 20)
    np.testing.assert_allclose(new.thickness[:, :70], expected)
    assert abs(expected - old.thickness[:, :70]).max() > 1


@pytest.mark.parametrize("localisation", [None, 3000])
@pytest.mark.parametrize("scheme", ["two-stage", "aligned"])
def test_the_weights_that_are_returned_give_the_analysis_again(scheme, localisation):
    old, new = analyse(scheme, [(0, 8500, 8500, 50)], localisation=localisation, relaxation=0)
    (weights,) = new.weights
    anomalies = (old.terminus - old.terminus.mean())[:, None]
    change = weights.increment(anomalies, np.array([[old.terminus.mean()]]))
    np.testing.assert_allclose(old.terminus + change[:, 0], new.terminus)


def test_a_profile_is_extended_in_a_straight_line_to_flotation():
    thickness = np.where(X <= 5000, FLOTATION + 80, np.nan)
    longer = profiles.move_front(thickness, np.array([7000.0]), geometry())
    np.testing.assert_allclose((longer - FLOTATION)[0, 50:71], np.linspace(80, 0, 21), atol=1e-9)
    assert np.isnan(longer[0, 71:]).all()


@given(
    front=st.floats(-5000, 30_000), height=st.floats(-2000, 2000), floating=st.booleans(),
    scheme=st.sampled_from(["two-stage", "aligned"]),
)  # fmt: skip
def test_any_observations_leave_a_physical_state(front, height, floating, scheme):
    old, new = analyse(scheme, [(0, front, front, 5), (1, 300, height, 1)], floating)
    ice = new.terminus[:, None] >= X
    assert ((new.terminus >= 400) & (new.terminus <= 19_800)).all()
    np.testing.assert_array_equal(np.isfinite(new.thickness), ice)
    assert (new.thickness > old.geometry.least)[ice].all()


def test_the_aligned_scheme_does_not_blur_what_it_does_not_change():
    old, new = analyse("aligned", [(0, 9000, 9000, 1e12)])
    np.testing.assert_allclose(new.thickness[:, :75], old.thickness[:, :75], atol=1e-6)


def test_the_gate_stops_a_lone_front_but_not_a_retreat():
    kept, _ = gate_fronts(np.array([0.5, -9, 1, 9, -9]), 4, 0)
    assert list(kept) == [True, False, True, False, False]
    _, first = analyse("two-stage", [(0, 5000, 5000, 50)], gate=4)
    assert not first.weights
    _, second = analyse("two-stage", [(0, 5000, 5000, 50)], outlier_sign=first.outlier_sign, gate=4)
    assert second.terminus.mean() == pytest.approx(5000, abs=50)


def test_the_gate_stops_a_spike_but_not_a_thinning():
    kept = gate_profile(np.array([0, 9, 0, -6, -7, -3, 0]), 4)
    assert list(kept) == [True, False, True, True, True, True, True]


def test_the_gate_keeps_a_front_that_the_next_confirms_and_the_last_of_a_sparse_record():
    assert list(gate_fronts(np.array([0.5, -9, -8]), 4, 0)[0]) == [True, True, True]
    assert list(gate_fronts(np.array([9, 0.5, -9]), 4, 0, True)[0]) == [False, True, True]


def test_a_record_is_sparse_where_its_last_few_fronts_are_far_apart():
    monthly, twice_a_year = np.arange(13) / 12, np.array([0, 0.9, 1, 1.9, 2, 2.9, 3])
    assert not is_sparse(monthly, monthly).any()
    assert is_sparse(twice_a_year[1:], twice_a_year).all()
    assert not is_sparse(np.array([1.3]), np.append(monthly, 1.3)).any()
