"""The cost of `twin` as a whole: ranks, ensemble size and run length. Linux only."""

import os
import statistics
import subprocess
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import click
import h5py

from benchmarks.shared import PROGRAM
from mpiglacier.parallel.doctor import find_mpirun
from mpiglacier.storage.variables import PHASES


class Cost(NamedTuple):
    """The time and memory that one run took."""

    wall: float
    megabytes: float  # the peak of the largest process
    phases: dict[str, float]  # the root's

    @property
    def stepping(self) -> float:
        return sum(self.phases.values()) - self.phases["startup"]


def measure(ranks: int, *settings: str, experiment: str = "twin") -> Cost:
    """Run an experiment under mpirun with some keys set, and return its cost."""
    with tempfile.TemporaryDirectory() as folder:
        path, began = Path(folder) / "r.nc", time.perf_counter()
        run = [*PROGRAM, "run", experiment, f"-o{path}", *(f"--set={s}" for s in settings)]
        quiet = subprocess.DEVNULL
        job = subprocess.Popen(
            [find_mpirun() or "mpirun", "-n", str(ranks), *run], stdout=quiet, stderr=quiet
        )
        _, job.returncode, usage = os.wait4(job.pid, 0)
        if job.returncode:
            raise subprocess.CalledProcessError(job.returncode, run)
        wall = time.perf_counter() - began
        with h5py.File(path) as file:
            phases = dict(zip(PHASES, file["phase_seconds"][0], strict=True))
            return Cost(wall, usage.ru_maxrss / 1024, phases)


def efficiency() -> None:
    """A shared machine's speed drifts, so the runs take turns. Two halves, each run on its own
    at the same time, exchange nothing: they show what the machine itself allows."""
    found = []
    for _ in range(21):
        one, two = (measure(count, "ensemble.members=200").stepping for count in (1, 2))
        with ThreadPoolExecutor() as pool:
            halves = list(pool.map(measure, [1, 1], ["ensemble.members=100"] * 2))
        slower = max(half.stepping for half in halves)
        found.append((one / two / 2, one / slower / 2, slower / two))
    names = "efficiency of two ranks", "of two halves", "throughput of two ranks over two halves"
    for name, shares in zip(names, zip(*found, strict=True), strict=True):
        print(f"{name}: {statistics.median(shares):.1%} ({min(shares):.1%} to {max(shares):.1%})")


def ranks() -> None:
    """Print the time and memory of a whole run on 2 ranks and on 50."""
    for count in (2, 50):
        cost = measure(count)
        print(f"{count} ranks: {cost.wall:.1f} s in all, {cost.megabytes:.0f} MB a rank")


def size() -> None:
    """Print the cost of a member in ensembles of several sizes."""
    print("members  ms/member  analysis ms/member   MB")
    for members in (100, 1000, 10_000):
        cost = measure(1, f"ensemble.members={members}", "time.end=1")
        each = 1e3 / members
        whole, analysis = cost.stepping * each, cost.phases["analysis"] * each
        print(f"{members:7}{whole:11.2f}{analysis:20.3f}{cost.megabytes:5.0f}")


def length() -> None:
    """Print the peak memory of a short run and of a long one."""
    for years in (10, 100):
        print(f"{years} years: {measure(1, f'time.end={years}').megabytes:.0f} MB")


PARTS = {part.__name__: part for part in (efficiency, ranks, size, length)}


@click.command(help=__doc__)
@click.argument("parts", nargs=-1, type=click.Choice(list(PARTS)))
def main(parts: tuple[str, ...]) -> None:
    measure(1, "time.end=0.1")  # so that the caches are warm
    for part in parts or PARTS:
        PARTS[part]()


if __name__ == "__main__":
    main()
