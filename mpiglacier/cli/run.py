"""`mpiglacier run`."""

from pathlib import Path

import click

from mpiglacier.cli import options


@click.command()
@options.config
@click.option(
    "-o", "--output", type=options.PATH, metavar="RESULT.nc", help="By default, the config's name."
)
@options.settings
@options.resumable
def run(
    config: str,
    output: Path | None,
    settings: tuple[str, ...],
    overwrite: bool,
    resume: bool,
    stop_after: float | None,
) -> None:
    """Run an experiment, alone or under mpirun, and print its scores.

    CONFIG is a TOML file, or one of seasonal, twin, helheim, helheim-long, fjord and helheim-plan.
    """
    stop = options.listen(overwrite, resume, stop_after)

    from mpiglacier.cli.failures import ending_every_rank
    from mpiglacier.cli.progress import Progress
    from mpiglacier.ensemble.running import Run
    from mpiglacier.parallel.clock import Clock
    from mpiglacier.parallel.world import World, join_world

    world = World(join_world(), Clock(stop.started), punctual=True)
    path, store = output or Path(f"{Path(config).stem}.nc"), None
    with ending_every_rank(world), Progress() as progress:
        if world.is_root:
            from mpiglacier.experiment.experiment import read_experiment
            from mpiglacier.storage.store import FileStore

            store = FileStore(path, overwrite, resume)
        job = Run(world, store, stop, progress=progress.show_year)
        job.execute(lambda: read_experiment(options.read_config(config, settings)))
    if world.is_root:
        from mpiglacier.cli.summary import print_summary

        print_summary(path)
        click.echo(f"\nThe result is in {path}")
