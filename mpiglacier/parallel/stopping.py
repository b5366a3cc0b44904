"""Reasons to stop early: a signal, or a wall-clock limit."""

import math
import signal
import time
from types import FrameType

from mpiglacier.errors import Interrupted, Stopped

SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGUSR1)


class StopRequest:
    def __init__(self, after_seconds: float | None = None, resumable: bool = True) -> None:
        self.advice = "Use --resume to go on" if resumable else "Nothing was written"
        self._kind = Stopped if resumable else Interrupted
        self.started = time.monotonic()
        self.deadline = math.inf if after_seconds is None else self.started + after_seconds
        self.signalled = False

    def listen(self) -> None:
        """Turn the signals into a request to stop, which the cycle acts on where that is safe."""
        for number in SIGNALS:
            signal.signal(number, self._note)

    @property
    def requested(self) -> bool:
        return self.signalled or time.monotonic() >= self.deadline

    def heed(self, when: str) -> None:
        """Act on a signal at start-up. The time limit waits, or a brief job would get nowhere."""
        if self.signalled:
            raise self.stopped(f"stopped {when}")

    def stopped(self, message: str) -> Stopped:
        """The error that ends the work, with advice on what to do next."""
        return self._kind(f"{message}. {self.advice}")

    def _note(self, _number: int, _frame: FrameType | None) -> None:
        self.signalled = True
