import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mpiglacier.kernels.powers import inverse_cube_roots, powers
from tests.support import field, from_python, glacier, order

RHO, RHO_W, G, A = 900, 1000, 9.8, 5.6e-17
SPACINGS = np.array([400, 200, 100, 50, 25])
FINE = np.arange(0, 10_001, 25.0)

cube_roots, any_powers = from_python(inverse_cube_roots), from_python(powers)


@given(st.lists(st.floats(-30, 30), min_size=1, max_size=20))
def test_the_cube_root_is_right_to_rounding(exponents):
    x, y = 10.0 ** np.array(exponents), np.empty(len(exponents))
    cube_roots(x, x.size, y)
    np.testing.assert_allclose(y, 1 / np.cbrt(x), rtol=1e-14)


@given(st.lists(st.floats(-30, 30), min_size=1, max_size=20), st.floats(-2, 5))
def test_any_power_is_right_to_thirteen_digits(exponents, power):
    x, y = 10.0 ** np.array(exponents), np.empty(len(exponents))
    any_powers(x, power, x.size, y)
    np.testing.assert_allclose(y, x**power, rtol=2e-13)


@pytest.mark.parametrize("front", [8013.0, 8377.0])
def test_a_shelf_has_its_exact_velocity_to_second_order(front):
    slope, errors = 0.03, []
    for dx in SPACINGS:
        profile = glacier(
            {
                "grid.dx": dx,
                "glacier": {"bed": -2000, "floating": True, "terminus": front},
                "glacier.surface": field(FINE, 0.1 * (600 - slope * FINE)),
                "flow.inflow_speed": 100,
                "flow.tolerance": 1e-13,
            }
        ).profile
        x, k = np.append(profile.x, front), A * (RHO * 0.1 * G / 4) ** 3
        exact = 100 + k * (600**4 - (600 - slope * x) ** 4) / (4 * slope)
        errors.append(abs(np.append(profile.speed, profile.terminus_speed) - exact).max())
    assert order(SPACINGS, errors) > 1.85
    assert errors[-1] < 1e-5 * exact[-1]


def manufactured(x):
    """u, H and W, and the power-law friction that makes them a solution, with the drag it gives."""

    def state(x):
        u, u_x = 2000 + 0.1 * x + 100 * np.sin(x / 2000), 0.1 + 0.05 * np.cos(x / 2000)
        H = 900 - 0.02 * x - 1e-6 * x**2
        return u, u_x, H, 2 * A ** (-1 / 3) * H * np.cbrt(u_x)

    (u, u_x, H, _), W = state(x), 5000 + 0.2 * x
    walls = 0.2 * 2 * H / W * np.cbrt(5 * u / (A * W))
    drag = (
        (state(x + 0.01)[3] - state(x - 0.01)[3]) / 0.02 - walls + RHO * G * H * (0.03 + 2e-6 * x)
    )
    return u, u_x, H, W, drag


@pytest.mark.parametrize("law", ["power", "budd", "coulomb"])
def test_a_manufactured_solution_with_friction_and_width_is_second_order(law):
    front, (u, _, H, W, drag), depth = 8013.0, manufactured(FINE), 300 + 0.01 * FINE
    pressure = G * (RHO * H - RHO_W * depth)
    C = drag / np.cbrt(u)
    C *= {
        "power": 1,
        "budd": 1e6 / pressure,
        "coulomb": 1 / np.cbrt(1 - (drag / (0.5 * pressure)) ** 3),
    }[law]
    _, strain, H_g, *_ = manufactured(front)
    push = G * (RHO * H_g**2 - RHO_W * (300 + 0.01 * front) ** 2) / 2
    errors = []
    for dx in SPACINGS:
        profile = glacier(
            {
                "grid.dx": dx,
                "glacier": {
                    "bed": field(FINE, -depth),
                    "surface": field(FINE, H - depth),
                    "width": field(FINE, W),
                    "terminus": front,
                },
                "friction": {"law": law, "coefficient": field(FINE, C)},
                "flow": {"inflow_speed": 2000, "wall_drag": 0.2, "tolerance": 1e-13},
                "flow.front_stress": strain / A * (2 * H_g / push) ** 3,
            }
        ).profile
        errors.append(abs(profile.speed - manufactured(profile.x)[0]).max())
    assert order(SPACINGS, errors) > 1.85
    assert errors[-1] < 0.1


@pytest.mark.parametrize(
    "exponents",
    [
        {},
        {
            "flow.exponent": 4,
            "flow.softness": 3e-22,
            "friction.exponent": 0.5,
            "friction.coefficient": 3000,
        },
    ],
)
def test_newton_and_picard_reach_the_same_velocity(exponents):
    newton, picard = (
        glacier({"flow.solver": solver, "flow.tolerance": 1e-11} | exponents).profile.speed
        for solver in ("newton", "picard")
    )
    assert np.diff(newton).min() < 0 < np.diff(newton).max()  # u_x changes sign
    np.testing.assert_allclose(newton, picard, rtol=1e-8)


@pytest.mark.parametrize(
    "changes",
    [{"friction.coefficient": 0}, {"flow.inflow_speed": 0}, {"friction.coefficient": 1e7}],
)
def test_extremes_of_friction_and_speed_converge(changes):
    newton, picard = (
        glacier(changes | {"flow.solver": s}).profile.speed for s in ("newton", "picard")
    )
    np.testing.assert_allclose(newton, picard, rtol=2e-3, atol=1.0)


def test_the_speed_does_not_jump_as_the_grounding_line_crosses_nodes():
    def front_speed(depth):
        return glacier(
            {
                "grid.dx": 250,
                "glacier": {"bed": -depth, "floating": True, "terminus": 8000},
                "glacier.surface": field(
                    FINE, np.maximum(700 - 0.03 * FINE - depth, 70 - 0.003 * FINE)
                ),
                "flow.inflow_speed": 1000,
                "flow.tolerance": 1e-12,
            }
        ).profile.terminus_speed

    steps = np.diff([front_speed(depth) for depth in np.linspace(500, 514, 29)])  # over two cells
    assert 0 < steps.min() <= steps.max() < 2 * steps.mean()
