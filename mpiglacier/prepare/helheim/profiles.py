"""This module makes five surfaces and a speed profile. Each ends before the ice cliff."""

import datetime as dt
from pathlib import Path

import numpy as np
import tifffile
from scipy.io import loadmat
from scipy.ndimage import binary_erosion
from scipy.stats import binned_statistic

from mpiglacier.prepare.gis.grid import Grid
from mpiglacier.prepare.gis.line import LONGITUDE_LATITUDE, Line, reproject
from mpiglacier.prepare.gis.profile import Profile
from mpiglacier.prepare.helheim.mesh import Mesh

MID_2007 = dt.date(2007, 7, 1)
DEMS = {
    dt.date(2016, 7, 6): "20160504T142054_20160515T020555_force_balance_smooth_2.tif",
    dt.date(2018, 6, 19): "20180715T140739_20180725T180250_force_balance_smooth_2.tif",
}
_GEOID = 50.0
_SURFACE_BAND = 15


def surfaces(line: Line, mesh: Mesh, folder: Path) -> list[Profile]:
    return [
        _elmer_surface(line, folder / "helheim2001_surf.dat"),
        _mesh_surface(line, mesh),
        _radar(line, folder / "F1_data.mat"),
        *(_arctic_dem(line, folder / name, date) for date, name in DEMS.items()),
    ]


def speed(line: Line, mesh: Mesh) -> Profile:
    x = line.stations(200)
    return Profile("ITS_LIVE", MID_2007, x, mesh.speed(line.at(x))).where(x <= 22_900)


def _elmer_surface(line: Line, path: Path) -> Profile:
    """Read a profile from the ice divide. It has no map position, so its front is put at 28 km."""
    distance, height = np.loadtxt(path, unpack=True)
    x = line.stations(200)
    surface = np.interp(x, distance - 319_000, height)
    return Profile("Elmer/Ice", dt.date(2001, 5, 15), x, surface).where(x <= 28_000)


def _mesh_surface(line: Line, mesh: Mesh) -> Profile:
    x = line.stations(100)
    return Profile("GIMP", MID_2007, x, mesh.surface(line.at(x))).where(x <= 23_500)


def _radar(line: Line, path: Path) -> Profile:
    """Place heights against longitude by the flight's track, and average them in 100 m bins."""
    figure = loadmat(path, simplify_cells=True)["F1"]
    track, (longitude, height) = figure["a_CReSIS"], figure["b_CReSIS_surface"].T
    # The flight turns at its inland end. From there on, longitude fixes the place.
    track = track[track[:, 0].argmin() :]
    places = np.column_stack([longitude, np.interp(longitude, *track.T)])
    along = line.locate(reproject(places, LONGITUDE_LATITUDE, line.crs))
    # The last few heights fall down the cliff.
    on_ice = (along > line.x[0]) & (height > 60)
    x = line.stations(100)
    edges = np.append(x - 50, x[-1] + 50)
    surface = binned_statistic(along[on_ice], height[on_ice], bins=edges).statistic
    return Profile("CReSIS", dt.date(2008, 7, 31), x, surface).known()


def dem(path: Path) -> Grid:
    """Read a map of the surface, above sea level."""
    with tifffile.TiffFile(path) as tiff:
        cells = tiff.asarray()[..., _SURFACE_BAND]
        place = tiff.geotiff_metadata or {}
    # Zero marks no data. The source smoothed its heights, which biases the cells at the edge.
    cells = np.where(binary_erosion(cells != 0), cells - _GEOID, np.nan)
    (west, north), size = place["ModelTiepoint"][3:5], place["ModelPixelScale"][0]
    down, right = (size * (np.arange(count) + 0.5) for count in cells.shape)
    return Grid(west + right, north - down, lambda j, i: cells[j, i])


def _arctic_dem(line: Line, path: Path, date: dt.date) -> Profile:
    x = line.stations(200)
    return Profile("ArcticDEM", date, x, dem(path).sample(line.at(x))).known()
