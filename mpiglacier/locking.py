"""Keeping a second process off a folder, on file systems with and without `flock`.

Shared file systems may refuse `flock`, grant it to one process on every node, or keep it for a
node that has died. So a lease decides: a file `lease.N` that the holder rewrites from a thread. A
newcomer watches the lease by its own clock, and takes `lease.N+1` if nothing changes. Only one
newcomer can create that file. `flock` serves only to spare that wait.

Each side writes its own lease before it reads the other's, so at least one sees a clash.
"""

import contextlib
import errno
import fcntl
import logging
import math
import os
import socket
import threading
import time
import uuid
from collections.abc import Callable
from pathlib import Path

from mpiglacier.errors import InputError

log = logging.getLogger(__name__)


def patience() -> float:
    """Seconds for which a process may give no sign of life before it is taken for dead."""
    text = os.environ.get("MPIGLACIER_PATIENCE") or "60"
    with contextlib.suppress(ValueError):
        if float(text) >= 1:
            return float(text)
    raise InputError(f"MPIGLACIER_PATIENCE is {text!r}, but must be 1 or more, in seconds")


class Busy(Exception):
    """A living process holds the lock."""


class Lock:
    """Takes the lock or raises Busy. It calls `heed` as it waits, which may raise to give up."""

    def __init__(self, folder: Path, seconds: float, heed: Callable[[], None]) -> None:
        self._folder, self._interval = folder, min(1.0, seconds / 10)
        self._renewed, self._lost = -math.inf, False
        self._turn, self._released = threading.Lock(), threading.Event()
        with contextlib.ExitStack() as stack:
            flocked = _flock(stack.enter_context((folder / "lock").open("ab")).fileno())
            self._holder = f"{_node()} {'with' if flocked else 'without'} flock\n".encode()
            dead = self._leases()
            # On its own node, flock proves that the last holder is gone.
            if not (flocked and all(text.startswith(self._holder) for text in dead.values())):
                dead = self._outwait(dead, seconds, heed)
            self._take_over(dead, stack)
            renewer = threading.Thread(target=self._keep_renewing, daemon=True)
            renewer.start()
            stack.callback(renewer.join)
            stack.callback(self._released.set)
            self.release = stack.pop_all().close

    def confirm(self) -> None:
        """Raise an OSError if the lock has passed to another. Call this before each write."""
        if abs(time.time() - self._renewed) > 3 * self._interval:
            self._renew()
        if self._lost:
            raise OSError(errno.ESTALE, "another run has taken it over, or its lock was deleted")

    def _leases(self) -> dict[int, bytes]:
        """Each is opened afresh, which makes NFS ask its server."""
        found = {}
        for path in self._folder.glob("lease.*"):
            with contextlib.suppress(FileNotFoundError, ValueError):
                found[int(path.suffix[1:])] = path.read_bytes()
        return found

    def _path(self, number: int) -> Path:
        return self._folder / f"lease.{number}"

    def _outwait(
        self, leases: dict[int, bytes], seconds: float, heed: Callable[[], None]
    ) -> dict[int, bytes]:
        """The leases that were left behind, once they have stood still for long enough."""
        began, announced = time.monotonic(), False
        if not any(leases.values()):  # A holder signs its lease at once, or has lost the race.
            seconds = self._interval
        while leases and (waited := time.monotonic() - began) < seconds:
            if waited > 3 * self._interval and not announced:
                log.info("%s: waiting up to %g s to see if it is in use", self._folder, seconds)
                announced = True
            heed()
            time.sleep(self._interval / 4)
            earlier, leases = leases, self._leases()
            if leases and leases != earlier:
                raise Busy
        return leases

    def _take_over(self, dead: dict[int, bytes], stack: contextlib.ExitStack) -> None:
        self._number = max(dead, default=0) + 1
        self._signature = self._holder + uuid.uuid4().hex.encode()
        try:
            with self._path(self._number).open("xb") as lease:
                lease.write(self._signature)
        except FileExistsError:
            raise Busy from None
        except OSError:  # A full disk takes the file, but not its text.
            self._path(self._number).unlink(missing_ok=True)
            raise
        stack.callback(self._give_up)
        if self._leases() != dead | {self._number: self._signature}:
            raise Busy
        for number in dead:
            self._path(number).unlink(missing_ok=True)

    def _keep_renewing(self) -> None:
        while not self._released.wait(self._interval):
            with contextlib.suppress(OSError):  # `confirm` reports a fault that lasts
                self._renew()

    def _renew(self) -> None:
        with self._turn:
            now = time.time()
            if not self._lost and self._is_mine():
                with self._path(self._number).open("r+b") as lease:
                    lease.write(self._signature + f" {now:.6f}".encode())
                if max(self._leases(), default=0) == self._number:
                    self._renewed = now
                    return
            self._lost = True

    def _is_mine(self) -> bool:
        """Numbers start again once a lease is given up, so the number alone does not tell."""
        return self._leases().get(self._number, b"").startswith(self._signature)

    def _give_up(self) -> None:
        with contextlib.suppress(OSError):  # a lease that stays only costs the next run a wait
            if self._is_mine():
                self._path(self._number).unlink()


def _flock(descriptor: int) -> bool:
    """False if another has it, or if the file system has no such lock."""
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return False
    return True


def _node() -> str:
    """Containers on different nodes may share a host name, but not a kernel."""
    boot = Path("/proc/sys/kernel/random/boot_id")
    return f"{socket.gethostname()} {boot.read_text().strip() if boot.exists() else ''}"
