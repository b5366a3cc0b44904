"""Getting the kernels ready: one process compiles them, and all others load what it cached."""

import contextlib
import functools
import logging
import time
from collections.abc import Callable, Iterator

from mpiglacier.locking import Busy, Lock, patience
from mpiglacier.models.interface import Kernels
from mpiglacier.parallel.stopping import StopRequest
from mpiglacier.parallel.world import World

LEASE = 15.0
"""Seconds that a dead compiler is waited for, at most. To compile twice costs only time."""

LONGEST_WAIT = 5
"""A compile that lives but does not end is waited for this many times the patience."""

HOW_LONG = "this takes about 20 seconds"

log = logging.getLogger(__name__)


def load_kernels(kernels: Kernels | None, stop: StopRequest) -> None:
    """Load the kernels, or else compile them and say so."""
    _load(
        kernels,
        stop,
        lambda: log.info("compiling the kernels, once for this version; %s", HOW_LONG),
    )


def load_on_every_rank(kernels: Kernels | None, world: World, stop: StopRequest) -> None:
    """Call this once the root has them. It alone prints, so it names the hosts that do not."""
    is_cold = bool(kernels and not kernels.is_cached())
    flags = world.any(*(rank == world.rank and is_cold for rank in range(world.size)))
    hosts = dict.fromkeys(host for host, cold in zip(world.hosts, flags, strict=True) if cold)
    if hosts and world.is_root:
        log.info("compiling the kernels on %s; %s", ", ".join(hosts), HOW_LONG)
    with world.together():
        _load(kernels, stop, lambda: None)


def _load(kernels: Kernels | None, stop: StopRequest, announce: Callable[[], None]) -> None:
    if not kernels:
        return
    heed = functools.partial(stop.heed, "while the kernels were being compiled")
    with _one_at_a_time(kernels, heed):
        if not kernels.is_cached():
            announce()
            kernels.compile_kernels(heed)
    kernels.versions()


@contextlib.contextmanager
def _one_at_a_time(kernels: Kernels, heed: Callable[[], None]) -> Iterator[None]:
    """While the cache is cold, hold its lock. Once it is warm, let all through at once."""
    began, longest, announced = time.monotonic(), LONGEST_WAIT * patience(), False
    with contextlib.ExitStack() as stack:
        while not kernels.is_cached() and time.monotonic() - began < longest:
            try:
                stack.callback(Lock(kernels.kernel_folder(), min(LEASE, patience()), heed).release)
                break
            except Busy:
                if not announced:
                    log.info(
                        "%s: waiting up to %g s for another compile",
                        kernels.kernel_folder(),
                        longest,
                    )
                    announced = True
                heed()
                time.sleep(0.2)
            except OSError:  # The cache has a checksum, so only time is lost.
                break
        yield
