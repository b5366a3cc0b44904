"""The made glacier of `scene`, in a fjord with walls, as maps on any projection."""

import numpy as np
import xarray as xr
from pyproj import CRS, Transformer

from tests.prepare.scene import EAST, NORTH, SCALE, UTM, place, run, shapely, vectors

FRONT, HALF_WIDTH = 12_000, 2_000


def bed(x, across):
    return np.minimum(-400 + 400 * (across / HALF_WIDTH) ** 4, 1500) + 0 * x


def bend(across):
    """The front lies this far seaward of its place on the line."""
    return 600 * (across / HALF_WIDTH) ** 2


def smooth_surface(x, across):
    return 110 + 0.04 * (FRONT - x) + 0 * across


def is_ice(x, across):
    return (x < FRONT + bend(across)) & (smooth_surface(x, across) > bed(x, across))


def surface(x, across):
    return np.where(is_ice(x, across), smooth_surface(x, across), np.maximum(bed(x, across), 0))


def speed(x, across):
    return np.maximum((1500 + 0.05 * x) * (1 - (across / 2400) ** 4), 1.0)


def raster(name, crs=UTM, reach=9_000, pixel=150, **fields):
    """Each field is a function of x and the distance across, or else a component's axis."""
    axes = [middle + np.arange(-reach, reach, pixel) for middle in place(8_000, 0, crs)]
    axes[1] = np.append(axes[1], axes[1][-1] + pixel * np.arange(1, 20))
    points = np.meshgrid(*axes)
    east, north = Transformer.from_crs(crs, UTM, always_xy=True).transform(*points)
    x, across = (north - NORTH) / SCALE, east - EAST
    data = xr.Dataset(
        {"map": ((), 0, {"crs_wkt": CRS(crs).to_wkt()})}, dict(zip("xy", axes, strict=True))
    )
    for key, field in fields.items():
        if callable(field):
            values = field(x, across)
        else:
            step = np.subtract(place(x + 1, across, crs), points)
            values = speed(x, across) * step[field] / np.hypot(*step)
        unit = "m" if key in ("bed", "surface") else "m/yr"
        data[key] = ("y", "x"), values, {"grid_mapping": "map", "units": unit}
    data.to_netcdf(name, engine="h5netcdf")
    return name


def trace(x, first=-HALF_WIDTH, last=HALF_WIDTH, crs=UTM):
    across = np.linspace(first, last, 41)
    return shapely.LineString(np.transpose(place(x + bend(across), across, crs)))


def make_bay():
    raster("bed.nc", bed=bed, surface=surface)
    raster("flow.nc", vx=0, vy=1)
    vectors("line.gpkg", [shapely.LineString([place(0), place(17_000)])])


def extract_plan(*options, **files):
    """Return the maps, and each pixel's x and its distance across."""
    run("--plan", *options, **files)
    maps = xr.load_dataset("glacier/plan.nc")
    east, north = np.meshgrid(maps.x, maps.y)
    return maps, (north - NORTH) / SCALE, east - EAST
