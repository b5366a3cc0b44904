"""A pool of ranks: the root runs ordinary code, and shares out lists of tasks as it goes."""

import pickle
import time
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from mpiglacier.parallel.stopping import StopRequest
from mpiglacier.parallel.world import World

T = TypeVar("T")


class Pool:
    def __init__(self, world: World, stop: StopRequest) -> None:
        self.world, self.stop, self._failed = world, stop, False
        self.rounds: list[tuple[float, list[float]]] = []
        """For each list, the processor seconds of the root's work before it, and of each task."""

    def run(self, program: Callable[[], T]) -> T:
        """Every rank calls this, and gets what the program returns on the root.

        Meanwhile the other ranks serve the root's calls of `map`.
        """
        world, self._since = self.world, time.thread_time()
        value: Any = None
        error = None
        if world.is_root:
            try:
                value = program()
            except BaseException as caught:
                if self._failed or world.size == 1:
                    raise
                error = caught
            self.rounds.append((time.thread_time() - self._since, []))
            world.broadcast(None)
        else:
            while tasks := world.broadcast(None):
                self._work(tasks)
        with world.together():
            if error:
                raise error
        return world.broadcast(value)

    def map(self, tasks: Sequence[Callable[[], T]]) -> list[T]:
        """On the root: the result of each task, in order. Tasks must be able to be pickled."""
        serial, self._failed = time.thread_time() - self._since, True
        done = self._work(self.world.broadcast(tasks)) if tasks else []
        self.rounds.append((serial, [seconds for _, seconds in done]))
        self._since, self._failed = time.thread_time(), False
        return [value for value, _ in done]

    def _work(self, tasks: Sequence[Callable[[], Any]]) -> list[tuple[Any, float]]:
        world, done = self.world, []
        with world.together():
            for number in world.share(len(tasks)):
                self.stop.heed("on request")
                began = time.thread_time()
                done.append(pickle.dumps((tasks[number](), time.thread_time() - began)))
        lengths = world.gather(np.array(list(map(len, done)), [("n", float)]), len(tasks))
        size = world.broadcast(8 * int(lengths["n"].max(initial=0) // 8 + 1))
        rows = np.frombuffer(b"".join(each.ljust(size) for each in done), [("a", float, size // 8)])
        return [pickle.loads(row.tobytes()) for row in world.gather(rows, len(tasks))]
