"""This module reads the gridded variables of a NetCDF file."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr
from pyproj import CRS
from pyproj.exceptions import CRSError

from mpiglacier.errors import InputError
from mpiglacier.prepare.gis.datums import stated_datum
from mpiglacier.prepare.gis.grid import Grid, Layer, Part, Parts, first_match
from mpiglacier.prepare.gis.line import LONGITUDE_LATITUDE
from mpiglacier.tables.quantities import PAIRS
from mpiglacier.tables.surveys import TIME_AXIS, TIME_BOUNDS
from mpiglacier.units import Array

_EAST = ("x", "x1", "easting", "lon", "longitude", "projection_x_coordinate")
_NORTH = ("y", "y1", "northing", "lat", "latitude", "projection_y_coordinate")
_CODES = ("crs_wkt", "spatial_ref", "spatial_epsg", "epsg", "epsg_code", "proj4text", "proj4")
_TIME = re.compile("time|date|year| since ", re.IGNORECASE)
_MERIDIAN = "straight_vertical_longitude_from_pole"  # CF has a newer name for it too.


@contextmanager
def open_netcdf(path: Path, engine: str) -> Iterator[Parts]:
    """Give each variable that lies on the map's grid, with a layer for each of its times."""
    damaged = InputError(f"{path}: this NetCDF file is damaged or cut short.")
    try:
        # Times are decoded later, so that an odd calendar does not stand in the way of the bed.
        data = xr.open_dataset(path, engine=engine, decode_times=False, decode_timedelta=False)
    except (OSError, ValueError, TypeError, IndexError):
        raise damaged from None
    with data:
        # The library that reads CDF-5 gives zeros for whatever is missing from the file's end.
        sizes = (v.size * v.encoding["dtype"].itemsize for v in data.variables.values())
        if engine == "netcdf4" and sum(sizes) > path.stat().st_size:
            raise damaged
        axes = {str(name): data[name].attrs for name in data.dims if name in data.coords}
        known = {str(axes[a].get(key, a)): a for key in ("axis", "standard_name", "") for a in axes}
        east, north = (known.get(first_match(usual, known) or "") for usual in (_EAST, _NORTH))
        if not (gridded := [v for v in data.data_vars.values() if {east, north} <= set(v.dims)]):
            raise InputError(f"{path}: there is no grid with coordinates x and y, or lon and lat.")
        yield {
            name: Part(partial(_layers, f"{path}:{name}", data, band), band.attrs)
            for variable in gridded
            for name, band in _bands(data, str(variable.name), variable.transpose(..., north, east))
        }


def _bands(data: xr.Dataset, name: str, cells: xr.DataArray) -> list[tuple[str, xr.DataArray]]:
    """Split a variable along each dimension but time and the map's, and name each NAME.BAND."""
    for axis, size in list(cells.sizes.items())[:-2]:
        along = {key: each for key, each in data.variables.items() if each.dims == (axis,)}
        told = " ".join(f"{key} {each.attrs.get('units')}" for key, each in along.items())
        if not _TIME.search(f"{axis} {told}") or (cells.ndim > 3 and axis == cells.dims[-3]):
            worded = (v.to_numpy().astype(str) for v in along.values() if v.dtype.kind in "OSU")
            labels = next(worded, range(1, size + 1) if size > 1 else [""])
            names = (f"{name}.{label}".rstrip(". ") for label in labels)
            bands = ((band, cells.isel({axis: index})) for index, band in enumerate(names))
            return [each for band in bands for each in _bands(data, *band)]
    return [(name, cells)]


def _layers(name: str, data: xr.Dataset, variable: xr.DataArray) -> list[Layer]:
    north, east = (data[axis].to_numpy() * _metres(data[axis]) for axis in variable.dims[-2:])
    crs = _projection(data, variable)
    # A variable with a single value, such as an image pair's record, is there for its attributes.
    records = [each.attrs for each in data.variables.values() if each.size <= 1]
    shared = {key.lower(): str(v) for each in (*records, data.attrs) for key, v in each.items()}
    own = {key.lower(): str(value) for key, value in variable.attrs.items()}
    datum = stated_datum(crs, {key: text for key, text in shared.items() if "vert" in key} | own)
    series = _series(data, variable)
    if variable.ndim == 3 and len(variable) > 1:
        shared = {}  # One date for the whole file does not tell its steps apart.
    return [
        Layer(
            name,
            Grid(east, north, partial(_read, name, variable, (step,) * (variable.ndim - 2))),
            crs,
            own.get("units") or None,
            datum,
            shared | own | {key: texts[step] for key, texts in series.items()},
        )
        for step in range(math.prod(variable.shape[:-2]))
    ]


def _metres(axis: xr.DataArray) -> np.float64:
    return np.float64(1000 if re.match("(?i)km|kilomet", str(axis.attrs.get("units"))) else 1)


def _projection(data: xr.Dataset, variable: xr.DataArray) -> CRS | None:
    """Find the projection in the CF grid mapping, or in the attributes that data centres use."""
    east, link = data[variable.dims[-1]], str(variable.attrs.get("grid_mapping"))
    in_degrees = re.match("(?i)lon", str(east.attrs.get("standard_name", east.name)))
    # A link may give a mapping for each pair of axes: "polar: x y wgs84: lat lon". Some are lost.
    links: list = [link, *re.findall(rf"(\S+):[^:]*?(?<![^ :]){east.name}(?!\S)", link)]
    links += [k for k in data.variables if "grid_mapping_name" in data[k].attrs and not in_degrees]
    about = next((dict(data[name].attrs) for name in links if name in data.variables), {})
    stated = {key.lower(): value for key, value in (data.attrs | about).items()}
    for key in _CODES:
        with suppress(KeyError, CRSError):
            return CRS(str(stated[key]).removeprefix("+init=").removesuffix(".0"))
    for key, value in about.items():
        with suppress(ValueError):  # Numbers may be text, and offsets are in the axes' unit.
            about[key] = np.asarray(value, float) * (_metres(east) if "false_" in key else 1)
    about.setdefault(_MERIDIAN, about.get("longitude_of_projection_origin"))
    about.setdefault("longitude_of_prime_meridian", 0)  # PROJ takes a second to look it up.
    with suppress(KeyError, TypeError, ValueError, CRSError):
        # A map of points in degrees is not their own, and one of too small an Earth is no use.
        crs = CRS(CRS.from_cf(about).to_json())
        if crs.is_geographic or (not in_degrees and about.get("semi_major_axis", 7e6) > 6e6):
            return crs
    return LONGITUDE_LATITUDE if in_degrees else None


def _series(data: xr.Dataset, variable: xr.DataArray) -> dict[str, Array]:
    """Return the times and the counts of days or years that go with a variable's steps, as text."""
    series, axes, steps = {}, [], math.prod(variable.shape[:-2])
    for name, each in data.variables.items():
        if each.dims not in ((), variable.dims[:-2]):
            continue
        key, unit = str(name).lower(), str(each.attrs.get("units", "days"))
        with suppress(ValueError, OverflowError, TypeError):
            if " since " in unit:
                series[key] = np.broadcast_to(_days(each), steps)
                if name in variable.dims or name in variable.coords or key == "time":
                    axes.append(str(name))
            elif unit.startswith(("day", "year")) and each.dtype.kind in "iuf":
                key = "year" if key == "time" and unit.startswith("year") else key
                series[key] = np.broadcast_to(each.to_numpy(), steps).astype(str)
    dated = {key.replace("_", ""): days for key, days in series.items() if "-" in "".join(days)[1:]}
    ends = next(([dated[a], dated[b]] for a, b in PAIRS if a in dated and b in dated), None)
    if axes:
        axis = first_match(map(str, variable.dims), axes) or first_match(["time"], axes) or axes[0]
        series[TIME_AXIS], about = series[axis.lower()], data[axis].attrs
        names = str(about.get("bounds", about.get("climatology"))), f"{axis}_bnds", f"{axis}_bounds"
        name = first_match(names, list(map(str, data.variables)))
        if name and not re.search(rf"{axis}: *point", str(variable.attrs.get("cell_methods"))):
            with suppress(ValueError, OverflowError, TypeError):
                bounds = data.variables[name].transpose(*data[axis].dims, ...)
                bounds.attrs = about | bounds.attrs  # They have their coordinate's unit.
                ends = list(_days(bounds).reshape(steps, 2).T)
    if ends:
        series[TIME_BOUNDS] = ends[0] + " to " + ends[1]
    return series


def _days(times: xr.Variable) -> Array:
    return xr.coders.CFDatetimeCoder().decode(times).to_numpy().astype(str).astype("U10")


def _read(name: str, variable: xr.DataArray, step: tuple[int, ...], j: slice, i: slice) -> Array:
    try:
        return np.asarray(variable[*step, j, i], float)
    except (OSError, ValueError):
        raise InputError(f"{name}: the variable is damaged, or does not hold numbers.") from None
