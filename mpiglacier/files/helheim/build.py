"""From a folder of originals to the four tables."""

from importlib.resources import files
from pathlib import Path

from mpiglacier.files.gis import output
from mpiglacier.files.helheim import flowline, originals, profiles
from mpiglacier.files.helheim.fronts import fronts
from mpiglacier.files.helheim.mesh import read_mesh
from mpiglacier.files.helheim.text import read_fronts

CREDITS = "CREDITS.md"


def build(source: Path, target: Path) -> None:
    """Write the tables, with their credits and caveats, from verified originals."""
    line = flowline.helheim_line()
    mesh = read_mesh(source / originals.MESH_2007.name)
    mosaic = read_mesh(source / originals.MESH_MOSAIC.name)
    x = line.stations(100)
    easting, northing = line.at(x).T
    columns = {
        "x_m": x,
        "easting_m": easting,
        "northing_m": northing,
        "bed_m": flowline.bed(line, x, mesh.bed, source / originals.BEDMACHINE.name),
        "width_m": flowline.width(line, x, mosaic.speed),
    }
    surfaces = profiles.surfaces(line, mesh, source)
    termini = fronts(*read_fronts(source / originals.FRONTS.name))

    output.write_columns(target / output.FLOWLINE, columns, decimals=0)
    output.write_profiles(target / output.SURFACE, "surface_m", surfaces)
    output.write_profiles(target / output.VELOCITY, "speed_m_per_yr", [profiles.speed(line, mesh)])
    output.write_fronts(target / output.TERMINUS, termini)
    (target / CREDITS).write_bytes((files(__package__) / CREDITS).read_bytes())
