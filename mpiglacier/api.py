"""The Python interface. Import these names from `mpiglacier` itself."""

import datetime as dt
import logging
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from mpiglacier.assimilation.etkf import etkf as etkf
from mpiglacier.config.loading import Config, load_config
from mpiglacier.config.section import read_time
from mpiglacier.dates import decimal_year
from mpiglacier.ensemble.kernel_cache import load_kernels
from mpiglacier.ensemble.layout import MemberLayout
from mpiglacier.ensemble.running import Run
from mpiglacier.errors import RunError
from mpiglacier.experiment.experiment import read_experiment
from mpiglacier.experiment.random_streams import TRUTH
from mpiglacier.models.flowline.ice.laws import Profile
from mpiglacier.models.interface import Status
from mpiglacier.models.laws import Laws
from mpiglacier.parallel.pool import Pool
from mpiglacier.parallel.stopping import StopRequest
from mpiglacier.parallel.world import Communicator, World, join_world
from mpiglacier.storage.projection import open_result as open_result
from mpiglacier.storage.store import FileStore, MemoryStore

if TYPE_CHECKING:
    import xarray


def run(
    config: Config | str | Path,
    output: str | Path | None = None,
    *,
    comm: Communicator | None = None,
    laws: Laws | None = None,
    overwrite: bool = False,
    resume: bool = False,
) -> "xarray.Dataset | None":
    """Run an experiment, and return its result on rank 0 and None on the others.

    Every rank of `comm`, by default all that were launched, must call this. If one fails, all
    raise. Without `output`, no file is kept.
    """
    if overwrite and resume:
        raise ValueError("give overwrite or resume, not both")
    world, dataset = World(join_world() if comm is None else comm), None
    store = FileStore(Path(output), overwrite, resume) if output else MemoryStore()
    Run(world, store, laws=laws).execute(lambda: read_experiment(_loaded(config), laws))
    with world.watched(StopRequest()), world.together():
        if world.is_root:
            with store.read() as result:
                dataset = result.to_dataset()
    return dataset


def calibrate(
    source: Config | str | Path,
    output: str | Path | None = None,
    *,
    until: float | dt.date | str | None = None,
    changes: Mapping[str, Any] | None = None,
    comm: Communicator | None = None,
) -> Config:
    """Fit a config to a folder of tables, or complete a config, and return it on every rank.

    Data later than `until` are hidden, and the dotted keys in `changes` are kept as given. With
    `output`, the config is written there, and a page on the fit beside it.
    """
    from mpiglacier.calibration.job import calibrate_together

    world = World(join_world() if comm is None else comm)
    path = Path(output) if output else None
    pool = Pool(world, StopRequest(resumable=False))
    return calibrate_together(pool, source, changes or {}, until, path).config


def project(
    result: str | Path,
    scenarios: Iterable[str | Path] | Mapping[str, str | Path | Mapping[str, Any]] = (),
    output: str | Path | None = None,
    *,
    end: float | dt.date | str,
    branch: float | dt.date | str | None = None,
    changes: Mapping[str, Any] | None = None,
    comm: Communicator | None = None,
    laws: Laws | None = None,
    overwrite: bool = False,
    resume: bool = False,
) -> "xarray.Dataset | None":
    """Run a result's members on to `end`, and return the projection on rank 0.

    `scenarios` are files, or a mapping from names to files or to dotted keys. `branch` is the
    command's `--from`, and `changes` its `--set`. The other arguments are as for `run`.
    """
    from mpiglacier.projection.job import Job
    from mpiglacier.projection.request import Request

    if overwrite and resume:
        raise ValueError("give overwrite or resume, not both")
    world, dataset = World(join_world() if comm is None else comm), None
    if isinstance(scenarios, Mapping):
        given: Any = {n: s if isinstance(s, Mapping) else Path(s) for n, s in scenarios.items()}
    else:
        given = [*map(Path, [scenarios] if isinstance(scenarios, str | Path) else scenarios)]
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(output or Path(scratch, "projection.nc"))
        options = changes or {}, path, overwrite, resume, laws or Laws()
        Job(world, Request(Path(result), given, end, branch, *options)).execute()
        with world.watched(StopRequest()), world.together():
            dataset = open_result(path) if world.is_root else None
    return dataset


class Glacier:
    """One glacier at the start of a config's run, with every key at its own value, unspread."""

    def __init__(self, config: Config | str | Path, *, laws: Laws | None = None) -> None:
        experiment = read_experiment(_loaded(config), laws)
        load_kernels(experiment.model.kernels, StopRequest())
        balanced, start = experiment.balanced(), experiment.config.time.span[0]
        for warning in balanced.inputs.warnings[len(experiment.inputs.warnings) :]:
            logging.getLogger(__name__).warning("%s", warning)
        row, self._calendar = (
            np.zeros((), MemberLayout(balanced.model).saved),
            experiment.schedule.calendar,
        )
        (self._glacier,) = balanced.model.glaciers([(TRUTH, None, row["state"])], experiment.laws)
        self._trace = row["trace"]
        self._glacier.start()
        self.advance(start)

    @property
    def profile(self) -> Profile:
        return self._glacier.profile()

    def advance(self, until: float | dt.date) -> Profile:
        """Step to a later time, and return the profile there. A lost glacier is a RunError."""
        year, name = decimal_year(read_time(until)), self._calendar.name
        glacier, stops = self._glacier, np.array([year])
        if year < (now := glacier.fate[1]):
            raise ValueError(f"the glacier is at {name(now)}, and cannot go back to {name(year)}")
        glacier.rewind()
        while not glacier.has_reached(stops):
            glacier.advance(stops, self._trace)
        status, now = glacier.fate
        if status:
            raise RunError(f"the glacier was lost at {name(now)}: {Status(status).words}")
        return self.profile


def _loaded(config: Config | str | Path) -> Config:
    return config if isinstance(config, Config) else load_config(config)
