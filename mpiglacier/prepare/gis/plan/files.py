"""This module writes the maps, the mapped fronts and their mean positions."""

import json
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from mpiglacier.prepare.gis import csv_files, output_folder
from mpiglacier.prepare.gis.line import LONGITUDE_LATITUDE, reproject
from mpiglacier.prepare.gis.plan.plan_data import PlanData
from mpiglacier.prepare.gis.plan.traces import MappedFront
from mpiglacier.prepare.gis.plan.window import Map
from mpiglacier.units import Array

_ABOUT = {
    "bed": ("m", "bed above sea level"),
    "surface": ("m", "observed surface above sea level"),
    "speed": ("m/yr", "observed speed"),
    "start_surface": ("m", "first surface above sea level, with its gaps filled"),
    "start_speed": ("m/yr", "measured speed that is nearest in time to the first surface"),
    "start_vx": ("m/yr", "that speed's component along x, with its gaps filled"),
    "start_vy": ("m/yr", "that speed's component along y, with its gaps filled"),
}


def plan_files(data: PlanData, picture: bytes) -> output_folder.Files:
    files: output_folder.Files = {
        output_folder.PLAN_MAPS: partial(_write_maps, data),
        output_folder.PLAN_PICTURE: partial(Path.write_bytes, data=picture),
    }
    if data.fronts:
        files[output_folder.PLAN_FRONTS] = partial(_write_fronts, data)
    if data.positions:
        columns = dict(zip(("date", "x_m"), zip(*data.positions, strict=True), strict=True))
        write = partial(csv_files.write_columns, columns=columns, decimals=0)
        files[output_folder.PLAN_TERMINUS] = write
    return files


def describe_plan(data: PlanData) -> list[str]:
    window, first = data.window, data.start.surfaces[0].date
    ice = np.isfinite(data.start.surfaces[-1].values).sum() * window.pixel**2 / 1e6
    size = f"{window.x.size} by {window.y.size} pixels of {window.pixel:g} m"
    return [
        f"Maps: {size} on {window.line.crs.name}, with {ice:,.0f} km² of ice"
        + f" on {first}" * bool(first),
        *[f"Mapped fronts: {len(data.fronts)} dates have a trace in the fjord"] * bool(data.fronts),
    ]


def _write_maps(data: PlanData, path: Path) -> None:
    window, start = data.window, data.start
    maps = xr.Dataset({"crs": ((), np.int32(0), window.line.crs.to_cf())})
    for name, axis in (("x", window.x), ("y", window.y)):
        maps[name] = name, axis, {"standard_name": f"projection_{name}_coordinate", "units": "m"}
    maps["bed"] = _variable("bed", data.bed)
    _add_series(maps, "surface", data.surfaces)
    _add_series(maps, "speed", [each._replace(values=each.values[0]) for each in data.velocities])
    surfaces = [each._replace(values=each.values[None]) for each in start.surfaces]
    _add_versions(maps, ["start_surface"], surfaces)
    _add_versions(maps, ["start_speed", "start_vx", "start_vy"], start.velocities)
    maps.assign_attrs(Conventions="CF-1.8").to_netcdf(path, engine="h5netcdf")


def _variable(name: str, values: Array, **more: str) -> xr.Variable:
    about = {"units": _ABOUT[name][0], "long_name": _ABOUT[name][1], "grid_mapping": "crs"} | more
    axes, chunks = (f"{name}_time", "y", "x"), (1, *values.shape[-2:])
    packing = {"zlib": True, "complevel": 1, "chunksizes": chunks[-values.ndim :]}
    return xr.Variable(axes[-values.ndim :], values.astype(np.float32), about, packing)


def _add_series(maps: xr.Dataset, name: str, layers: list[Map]) -> None:
    """Add observed maps with a time axis of their own. A lone map with no date is none."""
    if not layers[0].date:
        return
    time, about = f"{name}_time", {"units": "days since 1970-01-01"}
    days = np.array([each.date for each in layers], "M8[D]").astype(float)
    if (spans := np.array([each.span_days or 0 for each in layers])).any():
        about["bounds"], first = f"{time}_bounds", days - spans // 2
        maps[about["bounds"]] = (time, "ends"), np.column_stack([first, first + spans])
    maps[time] = time, days, about
    maps[name] = _variable(name, np.array([each.values for each in layers], np.float32))


def _add_versions(maps: xr.Dataset, names: list[str], versions: list[Map]) -> None:
    """Add NAME, NAME_2 and so on, each with the day by which all its sources were known."""
    for number, (date, values, _) in enumerate(versions, 1):
        for name, own in zip(names, values, strict=True):
            known = {"known_on": str(date)} if date else {}
            maps[name + f"_{number}" * (number > 1)] = _variable(name, own, **known)


def _write_fronts(data: PlanData, path: Path) -> None:
    def feature(front: MappedFront) -> dict[str, Any]:
        lines = (reproject(own, data.window.line.crs, LONGITUDE_LATITUDE) for own in front.pieces)
        shape = {"type": "MultiLineString", "coordinates": [own.round(6).tolist() for own in lines]}
        return {"type": "Feature", "properties": {"date": str(front.date)}, "geometry": shape}

    collection = {"type": "FeatureCollection", "features": list(map(feature, data.fronts))}
    path.write_text(json.dumps(collection), encoding="utf-8")
