"""Arrays and records under translation: views of them, and reading and writing them."""

import ast
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from llvmlite import ir

from meantime.compute.translation.values import BYTE, POINTER, Arithmetic, Kind, Number, is_known


@dataclass
class Memory:
    """A contiguous array, or one element or record if it has no shape."""

    address: Any
    dtype: np.dtype
    shape: tuple[Any, ...]
    spacing: Any = 1  # from one element to the next, where the arrays of many GPU threads are interleaved

    @property
    def size(self) -> Any:
        (length,) = self.shape
        return length


def _kind(dtype: np.dtype) -> Kind:
    """Narrow integers are widened as they are read."""
    return Kind.WORD if dtype == np.uint64 else {"b": Kind.BOOL, "f": Kind.FLOAT}.get(dtype.kind, Kind.INT)


def _stored_type(dtype: np.dtype) -> Any:
    if dtype.kind == "f" and dtype.itemsize != 8:
        raise TypeError(f"arrays of {dtype} cannot be translated")
    return Kind.FLOAT.type if dtype.kind == "f" else ir.IntType(8 * dtype.itemsize)


class Access:
    def __init__(self, arithmetic: Arithmetic) -> None:
        self.math, self.builder = arithmetic, arithmetic.builder

    def view(self, array: Memory | np.ndarray, indices: tuple[Any, ...]) -> Memory:
        """The last index may be a slice, with bounds that are not negative and lie within the array."""
        array = self._table(array) if isinstance(array, np.ndarray) else array
        *fixed, last = indices
        shape = array.shape[len(indices) :]
        if isinstance(last, slice):
            end, last = array.shape[len(fixed)] if last.stop is None else last.stop, last.start or 0
            shape = self.math.combine(ast.Sub, end, last), *shape
        if any(is_known(each) and each < 0 for each in (*fixed, last)):
            raise TypeError("a negative index cannot be translated")
        flat, *others = [*fixed, last] + [0] * (len(array.shape) - len(indices))
        for size, index in zip(array.shape[1:], others, strict=True):
            flat = self.math.combine(ast.Add, self.math.combine(ast.Mult, flat, size), index)
        stride = self.math.combine(ast.Mult, array.spacing, array.dtype.itemsize)
        return replace(self.shifted(array, self.math.combine(ast.Mult, flat, stride)), shape=shape)

    def field(self, record: Memory, name: str) -> Memory:
        assert record.dtype.fields is not None
        return replace(self.shifted(record, record.dtype.fields[name][1]), dtype=record.dtype[name])

    def shifted(self, memory: Memory, offset: Any) -> Memory:
        """By bytes."""
        offsets = [self.math.code(offset, Kind.INT)]
        return replace(
            memory, address=self.builder.gep(memory.address, offsets, inbounds=True, source_etype=BYTE)
        )

    def _table(self, array: np.ndarray) -> Memory:
        module, name = self.builder.module, f"table{id(array)}"
        if name not in module.globals:
            content = ir.ArrayType(BYTE, array.nbytes)(bytearray(array.tobytes()))
            table = ir.GlobalVariable(module, content.type, name)
            table.initializer, table.global_constant, table.linkage, table.align = content, True, "private", 8
            table.type = POINTER
        return Memory(module.globals[name], array.dtype, array.shape)

    def load(self, place: Memory) -> Any:
        """A number; a view or a record stays what it is."""
        if place.dtype.names or place.shape:
            return place
        kind, code = _kind(place.dtype), self.builder.load(place.address, typ=_stored_type(place.dtype))
        if place.dtype.itemsize < 8:
            builder = self.builder
            code = {"b": builder.trunc, "i": builder.sext, "u": builder.zext}[place.dtype.kind](
                code, kind.type
            )
        return Number(kind, code)

    def store(self, place: Memory, value: Any) -> None:
        if place.shape:
            raise TypeError("only single elements can be assigned")
        code = self.math.code(value, _kind(place.dtype))
        if place.dtype.itemsize < 8:
            resize = self.builder.zext if place.dtype.kind == "b" else self.builder.trunc
            code = resize(code, _stored_type(place.dtype))
        self.builder.store(code, place.address)
