"""A Numba type through which kernels read a packed named tuple as they would the tuple itself.

Numba would pass every field of a tuple in every call. This is one pointer to the words instead.
"""

import itertools
from typing import Any, NamedTuple

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, lower_getattr_generic, models, register_model

from ..config import kernel_keys
from .arguments import Numbers, fields_of

_WORD = ir.IntType(64)


class Packed(types.Type):
    def __init__(self, kind: Any) -> None:
        super().__init__(f"Packed{kind.__name__}")
        self.fields: dict[str, tuple[Any, int]] = {}  # each one's type and first word
        self.words = 0
        for name, hint in zip(kind._fields, fields_of(kind), strict=True):
            field = _numba_type(hint)
            self.fields[name] = field, self.words
            axes = field.ndim if isinstance(field, types.Array) else 0
            self.words += field.words if isinstance(field, Packed) else 1 + axes


def _nested(name: str, paths: list[list[str]]) -> Any:
    """A named tuple of floats, with a level for each word of their names."""
    groups = itertools.groupby(paths, lambda path: path[0]) if paths[0] else ()
    fields = [(word, _nested(f"{name}_{word}", [p[1:] for p in own])) for word, own in groups]
    return NamedTuple(name, fields) if fields else float


def _numba_type(hint: Any) -> Any:
    if hint in (float, int, bool):
        return numba.typeof(hint())
    if hint is Numbers:
        return Packed(_nested("physics", [name.split(".") for name in kernel_keys()]))
    if hasattr(hint, "_fields"):
        return Packed(hint)
    dtype, axes = hint.__metadata__
    element = numba.from_dtype(np.dtype(dtype))
    return types.Array(element, axes, "C") if axes else element


@register_model(Packed)
class _Pointer(models.PrimitiveModel):
    def __init__(self, manager: Any, packed: Packed) -> None:
        super().__init__(manager, packed, _WORD.as_pointer())


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = Packed

    def generic_resolve(self, packed: Packed, name: str) -> Any:  # type: ignore[override]
        return packed.fields[name][0] if name in packed.fields else None


@lower_getattr_generic(Packed)
def _read_field(target: Any, builder: Any, packed: Packed, words: Any, name: str) -> Any:
    field, first = packed.fields[name]

    def word(offset: int, kind: Any = _WORD) -> Any:
        place = builder.bitcast(builder.gep(words, [_WORD(first + offset)]), kind.as_pointer())
        value = builder.load(place)
        # No kernel writes the words, so a loop need read each only once.
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    if isinstance(field, Packed):
        return builder.gep(words, [_WORD(first)])
    if field == numba.boolean:
        return target.cast(builder, word(0), numba.int64, field)
    if not isinstance(field, types.Array):
        return word(0, target.get_value_type(field))
    array, shape = target.make_array(field)(target, builder), [*map(word, range(1, field.ndim + 1))]
    strides = [_WORD(target.get_abi_sizeof(target.get_data_type(field.dtype)))]
    for length in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], length))
    parts = {"data": word(0, array.data.type), "shape": shape, "strides": strides}
    return target.populate_array(array, **parts, itemsize=strides[-1], meminfo=None)._getvalue()
