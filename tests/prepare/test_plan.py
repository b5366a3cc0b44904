import json
from pathlib import Path

import numpy as np
import pytest

from mpiglacier.errors import InputError
from mpiglacier.prepare.gis import netcdf
from tests.prepare import bay
from tests.prepare.bay import FRONT, HALF_WIDTH, extract_plan, raster, trace
from tests.prepare.scene import place, run, shapely, table, vectors

pytestmark = pytest.mark.usefixtures("bay")

FLOW = "--speed", "flow.nc"
POLAR = "EPSG:3413"


def trunk(x, across):
    return (x > 0) & (x < FRONT - 300) & (abs(across) < 1_800)


def test_only_a_window_of_a_wide_file_is_read(monkeypatch):
    raster("bed.nc", reach=45_000, bed=bay.bed, surface=bay.surface)
    sizes, read = [], netcdf._read
    monkeypatch.setattr(netcdf, "_read", lambda *a: sizes.append((got := read(*a)).size) or got)
    maps, x, across = extract_plan(*FLOW, "--margin", 3_000)
    assert max(sizes) < 0.05 * 600**2
    assert [x.min(), x.max(), across.max()] == pytest.approx([-3_000, 20_000, 3_000], abs=150)
    assert maps.bed.to_numpy() == pytest.approx(bay.bed(x, across), abs=1e-3)
    ice = np.isfinite(maps.start_surface.to_numpy())
    assert ice[trunk(x, across)].all()
    assert not ice[~bay.is_ice(x, across)].any()


@pytest.mark.parametrize("fields", [{"vx": 0, "vy": 1}, {"speed": bay.speed}])
def test_the_flow_runs_down_the_fjord_whatever_its_map(fields):
    """The polar map is turned by 6° against the bed's. A speed alone follows the slope."""
    maps, x, across = extract_plan("--speed", raster("polar.nc", POLAR, **fields))
    own = trunk(x, across) & (x > 2_000) & (abs(across) < 1_000)
    assert maps.start_vy.to_numpy()[own] == pytest.approx(bay.speed(x, across)[own], rel=0.005)
    assert abs(maps.start_vx.to_numpy()[own]).max() < 10


def test_swapped_components_are_refused():
    with pytest.raises(InputError, match=r"flow.nc:vy and .* 90° away"):
        run("--plan", "--velocity", "flow.nc:vy", "flow.nc:vx")
    assert not Path("glacier").exists()


def test_gaps_are_filled_and_melange_is_left_out():
    def hole(x, across):
        return np.hypot(x - 5_000, across - 500) < 1_000

    def dem(x, across):
        sea = ~bay.is_ice(x, across) & (bay.bed(x, across) < 0)
        blocks = 25 + 10 * np.sin(x / 70) * np.cos(across / 90)
        return np.where(hole(x, across), np.nan, np.where(sea, blocks, bay.surface(x, across)) + 40)

    raster("bed.nc", bed=bay.bed)
    raster("dem.nc", POLAR, surface=dem)
    raster("flow.nc", speed=lambda x, a: np.where(hole(x, a), -9999, bay.speed(x, a)))
    maps, x, across = extract_plan(*FLOW, "--surface", "dem.nc@2016-05-04", "--geoid", 40)
    start, own = maps.start_surface.to_numpy(), trunk(x, across)
    half_a_pixel_s_fall = 0.04 * 75  # At the hole's rim, only the nearest pixel has a height.
    assert start[own] == pytest.approx(bay.surface(x, across)[own], abs=half_a_pixel_s_fall)
    assert np.isnan(start[x > FRONT + bay.bend(across) + 200]).all()
    middle = np.hypot(x - 5_000, across - 500) < 800
    assert np.isnan([maps.surface[0].to_numpy()[middle], maps.start_speed.to_numpy()[middle]]).all()
    assert maps.start_vy.to_numpy()[middle] == pytest.approx(bay.speed(x, across)[middle], rel=0.1)


def test_a_later_surface_fills_a_strip_only_in_a_later_version():
    raster("bed.nc", bed=bay.bed)
    raster("strip.nc", surface=lambda x, a: np.where(x > 4_000, bay.surface(x, a), np.nan))
    raster("later.nc", surface=lambda x, a: bay.surface(x, a) - 30 * bay.is_ice(x, a))
    surfaces = "--surface", "strip.nc@2012-01-01", "--surface", "later.nc@2018-01-01"
    maps, x, across = extract_plan(*FLOW, *surfaces)
    known = [maps[name].known_on for name in ("start_surface", "start_surface_2")]
    assert known == ["2012-01-01", "2018-01-01"]
    own = trunk(x, across)
    misses = [
        abs(maps[n] - bay.surface(x, across)).to_numpy()[own].max()
        for n in ("start_surface", "start_surface_2")
    ]
    assert misses[0] > 100
    assert misses[1] < 0.1


def test_partial_traces_and_outlines_give_the_whole_front_s_mean():
    walls = [place(-3_000, side * HALF_WIDTH * 0.98, POLAR) for side in (1, -1)]
    outline = shapely.LineString([*trace(10_500, -1_960, 1_960, POLAR).coords, *walls])
    far = shapely.LineString([place(FRONT, 7_000, POLAR), place(FRONT, 8_000, POLAR)])
    shapes = [trace(x, crs=POLAR) for x in (12_000, 11_800)]
    shapes += [trace(11_500, -700, 700, POLAR), trace(11_000, 600, HALF_WIDTH, POLAR), outline, far]
    vectors("fronts.shp", shapes, POLAR, date=[f"{2010 + i}-03-01" for i in range(len(shapes))])
    extract_plan(*FLOW, "--fronts", "fronts.shp")
    assert table("terminus").size == 4
    expected = np.array([12_000, 11_800, 11_500, 11_000, 10_500]) + bay.bend(HALF_WIDTH) / 3
    assert table("plan_terminus")["x_m"] == pytest.approx(expected, abs=40)
    lines = json.loads(Path("glacier/plan_fronts.geojson").read_text())["features"]
    assert [len(line["geometry"]["coordinates"]) for line in lines] == [1] * 5
    latitudes = np.array(lines[-1]["geometry"]["coordinates"][0])[:, 1]
    assert np.ptp(latitudes) * 111_000 == pytest.approx(bay.bend(1_960), abs=60)


@pytest.mark.parametrize(
    ("options", "cause"),
    [(["--plan"], "needs a map of velocity"), (["--margin", 5_000], "give --plan too")],
)
def test_what_makes_no_map_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        run(*options)


def test_maps_from_before_are_not_passed_off_as_new(capsys):
    extract_plan(*FLOW)
    run("--overwrite")
    assert "plan.nc was kept from before" in capsys.readouterr().err
