"""Reasons to stop early: a signal, or a wall-clock limit."""

import math
import signal
import time
from types import FrameType

SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGUSR1)


class Halt:
    def __init__(self, after_seconds: float | None = None) -> None:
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

    def _note(self, _number: int, _frame: FrameType | None) -> None:
        self.signalled = True
