"""`mpiglacier fetch`: build the Helheim tables, or an outlet's climate, from public files."""

from functools import partial
from pathlib import Path
from typing import Any

import click

from mpiglacier.cli import options


@click.command(short_help="Build the Helheim tables, or tables of climate, from public files.")
@click.argument("glacier", type=click.Choice(["helheim", "climate"]))
@click.option("--glacier", "outlet", metavar="NAME_OR_NUMBER", help="For climate: which outlet.")
@click.option("--near", metavar="LON,LAT", help="For climate: take the outlet nearest this place.")
@click.option(
    "-o", "--output", type=options.PATH, metavar="FOLDER", help="For climate. By default, climate."
)
@click.option(
    "--from",
    "copies",
    metavar="FOLDER",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="Use the originals in this folder, and download nothing.",
)
def fetch(
    glacier: str, outlet: str | None, near: str | None, output: Path | None, copies: Path | None
) -> None:
    """Download public files, and build tables from them.

    helheim takes 12 MB. Its tables go to helheim/ in $MPIGLACIER_DATA, or else in your cache
    folder. climate takes 3 MB, and gives ISMIP6's twelve scenarios for one of Greenland's outlets.
    """
    if glacier == "helheim" and (outlet or near or output):
        raise click.UsageError("--glacier, --near and -o are for `fetch climate`.")
    if glacier == "climate" and (outlet is None) == (near is None):
        raise click.UsageError("Give either --glacier or --near.")
    if glacier == "helheim":
        _helheim(copies)
    else:
        _climate(outlet, near, output or Path("climate"), copies)


def _originals(what: str, listed: list[Any], copies: Path | None) -> Path:
    """The folder that holds them all, once they have been checked."""
    from mpiglacier.folders import data_folder
    from mpiglacier.prepare.originals import download, verify

    if copies:
        verify(listed, copies)
        return copies
    download(listed, folder := data_folder() / f"{what}-originals", partial(click.echo, err=True))
    return folder


def _helheim(copies: Path | None) -> None:
    from mpiglacier.folders import data_folder
    from mpiglacier.prepare.gis.csv_files import staged
    from mpiglacier.prepare.helheim.build import CREDITS, ORIGINALS, build

    with staged(folder := data_folder() / "helheim") as stage:
        build(_originals("helheim", ORIGINALS, copies), stage)
    click.echo(f"Built the tables in {folder}")
    click.echo(f"Read {CREDITS} there for their sources and caveats.")
    click.echo("Next: mpiglacier run helheim")


def _climate(glacier: str | None, near: str | None, folder: Path, copies: Path | None) -> None:
    from mpiglacier.prepare.climate import build, outlets
    from mpiglacier.prepare.gis.csv_files import staged

    place = None if near is None else outlets.read_place(near)
    source = _originals("climate", build.ORIGINALS, copies)
    known = build.read_outlets(source)
    outlet, gap = (
        outlets.nearest(known, *place) if place else (outlets.named(known, glacier or ""), 0)
    )
    sector = build.sector_of(outlet, source)
    with staged(folder) as stage:
        build.build(source, outlet, sector, stage)
    how_far = f", {gap / 1000:.1f} km from that place" if place else ""
    click.echo(f"Chose {outlet}{how_far}, with the ocean of sector {build.SECTORS[sector]}.")
    click.echo(f"Wrote {len(build.SCENARIOS)} scenarios in {folder}. Credit: {build.CREDIT}.")
    click.echo(f"Next: mpiglacier project RESULT.nc {folder}/*.csv --end 2100-01-01")
