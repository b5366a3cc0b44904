"""`extract` on CF's conventions, on the names of parts, and on what no glacier could have."""

import numpy as np
import pytest
import xarray as xr
from pyproj import CRS, Transformer

from mpiglacier.errors import InputError
from tests.prepare.scene import (
    COLUMNS,
    FRONT,
    NORTH,
    ROWS,
    SCALE,
    UTM,
    X,
    assert_profile,
    bed,
    geotiff,
    netcdf,
    place,
    run,
    shapely,
    speed,
    surface,
    table,
    vectors,
)

pytestmark = pytest.mark.usefixtures("scene")

GLACIER = np.where(X < FRONT, surface(X), 0)
PER_YEAR = {"units": "m/yr"}
DAYS = {"units": "days since 2016-05-01"}
POLAR = {
    "grid_mapping_name": "polar_stereographic",
    "latitude_of_projection_origin": 90,
    "standard_parallel": 70,
}


def parameters(crs):
    return {k: v for k, v in CRS(crs).to_cf().items() if "wkt" not in k and "_crs_" not in k}


def saved(variables, **coords):
    data = xr.Dataset(variables, {"x": COLUMNS, "y": ROWS, **coords}, {"epsg": UTM})
    data.to_netcdf("v.nc", engine="h5netcdf")
    return "v.nc"


def surveys():
    return sorted(set(table("velocity")[["date", "span_days"]].tolist()))


@pytest.mark.parametrize(
    ("crs", "mapping", "link", "unit"),
    [
        ("EPSG:32625", parameters("EPSG:32625"), "map", "m"),
        ("EPSG:32625", parameters("EPSG:32625") | {"false_easting": 500}, "map", "km"),
        ("EPSG:6931", parameters("EPSG:6931"), "other: lat lon map: xc yc", "m"),
        ("EPSG:3347", parameters("EPSG:3347"), None, "m"),
        ("EPSG:3413", POLAR | {"longitude_of_projection_origin": "-45"}, "map", "m"),
    ],
)
def test_any_grid_mapping(crs, mapping, link, unit, capsys):
    middle, steps = place(6_000, 0, crs), np.arange(-9_000.0, 9_000, 500)
    east, north = middle[0] + steps, middle[1] + steps
    x = (Transformer.from_crs(crs, UTM).transform(*np.meshgrid(east, north))[1] - NORTH) / SCALE
    about = PER_YEAR | ({"grid_mapping": link} if link else {})
    size = 1000 if unit == "km" else 1
    axes = {
        f"{a}c": (
            f"{a}c",
            at / size,
            {"standard_name": f"projection_{a}_coordinate", "units": unit},
        )
        for a, at in (("x", east), ("y", north))
    }
    data = xr.Dataset({"v": (("yc", "xc"), speed(x), about), "map": ((), 0, mapping)}, axes)
    data.to_netcdf("v.nc", engine="h5netcdf")
    run("--speed", "v.nc")
    assert_profile("velocity", "speed_m_per_yr", speed, 12_000)
    assert "projection" not in capsys.readouterr().err


@pytest.mark.parametrize(
    ("stamps", "about", "ends"),
    [
        ([5, 20], {"bounds": "period"}, {"period": (("time", "n"), [[0, 10], [10, 30]])}),
        ([10, 30], {"bounds": "period"}, {"period": (("time", "n"), [[0, 10], [10, 30]])}),
        ([0, 10], {}, {"time_bounds": (("n", "time"), [[0, 10], [10, 30]])}),
        ([5, 20], {"calendar": "noleap"}, {"time_bnds": (("time", "n"), [[0, 10], [10, 30]])}),
        ([0, 10], {}, {"t_start": ("time", [0, 10], DAYS), "t_end": ("time", [10, 30], DAYS)}),
    ],
)
def test_a_map_is_dated_midway_between_its_bounds(stamps, about, ends):
    maps = {"v": (("time", "y", "x"), [speed(X)] * 2, PER_YEAR)}
    run("--speed", saved(maps | ends, time=("time", stamps, DAYS | about)))
    assert surveys() == [("2016-05-06", 10), ("2016-05-21", 20)]


def test_bounds_that_fit_no_time_are_passed_over():
    maps = {"v": (("time", "y", "x"), [speed(X)], PER_YEAR)}
    run("--speed", saved(maps, time=("time", [5], DAYS | {"bounds": "x"})))
    assert set(table("velocity")["date"]) == {"2016-05-06"}


def test_a_scalar_time_has_bounds_too():
    variables = {"v": (("y", "x"), speed(X), PER_YEAR), "period": ("n", [0, 10])}
    run("--speed", saved(variables, time=((), 5, DAYS | {"bounds": "period"})))
    assert surveys() == [("2016-05-06", 10)]


@pytest.mark.parametrize(
    ("name", "tags", "survey"),
    [
        ("v_20170201_20170231.tif", {}, ("2017-02-14", 27)),
        ("v_01Feb16_30Feb16.tif", {}, ("2016-02-15", 28)),
        ("v.tif", {"start_date": "2016-09-01", "end_date": "2016-09-31"}, ("2016-09-15", 29)),
    ],
)
def test_a_day_past_the_months_end_is_its_last(name, tags, survey):
    run("--speed", geotiff(name, speed(X), tags=tags))
    assert surveys() == [survey]


@pytest.mark.parametrize("day", ["2016-13-01", "2016-06-00", "2016-06-45"])
def test_half_of_a_range_does_not_date_a_file(day, capsys):
    run("--speed", geotiff(f"v_2015-07-01_{day}.tif", speed(X)))
    assert "date" not in table("velocity").dtype.names
    assert f"{day}.tif: no date is stated" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("east", "north", "standard"),
    [
        ("u", "v", ""),
        ("uvelsurf", "vvelsurf", ""),
        ("xvelsurf", "yvelsurf", ""),
        ("VE", "VN", ""),
        ("vel_x", "vel_y", ""),
        ("velocity_east", "velocity_north", ""),
        ("a", "v", "land_ice_surface_{}_velocity"),
        ("a", "b", "{}ward_land_ice_velocity"),
    ],
)
def test_components_by_any_name(east, north, standard, capsys):
    ways = ("east", "north") if "ward" in standard else "xy"
    variables = {f"{east}_error": (0 * X + 20, PER_YEAR)}
    for name, share, way in zip((east, north), (0.8, 0.6), ways, strict=True):
        variables[name] = share * speed(X), PER_YEAR | {"standard_name": standard.format(way)}
    run("--speed", netcdf("v.nc", variables))
    assert_profile("velocity", "speed_m_per_yr", speed, 12_000)
    run("--speed", f"v.nc:{north}", "--overwrite")
    assert "--velocity" in capsys.readouterr().err


def test_one_component_is_not_taken_twice():
    with pytest.raises(InputError, match="not one twice"):
        run("--velocity", geotiff("a.tif", speed(X)), "a.tif")


def test_bands_of_components_in_any_order_of_dimensions():
    cells = np.stack([0.8 * speed(X), 0.6 * speed(X)], axis=-1)
    variables = {"error": (("y", "x", "c"), 0 * cells + 20), "m": (("y", "x", "c"), cells)}
    run("--speed", saved(variables, c=["vx", "vy"]))
    assert_profile("velocity", "speed_m_per_yr", speed, 12_000)


def test_a_lone_band_keeps_its_variables_name():
    layers = {"bed": bed(X), "surface": GLACIER}
    run(bed=saved({key: (("band", "y", "x"), [cells]) for key, cells in layers.items()}, band=[1]))
    assert_profile("surface", "surface_m", surface, 8_000)


def test_standard_names_find_the_bed_and_the_surface():
    variables = {
        "a": (0 * X + 30, {"standard_name": "bedrock_altitude standard_error"}),
        "b": (bed(X), {"standard_name": "bedrock_altitude"}),
        "h": (GLACIER - bed(X), {"standard_name": "land_ice_thickness"}),
        "s": (GLACIER, {"standard_name": "surface_altitude"}),
    }
    run(bed=netcdf("model.nc", variables))
    assert_profile("flowline", "bed_m", bed, 12_000)
    assert_profile("surface", "surface_m", surface, 8_000)


@pytest.mark.parametrize("word", ["err", "STD", "sigma", "uncertainty", "ex_v03.0", "count"])
def test_errors_are_never_speeds(word, capsys):
    errors = geotiff(f"v_2016-05-04_{word}.tif", 0.3 * speed(X))
    with pytest.raises(InputError, match=r"map of errors.*FILE:1"):
        run("--speed", errors)
    with pytest.raises(InputError, match="map of errors"):
        run("--velocity", geotiff("vx.tif", speed(X)), errors)
    run("--speed", errors, "--speed", geotiff("v_2016-05-04_error_filtered.tif", speed(X)))
    assert_profile("velocity", "speed_m_per_yr", speed, 12_000)
    assert f"{errors}: this is named as a map of errors" in capsys.readouterr().err


def test_maps_of_one_date_must_agree(capsys):
    first = "--speed", geotiff("a_2016-05-04.tif", speed(X))
    with pytest.raises(InputError, match="both of 2016-05-04, but differ by a factor of 50"):
        run(*first, "--speed", geotiff("b_2016-05-04.tif", speed(X) / 50), "--speed-unit", "m/yr")
    run(*first, "--speed", geotiff("b_2016-05-04.tif", speed(X) / 2))
    assert "differ by a factor of 2" in capsys.readouterr().err


def test_a_bed_lies_below_the_surface(capsys):
    for cells in (GLACIER - bed(X), surface(X)):
        with pytest.raises(InputError, match=r"^b.tif: the bed lies at or above the surface"):
            run("--surface", "bed.nc", bed=geotiff("b.tif", cells))
    run("--surface", "bed.nc", bed=geotiff("b.tif", np.where(X < 1_000, 500, bed(X))))
    assert "the bed lies at or above the surface" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("side", "width"),
    [
        ([(7_000, 1_500), (1_000, 1_500), (1_000, 9_000)], 3_000),
        ([(7_000, 1_500), (12_000, 1_500)], 3_000),
        ([(7_000, 1_500), (1_000, 9_000)], None),
    ],
)
def test_an_outline_has_the_width_between_its_walls_or_none(side, width, capsys):
    points = [place(x, -y) for x, y in side[::-1]] + [place(x, y) for x, y in side]
    run("--fronts", vectors("f.gpkg", [shapely.LineString(points)], date=["2016-05-04"]))
    rows = table("flowline")
    if width:
        assert rows["width_m"] == pytest.approx(width, abs=2)
    else:
        assert "width_m" not in rows.dtype.names
        assert "outline gave no width" in capsys.readouterr().err
