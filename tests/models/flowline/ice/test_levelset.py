import numpy as np
import pytest
import skfmm
from hypothesis import given
from hypothesis import strategies as st

from mpiglacier import Laws
from mpiglacier.models.flowline.ice.marching import march
from tests.support import field, from_python, glacier, order

X = np.arange(0, 10_001, 12.5)

fast_march = from_python(march)


def bump(x):
    return 300 + 60 * np.exp(-(((x - 3500) / 700) ** 2))


@pytest.mark.parametrize(
    ("u0", "stretch", "melt"), [(2000, 0, 0), (-2000, 0, 0), (1500, 0.2, 0), (2000, 0, 80)],
    ids=["seaward", "landward", "stretching", "melting"],
)  # fmt: skip
def test_known_motions_are_second_order(u0, stretch, melt):
    spacings, errors, t = [100, 50, 25, 12.5], [], 0.4
    for dx in spacings:
        profile = glacier(
            {
                "grid": {"length": 10_000, "dx": dx, "dz": dx / 12.5},
                "glacier": {"bed": -100, "surface": field(X, bump(X)), "terminus": 7500},
                "melt.rate": melt,
            },
            Laws(velocity=lambda ice, _: u0 + stretch * ice.x),
        ).advance(t)
        growth = np.exp(stretch * t)
        origin = (profile.x - u0 * ((growth - 1) / stretch if stretch else t)) / growth
        exact = (bump(origin) + 100) / growth - melt * t
        errors.append(
            abs(profile.thickness - exact)[(profile.x > 1800) & (profile.x < 6000)].mean()
        )
    assert order(spacings, errors) > 1.8
    assert errors[-1] < 0.02


def gradient_error(ice):
    """The largest | |∇φ| - 1 | over the band, by differences of φ itself."""
    state, line = ice._glacier.state, ice._glacier.setup.line
    n, worst = state.scalars[0]["count"], 0.0
    for i in range(1, n - 1):
        z = [(state.base[j] + np.arange(6)) * line.dz for j in (i - 1, i, i + 1)]
        left, right = (
            np.polyval(np.polyfit(z[k], state.phi[:, i - 1 + k], 1), z[1]) for k in (0, 2)
        )
        size = np.hypot((right - left) / (2 * line.dx), np.gradient(state.phi[:, i], line.dz))
        worst = max(worst, abs(size - 1).max())
    return worst


def test_phi_stays_a_distance_through_experiment_1_without_rebuilding():
    ice = glacier({"forcing.melt": {"start": 2, "pulse": 288.35}})
    for year in np.arange(0.25, 7.01, 0.25):
        ice.advance(year)
        assert gradient_error(ice) < 0.05
    assert ice._glacier.scalars["rebuilds"] == 1


def test_phi_stays_a_distance_where_the_curve_drops_five_cells_a_column():
    surface = 700 - 250 * np.tanh((X - 3000) / 1000)
    ice = glacier(
        {
            "grid.dx": 100,
            "grid.dz": 5,
            "glacier": {"bed": -100, "surface": field(X, surface), "terminus": 6000},
        },
        Laws(velocity=lambda ice, _: 1000 + 0.3 * ice.x),
    )
    for year in (0.2, 0.4, 0.6):
        ice.advance(year)
        assert gradient_error(ice) < 0.05


def marched(top, dx, dz, depth, base=None):
    base = np.floor(top / dz).astype(int) - depth // 2 + 1 if base is None else base
    phi, known = np.zeros((depth, top.size)), np.zeros((depth, top.size), np.uint8)
    fast_march(top, base, top.size, dx, dz, phi, known, np.zeros(4 * phi.size, np.int64))
    return phi, (base + np.arange(depth)[:, None]) * dz


@given(
    slope=st.floats(-0.5, 0.5), height=st.floats(-500, 500), ratio=st.sampled_from([1, 12.5, 20])
)
def test_marching_is_exact_for_a_straight_line(slope, height, ratio):
    top = height + slope * np.arange(30) * 4.0 * ratio
    phi, z = marched(top, 4.0 * ratio, 4.0, 6)
    np.testing.assert_allclose(phi, (z - top) / np.hypot(1, slope), atol=1e-8)


def arc(dx, dz):
    x = np.arange(-600, 601, dx)
    top, depth = np.sqrt(2000**2 - x**2) - 1700, int(400 / dz)
    phi, z = marched(top, float(dx), float(dz), depth, np.zeros(x.size, int))
    return phi, np.hypot(x, z + 1700) - 2000, z - top


def test_marching_converges_to_the_distance_from_a_circle_on_flat_cells():
    spacings = [50, 25, 12.5, 6.25]
    errors = [abs(np.subtract(*arc(dx, dx / 12.5)[:2])).mean() for dx in spacings]
    assert order(spacings, errors) > 0.9
    assert errors[-1] < 0.1


def test_marching_agrees_with_scikit_fmm_on_square_cells_and_beats_it_on_flat_ones():
    def errors(dx, dz):
        phi, exact, vertical = arc(dx, dz)
        theirs = skfmm.distance(np.ascontiguousarray(vertical), dx=[dz, dx])
        edge = int(150 / dx)  # it knows nothing of the curve beyond the grid's ends
        pairs = (phi - theirs, phi - exact, theirs - exact)
        return [abs(difference[:, edge:-edge]).max() for difference in pairs]

    assert errors(4, 4)[0] < 0.25 * 4
    _, ours, theirs = errors(25, 2)
    assert ours < 0.25 * 2 < theirs


def test_a_hundred_rebuilds_move_neither_the_area_nor_the_terminus():
    ice = glacier({"grid.dx": 200, "grid.dz": 10})
    first = ice.advance(0.3)
    for _ in range(100):
        profile = ice.profile
        ice._glacier.reinitialise(np.pad(profile.thickness, (0, 60)), profile.terminus)
        ice.advance(profile.year + 1e-9)  # which reads the curve back from φ
    assert ice.profile.terminus == pytest.approx(first.terminus, rel=1e-3)
    np.testing.assert_allclose(ice.profile.thickness, first.thickness, rtol=1e-6)
