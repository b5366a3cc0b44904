"""The command line. Each command imports what it needs only when it runs."""

import atexit
import gc
import importlib
import logging
import os
import sys
import time

import click

from mpiglacier.errors import InputError, MpiglacierError, Stopped
from mpiglacier.parallel.launcher import is_printing_rank, use_one_thread
from mpiglacier.version import __version__

NAMES = "run project calibrate check init summary report scale doctor fetch extract"
"""Each command is the function of that name in the module of that name."""

GRACE = 2.0
"""Seconds that other ranks outlive an early error, so that rank 0 has time to print it."""


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="mpiglacier")
def commands() -> None:
    """Ensemble forecasts of a marine glacier's front and surface.

    Begin with `mpirun -n 2 mpiglacier run twin`.
    """


for name in NAMES.split():
    commands.add_command(getattr(importlib.import_module(f"mpiglacier.cli.{name}"), name))


class _Format(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return ("warning: " if record.levelno >= logging.WARNING else "") + record.getMessage()


def _run(arguments: list[str] | None) -> int | None:
    try:
        return commands.main(arguments, "mpiglacier", standalone_mode=False)
    except OSError as error:
        if error.filename is None:
            raise
        raise InputError(f"{error.filename}: {error.strerror}") from None


def main(arguments: list[str] | None = None) -> None:
    """Run a command, and turn each way that it can end into one message and an exit status."""
    use_one_thread()
    # Imports and figures make many lasting objects, which the collector would go over and over.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    # HDF5 would lock even the inputs that it only reads, and fail where there is no flock.
    os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")
    # pydantic would read the metadata of every installed package, in search of its plugins.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    handler = logging.StreamHandler() if is_printing_rank() else logging.NullHandler()
    handler.setFormatter(_Format())
    log = logging.getLogger("mpiglacier")
    log.handlers, log.propagate = [handler], False
    log.setLevel(logging.INFO)
    try:
        sys.exit(_run(arguments))
    except click.Abort:
        sys.exit(130)
    except click.ClickException as error:
        error.show() if is_printing_rank() else time.sleep(GRACE)
        sys.exit(error.exit_code)
    except MpiglacierError as error:
        if is_printing_rank():
            click.echo(error if isinstance(error, Stopped) else f"error: {error}", err=True)
        elif not error.known_to_all:
            time.sleep(GRACE)
        sys.exit(error.exit_status)
