"""Where a run keeps its result: in a file with checkpoints beside it, or in memory alone."""

import contextlib
import io
import logging
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mpiglacier.errors import InputError
from mpiglacier.experiment.experiment import Experiment
from mpiglacier.experiment.schedule import INSTANT
from mpiglacier.storage.checkpoints import Checkpoint
from mpiglacier.storage.compatibility import differences
from mpiglacier.storage.continuing import continued
from mpiglacier.storage.creating import check_whole, create_result
from mpiglacier.storage.locked_file import LockedFile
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


class FileStore(LockedFile):
    """A result on disk."""

    @contextlib.contextmanager
    def claim(self, experiment: Experiment, heed: Callable[[], None]) -> Iterator[Start | None]:
        with self.locked(heed) as resuming:
            yield self._take_up(experiment) if resuming else Start(experiment)

    def open(self, start: Start, ranks: int) -> ResultWriter:
        if start.checkpoint is None:
            self._create(start.experiment, ranks, None, 0)
            self.checkpoints.clear()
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
        with self.read() as result:
            return self.writer(result)

    def save(self, run_id: str, checkpoint: Checkpoint | None) -> None:
        self.save_arrays(run_id, checkpoint and checkpoint.arrays())

    def read(self) -> Result:
        return Result(self.path)

    def _create(
        self, experiment: Experiment, ranks: int, earlier: Result | None, legs: int
    ) -> None:
        with self.replacing(experiment.sizes.result) as stream:
            create_result(stream, experiment, ranks, earlier, legs)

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
            if checkpoint := self.checkpoints.load(earlier):
                check_whole(earlier, experiment, checkpoint.legs)
                resumed = continued(experiment, earlier, checkpoint.legs)
                return Start(resumed, checkpoint, np.nan_to_num(earlier["phase_seconds"]))
        if finished:
            raise InputError(
                f"{self.path}: cannot be extended, for {self.checkpoints.folder} holds no "
                "checkpoint of it. Use --overwrite to run it again"
            )
        log.info("%s has no checkpoint, so the run starts afresh", self.path)
        return Start(experiment)


Store = MemoryStore | FileStore
