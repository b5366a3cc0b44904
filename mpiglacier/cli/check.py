"""`mpiglacier check`."""

import logging
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import click

from mpiglacier.cli import options
from mpiglacier.errors import InputError
from mpiglacier.parallel.launcher import is_printing_rank

if TYPE_CHECKING:
    from mpiglacier.experiment.experiment import Experiment

log = logging.getLogger(__name__)


@click.command()
@options.config
@options.settings
@click.option(
    "--figure",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Draw what was read in this PNG, PDF or SVG file.",
)
def check(config: str, settings: tuple[str, ...], figure: Path | None) -> None:
    """Validate a config and show what was read, without running."""
    from mpiglacier.experiment.experiment import read_experiment

    experiment = read_experiment(options.read_config(config, settings))
    for warning in experiment.inputs.warnings:
        log.warning("%s", warning)
    if is_printing_rank():
        if figure:
            _draw(experiment, figure)
        click.echo(f"{experiment.inputs.name} is valid.\n")
        for label, text in _describe(experiment):
            click.echo(f"{label:<14}{text}")
        for key, notes in experiment.inputs.notes.items():
            click.echo("\n  ".join([f"\n{key}", *notes]))


def _draw(experiment: "Experiment", path: Path) -> None:
    from mpiglacier.atomic_write import replacing, writing

    form = path.suffix.lower().removeprefix(".")
    if form not in ("png", "pdf", "svg"):
        raise InputError(f"--figure: {path} must end in .png, .pdf or .svg.")
    with writing(path), replacing(path) as stream:
        stream.write(experiment.kind.picture(experiment, form))


def _describe(experiment: "Experiment") -> Iterator[tuple[str, str]]:
    from mpiglacier.assimilation.observations import Kind, QualityFlag

    config, schedule, model = experiment.config, experiment.schedule, experiment.model
    start, end = map(schedule.calendar.name, config.time.span)
    yield "time", f"{start} to {end}, with {schedule.outputs.size:,} outputs"
    yield from model.describe()
    extras = ", an open loop" * config.ensemble.open_loop + ", a truth" * bool(config.twin)
    yield "members", f"{config.ensemble.members:,}{extras}"
    for key, spread in config.spread.items():
        name, (a, b) = spread.distribution
        yield (
            "spread",
            f"{key}: {name} {a:g}, {b:g} ({spread.apply}){', estimated' * spread.estimate}",
        )
    yield "analyses", f"{schedule.analyses.size:,} ({config.filter.scheme})"
    rows = experiment.observations
    for kind in Kind:
        flags = sorted(Counter(rows["flag"][rows["kind"] == kind].tolist()).items())
        counts = [
            f"{count:,} {QualityFlag(flag).words if flag else 'to assimilate'}"
            for flag, count in flags
        ]
        if counts:
            yield kind.name.lower(), ", ".join(counts)
    yield "result size", f"about {_megabytes(experiment.sizes.result)}"
    alone, (root, other) = experiment.sizes.memory(1)[0], experiment.sizes.memory(50)
    yield (
        "memory",
        f"about {_megabytes(alone)} on one rank; on 50, "
        f"{_megabytes(root)} for the root and {_megabytes(other)} for each other",
    )


def _megabytes(size: float) -> str:
    return f"{size / 1e6:,.{int(size < 1e7)}f} MB"
