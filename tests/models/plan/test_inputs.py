"""Maps and lines as people have them, and what is refused."""

import json
from pathlib import Path

import numpy as np
import pyproj
import pytest
import rasterio
import xarray
from hypothesis import given, settings
from hypothesis import strategies as st

import mpiglacier
from mpiglacier.experiment.experiment import read_experiment
from tests.models.plan import scenes

pytestmark = pytest.mark.usefixtures("here")

X, Y = np.arange(-1000, 21_001, 500.0), np.arange(-1000, 11_001, 500.0)


def plane(x, y):
    return -300 - 0.01 * x + 0.02 * y


def bed_of(source, changes=None):
    config = scenes.fjord({"glacier.bed": source} | (changes or {}))
    return read_experiment(config).model.nominal["glacier.bed"]


EXACT = plane(*np.meshgrid(np.arange(250, 20e3, 500), np.arange(250, 10e3, 500)))


@settings(max_examples=8)
@given(st.floats(90, 900), st.floats(0, 1), st.sampled_from([1, -1]), st.sampled_from([1, -1]))
def test_a_plane_is_read_exactly_from_any_grid(pixel, shift, east, north):
    x, y = (np.arange(-2, end / pixel + 2) * pixel + shift * pixel for end in (20e3, 10e3))
    np.testing.assert_allclose(bed_of(scenes.raster(x[::east], y[::north], plane)), EXACT)


def test_a_geotiff_in_degrees_and_feet_is_put_on_the_grids_projection():
    crs = "+proj=stere +lat_0=70 +lon_0=-45 +datum=WGS84"
    place = rasterio.Affine(0.005, 0, -45.1, 0, -0.002, 70.12)
    lon, lat = np.meshgrid(-45.0975 + 0.005 * np.arange(160), 70.119 - 0.002 * np.arange(80))
    values = plane(*pyproj.Proj(crs)(lon, lat)) / 1000
    about = {"width": 160, "height": 80, "count": 1, "dtype": "float32", "crs": "EPSG:4326"}
    with rasterio.open("bed.tif", "w", transform=place, **about) as file:
        file.write(values, 1)
    found = bed_of({"file": "bed.tif", "unit": "km"}, {"grid.crs": crs})
    np.testing.assert_allclose(found, EXACT, atol=0.01)


def test_a_layer_is_chosen_by_its_date_and_a_variable_by_its_usual_name():
    layers = np.multiply.outer([300.0, 400.0], np.ones((Y.size, X.size)))
    variables = {"thk": (("time", "y", "x"), layers), "topg": (("y", "x"), -500 + 0 * layers[0])}
    axes = {"x": X, "y": Y, "time": np.array(["2010-01-01", "2012-01-01"], "M8[ns]")}
    xarray.Dataset(variables, axes).to_netcdf("maps.nc", engine="h5netcdf")
    keys = {"glacier": {"bed": {"file": "maps.nc"}, "thickness": {"file": "maps.nc"}}}
    config = scenes.fjord(keys | {"time": {"start": "2012-01-01", "end": "2013-01-01"}})
    assert (mpiglacier.Glacier(config).profile.thickness == 400).all()
    with pytest.raises(mpiglacier.InputError, match=r"thickness\.date to one of 2010-01-01, 2012"):
        read_experiment(config.replace({"time.start": "2011-01-01"}))


@pytest.mark.parametrize("form", ["csv", "geojson"])
def test_a_line_in_a_file_is_the_line_in_a_list(form):
    points = scenes.LINE["output.centreline"]
    texts = {
        "csv": "x,y\n" + "".join(f"{x},{y}\n" for x, y in points),
        "geojson": json.dumps({"type": "LineString", "coordinates": points}),
    }
    Path(f"line.{form}").write_text(texts[form])
    listed = scenes.fjord(scenes.LINE)
    text = scenes.fjord().to_toml().replace("[output]", f'[output]\ncentreline = "line.{form}"')
    Path("glacier.toml").write_text(text)
    first, second = (mpiglacier.Glacier(each).profile.terminus for each in (listed, "glacier.toml"))
    assert first == second == pytest.approx(15_200, abs=250)


def holed(x, y):
    return np.where(np.hypot(x - 3000, y - 3000) < 800, np.nan, -300)


FLOATING = {"glacier": {"bed": -900, "thickness": 200}, "flow": {}}
ADRIFT = {"west": "open", "east": "open", "south": "slip", "north": "slip"}
FAULTS = [
    (
        {"glacier.bed": lambda: scenes.raster(X + 5e5, Y, plane)},
        r"bed has no data on the grid.*499,000",
    ),
    ({"glacier.bed": lambda: scenes.raster(X[:20], Y, plane)}, "bed has no value at 440 of 800"),
    ({"glacier.bed": lambda: scenes.raster(X, Y, holed)}, "no value at .* x = 2,750, y = 2,750 m"),
    (
        {"glacier.bed": lambda: scenes.raster(X, Y, plane, units="K")},
        "its unit, 'K', is not like m",
    ),
    (
        {"glacier.bed": lambda: scenes.raster(X, Y, plane, long_name="height above the ellipsoid")},
        "glacier.bed.geoid",
    ),
    ({"glacier.bed.variable": "topg"}, "no variable or band is named 'topg'.*one of: v"),
    ({"glacier.bed.file": "none.nc"}, "there is no file"),
    ({"grid.crs": "EPSG:3413", "glacier.bed.crs": "EPSG:3031"}, "no data on the grid.*projections"),
    ({"grid.crs": "EPSG:4326"}, "not a map in metres"),
    ({"grid.crs": "Greenland"}, "not a known projection"),
    ({"grid.dx": 5}, "4,000 by 2,000 cells, and the limits are 4 and 1,000,000"),
    ({"grid.x": [5, 1]}, "low value before its high"),
    ({"glacier.thickness": 100}, "exactly one of `thickness` and `surface`"),
    ({"glacier.surface": 0.5}, "no cell with ice"),
    ({"flow.inflow_speed": False}, "an `inflow` edge needs exactly one of"),
    ({"flow.softness": 0}, "softness falls to 0, and must be positive"),
    ({"output.gates": [5000]}, "needs output.centreline"),
    (scenes.LINE | {"output.gates": [25_000]}, "on the grid only from 0 to 20110 m"),
    ({"output.centreline": [[1e6, 0], [2e6, 0]]}, "no line crosses the grid"),
    (FLOATING | {"grid.edges": ADRIFT}, "nothing holds"),
    (FLOATING | {"flow.inflow_speed": 1, "glacier.floating": False}, "no ice that can stand"),
    ({"observations.surface": {"file": "a.csv"}}, "needs output.centreline"),
]


@pytest.mark.parametrize(("changes", "words"), FAULTS)
def test_bad_input_is_refused_with_its_cause(changes, words):
    changes = {key: value() if callable(value) else value for key, value in changes.items()}
    with pytest.raises(mpiglacier.InputError, match=r"\.(toml|nc)\b.*" + f"(?:{words})"):
        read_experiment(scenes.fjord().replace(changes))


def test_an_iceberg_beside_the_glacier_is_left_out_with_a_warning():
    def thickness(x, y):
        return 200 * ((x < 8000) | (np.hypot(x - 15e3, y - 5000) < 1500))

    config = scenes.fjord(
        {"glacier": {"bed": -900}, "glacier.thickness": thickness, "glacier.surface": False}
    )
    assert "ice that nothing holds is left out" in read_experiment(config).inputs.warnings[0]
    assert mpiglacier.Glacier(config).profile.ice_fraction.sum() == pytest.approx(16 * 20)
