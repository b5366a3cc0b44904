"""The ranks, and all that passes between them. No other module imports mpi4py.

Glaciers are dealt out in turn, from the last rank down. The root has work of its own, and so
never gets more of them than another rank. Every collective is non-blocking and polled. MPI's own
waiting spins, and would take the core from ranks that have work wherever there are more ranks than
cores. So those ranks sleep between polls.
"""

import atexit
import contextlib
import functools
import os
import pickle
import signal
import socket
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias, TypeVar

import numpy as np

from mpiglacier.errors import InputError, MpiglacierError, RunError
from mpiglacier.locking import patience
from mpiglacier.parallel.clock import Clock
from mpiglacier.parallel.heartbeat import TURN, TURNS, Heartbeat
from mpiglacier.parallel.launcher import cannot_work_together, detect_launch, mismatch
from mpiglacier.parallel.stopping import StopRequest
from mpiglacier.units import Array

T = TypeVar("T")
Communicator: TypeAlias = Any
"""An mpi4py intracommunicator."""

SHORTEST_SLEEP, LONGEST_SLEEP = 2e-5, 4e-3
POLLS = 8
"""Polls between two sleeps. A large message moves a piece at each poll."""

WAKEFUL = 0.1
"""Seconds that a rank with a core of its own waits before it sleeps. Sleep then costs it little."""

LARGEST_MESSAGE = 2**30
"""Bytes in one broadcast. MPI counts them in 32 bits."""

MESSAGE_SECONDS = 0.5
"""Seconds that the launcher gets to pass on a message before it is told to end every rank."""

NO_LIBRARY = (
    "no MPI library was found. Load your cluster's MPI module, or install the extra "
    "[mpich], which brings a library and its mpirun"
)

THREAD_LEVELS = ("multiple", "serialized", "funneled", "single")

_MOST_CORES = 4096
_PLACE = np.dtype([("host", "S256"), ("cores", np.uint8, (_MOST_CORES // 8,))])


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
        if launch and cannot_work_together(launch, library_name(mpi)):
            if several:
                raise InputError(mismatch(several, library_name(mpi)))
            return None
        mpi.Init_thread(_thread_level(mpi))
    if several and mpi.COMM_WORLD.size == 1:
        raise InputError(mismatch(several, library_name(mpi)))
    return mpi.COMM_WORLD


def _thread_level(mpi: Any) -> int:
    """The level that mpi4py would ask for. It has put its `MPI4PY_RC_` variables into `rc`."""
    from mpi4py import rc

    level = rc.thread_level if rc.threads else "single"
    if level not in THREAD_LEVELS:
        raise InputError(
            f"MPI4PY_RC_THREAD_LEVEL is {level!r}, but must be one of {', '.join(THREAD_LEVELS)}"
        )
    return getattr(mpi, f"THREAD_{level.upper()}")


class World:
    def __init__(
        self, comm: Communicator, clock: Clock | None = None, punctual: bool = False
    ) -> None:
        """`punctual` ranks have just started MPI together, so none has cause to come late."""
        self._comm, self.clock = comm, clock or Clock()
        self.rank: int = 0 if comm is None else comm.rank
        self.size: int = 1 if comm is None else comm.size
        self.is_root = self.rank == 0
        self.hosts = [socket.gethostname()] * self.size  # each rank's, once they are watched
        self.is_broken = False  # whether this rank has given up on another
        self._heartbeat: Heartbeat | None = None
        self._stop, self._punctual = StopRequest(), punctual
        self._has_own_core = False
        self._error: BaseException | None = None  # one that the others have yet to hear of

    @contextlib.contextmanager
    def watched(self, stop: StopRequest) -> Iterator[None]:
        """Within this, a wait for a silent rank ends in an error, and the ranks' messages pass on
        a communicator of their own."""
        if self.size == 1:
            yield
            return
        given, self._stop = self._comm, stop
        self._comm, request = given.Idup()
        self._wait(request, "waiting")
        self.hosts, cores = self._meet()
        own_host = self.hosts[self.rank]
        self._has_own_core = self.hosts.count(own_host) <= cores[own_host]
        heartbeat, shared = self._new_heartbeat(), None
        with heartbeat.beating() if heartbeat else contextlib.nullcontext():
            self._heartbeat = heartbeat
            try:
                yield
            except MpiglacierError as error:
                if not error.known_to_all:
                    raise
                shared = error
            if heartbeat:
                self._poll(heartbeat.has_ended)
        self._comm.Free()
        self._comm, self._heartbeat = given, None
        if shared:
            raise shared

    def share(self, count: int) -> range:
        """This rank's numbers among `count`."""
        return range(self.size - 1 - self.rank, count, self.size)

    def any(self, *flags: bool) -> list[bool]:
        """For each flag, whether some rank has it set. All raise here if one postponed an error."""
        if self.size == 1:
            return [bool(flag) for flag in flags]
        error, self._error = self._error, None
        own = np.array([error is not None, *flags], np.int32)
        counts = np.empty_like(own)
        self._wait(self._comm.Iallreduce(own, counts), "waiting")
        if counts[0]:
            self._raise_on_all(error)
        return (counts[1:] > 0).tolist()

    def gather(self, rows: Array, numbers: int | Array) -> Array:
        """Every rank's rows in order of number, on the root. The others get none.

        `numbers` is how many there are, or else their rising numbers, if some are left out.
        """
        if self.size == 1 or not np.size(numbers):
            return rows
        with self.clock.phase("exchange"):
            own = _as_rows(rows, len(rows))
            if not self.is_root:
                self._wait(self._comm.Igatherv(own, None), "exchange")
                return rows[:0]
            order, counts = self._order_by_rank(numbers)
            by_rank = np.empty(order.size, rows.dtype)
            self._wait(self._comm.Igatherv(own, _as_rows(by_rank, counts)), "exchange")
            return _reordered(by_rank, order.argsort())

    def sum(self, numbers: Array) -> Array:
        """The sum of every rank's whole numbers, on the root. Their order cannot change it."""
        if self.size == 1 or not numbers.size:
            return numbers
        total = np.empty_like(numbers) if self.is_root else None
        with self.clock.phase("exchange"):
            self._wait(self._comm.Ireduce(numbers, total), "exchange")
        return numbers if total is None else total

    def scatter(self, rows: Array, count: int) -> Array:
        """This rank's share of the root's rows. The others pass an empty array of the same type."""
        if self.size == 1:
            return rows
        with self.clock.phase("exchange"):
            own, layout = np.empty(len(self.share(count)), rows.dtype), None
            if self.is_root:
                order, counts = self._order_by_rank(count)
                layout = _as_rows(_reordered(rows, order), counts)
            self._wait(self._comm.Iscatterv(layout, _as_rows(own, len(own))), "exchange")
            return own

    def broadcast(self, value: T, source: int = 0) -> T:
        """One rank's Python object, on all. It is for the start of a run, and for errors."""
        if self.size == 1:
            return value
        data = bytearray(pickle.dumps(value) if self.rank == source else b"")
        length = np.array([len(data)])
        self._wait(self._comm.Ibcast(length, source), "waiting")
        data = data or bytearray(int(length[0]))
        for first in range(0, len(data), LARGEST_MESSAGE):
            piece = memoryview(data)[first : first + LARGEST_MESSAGE]
            self._wait(self._comm.Ibcast(piece, source), "exchange")
        return value if self.rank == source else pickle.loads(data)

    @contextlib.contextmanager
    def together(self) -> Iterator[None]:
        """Work that some rank may fail at, with no collective inside. If one raises, all raise."""
        with self.postponing_errors():
            yield
        self.any()

    @contextlib.contextmanager
    def postponing_errors(self) -> Iterator[None]:
        """Like `together`, but no rank waits here: all raise at the next call of `any`."""
        try:
            yield
        except BaseException as error:
            if self.size == 1:
                raise
            self._error = self._error or error

    def count_cores(self) -> int:
        """How many cores the ranks may use between them."""
        return sum(self._meet()[1].values())

    def abort(self, status: int = 1) -> None:
        """End every rank at once: the last resort, for an error that cannot be shared."""
        if self.size > 1:
            sys.stdout.flush()
            sys.stderr.flush()
            time.sleep(MESSAGE_SECONDS)
            signal.alarm(10)  # ends this rank if Abort waits for a launcher that is out of reach
            load_mpi().COMM_WORLD.Abort(status)
            os._exit(status)  # MPICH's Abort only tells the launcher, and may return

    def _raise_on_all(self, error: BaseException | None) -> None:
        """Raise the error of the first rank that has one."""
        flags = (rank == self.rank and error is not None for rank in range(self.size))
        first = self.any(*flags).index(True)
        shared = self.broadcast(_portable(error, self.rank), first)
        shared.known_to_all = True
        raise shared from (None if shared is error else error)

    def _meet(self) -> tuple[list[str], dict[str, int]]:
        """Each rank's host, and how many cores the ranks may use on each host."""
        own = np.array([(socket.gethostname().encode(), _allowed_cores())], _PLACE)
        ranks = np.repeat(own, self.size)
        if self.size > 1:
            self._wait(self._comm.Iallgather(own.view(np.uint8), ranks.view(np.uint8)), "waiting")
        cores = {
            host.decode(): int(np.unpackbits(ranks["cores"][ranks["host"] == host], 1).any(0).sum())
            for host in set(ranks["host"])
        }
        return [host.decode() for host in ranks["host"]], cores

    def _new_heartbeat(self) -> Heartbeat | None:
        """None if some rank can beat neither from a thread nor from a signal's handler."""
        with self.together():
            seconds = patience()
        seconds = self.broadcast(seconds)
        no_thread, no_signal = self.any(
            load_mpi().Query_thread() < load_mpi().THREAD_MULTIPLE,
            threading.current_thread() is not threading.main_thread(),
        )
        if no_thread and no_signal:
            return None
        return Heartbeat(self._comm, self.hosts, seconds, threaded=not no_thread)

    def _order_by_rank(self, numbers: int | Array) -> tuple[Array, Array]:
        """The order that sorts some rows by their ranks, and how many each rank has."""
        listed = numbers if isinstance(numbers, np.ndarray) else np.arange(numbers)
        owners = self.size - 1 - listed % self.size
        return owners.argsort(kind="stable"), np.bincount(owners, minlength=self.size)

    def _wait(self, request: Any, phase: str) -> None:
        if self._heartbeat:
            self._heartbeat.begun += 1
            self._heartbeat.meeting = phase == "waiting"
        with self.clock.phase(phase):
            self._poll(request.Test)
        if self._heartbeat:
            self._heartbeat.meeting = False

    def _poll(self, is_done: Callable[[], bool]) -> None:
        began = time.monotonic()
        while not any(is_done() for _ in range(POLLS)):
            waited = time.monotonic() - began
            if self._has_own_core and waited < WAKEFUL:
                os.sched_yield()  # to the root's writing, or to another job that shares the core
                continue
            pause = min(max(waited / 16, SHORTEST_SLEEP), LONGEST_SLEEP)
            time.sleep(pause)
            if pause == LONGEST_SLEEP:
                stopping = self._stop.requested
                if complaint := self._complaint(time.monotonic() - began, stopping):
                    raise self._give_up(complaint, stopping, is_done)

    def _complaint(self, waited: float, stopping: bool) -> str | None:
        if self._heartbeat:
            return self._heartbeat.complaint(stopping)
        if self._punctual and waited > patience() + TURN * min(self.rank, TURNS):
            return f"the {self.size} ranks started, but could not all meet in {waited:.0f} s"
        return None

    def _give_up(self, complaint: str, stopping: bool, unfinished: object) -> MpiglacierError:
        complaint += ". A node or a link may be down"
        error = (
            self._stop.stopped(f"stopped, but {complaint}")
            if stopping
            else RunError(f"{complaint}. {self._stop.advice}")
        )
        # MPI may yet write to the buffers of what is unfinished, and MPI_Finalize would never end.
        self.is_broken, self._unfinished = True, unfinished
        atexit.register(self.abort, error.exit_status)
        return error


def _allowed_cores() -> Array:
    """A bit for each core that this process may run on."""
    can_ask = hasattr(os, "sched_getaffinity")
    cores = os.sched_getaffinity(0) if can_ask else range(os.cpu_count() or 1)
    return np.packbits(np.bincount([core % _MOST_CORES for core in cores], None, _MOST_CORES))


def _reordered(rows: Array, order: Array) -> Array:
    """NumPy copies rows of plain bytes many times as fast as rows that have fields."""
    return rows.view(f"V{rows.itemsize}").take(order).view(rows.dtype)


def _as_rows(rows: Array, counts: int | Array) -> list[Any]:
    """A buffer that MPI counts in whole rows, since a count of doubles could pass 2³¹."""
    return [rows.view(float), counts, _row_type(rows.itemsize // 8)]


@functools.cache
def _row_type(doubles: int) -> Any:
    return load_mpi().DOUBLE.Create_contiguous(doubles).Commit()


def _portable(error: BaseException | None, rank: int) -> MpiglacierError:
    """An error that can be sent to the other ranks."""
    if isinstance(error, MpiglacierError):
        return error
    detail = "".join(traceback.format_exception(error)).rstrip() if error else ""
    return RunError(f"rank {rank} failed: {error!r}\n{detail}")
