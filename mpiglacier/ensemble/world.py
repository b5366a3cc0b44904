"""The ranks, and all that passes between them. No other module imports mpi4py.

Things are dealt out like cards: number i belongs to rank i mod size. Every collective is
non-blocking and polled between naps, because MPI's own waiting spins, and would take the core
from ranks that have work wherever there are more ranks than cores.
"""

import contextlib
import os
import pickle
import socket
import time
import traceback
import zlib
from collections.abc import Iterator
from typing import Any, TypeAlias, TypeVar

import numpy as np

from mpiglacier.ensemble.clock import Clock
from mpiglacier.ensemble.launcher import detect_launch, is_doomed, mismatch
from mpiglacier.errors import InputError, MpiglacierError, RunError
from mpiglacier.units import Array

T = TypeVar("T")
Communicator: TypeAlias = Any
"""An mpi4py intracommunicator."""

SHORTEST_NAP, LONGEST_NAP = 2e-5, 4e-3
POLLS = 8
"""Between naps. A large message moves a piece at each poll."""

NO_LIBRARY = (
    "no MPI library was found. Load your cluster's MPI module, or install the extra "
    "[mpich], which brings a library and its mpirun"
)


def load_mpi() -> Any:
    """mpi4py's MPI module, not yet initialised, or None if it finds no library."""
    import mpi4py

    mpi4py.rc.initialize, mpi4py.rc.finalize = False, True
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError):
        return None
    return MPI


def library_name(mpi: Any) -> str:
    first_line = mpi.Get_library_version().strip("\0").splitlines()[0]
    return " ".join(first_line.split(",")[0].replace("Version:", "").split())


def join_world() -> Communicator:
    """The communicator of all the ranks that were launched, or None for one process without MPI."""
    mpi, launch = load_mpi(), detect_launch()
    several = launch if launch and launch.size > 1 else None
    if mpi is None:
        if several:
            raise InputError(
                f"{several.launcher} started {several.size} processes, but {NO_LIBRARY}"
            )
        return None
    if not mpi.Is_initialized():
        if launch and is_doomed(launch, library_name(mpi)):
            if several:
                raise InputError(mismatch(several, library_name(mpi)))
            return None
        mpi.Init_thread(mpi.THREAD_FUNNELED)
    if several and mpi.COMM_WORLD.size == 1:
        raise InputError(mismatch(several, library_name(mpi)))
    return mpi.COMM_WORLD


class World:
    def __init__(self, comm: Communicator, clock: Clock | None = None) -> None:
        self._comm, self.clock = comm, clock or Clock()
        self.rank: int = 0 if comm is None else comm.rank
        self.size: int = 1 if comm is None else comm.size
        self.is_root = self.rank == 0

    def share(self, count: int) -> range:
        """This rank's numbers among `count`."""
        return range(self.rank, count, self.size)

    def any(self, *flags: bool) -> list[bool]:
        """For each flag, whether some rank has it set."""
        counts = np.array(flags, np.int32)
        if self.size > 1:
            own = counts.copy()
            self._wait(self._comm.Iallreduce(own, counts), "waiting")
        return [bool(count) for count in counts]

    def gather(self, rows: Array, count: int) -> Array:
        """Every rank's rows in order of number, on the root. The others get none."""
        if self.size == 1:
            return rows
        with self.clock.phase("exchange"):
            dealt = np.empty(count if self.is_root else 0, rows.dtype)
            order, layout = self._deal(count, dealt)
            self._wait(self._comm.Igatherv(rows.view(float), layout), "exchange")
            return dealt.take(np.argsort(order)) if self.is_root else dealt

    def scatter(self, rows: Array, count: int) -> Array:
        """This rank's share of the root's rows. The others pass an empty array of the same type."""
        if self.size == 1:
            return rows
        with self.clock.phase("exchange"):
            own = np.empty(len(self.share(count)), rows.dtype)
            dealt = np.empty_like(rows)
            order, layout = self._deal(count, dealt)
            if self.is_root:
                np.take(rows, order, out=dealt, mode="clip")
            self._wait(self._comm.Iscatterv(layout, own.view(float)), "exchange")
            return own

    def broadcast(self, value: T, source: int = 0) -> T:
        """One rank's Python object, on all. It is for the start of a run, and for errors."""
        if self.size == 1:
            return value
        data = bytearray(pickle.dumps(value) if self.rank == source else b"")
        length = np.array([len(data)])
        self._wait(self._comm.Ibcast(length, source), "waiting")
        data = data or bytearray(int(length[0]))
        self._wait(self._comm.Ibcast(data, source), "exchange")
        return value if self.rank == source else pickle.loads(data)

    @contextlib.contextmanager
    def together(self) -> Iterator[None]:
        """Work that some rank may fail at, with no collective inside. If one raises, all raise."""
        error = None
        try:
            yield
        except BaseException as caught:
            if self.size == 1:
                raise
            error = caught
        if not self.any(error is not None)[0]:
            return
        first = self.any(
            *(rank == self.rank and error is not None for rank in range(self.size))
        ).index(True)
        shared = self.broadcast(_portable(error, self.rank), first)
        shared.known_to_all = True
        raise shared from (None if shared is error else error)

    def count_cores(self) -> int:
        """On the root, how many cores the ranks may use between them."""
        own = np.zeros(1, [("host", np.int64), ("cores", np.bool_, (4096,))])
        own["host"] = zlib.crc32(socket.gethostname().encode())
        allowed = (
            os.sched_getaffinity(0)
            if hasattr(os, "sched_getaffinity")
            else range(os.cpu_count() or 1)
        )
        own["cores"][0, [core % 4096 for core in allowed]] = True
        ranks = self.gather(own, self.size)
        return sum(
            int(ranks["cores"][ranks["host"] == host].any(axis=0).sum())
            for host in set(ranks["host"])
        )

    def abort(self) -> None:
        """End every rank at once: the last resort, for an error that cannot be shared."""
        if self.size > 1:
            self._comm.Abort(1)

    def _deal(self, count: int, dealt: Array) -> tuple[Array, Any]:
        """The numbers in order of rank, and how MPI finds each rank's rows in the root's buffer."""
        if not self.is_root:
            return np.empty(0, int), None
        owners = np.arange(count) % self.size
        doubles = np.bincount(owners, minlength=self.size) * (dealt.itemsize // 8)
        return np.argsort(owners, kind="stable"), [dealt.view(float), doubles]

    def _wait(self, request: Any, phase: str) -> None:
        with self.clock.phase(phase):
            began = time.monotonic()
            while not any(request.Test() for _ in range(POLLS)):
                time.sleep(min(max((time.monotonic() - began) / 16, SHORTEST_NAP), LONGEST_NAP))


def _portable(error: BaseException | None, rank: int) -> MpiglacierError:
    """An error that can be sent to the other ranks."""
    if isinstance(error, MpiglacierError):
        return error
    detail = "".join(traceback.format_exception(error)).rstrip() if error else ""
    return RunError(f"rank {rank} failed: {error!r}\n{detail}")
