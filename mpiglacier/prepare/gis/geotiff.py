"""This module reads the bands of a GeoTIFF, or of any other raster that GDAL reads."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

import numpy as np
import rasterio
from pyproj import CRS
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.windows import Window

from mpiglacier.errors import InputError
from mpiglacier.prepare.gis.datums import stated_datum
from mpiglacier.prepare.gis.grid import Grid, Layer, Part, Parts
from mpiglacier.units import Array


@contextmanager
def open_geotiff(path: Path) -> Iterator[Parts]:
    """Give each band as a layer, under its description or else its number."""
    try:
        with warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning):
            raster = rasterio.open(path.absolute())
    except RasterioError:
        raise InputError(f"{path}: this is not a readable GeoTIFF or NetCDF file.") from None
    with raster:
        if raster.transform.is_identity:
            raise InputError(f"{path}: the image does not say where on the map it lies.")
        if raster.transform.b or raster.transform.d:
            raise InputError(f"{path}: the grid is rotated. Straighten it, as gdalwarp does.")
        names = [
            name if name and raster.descriptions.count(name) == 1 else str(band)
            for band, name in enumerate(raster.descriptions, 1)
        ]
        yield {
            name: Part(partial(_layers, path, raster, band, name), raster.tags(band))
            for band, name in enumerate(names, 1)
        }


def is_raster(path: Path) -> bool:
    """Say whether GDAL reads a file as a grid, and not merely as rows of three numbers."""
    with (
        suppress(RasterioError),
        warnings.catch_warnings(action="ignore"),
        rasterio.open(path.absolute()) as raster,
    ):
        return bool(raster.driver != "XYZ" or path.suffix.lower() == ".xyz")
    return False


def _layers(path: Path, raster: rasterio.DatasetReader, band: int, name: str) -> list[Layer]:
    place = raster.transform
    east = place.c + place.a * (np.arange(raster.width) + 0.5)
    north = place.f + place.e * (np.arange(raster.height) + 0.5)
    crs = CRS(raster.crs.to_wkt(version="WKT2_2019")) if raster.crs else None
    own = {key.lower(): value for key, value in (raster.tags() | raster.tags(band)).items()}
    unit = raster.units[band - 1] or own.get("units")
    layer = Layer(
        name=f"{path}:{name}" if raster.count > 1 else str(path),
        grid=Grid(east, north, partial(_read, path, raster, band)),
        crs=crs,
        unit=unit,
        datum=stated_datum(crs, own | {"name": name, "units": unit}),
        # GDAL keeps the attributes of a NetCDF file that it has converted as VARIABLE#NAME.
        about={key.rpartition("#")[2]: value for key, value in own.items()},
    )
    return [layer]


def _read(path: Path, raster: rasterio.DatasetReader, band: int, j: slice, i: slice) -> Array:
    try:
        cells = raster.read(band, window=Window.from_slices(j, i), masked=True)
    except RasterioError:
        raise InputError(f"{path}: the file is damaged or cut short.") from None
    return cells.astype(float).filled(np.nan) * raster.scales[band - 1] + raster.offsets[band - 1]
