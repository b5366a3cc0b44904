"""This module builds the tables from a folder of originals."""

from importlib.resources import files
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from mpiglacier.prepare.gis import csv_files
from mpiglacier.prepare.helheim import flowline, maps, profiles
from mpiglacier.prepare.helheim.catchment import catchment
from mpiglacier.prepare.helheim.discharge import discharge
from mpiglacier.prepare.helheim.fronts import fronts
from mpiglacier.prepare.helheim.mesh import read_mass_balance, read_mesh
from mpiglacier.prepare.originals import listed_in

CREDITS = "CREDITS.md"
ORIGINALS = listed_in(__package__)


# SciPy solves a tiny system for each triangle of a mesh, and on a busy machine threads slow that.
@threadpool_limits.wrap(limits=1)
def build(source: Path, target: Path) -> None:
    """Write the tables and the maps, with their credits and caveats, from verified originals."""
    line = flowline.helheim_line()
    mesh = read_mesh(source / "Helheim_Big_PINN_fastflow_obs_ITSLIVE2007.mat")
    mosaic = read_mesh(source / "Helheim_Big_PINN_fastflow_obs_JoughinComposite.mat")
    x = line.stations(100)
    easting, northing = line.at(x).T
    columns = {
        "x_m": x,
        "easting_m": easting,
        "northing_m": northing,
        "bed_m": flowline.bed(line, x, mesh.bed, source / "subdomain_bed.nc"),
        "width_m": flowline.width(line, x, mosaic.speed),
    }
    surfaces, speeds = profiles.surfaces(line, mesh, source), [profiles.speed(line, mesh)]
    times, kilometres = np.loadtxt(source / "terminus_data.txt", unpack=True)
    basin = read_mesh(source / "Helheim_Big_PINN_obs_ITSLIVE0.mat")
    inland = catchment(line, basin, read_mass_balance(source / "Helheim_fastflow.mat"))
    daily = discharge(source / "g175_icedischarge_daily.csv")

    csv_files.write_columns(target / csv_files.FLOWLINE, columns, decimals=0)
    csv_files.write_observations(target, surfaces, speeds, fronts(times, 1000 * kilometres))
    csv_files.write_columns(target / "catchment.csv", inland, decimals=2)
    csv_files.write_columns(target / "discharge.csv", daily, decimals=3)
    maps.write_maps(target / "maps.nc", mesh, basin, source)
    maps.write_traces(target / "fronts.geojson", source)
    (target / CREDITS).write_bytes((files(__package__) / CREDITS).read_bytes())
