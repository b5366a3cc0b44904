"""The decorators that mark a function as a kernel, and what kernels need from outside Numba.

Arithmetic is strict IEEE, with no reordering and no fused operations, so that a SIMD loop and
its scalar remainder give the same bits. Kernels cannot allocate: they are compiled without
Numba's runtime, which also spares them a reference count on every array that they pass on.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
from llvmlite import ir
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])

OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False}
_INNER: dict[str, Any] = OPTIONS | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that only other kernels call."""
    return numba.njit(**_INNER)(function)


def inline(function: Function) -> Function:
    """Compile a small function into each of its callers, so that their loops vectorise."""
    return numba.njit(forceinline=True, **_INNER)(function)


def spliced(function: Function) -> Function:
    """Make a large function part of its only caller.

    Numba assembles a kernel afresh with all that it calls, so each level of calls costs seconds.
    """
    return numba.njit(inline="always", **_INNER)(function)


def _call_address(_context: Any, _address: Any) -> Any:
    def generate(_target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        pointer = ir.FunctionType(ir.IntType(32), []).as_pointer()
        return builder.call(builder.inttoptr(arguments[0], pointer), [])

    return numba.int32(numba.int64), generate


call_address: Any = intrinsic(_call_address)
"""Call the C function `int f(void)` at an address. Kernels reach users' laws this way."""


def _where(_context: Any, condition: Any, yes: Any, no: Any) -> Any:
    def generate(_target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.select(*arguments)

    return yes(numba.boolean, yes, yes), generate


where: Any = intrinsic(_where)
"""`yes if condition else no`, without the branch, which can keep a loop from vectorising."""
