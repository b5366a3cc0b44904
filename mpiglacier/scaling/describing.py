"""A study's tables and figure, from the files that its jobs left."""

from collections.abc import Iterator
from pathlib import Path

from mpiglacier.report.tables import table_text
from mpiglacier.scaling import study
from mpiglacier.scaling.figure import save_scaling_figure
from mpiglacier.scaling.replay import Network, replay_table


def describe_runs(
    paths: list[Path], folder: Path, replay: list[int], network: Network
) -> Iterator[str]:
    points = study.collect(paths, network)
    (times, members), projection = study.times_to_replay(paths), None
    study.write_csv(points, table := folder / "scaling.csv")
    yield table_text(study.as_table(points))
    if times:
        yield table_text(replay_table(times, f"{members:,} members", replay, network))
        large, most = study.projected(points, times, members), study.PROJECTED_RANKS
        size = members * -(-most // members)
        yield table_text(replay_table(large, f"{size:,} members", [*replay, most], network))
        projection = size, lambda ranks: large.replay(ranks, network)
    save_scaling_figure(points, projection, figure := folder / "scaling.png")
    yield f"Wrote {table} and {figure}"


def describe_calibrations(
    paths: list[Path], folder: Path, replay: list[int], network: Network
) -> Iterator[str]:
    points, times = study.collect_calibrations(paths, network)
    study.write_csv(points, table := folder / "calibrate.csv")
    yield table_text(study.as_table(points))
    yield table_text(replay_table(times, "the calibration", replay, network))
    yield f"Wrote {table}"
