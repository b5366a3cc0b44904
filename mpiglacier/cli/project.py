"""`mpiglacier project`."""

from pathlib import Path

import click

from mpiglacier.cli import options


@click.command(short_help="Run a result's members on, under scenarios.")
@options.result
@click.argument("scenarios", nargs=-1, type=options.PATH, metavar="[SCENARIO]...")
@click.option("--end", required=True, metavar="TIME", help="The last date or year.")
@click.option("--from", "branch", metavar="TIME", help="Branch then, and not at the result's end.")
@click.option(
    "-o",
    "--output",
    type=options.PATH,
    default="projection.nc",
    metavar="PROJECTION.nc",
    help="By default, projection.nc.",
)
@options.settings
@options.resumable
def project(
    result: Path,
    scenarios: tuple[Path, ...],
    end: str,
    branch: str | None,
    output: Path,
    settings: tuple[str, ...],
    overwrite: bool,
    resume: bool,
    stop_after: float | None,
) -> None:
    """Run a result's members on under each scenario and a control, alone or under mpirun.

    A SCENARIO is a table of climate, such as `fetch climate` writes, or a TOML file of changed
    keys. --set applies to all of them, and to the control.
    """
    stop = options.listen(overwrite, resume, stop_after)

    from mpiglacier.cli.failures import ending_every_rank
    from mpiglacier.cli.progress import Progress
    from mpiglacier.parallel.world import World, join_world
    from mpiglacier.projection.job import Job
    from mpiglacier.projection.request import Request

    world = World(join_world(), punctual=True)
    with ending_every_rank(world), Progress() as progress:
        changes = {}
        with world.watched(stop), world.together():
            changes = options.read_settings(settings) if world.is_root else {}
        request = Request(result, list(scenarios), end, branch, changes, output, overwrite, resume)
        Job(world, request, stop, progress.show_year).execute()
    if world.is_root:
        from mpiglacier.cli.summary import print_summary

        print_summary(output)
        click.echo(f"\nThe projection is in {output}")
