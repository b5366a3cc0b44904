"""`mpiglacier calibrate`."""

import shlex
from pathlib import Path

import click

from mpiglacier.cli import options
from mpiglacier.parallel.stopping import StopRequest


@click.command()
@click.argument("source")
@click.option(
    "-o",
    "--output",
    type=options.PATH,
    default="fitted.toml",
    metavar="FITTED.toml",
    help="The config to write, by default fitted.toml. A page on the fit lies beside it.",
)
@click.option("--until", metavar="DATE", help="Hide all later data, so that a run can be scored.")
@options.settings
@click.option(
    "--times", type=options.PATH, metavar="FILE.json", help="Record the times, for `scale`."
)
def calibrate(
    source: str, output: Path, until: str | None, settings: tuple[str, ...], times: Path | None
) -> None:
    """Fit a config to a glacier's tables or maps, alone or under mpirun.

    SOURCE is a config, or a folder with flowline.csv, surface.csv, terminus.csv and, if there are
    any, velocity.csv and discharge.csv. A folder from `extract --plan` gives a config in plan view,
    unless you add --set model=flowline. Whatever the config or --set gives is kept.
    """
    stop = StopRequest(resumable=False)
    stop.listen()

    from mpiglacier.calibration.job import calibrate_together, page_of
    from mpiglacier.cli.failures import ending_every_rank
    from mpiglacier.cli.progress import Progress
    from mpiglacier.config.loading import parse_setting
    from mpiglacier.parallel.pool import Pool
    from mpiglacier.parallel.world import World, join_world

    changes = dict(map(parse_setting, settings))
    pool = Pool(World(join_world(), punctual=True), stop)
    with ending_every_rank(pool.world), Progress() as progress:
        fitted = calibrate_together(pool, source, changes, until, output, progress.show, times)
    if pool.world.is_root:
        click.echo(f"The fitted config is in {output}, and {page_of(output)} shows the fit.")
        if fitted.lasts:
            click.echo(f"Run it with: mpiglacier run {shlex.quote(str(output))}")
        else:
            click.echo("Its trial run failed, so mend it first. The warnings say how.")
