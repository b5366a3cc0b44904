"""How arguments reach the machine code: as a list of 8-byte words.

A number is one word. An array is its address and then its shape, and a named tuple is its fields
in order. Annotations give each array's type and axes, as in `Annotated[Array, float, 1]`.
"""

import functools
import struct
from collections.abc import Iterator
from typing import Any, get_type_hints

import numpy as np


@functools.cache
def fields_of(kind: type) -> tuple[Any, ...]:
    """The annotations of a named tuple's fields."""
    return tuple(get_type_hints(kind, include_extras=True).values())


def pack(value: tuple) -> bytes:
    """The words of a named tuple. Its arrays must be kept alive for as long as they are used."""
    return b"".join(_words(value))


def _words(value: tuple) -> Iterator[bytes]:
    for hint, field in zip(fields_of(type(value)), value, strict=True):
        if isinstance(field, tuple):
            yield from _words(field)
        elif hint in (float, int, bool):
            yield struct.pack("d" if hint is float else "q", field)
        else:
            yield _array_words(np.asarray(field), *hint.__metadata__)


def _array_words(array: np.ndarray, dtype: Any, axes: int) -> bytes:
    # The machine code trusts these words, so a wrong array would corrupt memory.
    if array.dtype != dtype or array.ndim != axes or not array.flags.c_contiguous:
        raise TypeError(f"a kernel needs a contiguous array of {dtype} with {axes} axes")
    return struct.pack(f"{1 + axes}q", array.ctypes.data, *array.shape)
