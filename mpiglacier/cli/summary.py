"""`mpiglacier summary`."""

import json
from pathlib import Path
from typing import Any

import click

from mpiglacier.cli import options


@click.command()
@options.result
@click.option("--json", "as_json", is_flag=True, help="Print JSON, with every score in full.")
@click.option(
    "--since", metavar="TIME", help="Score only the forecasts and months from this date or year on."
)
@click.option(
    "--csv", type=options.PATH, metavar="FILE", help="Also write the series, with their intervals."
)
def summary(result: Path, as_json: bool, since: str | None, csv: Path | None) -> None:
    """Print a result's scores, or a projection's answer."""
    from mpiglacier.config.section import read_time
    from mpiglacier.dates import decimal_year

    try:
        year = None if since is None else decimal_year(read_time(since))
    except ValueError as error:
        raise click.BadParameter(f"{since} {error}", param_hint="--since") from None
    if csv:
        from mpiglacier.report.series_table import write_series

        write_series(result, csv)
    print_summary(result, year, as_json)


def print_summary(path: Path, since: float | None = None, as_json: bool = False) -> None:
    from mpiglacier.report import projection, tables
    from mpiglacier.storage.projection import Projection, open_either
    from mpiglacier.verification.projection import summarise_projection
    from mpiglacier.verification.summary import summarise

    with open_either(path) as result:
        words: Any
        if not isinstance(result, Projection):
            summary, words = summarise(result, since), tables
        elif since is None:
            summary, words = summarise_projection(result), projection
        else:
            raise click.UsageError("--since is for the scores of a run, and not for a projection.")
    if as_json:
        click.echo(json.dumps(summary, indent=2, allow_nan=False))
    else:
        click.echo(tables.as_text(summary, words.headline(summary), words.summary_tables(summary)))
