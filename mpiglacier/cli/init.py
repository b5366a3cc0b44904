"""`mpiglacier init`."""

import shlex
from pathlib import Path

import click

from mpiglacier.cli import options
from mpiglacier.config.shipped import shipped_configs
from mpiglacier.errors import InputError


@click.command()
@click.argument("name", type=click.Choice(list(shipped_configs())), metavar="NAME")
@click.argument("folder", type=options.PATH, default=".")
def init(name: str, folder: Path) -> None:
    """Copy a shipped experiment into a folder, to edit.

    NAME is one of seasonal, twin, helheim, helheim-long, fjord and helheim-plan.
    """
    target, config = folder / f"{name}.toml", shipped_configs()[name]
    files = [config, *config.parent.glob(f"{name}-maps.nc")]
    if taken := [folder / file.name for file in files if (folder / file.name).exists()]:
        raise InputError(f"{taken[0]}: File exists. Nothing was written")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for file in files:
            with (folder / file.name).open("xb") as copy:
                copy.write(file.read_bytes())
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}. Nothing was written") from None
    click.echo(f"Wrote {target}. Edit it, then: mpiglacier run {shlex.quote(str(target))}")
