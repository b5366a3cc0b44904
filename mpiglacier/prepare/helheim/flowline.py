"""This module defines the line down Helheim, and finds its bed and its width."""

from pathlib import Path

import numpy as np
import xarray as xr
from pyproj import CRS

from mpiglacier.prepare.gis.grid import Grid
from mpiglacier.prepare.gis.line import Line
from mpiglacier.prepare.helheim.mesh import Field
from mpiglacier.units import Array

MAP = CRS("EPSG:3413")

# Along the radar flight of 2008 and then down the fjord. The first is placed so that the front
# of winter 2000/01 lies at x = 28 km.
WAYPOINTS = (
    (290175, -2562375), (291920, -2563610), (292460, -2564060), (292720, -2564370),
    (293180, -2565040), (293790, -2565710), (295700, -2568070), (296100, -2568660),
    (297380, -2570840), (297540, -2571210), (297850, -2572180), (298220, -2572890),
    (298640, -2573460), (299150, -2574220), (300510, -2575570), (301090, -2575970),
    (301900, -2576380), (302590, -2576570), (304300, -2576760), (307400, -2577250),
    (309010, -2577310), (311520, -2577660), (312930, -2577770), (313610, -2577960),
    (319960, -2578750),
)  # fmt: skip
START = -2_000.0

_BLEND = (20_000.0, 21_000.0)
_WIDTH_ENDS = 27_000.0
_OFFSETS = np.arange(0.0, 10_000.0, 25.0)


def helheim_line() -> Line:
    return Line.through(WAYPOINTS, MAP, START)


def bedmachine(path: Path) -> Grid:
    with xr.open_dataset(path, engine="h5netcdf") as data:
        cells = data["bed"].to_numpy()
        return Grid(data["x"].to_numpy(), data["y"].to_numpy(), lambda j, i: cells[j, i])


def bed(line: Line, x: Array, mesh_bed: Field, fjord_file: Path) -> Array:
    """Take the mesh's bed inland and BedMachine's in the fjord, since neither covers the line."""
    inland, fjord = mesh_bed(line.at(x)), bedmachine(fjord_file).sample(line.at(x))
    share = np.interp(x, _BLEND, (0, 1))
    return np.select([share == 0, share == 1], [inland, fjord], inland + share * (fjord - inland))


def width(line: Line, x: Array, speed: Field) -> Array:
    """Measure the span across the line in which the speed stays above half of that on the line."""
    centre, left = line.at(x)[:, None], line.across(x, reach=500.0)[:, None]
    span = np.zeros(len(x))
    for side in (left, -left):
        speeds = speed(centre + _OFFSETS[:, None] * side)
        first_slow = np.argmin(speeds > speeds[:, :1] / 2, axis=1)
        # The edge lies between the last fast point and the first slow one.
        span += _OFFSETS[first_slow] - _OFFSETS[1] / 2
    return np.where(x <= _WIDTH_ENDS, span, np.nan)
