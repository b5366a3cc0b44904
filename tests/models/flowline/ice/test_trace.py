"""Gates, the grounding line, a prescribed front, and a grid that starts elsewhere than at 0."""

import numpy as np
import pytest

from mpiglacier import InputError
from tests.support import STILL_FRONT, field, run

ALONE = STILL_FRONT | {"ensemble.members": 1, "spread": {}, "observations": {}, "filter": {}}


def test_the_records_of_a_known_profile():
    """The ice is 900 - 0.09 x thick, and floats from 6 km on, where the bed lies at -324 m."""
    thickness = field([0, 6000, 8000], [900, 360, 300])
    changes = {
        "glacier": {"floating": True, "bed": -324, "width": 3000, "terminus": 8000},
        "glacier.surface": field(thickness["x"], [576, 36, 30]),
        "constants.ice_density": 900,
        "output.gates": [1100, 9000],
        "time.end": 0.001,
    }
    first = run("seasonal", {k: v for k, v in ALONE.items() if "glacier" not in k} | changes, None)
    first = first.isel(time=0, member=0, snapshot=0)
    assert first.grounding_line == pytest.approx(6000)
    assert first.volume_above_flotation == pytest.approx(540 * 6000 / 2 * 3000)
    assert first.gate_thickness[0] == pytest.approx(801)
    assert first.gate_speed[0] == pytest.approx(first.speed[5:7].mean())
    assert first.gate_discharge[0] == pytest.approx(900 * 801 * 3000 * first.gate_speed[0] / 1e12)
    assert np.isnan([first.gate_speed[1], first.gate_thickness[1], first.gate_discharge[1]]).all()


def test_without_a_width_there_is_no_discharge():
    result = run("seasonal", {"time.end": 0.02, "output.gates": [1000]}, None)
    assert "gate_speed" in result
    assert "gate_discharge" not in result
    np.testing.assert_array_equal(result.grounding_line, result.terminus)


def prescribed(times, places):
    front = {"law": "prescribed", "front": {"time": times, "value": places}}
    changes = {"calving": front, "glacier.terminus": False, "time": {"end": 1}}
    return run("seasonal", ALONE | changes, None).isel(member=0)


def test_a_prescribed_front_follows_its_table_and_then_stands():
    times, places = [0, 0.2, 0.21, 0.6], [13_000, 12_800, 11_500, 11_900]
    result = prescribed(times, places)
    np.testing.assert_allclose(result.terminus, np.interp(result.year, times, places), atol=1e-6)
    last = result.isel(time=-1)
    stored = last.volume - result.volume[0]
    assert abs(last.inflow - last.calved - stored) < 0.01 * last.calved


def test_a_prescribed_front_never_outruns_the_ice():
    result = prescribed([0, 0.01], [12_000, 12_600])
    advance = np.diff(result.terminus) / np.diff(result.year)
    speed = result.terminus_speed.values  # which falls as the ice settles
    assert ((speed[1:6] < advance[:5]) & (advance[:5] < speed[:5])).all()
    assert result.terminus[-1] == pytest.approx(12_600)


def test_a_prescribed_front_off_the_grid_is_refused():
    with pytest.raises(InputError, match=r"calving\.front reaches x = 17000"):
        prescribed([0, 0.5], [13_000, 17_000])


@pytest.mark.parametrize("scheme", ["two-stage", "aligned"])
def test_moving_every_x_moves_the_result_and_nothing_else(here, scheme):
    def moved(by):
        (here / "fronts.csv").write_text(f"year,x_m\n0.1,{12_500 + by}\n")
        (here / "surface.csv").write_text(f"year,x_m,surface\n0.2,{4000 + by},530\n")
        changes = {
            "grid.start": by,
            "glacier.bed.x": [by, 16_000 + by],
            "glacier.surface.x": [by, 14_500 + by],
            "glacier.terminus": 13_000 + by,
            "spread.glacier.terminus": {"normal": [0, 300], "apply": "add"},
            "spread.friction.coefficient": {"normal": [2e4, 2e3], "knot_spacing": 4000},
            "calving.anchor": 12_000 + by,
            "calving.pull": 1,
            "observations.surface": {"file": "surface.csv", "sigma": 1},
            "filter.scheme": scheme,
            "filter.localisation": 3000,
            "output.gates": [5000 + by],
        }
        return run("seasonal", STILL_FRONT | changes, None)

    usual, shifted = moved(0), moved(-20_000)
    for name in ("x", "terminus", "grounding_line"):
        np.testing.assert_allclose(shifted[name] + 20_000, usual[name], atol=1e-3)
    for name in ("thickness_analysis", "gate_speed", "surface"):
        np.testing.assert_allclose(shifted[name], usual[name], atol=1e-3)
