"""Getting the kernels ready: one process compiles them, and all others load what it cached."""

import contextlib
import logging
import time
from collections.abc import Iterator
from typing import Any

import filelock
from numba.core import event

from mpiglacier.ensemble.halting import Halt
from mpiglacier.errors import Stopped
from mpiglacier.ice.compiled import is_cached, kernel_folder
from mpiglacier.ice.glacier import Glacier, Setup

log = logging.getLogger(__name__)


class _Watch(event.Listener):
    """Says that a compile has begun, and lets a signal end it between two passes."""

    def __init__(self, halt: Halt) -> None:
        self._halt, self._announced = halt, False

    def on_start(self, _event: Any) -> None:
        if not self._announced:
            log.info("compiling the kernels, once for this install; this takes about half a minute")
            self._announced = True
        _heed(self._halt)

    def on_end(self, _event: Any) -> None:
        pass


def load_kernels(setup: Setup, halt: Halt) -> None:
    with _one_at_a_time(halt), event.install_listener("numba:run_pass", _Watch(halt)):
        Glacier(setup, 0.0).reinitialise(setup.line.bed, 0.0)


@contextlib.contextmanager
def _one_at_a_time(halt: Halt) -> Iterator[None]:
    """While the cache is cold, hold its lock. Once it is warm, let all through at once."""
    lock = filelock.FileLock(kernel_folder() / "lock")
    while not is_cached():
        try:
            lock.acquire(blocking=False)
            break
        except filelock.Timeout:
            _heed(halt)
            time.sleep(0.2)
        except NotImplementedError:  # Numba's own writes are atomic, so only time is lost
            break
    try:
        yield
    finally:
        lock.release()


def _heed(halt: Halt) -> None:
    if halt.signalled:
        raise Stopped("stopped while the kernels were being compiled. Use --resume to go on")
