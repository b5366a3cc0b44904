"""`mpiglacier extract`: a glacier's tables and maps, from rasters and mapped fronts."""

import shlex
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import click

from mpiglacier.errors import InputError
from mpiglacier.prepare.gis.file_spec import parse_correction, parse_file_spec

_GIS_LIBRARIES = ("netCDF4", "pyogrio", "rasterio", "shapely")

# This makes an option that names a file, and that may be given several times.
_files = partial(click.option, type=parse_file_spec, metavar="RASTER", multiple=True)


@click.command(short_help="Make a glacier's tables and maps from rasters and mapped fronts.")
@click.argument("centreline", type=parse_file_spec)
@_files(
    "--bed",
    metavar="RASTER|TABLE",
    multiple=False,
    required=True,
    help="The bed, such as BedMachine.",
)
@_files(
    "--surface",
    "surfaces",
    help="Surface heights. Repeatable. By default, those in the bed's file.",
)
@_files("--speed", "speeds", help="Ice speeds. Repeatable.")
@_files(
    "--velocity",
    "velocities",
    metavar="VX VY",
    nargs=2,
    help="Ice speeds, as two rasters of components. Repeatable.",
)
@_files("--fronts", metavar="FILE", help="Mapped fronts. Repeatable.")
@click.option(
    "-o",
    "--output",
    "folder",
    metavar="FOLDER",
    type=click.Path(path_type=Path),
    default="glacier",
    show_default=True,
    help="Where to write the tables and the config.",
)
@click.option("--overwrite", is_flag=True, help="Replace the tables and the config in FOLDER.")
@click.option("--plan", is_flag=True, help="Also write maps and fronts, for the plan-view model.")
@click.option(
    "--margin",
    metavar="METRES",
    type=click.FloatRange(1_000, 500_000),
    help="How far those maps reach around the line. By default, 1.5 of the glacier's widths.",
)
@click.option(
    "--spacing",
    metavar="METRES",
    type=click.FloatRange(min=1),
    default=100,
    show_default=True,
    help="The distance between samples.",
)
@click.option("--crs", metavar="CRS", help="The projection of files that state none: EPSG:3413.")
@click.option(
    "--geoid",
    metavar="METRES|RASTER",
    type=lambda text: parse_correction("geoid", -120, 120, text),
    help="The geoid's height, to take off surfaces that are above the ellipsoid.",
)
@click.option(
    "--firn",
    metavar="METRES|RASTER",
    type=lambda text: parse_correction("firn", 0, 60, text),
    help="The air in the firn, to take off surfaces. By default, any that the rasters hold.",
)
@click.option("--keep-melange", is_flag=True, help="Take low ice beyond a cliff for glacier.")
@click.option(
    "--speed-unit",
    type=click.Choice(["m/yr", "m/day", "m/s"]),
    help="The unit of speeds that state none.",
)
@click.option("--date-field", metavar="NAME", help="The attribute that dates the fronts.")
@click.option(
    "--date-order",
    type=click.Choice(["day-first", "month-first"]),
    help="How to read a front's date such as 03/04/2005.",
)
def extract(
    folder: Path,
    overwrite: bool,
    plan: bool,
    margin: float | None,
    crs: str | None,
    **request_fields: Any,
) -> None:
    """Sample rasters and cross mapped fronts along CENTRELINE, and write a config that runs.

    CENTRELINE is a table of points or a vector file. A RASTER is GeoTIFF or NetCDF. To name a
    variable, band or layer, or to give a date, write FILE:NAME@DATE, with either part optional.

    \b
    mpiglacier extract line.geojson --bed BedMachine.nc --fronts fronts.shp \\
        --surface dem.tif@2016-05-04 --geoid BedMachine.nc --speed itslive.nc
    """
    if missing := [name for name in _GIS_LIBRARIES if find_spec(name) is None]:
        raise InputError(
            f"extract needs the extra [gis], and this installation lacks {', '.join(missing)}. "
            "Add it with: pip install 'mpiglacier[gis]'"
        )
    if margin and not plan:
        raise InputError("--margin says how far the maps of --plan reach, so give --plan too.")
    from mpiglacier.cli.overview import picture_of_flowline, picture_of_plan
    from mpiglacier.prepare.gis import output_folder
    from mpiglacier.prepare.gis.first_run import plan_first_run
    from mpiglacier.prepare.gis.flowline_data import read_flowline_data
    from mpiglacier.prepare.gis.plan.files import describe_plan, plan_files
    from mpiglacier.prepare.gis.plan.plan_data import read_plan_data
    from mpiglacier.prepare.gis.request import Request, parse_crs

    request = Request(crs=parse_crs(crs) if crs else None, **request_fields)
    inputs = tuple(spec.path for spec in (request.centreline, request.bed, *request.fronts))
    output_folder.check_target(folder, inputs, overwrite, plan)
    try:
        data = read_flowline_data(request)
        first_run = plan_first_run(data, request)
        maps = read_plan_data(data, request, margin) if plan else None
        more = plan_files(maps, picture_of_plan(maps)) if maps else {}
        output_folder.warn_of_old_files(folder, data, more, request)
    finally:
        # An assumption that was warned of is often the cause of a failure.
        for warning in request.warnings:
            click.echo(f"Warning: {warning}", err=True)
    account = output_folder.describe(data) + (describe_plan(maps) if maps else []) + request.notes
    picture = picture_of_flowline(data)
    output_folder.write_folder(folder, data, first_run, account + request.warnings, picture, more)
    click.echo("\n".join(account))
    pictures = [output_folder.PICTURE] + [output_folder.PLAN_PICTURE] * plan
    click.echo(f"Look at {' and '.join(str(folder / n) for n in pictures)} to see what was read.")
    click.echo(f"Next: mpiglacier calibrate {shlex.quote(str(folder))} -o fitted.toml")
    if not plan:
        click.echo(
            f"Or, unfitted: mpiglacier run {shlex.quote(str(folder / output_folder.CONFIG))}"
        )
