"""Where a run keeps its result: in a file with checkpoints beside it, or in memory alone."""

import contextlib
import io
import logging
import os
import shutil
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mpiglacier.atomic_write import replacing
from mpiglacier.errors import InputError
from mpiglacier.experiment.experiment import Experiment
from mpiglacier.experiment.schedule import INSTANT
from mpiglacier.locking import Busy, Lock, patience
from mpiglacier.storage.checkpoints import Checkpoint, Checkpoints
from mpiglacier.storage.compatibility import differences
from mpiglacier.storage.continuing import continued
from mpiglacier.storage.creating import check_whole, create_result
from mpiglacier.storage.reading import Result
from mpiglacier.storage.variables import RunStatus
from mpiglacier.storage.writing import ResultWriter
from mpiglacier.units import Array

log = logging.getLogger(__name__)


class Start(NamedTuple):
    """Where a run begins. On resuming, its schedule keeps the times of the earlier part."""

    experiment: Experiment
    checkpoint: Checkpoint | None = None
    earlier_seconds: Array = np.zeros((0, 1))


class MemoryStore:
    """A result that touches no disk, and cannot be resumed."""

    path = Path("the result in memory")

    @contextlib.contextmanager
    def claim(self, experiment: Experiment, heed: Callable[[], None]) -> Iterator[Start | None]:
        """Hold the result for one run. This gives None if it is there already, and finished.

        `heed` is called during any wait, and may raise to end it.
        """
        yield Start(experiment)

    def open(self, start: Start, ranks: int) -> ResultWriter:
        """Make the result ready for its rows."""
        self._bytes = io.BytesIO()
        create_result(self._bytes, start.experiment, ranks)
        with self.read() as result:
            return ResultWriter(result, self._write_at)

    def save(self, run_id: str, checkpoint: Checkpoint | None) -> None:
        """Make all the rows so far durable, and then the checkpoint, if one is given."""

    def read(self) -> Result:
        return Result(self.path, self._bytes)

    def _write_at(self, data: memoryview, offset: int) -> None:
        self._bytes.getbuffer()[offset : offset + len(data)] = data


class FileStore:
    """A result on disk. It is claimed before any work is done, so that a refusal comes at once."""

    def __init__(self, path: Path, overwrite: bool = False, resume: bool = False) -> None:
        self.path, self._may_exist, self._resume = path.resolve(), overwrite or resume, resume
        self._checkpoints, self._held = Checkpoints(self.path), contextlib.ExitStack()

    @contextlib.contextmanager
    def claim(self, experiment: Experiment, heed: Callable[[], None]) -> Iterator[Start | None]:
        self._check_place()
        with self._held:
            self._lock = self._take_lock(heed)
            self._held.callback(self._lock.release)
            self._check_place()  # Another run may have come and gone in the meantime.
            resuming = self._resume and self.path.exists()
            yield self._take_up(experiment) if resuming else Start(experiment)

    def open(self, start: Start, ranks: int) -> ResultWriter:
        self._lock.confirm()
        if start.checkpoint is None:
            self._create(start.experiment, ranks, None, 0)
            self._checkpoints.clear()
        else:
            with self.read() as earlier:
                experiment, ranks = start.experiment, max(ranks, len(start.earlier_seconds))
                if (
                    not earlier.is_laid_out
                    or ranks > len(start.earlier_seconds)
                    or earlier.json("input_sha256") != experiment.inputs.checksums
                    or not np.array_equal(earlier.stored("year"), experiment.schedule.outputs)
                ):
                    self._create(experiment, ranks, earlier, start.checkpoint.legs)
        self._descriptor = os.open(self.path, os.O_WRONLY)
        self._held.callback(os.close, self._descriptor)
        with self.read() as result:
            return ResultWriter(result, self._write_at)

    def save(self, run_id: str, checkpoint: Checkpoint | None) -> None:
        os.fsync(self._descriptor)
        if checkpoint:
            self._lock.confirm()
            self._checkpoints.save(run_id, checkpoint)

    def read(self) -> Result:
        return Result(self.path)

    def _write_at(self, data: memoryview, offset: int) -> None:
        self._lock.confirm()
        while data:
            written = os.pwrite(self._descriptor, data, offset)
            data, offset = data[written:], offset + written

    def _create(
        self, experiment: Experiment, ranks: int, earlier: Result | None, legs: int
    ) -> None:
        free = shutil.disk_usage(self.path.parent).free
        if experiment.sizes.result > free:
            raise InputError(
                f"{self.path}: the result needs {experiment.sizes.result / 1e6:,.0f} MB, "
                f"but its disk has {free / 1e6:,.0f} MB free"
            )
        with replacing(self.path) as stream:
            create_result(stream, experiment, ranks, earlier, legs)

    def _check_place(self) -> None:
        if self.path.is_dir():
            raise InputError(f"{self.path}: this is a folder. Name the result file itself")
        if self.path.exists() and not self.path.is_file():
            raise InputError(
                f"{self.path}: this is a device or a pipe, and a result must be a file"
            )
        if self.path.exists() and not self._may_exist:
            raise InputError(
                f"{self.path}: this result exists. Use --overwrite to replace it, "
                "--resume to go on with it, or -o to name another"
            )

    def _take_lock(self, heed: Callable[[], None]) -> Lock:
        try:
            self._checkpoints.folder.mkdir(parents=True, exist_ok=True)
            return Lock(self._checkpoints.folder, patience(), heed)
        except Busy:
            raise InputError(f"{self.path}: another run is writing this result") from None
        except OSError as error:
            raise InputError(f"{self.path}: cannot be written: {error.strerror}") from None

    def _take_up(self, experiment: Experiment) -> Start | None:
        with self.read() as earlier:
            if found := differences(earlier, experiment):
                raise InputError(f"{self.path}: cannot be resumed, for {'; '.join(found)}")
            finished = earlier.status == RunStatus.FINISHED
            longer = experiment.config.time.span[1] > earlier.config.time.span[1] + INSTANT
            if (
                finished
                and not longer
                and earlier.json("input_sha256") == experiment.inputs.checksums
            ):
                log.info("%s is already finished", self.path)
                return None
            if checkpoint := self._checkpoints.load(earlier):
                check_whole(earlier, experiment, checkpoint.legs)
                resumed = continued(experiment, earlier, checkpoint.legs)
                return Start(resumed, checkpoint, np.nan_to_num(earlier["phase_seconds"]))
        if finished:
            raise InputError(
                f"{self.path}: cannot be extended, for {self._checkpoints.folder} holds no "
                "checkpoint of it. Use --overwrite to run it again"
            )
        log.info("%s has no checkpoint, so the run starts afresh", self.path)
        return Start(experiment)


Store = MemoryStore | FileStore
