"""`mpiglacier report`."""

from pathlib import Path

import click

from mpiglacier.cli import options


@click.command()
@options.result
@click.option(
    "-o",
    "--output",
    type=options.PATH,
    metavar="REPORT.html",
    help="The page to write. By default it lies beside the result.",
)
@click.option(
    "--figures", type=options.PATH, metavar="FOLDER", help="Also save each figure as PNG and PDF."
)
def report(result: Path, output: Path | None, figures: Path | None) -> None:
    """Make one self-contained page of a result or a projection."""
    from mpiglacier.report.page import write_report

    click.echo(write_report(result, output, figures))
