"""Launching the runs of a scaling study."""

import logging
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from mpiglacier.config.loading import load_config, parse_setting
from mpiglacier.errors import InputError, RunError
from mpiglacier.experiment.experiment import read_experiment
from mpiglacier.parallel.doctor import find_mpirun
from mpiglacier.storage.checkpoints import Checkpoints

log = logging.getLogger(__name__)


def plan(members: list[int], ranks: list[int]) -> list[tuple[int, int]]:
    """Every size on every rank count, and a weak series that ends at the largest of both."""
    strong = {(size, count) for size in members for count in ranks}
    weak = {(max(members) * count // max(ranks), count) for count in ranks}
    return sorted(strong | {(size, count) for size, count in weak if size >= 2})


def launch_command(template: str | None, ranks: int) -> list[str]:
    """A template without {ranks} gets `-n {ranks}` added."""
    try:
        words = shlex.split(template) if template else [find_mpirun() or "mpirun"]
    except ValueError as error:
        raise InputError(f"--launcher {template}: {error}") from None
    if not words or not shutil.which(words[0]):
        raise InputError(
            f"--launcher: {template or 'mpirun'} was not found. See `mpiglacier doctor`"
        )
    words += [] if any("{ranks}" in word for word in words) else ["-n", "{ranks}"]
    return [word.replace("{ranks}", str(ranks)) for word in words]


class Study(NamedTuple):
    config: str
    settings: tuple[str, ...]
    launcher: str | None
    folder: Path
    overwrite: bool

    def run(self, members: list[int], ranks: list[int]) -> list[Path]:
        runs = {self.folder / f"members-{m}_ranks-{r}.nc": (m, r) for m, r in plan(members, ranks)}
        changes = dict(map(parse_setting, self.settings))
        for size in (members[0], members[-1]):
            read_experiment(load_config(self.config, changes | {"ensemble.members": size}))
        self._refuse_to_replace(runs)
        for path, (size, count) in runs.items():
            log.info("running %d members on %d rank%s", size, count, "s" * (count > 1))
            options = [f"--set=ensemble.members={size}", f"--output={path}", "--overwrite"]
            self._execute("run", options, count, f"the run of {size} members")
            shutil.rmtree(Checkpoints(path).folder, ignore_errors=True)
        return list(runs)

    def calibrate(self, ranks: list[int]) -> list[Path]:
        jobs = {self.folder / f"calibrate_ranks-{count}.json": count for count in ranks}
        self._refuse_to_replace(jobs)
        for path, count in jobs.items():
            log.info("calibrating on %d rank%s", count, "s" * (count > 1))
            options = [f"--output={path.with_suffix('.toml')}", f"--times={path}"]
            self._execute("calibrate", options, count, "the calibration")
        return list(jobs)

    def _refuse_to_replace(self, paths: Iterable[Path]) -> None:
        if not self.overwrite and (path := next(filter(Path.exists, paths), None)):
            remedy = "Use --overwrite, --collect, or -o for another folder"
            raise InputError(f"{path}: this result exists. {remedy}")

    def _execute(self, verb: str, options: list[str], ranks: int, name: str) -> None:
        command = [*launch_command(self.launcher, ranks), sys.executable, "-m", "mpiglacier", verb]
        command += [*(f"--set={setting}" for setting in self.settings), *options, "--", self.config]
        done = subprocess.run(command, capture_output=True, text=True, stdin=subprocess.DEVNULL)
        if done.returncode:
            last = "\n".join(done.stderr.strip().splitlines()[-8:])
            raise RunError(f"{name} on {ranks} ranks ended with status {done.returncode}:\n{last}")
