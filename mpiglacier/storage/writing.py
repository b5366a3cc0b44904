"""Filling in a result as the run goes.

Every variable is contiguous and already has its place in the file, so rows are written straight
to their offsets and HDF5's own structures are never touched. A kill at any moment therefore leaves
a valid file, and a reader that holds it open cannot block the run.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from mpiglacier.storage.reading import Result


class ResultWriter:
    def __init__(self, result: Result, write_at: Callable[[memoryview, int], None]) -> None:
        """`write_at` puts some bytes at an offset, in the file or the memory of that result."""
        self._write_at = write_at
        self._places: dict[str, tuple[int, tuple[int, ...], np.dtype]] = {}
        self.run_id: str = result.attributes["run_id"]
        for name in result.names:
            stored = result.stored(name)
            if offset := stored.id.get_offset():
                self._places[name] = offset, stored.shape, stored.dtype

    def __contains__(self, name: str) -> bool:
        return name in self._places

    def write(self, name: str, values: ArrayLike, *first: int) -> None:
        """Write values in order, from some first indices on. The last row may stop short."""
        offset, shape, dtype = self._places[name]
        skipped = sum(int(index) * math.prod(shape[i + 1 :]) for i, index in enumerate(first))
        data = np.ascontiguousarray(values, dtype).data.cast("B")
        self._write_at(data, offset + skipped * dtype.itemsize)
