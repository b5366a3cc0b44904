"""This module makes maps of the bed, the surfaces and the velocity, and the traced fronts."""

import datetime as dt
import json
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from scipy.io import loadmat
from scipy.ndimage import distance_transform_edt
from scipy.spatial import ConvexHull, Delaunay

from mpiglacier.prepare.helheim import flowline, profiles
from mpiglacier.prepare.helheim.mesh import Mesh
from mpiglacier.units import Array

_WEST, _EAST, _SOUTH, _NORTH, _PIXEL = 266_000, 320_000, -2_591_000, -2_539_000, 125
# One source fades into another over this many pixels.
_FADE = 8
# The basin's mesh has a film of 10 m where there is no ice.
_THINNEST = 15.0
# A triangle with a longer side than this spans a bay in the mesh's outline.
_LONGEST_SIDE = 4_500.0
_TRACES = {
    "a_4July2007": dt.date(2007, 7, 4),
    "a_24Aug2007": dt.date(2007, 8, 24),
    "a_31July2008": dt.date(2008, 7, 31),
}


def write_maps(path: Path, trunk: Mesh, basin: Mesh, source: Path) -> None:
    """Take the fine mesh of the trunk where it reaches, and the basin's mesh around it."""
    x, y = (np.arange(a, b, _PIXEL) + _PIXEL / 2 for a, b in ((_WEST, _EAST), (_SOUTH, _NORTH)))
    points = np.stack(np.meshgrid(x, y), axis=-1)
    rows, shape = points.reshape(-1, 2), points.shape[:2]
    bed, surface, thickness = (
        _over(_sample(getattr(trunk, name), points), _sample(getattr(basin, name), points))
        for name in ("bed", "surface", "thickness")
    )
    ice = thickness > _THINNEST
    fjord = flowline.bedmachine(source / "subdomain_bed.nc").sample(rows).reshape(shape)
    # The meshes' thickness goes with their own bed, so BedMachine's is taken only past their ice.
    share = np.minimum(distance_transform_edt(~ice) / _FADE, 1)
    bed = np.where(np.isnan(bed), fjord, bed + share * np.nan_to_num(fjord - bed))
    nearest = distance_transform_edt(np.isnan(bed), return_distances=False, return_indices=True)
    bed = np.where(np.isnan(bed), np.maximum(bed[tuple(nearest)], 0.0), bed)
    velocity = [
        np.where(ice, _over(near, far), np.nan)
        for near, far in np.moveaxis(
            np.array([_sample(m.velocity, points) for m in (trunk, basin)]), -1, 0
        )
    ]
    dems = {date: profiles.dem(source / name) for date, name in profiles.DEMS.items()}
    surfaces = [np.where(ice, surface, np.nan)]
    surfaces += [dem.sample(rows).reshape(shape) for dem in dems.values()]

    def variable(values: Array, name: str, unit: str) -> tuple:
        about = {"standard_name": name, "units": unit, "grid_mapping": "crs"}
        return ("time", "y", "x")[-np.ndim(values) :], np.float32(values), about

    variables = {
        "bed": variable(bed, "bedrock_altitude", "m"),
        "surface": variable(np.array(surfaces), "surface_altitude", "m"),
        "vx": variable(velocity[0], "land_ice_surface_x_velocity", "m year-1"),
        "vy": variable(velocity[1], "land_ice_surface_y_velocity", "m year-1"),
        "crs": ((), np.int32(0), flowline.MAP.to_cf()),
    }
    axes: dict = {
        name: (name, axis, {"standard_name": f"projection_{name}_coordinate", "units": "m"})
        for name, axis in (("x", x), ("y", y))
    }
    axes["time"] = np.array([profiles.MID_2007, *dems], "M8[ns]")
    about = {"Conventions": "CF-1.8", "title": "Helheim Glacier; see CREDITS.md"}
    xr.Dataset(variables, axes, about).to_netcdf(path, engine="h5netcdf")


def _sample(field: Any, points: Array) -> Array:
    """SciPy tries every triangle for a point off the mesh, so those are left out beforehand."""
    hull = Delaunay(field.points[ConvexHull(field.points).vertices])
    points = np.where(hull.find_simplex(points)[..., None] >= 0, points, field.points.min() - 1e6)
    corners = field.points[field.tri.simplices]
    longest = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=-1).max(axis=1)
    values = field(points)
    values[longest[field.tri.find_simplex(points)] > _LONGEST_SIDE] = np.nan
    return values


def _over(upper: Array, lower: Array) -> Array:
    """Lay one map over another, and fade it out toward its edge."""
    share = np.minimum(distance_transform_edt(np.isfinite(upper)) / _FADE, 1)
    return np.where(np.isnan(lower), upper, lower + share * np.nan_to_num(upper - lower))


def write_traces(path: Path, source: Path) -> None:
    figure = loadmat(source / "F1_data.mat", simplify_cells=True)["F1"]
    features = [
        {
            "type": "Feature",
            "properties": {"date": str(date)},
            "geometry": {"type": "LineString", "coordinates": figure[name].round(6).tolist()},
        }
        for name, date in _TRACES.items()
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}), "utf-8")
