"""`mpiglacier scale`."""

from pathlib import Path

import click

from mpiglacier.cli import options
from mpiglacier.errors import InputError


def _counts(_context: click.Context, _option: click.Parameter, text: str | None) -> list[int]:
    words = text.split(",") if text else []
    if not all(word.strip().isdecimal() and len(word) < 20 and int(word) > 0 for word in words):
        raise click.BadParameter(f"{text} should be positive whole numbers, such as 10,50,200")
    return sorted({int(word) for word in words})


@click.command()
@click.argument("config", required=False)
@click.option("--members", metavar="N,N,...", callback=_counts, help="The ensemble sizes.")
@click.option("--ranks", metavar="P,P,...", callback=_counts, help="The rank counts.")
@click.option(
    "--calibrate", is_flag=True, help="Time `calibrate` on CONFIG, which may be a folder."
)
@click.option(
    "--replay",
    metavar="P,P,...",
    callback=_counts,
    default="1,2,10,50",
    show_default=True,
    help="The rank counts to project the recorded times on to.",
)
@click.option(
    "--delay",
    type=click.FloatRange(0, 1e7),
    metavar="MICROSECONDS",
    default=5,
    show_default=True,
    help="The time that a message takes in that projection.",
)
@options.settings
@click.option(
    "--launcher",
    metavar="COMMAND",
    help="Such as 'srun --mpi=pmi2 -n {ranks}'. By default, mpirun.",
)
@click.option(
    "-o",
    "--output",
    type=options.PATH,
    default="scaling",
    metavar="FOLDER",
    show_default=True,
    help="For the results, the table and the figure.",
)
@click.option("--collect", is_flag=True, help="Run nothing, and use every result in the folder.")
@click.option("--overwrite", is_flag=True, help="Replace the results of an earlier study.")
def scale(
    config: str | None,
    members: list[int],
    ranks: list[int],
    calibrate: bool,
    replay: list[int],
    delay: float,
    settings: tuple[str, ...],
    launcher: str | None,
    output: Path,
    collect: bool,
    overwrite: bool,
) -> None:
    """Measure strong and weak scaling, and project it on to more ranks."""
    from mpiglacier.scaling.describing import describe_calibrations, describe_runs
    from mpiglacier.scaling.launching import Study
    from mpiglacier.scaling.replay import Network

    if calibrate and members:
        raise click.UsageError("--calibrate chooses its own ensemble, so leave out --members.")
    if collect:
        if not (paths := sorted(output.glob("*.json" if calibrate else "*.nc"))):
            raise InputError(f"{output}: holds no results to collect")
    elif config and ranks and (calibrate or members):
        study = Study(config, settings, launcher, output, overwrite)
        paths = study.calibrate(ranks) if calibrate else study.run(members, ranks)
    else:
        raise click.UsageError(
            "Give CONFIG and --ranks, with --members or --calibrate; or else --collect."
        )
    describe = describe_calibrations if calibrate else describe_runs
    click.echo("\n\n".join(describe(paths, output, replay, Network(1e-6 * delay))))
