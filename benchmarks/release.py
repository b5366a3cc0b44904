"""This checkout beside an earlier commit, on that commit's own configs. Linux only.

The two take turns, and each figure is the median of the ratios within a turn.
"""

import functools
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import click
import h5py

ROOT = Path(__file__).parents[1]

MEMBER_YEAR = """
import statistics, time, mpiglacier
config, seconds = mpiglacier.load_config("seasonal"), []
for _ in range(15):
    glacier, began = mpiglacier.Glacier(config), time.process_time()
    glacier.advance(7)
    seconds.append(time.process_time() - began)
print(statistics.median(seconds) / 7)
"""
COMPILE = "import mpiglacier; mpiglacier.Glacier('seasonal')"


class Version:
    """One copy of the package, with a folder for its results and its compiled kernels."""

    def __init__(self, source: Path, configs: Path, folder: Path) -> None:
        folder.mkdir()
        self.configs, self.folder, self.result = configs, folder, folder / "result.nc"
        self.env = os.environ | {
            "PYTHONPATH": os.pathsep.join([str(source), os.environ.get("PYTHONPATH", "")]),
            "NUMBA_CACHE_DIR": str(folder / "cache"),
        }

    def python(self, *words: object) -> subprocess.Popen:
        command, pipe = [sys.executable, "-P", *map(str, words)], subprocess.PIPE
        return subprocess.Popen(command, env=self.env, stdout=pipe, stderr=subprocess.STDOUT)

    def processor_seconds(self, *words: object) -> float:
        before = os.times()
        job = self.python(*words)
        output = job.communicate()[0]
        if job.returncode:
            sys.exit(output.decode())
        return sum(os.times()[2:4]) - sum(before[2:4])

    def run(self, config: str, *settings: str) -> list[object]:
        options = ["-o", self.result, "--overwrite", *(f"--set={s}" for s in settings)]
        return ["-m", "mpiglacier", "run", self.configs / f"{config}.toml", *options]


def cold_compile(version: Version) -> float:
    version.env["NUMBA_CACHE_DIR"] = tempfile.mkdtemp(dir=version.folder)
    return version.processor_seconds("-c", COMPILE)


def member_year(version: Version) -> float:
    return float(version.python("-c", MEMBER_YEAR).communicate()[0])


def start(version: Version) -> float:
    """From the launch to the first line of output, which precedes the first step."""
    began = time.perf_counter()
    with version.python(*version.run("twin", "time.end=0.1")) as job:
        assert job.stdout
        job.stdout.readline()
        elapsed = time.perf_counter() - began
        job.stdout.read()
    return elapsed


def root_work(config: str, version: Version) -> dict[str, float]:
    """The root's own work, with its background writing, and its share of all after start-up."""
    version.processor_seconds(*version.run(config, "forecast={}"))
    with h5py.File(version.result) as file:
        phases = dict(zip(file["phase_name"].asstr(), file["phase_seconds"][0], strict=True))
        writing = file["overlapped_seconds"][()]
    own = phases["analysis"] + phases["output"] + writing
    return {"seconds": own, "share": own / (sum(phases.values()) - phases["startup"])}


def hindcast(version: Version) -> float:
    return version.processor_seconds(*version.run("helheim-long"))


def report(version: Version) -> float:
    """It is of the last result, so `hindcast` must come just before it."""
    return version.processor_seconds("-m", "mpiglacier", "report", version.result)


PARTS: dict[str, tuple[Callable[[Version], float | dict[str, float]], int]] = {
    "compile": (cold_compile, 3),
    "member-year": (member_year, 11),
    "start": (start, 25),
    "root-twin": (functools.partial(root_work, "twin"), 5),
    "root-helheim": (functools.partial(root_work, "helheim-long"), 3),
    "hindcast": (hindcast, 3),
    "report": (report, 7),
}


def show(name: str, pairs: list[tuple[float, float]]) -> None:
    before, after = map(statistics.median, zip(*pairs, strict=True))
    ratios = [b / a for a, b in pairs]
    print(
        f"{name:22}{before:10.3g}{after:10.3g}{statistics.median(ratios):8.2f}"
        f"  ({min(ratios):.2f} to {max(ratios):.2f})",
        flush=True,
    )


@click.command(help=__doc__)
@click.option("--commit", default="d9d01b4", help="What it needs must be installed: filelock.")
@click.argument("parts", nargs=-1, type=click.Choice(list(PARTS)))
def main(commit: str, parts: tuple[str, ...]) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        archive = subprocess.check_output(["git", "archive", "--prefix=source/", commit], cwd=ROOT)
        subprocess.run(["tar", "x"], input=archive, cwd=folder, check=True)
        configs = folder / "source/configs"
        old = Version(folder / "source", configs, folder / "old")
        new = Version(ROOT, configs, folder / "new")
        if parts and parts[0] != "compile":
            cold_compile(old), cold_compile(new)
        print(f"{'':22}{commit:>10}{'now':>10}{'ratio':>8}")
        for part in parts or PARTS:
            measure, turns = PARTS[part]
            pairs = [(measure(old), measure(new)) for _ in range(turns)]
            if isinstance(pairs[0][0], dict):
                for key in pairs[0][0]:
                    show(f"{part} {key}", [(a[key], b[key]) for a, b in pairs])
            else:
                show(part, pairs)


if __name__ == "__main__":
    main()
