"""Where the sea reaches, and the crevasse-depth law."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mpiglacier import Glacier, load_config
from tests.support import OUTLET, field

CALM = {"forcing": {}, "calving": {}, "time.end": 2060}
SHORE = 10_000
RETREAT = {
    "climate.thermal_forcing": {"time": [2000, 2060], "value": [0, 30]},
    "climate.runoff": 243,
    "climate.retreat_sensitivity": -1000,
}
FORCES = {
    "melted": {"calving.frontal_melt": 20_000},
    "calved": {"calving": {"law": "rate", "speed_factor": 1, "rate": 3000}},
    "pulled": {"calving": {"law": "rate", "speed_factor": 1, "pull": 1, "anchor": 5000}},
    "prescribed": {"calving.law": "prescribed", "calving.front": 5000, "glacier.terminus": 3e4},
    "retreat": RETREAT | {"calving.law": "held"},
}


def outlet(changes):
    return Glacier(load_config(OUTLET, CALM | changes))


@pytest.mark.parametrize("force", FORCES)
def test_a_marine_front_stops_where_its_bed_leaves_the_sea(force):
    glacier = outlet(FORCES[force])
    fronts = [glacier.advance(year).terminus for year in range(2019, 2035)]
    assert min(fronts) == pytest.approx(SHORE)
    assert fronts[-1] == pytest.approx(SHORE, abs=1)


@settings(max_examples=12)
@given(st.lists(st.floats(-300, 60), min_size=9, max_size=9))
def test_no_front_is_forced_over_dry_land_on_any_bed(heights):
    x, bed = [0, 9000, *range(11_000, 28_000, 2000), 29_000, 40_000], [99, 9, *heights, -400, -400]
    glacier = outlet(FORCES["prescribed"] | {"glacier.bed": field(x, bed)})
    front = glacier.advance(2018 + 1e-6).terminus
    seaward = np.interp(np.linspace(front, 30_000, 2000), x, bed)
    assert seaward.max() == pytest.approx(0, abs=1e-6)


def test_a_glacier_that_starts_on_land_is_melted_there_and_knows_no_climate():
    land = {"glacier.bed": 0, "calving": {"law": "rate", "speed_factor": 1, "frontal_melt": 500}}
    for changes in (land, land | RETREAT):
        glacier = outlet(changes | {"glacier.terminus": 29_000})
        assert glacier.advance(2020).terminus == pytest.approx(28_000)


def crevasses(ice, water):
    """By how much the ice holds at each node, from Nick's formulae."""
    stress = 2 * (np.gradient(ice.speed, ice.x).clip(0) / 5.6e-17) ** (1 / 3) / (900 * 9.8)
    surface = stress + water * 1000 / 900
    basal = 9 * (stress - (ice.thickness - (-ice.bed).clip(0) / 0.9).clip(0)).clip(0)
    return np.minimum(ice.surface - surface, ice.thickness - surface - basal)


@pytest.mark.parametrize("water", [100, 200])
def test_crevassed_ice_calves_back_to_where_it_holds(water):
    fine = {"grid.dx": 200, "grid.dz": 25}
    glacier = outlet(fine | {"calving": {"law": "crevasse-depth", "water_depth": water}})
    ice = glacier.profile
    holds = crevasses(ice, water)
    last = np.flatnonzero(holds > 0)[-1]
    assert last < ice.x.size - 2
    expected = np.interp(0, holds[[last + 1, last]], ice.x[[last + 1, last]])
    assert glacier.advance(2018 + 1e-5).terminus == pytest.approx(expected, abs=5)


@pytest.mark.parametrize(("water", "calves"), [(21, False), (24, True)])
def test_a_free_shelf_calves_once_the_water_fills_half_its_freeboard(water, calves):
    """Dry crevasses reach half way to sea level, so the rest takes 25 m × 900/1000 of water."""
    shelf = {
        "glacier": {"bed": -2000, "surface": 50, "floating": True, "terminus": 30_000},
        "flow": {"inflow_speed": 1000},
        "balance": {},
        "spread": {},
        "calving": {"law": "crevasse-depth", "water_depth": water},
    }
    glacier = outlet(shelf)._glacier
    glacier.advance_to(2018.001)
    assert (glacier.scalars["terminus"] < 30_000) == calves
