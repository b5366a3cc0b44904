"""An output file that one job at a time may write, with its lock and checkpoints beside it."""

import contextlib
import os
import shutil
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

from mpiglacier.atomic_write import replacing
from mpiglacier.errors import InputError, RunError
from mpiglacier.locking import Busy, Lock, patience
from mpiglacier.storage.checkpoints import Checkpoints
from mpiglacier.storage.reading import Result
from mpiglacier.storage.writing import ResultWriter


class LockedFile:
    """It is claimed before any work is done, so that a refusal comes at once."""

    def __init__(self, path: Path, overwrite: bool = False, resume: bool = False) -> None:
        self.path, self._may_exist, self._resume = path.resolve(), overwrite or resume, resume
        self.checkpoints, self._held = Checkpoints(self.path), contextlib.ExitStack()

    @contextlib.contextmanager
    def locked(self, heed: Callable[[], None]) -> Iterator[bool]:
        """Hold the file, and say whether there is an earlier one to go on with."""
        self._check_place()
        with self._held:
            self._lock = self._take_lock(heed)
            self._held.callback(self._lock.release)
            self._check_place()  # Another run may have come and gone in the meantime.
            yield self._resume and self.path.exists()

    def replacing(self, size: float) -> contextlib.AbstractContextManager[BinaryIO]:
        """A stream for a new file of about so many bytes."""
        self._lock.confirm()
        free = shutil.disk_usage(self.path.parent).free
        if size > free:
            raise InputError(
                f"{self.path}: the result needs {size / 1e6:,.0f} MB, "
                f"but its disk has {free / 1e6:,.0f} MB free"
            )
        return replacing(self.path)

    def writer(self, laid_out: Result) -> ResultWriter:
        self._descriptor = os.open(self.path, os.O_WRONLY)
        self._held.callback(os.close, self._descriptor)
        return ResultWriter(laid_out, self._write_at)

    def save_arrays(self, run_id: str, checkpoint: dict[str, Any] | None) -> None:
        """Make all the rows so far durable, and then the checkpoint, if one is given."""
        os.fsync(self._descriptor)
        if checkpoint:
            self._lock.confirm()
            self.checkpoints.save(run_id, checkpoint)

    def _write_at(self, data: memoryview, offset: int) -> None:
        self._lock.confirm()
        while data:
            written = os.pwrite(self._descriptor, data, offset)
            data, offset = data[written:], offset + written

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
            self.checkpoints.folder.mkdir(parents=True, exist_ok=True)
            return Lock(self.checkpoints.folder, patience(), heed)
        except Busy:
            raise InputError(f"{self.path}: another run is writing this result") from None
        except OSError as error:
            raise InputError(f"{self.path}: cannot be written: {error.strerror}") from None


@contextlib.contextmanager
def resumable_writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise RunError(
            f"{path}: cannot be written: {error.strerror or error}. "
            "Once that is mended, --resume goes on from the last checkpoint"
        ) from None
