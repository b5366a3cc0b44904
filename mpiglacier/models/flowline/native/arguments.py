"""How arguments reach the machine code: as a list of 8-byte words.

A number is one word. An array is its address and then its shape, and a named tuple is its fields
in order. Annotations give each array's type and axes, as in `Annotated[Array, float, 1]`.
"""

import functools
import struct
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, get_type_hints

import numpy as np


class Numbers(dict[str, float]):
    """A word for each of `config.kernel_keys`, in order. Kernels read them as attributes."""

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...


@functools.cache
def fields_of(kind: type) -> tuple[Any, ...]:
    """The annotations of a named tuple's fields."""
    return tuple(get_type_hints(kind, include_extras=True).values())


def pack(value: tuple) -> bytes:
    """The words of a named tuple. Its arrays must be kept alive for as long as they are used."""
    pairs = zip(_packers(type(value)), value, strict=True)
    return b"".join([packer(field) for packer, field in pairs])


@functools.cache
def _packers(kind: type) -> list[Callable[[Any], bytes]]:
    return [_packer(hint) for hint in fields_of(kind)]


def _packer(hint: Any) -> Callable[[Any], bytes]:
    if hint in (float, int, bool):
        return struct.Struct("d" if hint is float else "q").pack
    if hint is Numbers:
        return lambda numbers: struct.pack(f"{len(numbers)}d", *numbers.values())
    if hasattr(hint, "_fields"):
        return pack
    dtype, axes = np.dtype(hint.__metadata__[0]), hint.__metadata__[1]
    words = struct.Struct(f"{1 + axes}q")

    def pack_array(field: np.ndarray | np.void) -> bytes:
        array = np.asarray(field) if isinstance(field, np.void) else field
        # The machine code trusts these words, so a wrong array would corrupt memory.
        if array.dtype != dtype or array.ndim != axes or not array.flags.c_contiguous:
            raise TypeError(f"a kernel needs a contiguous array of {dtype} with {axes} axes")
        return words.pack(array.ctypes.data, *array.shape)

    return pack_array
