"""How this model's loops are compiled. A kernel's annotations are its one signature."""

import typing
from collections.abc import Callable
from typing import Annotated, Any, TypeAlias, TypeVar

import numba
import numpy as np
from numba.core.compiler import Compiler

from mpiglacier.kernels.compiled import OPTIONS
from mpiglacier.kernels.compiled import inline as inline
from mpiglacier.units import Array

from ..grid import MARGIN

Function = TypeVar("Function", bound=Callable[..., Any])

Field: TypeAlias = Annotated[Array, numba.float64[::1]]
Fields: TypeAlias = Annotated[Array, numba.float64[:, ::1]]
Singles: TypeAlias = Annotated[Array, numba.float32[:, ::1]]
"""Fields in single precision, which is enough to choose the direction of an iteration."""
Indices: TypeAlias = Annotated[Array, numba.int64[::1]]
Marks: TypeAlias = Annotated[Array, numba.int8[::1]]

KERNELS: list[Any] = []


class _Unaliased(Compiler):
    """No kernel writes to an array that it is passed twice. Told so, LLVM can vectorise them."""

    def define_pipelines(self) -> Any:
        self.state.flags.noalias = True
        return super().define_pipelines()


def kernel(function: Function) -> Function:
    """Mark a loop that Python calls."""
    options: Any = OPTIONS | {"no_cfunc_wrapper": True, "pipeline_class": _Unaliased}
    KERNELS.append(numba.njit(**options)(function))
    return KERNELS[-1]


def signature(function: Callable[..., Any]) -> tuple[Any, ...]:
    """The types of a function's arguments. A named tuple holds floats alone."""

    def numba_type(hint: Any) -> Any:
        if hasattr(hint, "_fields"):
            return numba.typeof(hint(*[0.0] * len(hint._fields)))
        return hint.__metadata__[0] if hasattr(hint, "__metadata__") else numba.typeof(hint())

    hints = typing.get_type_hints(function, include_extras=True)
    return tuple(numba_type(hint) for name, hint in hints.items() if name != "return")


# Indices are unsigned, or Numba would test each for a negative value, and nothing would vectorise.


@inline
def everywhere(size: int, stride: int) -> range:
    """All the indices that have neighbours, which include the first ring of ghosts."""
    return range(np.uint64((MARGIN - 1) * stride + 1), np.uint64(size - MARGIN * stride))


@inline
def corners(k: int, stride: int) -> tuple[Any, Any, Any, Any]:
    """The nodes of a cell: south-west, south-east, north-west and north-east."""
    i = np.int64(k)
    return np.uint64(i), np.uint64(i + 1), np.uint64(i + stride), np.uint64(i + stride + 1)


@inline
def cells_around(k: int, stride: int) -> tuple[Any, Any, Any, Any]:
    """The cells that meet at a node, in the same order."""
    return corners(np.int64(k) - stride - 1, stride)  # type: ignore[arg-type]


@inline
def sides(k: int, stride: int) -> tuple[Any, Any, Any, Any]:
    """The neighbours to the west, east, south and north."""
    i = np.int64(k)
    return np.uint64(i - 1), np.uint64(i + 1), np.uint64(i - stride), np.uint64(i + stride)
