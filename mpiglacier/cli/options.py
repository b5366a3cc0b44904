"""Arguments that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from mpiglacier.parallel.stopping import StopRequest

if TYPE_CHECKING:
    from mpiglacier.config.loading import Config

PATH = click.Path(path_type=Path, readable=False)

config = click.argument("config")
result = click.argument("result", type=PATH, metavar="RESULT.nc")
settings = click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="KEY=VALUE",
    help="Set a dotted config key to a TOML value. Repeat it for more.",
)


def resumable(command: Any) -> Any:
    """The options of a command that keeps checkpoints."""
    for option in (
        click.option(
            "--stop-after",
            type=click.FloatRange(min=0),
            metavar="SECONDS",
            help="Checkpoint and exit with status 75 after this long.",
        ),
        click.option(
            "--resume", is_flag=True, help="Go on from the last checkpoint, if there is one."
        ),
        click.option("--overwrite", is_flag=True, help="Replace an existing result."),
    ):
        command = option(command)
    return command


def listen(overwrite: bool, resume: bool, stop_after: float | None) -> StopRequest:
    """Check those options, and from now on take a signal as a request to stop."""
    if overwrite and resume:
        raise click.UsageError("Give --overwrite or --resume, not both.")
    stop = StopRequest(stop_after)
    stop.listen()
    return stop


def read_settings(settings: tuple[str, ...]) -> dict[str, Any]:
    from mpiglacier.config.loading import parse_setting

    return dict(map(parse_setting, settings))


def read_config(name: str, settings: tuple[str, ...]) -> "Config":
    from mpiglacier.config.loading import load_config

    return load_config(name, read_settings(settings))
