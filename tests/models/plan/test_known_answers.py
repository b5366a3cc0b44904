"""Quick versions of `benchmarks/plan_known.py`, and the symmetries that the grid must keep."""

import numpy as np
import pytest

import mpiglacier
from tests.models.plan import scenes
from tests.support import order


@pytest.mark.parametrize("outline", [scenes.ROUND, scenes.SKEW], ids=["round", "skew"])
def test_a_floe_spreads_as_it_should_and_loses_no_ice(outline):
    result = mpiglacier.run(scenes.floe(outline)).isel(member=0)
    exact = scenes.floe_thickness(100)
    assert exact == pytest.approx(260.028, abs=1e-3)
    assert abs(result.thickness[-1] / exact - 1).max() < 0.005
    assert result.ice_area[-1] / result.ice_area[0] == pytest.approx(400 / exact, rel=0.005)
    assert abs(result.calved[-1]) < 0.005 * result.volume[0]


def test_schoofs_stream_converges_at_second_order():
    assert scenes.stream_speed(np.array([0, 40e3])) == pytest.approx([777.537, 252.126], abs=1e-3)
    spacings = [8000, 4000, 2000]
    errors = [scenes.stream_error(dx) for dx in spacings]
    assert order(spacings, errors) == pytest.approx(2, abs=0.2)
    assert errors[-1] < 4.2


LAWS = {
    "flotation": {"glacier.floating": False, "friction.law": "power"},
    "rate": {"calving": {"law": "rate", "rate": 1500}, "friction.law": "budd"},
    "von-mises": {"calving": {"law": "von-mises", "strength": 4e5}, "friction.law": "coulomb"},
    "crevasse-depth": {"calving": {"law": "crevasse-depth", "water_depth": 10}},
    "melt": {"calving.frontal_melt": {"time": [0, 2], "value": [0, 1500]}, "melt.rate": 10},
}


@pytest.mark.parametrize("law", LAWS)
def test_a_uniform_channel_keeps_within_a_cell_of_the_flowline_along_either_axis(law):
    dx, x, bed, surface = 200, [0, 16_000], [-200, -360], [700, 40]
    shared = {"glacier.floating": True, "glacier.terminus": 13_030, "flow.inflow_speed": 2000}
    shared |= {"friction.coefficient": 2e4, "time": {"end": 2, "output_every": 0.1}} | LAWS[law]
    line = {"grid": {"length": 24_000, "dx": dx, "dz": 10}, "forcing": {}, "melt.rate": 0}
    line |= {"glacier": {"extend_bed": True, "bed": {"x": x, "value": bed}}}
    line |= {"glacier.surface": {"x": x, "value": surface}, "ensemble.members": 1}
    flowline = mpiglacier.run(mpiglacier.load_config("seasonal", line | shared)).terminus
    assert np.ptp(flowline.values) > 3 * dx
    for axis, edges in enumerate(("inflow open slip slip", "slip slip inflow open")):
        turned = slice(None, None, 1 - 2 * axis)
        keys = {
            "glacier.bed": lambda *place, i=axis: np.interp(place[i], x, bed),
            "glacier.surface": lambda *place, i=axis: np.interp(place[i], x, surface),
            "output.centreline": [[0, dx][turned], [24_000, dx][turned]],
        }
        config = scenes.scene(*[(0, 24_000), (0, 2 * dx)][turned], dx, edges, keys | shared)
        assert abs(mpiglacier.run(config).terminus - flowline).max() < dx


@pytest.mark.parametrize(
    ("turn", "edges", "back"),
    [
        (lambda x, y: (20e3 - x, y), "open inflow wall wall", lambda a: a[:, ::-1]),
        (lambda x, y: (x, 10e3 - y), "inflow open wall wall", lambda a: a[::-1]),
        (lambda x, y: (y, x), "wall wall inflow open", lambda a: a.T),
    ],
    ids=["east to west", "north to south", "transposed"],
)
def test_mirrored_and_transposed_glaciers_agree(turn, edges, back):
    keys = {"calving": {"law": "von-mises", "strength": 5e5}, "flow.tolerance": 1e-9}
    keys |= {"time.max_step": 0.02}
    first = mpiglacier.Glacier(scenes.fjord(keys))
    start, usual = first.profile, first.advance(0.6)
    other = mpiglacier.Glacier(scenes.fjord(keys, turn=turn, edges=edges)).advance(0.6)
    assert abs(usual.ice_fraction - start.ice_fraction).sum() > 5
    np.testing.assert_allclose(back(other.ice_fraction), usual.ice_fraction, atol=1e-6)
    for name in ("thickness", "speed"):
        expected = getattr(usual, name)
        tolerance = 1e-7 * np.nanmax(expected)
        np.testing.assert_allclose(back(getattr(other, name)), expected, atol=tolerance)


def test_mismip3d_comes_near_the_converged_grounding_line_on_a_coarse_grid():
    changes = {"time": {"end": 15_000, "output_every": 5000}}
    result = mpiglacier.run(scenes.mismip3d(5000, 300, changes))
    assert result.grounding_line[-1].item() == pytest.approx(607.31e3, abs=40e3)


def test_mismip_plus_comes_to_rest_and_retreats_under_a_melt_that_depends_on_the_state():
    """With too long a step, its lightly grounded margins chatter for ever."""
    glacier = mpiglacier.Glacier(scenes.mismip_plus(4000, 300))
    steady = glacier.advance(9000)
    assert abs(glacier.advance(9001).thickness - steady.thickness).max() < 0.05
    times = {"time": {"end": 100, "output_every": 100}}
    config = scenes.mismip_plus(4000, scenes.raster(steady.x, steady.y, steady.thickness), times)
    result = mpiglacier.run(config, laws=mpiglacier.Laws(melt=scenes.ice1r))
    first, last = result.grounding_line.values[:, 0]
    assert 442e3 < first < 456.5e3
    assert 387e3 < last < 416.5e3


def test_a_circular_front_goes_there_and_back_along_the_axes_and_the_diagonal_alike():
    def thickness(x, y):
        return np.interp(np.hypot(x, y), [0, 500e3, 550e3, 750e3], [1340, 650, 370, 266])

    config = scenes.calvingmip(20_000, thickness, scenes.there_and_back() | {"time.end": 1000})
    glacier = mpiglacier.Glacier(config)
    for year in (250, 500, 750, 1000):
        profile = glacier.advance(year)
        rays = [scenes.crossing(profile, profile.level_set, angle) for angle in (0, 22, 45, 90)]
        assert rays == pytest.approx([scenes.exact_radius(year)] * 4, abs=2000)
