"""The values of a kernel under translation, and their arithmetic.

Whatever is known at translation stays a Python object, and is worked out by Python.
"""

import ast
import math
import operator
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from functools import reduce
from typing import Any

import numpy as np
from llvmlite import ir


class Kind(IntEnum):
    """In the order of promotion."""

    BOOL, INT, WORD, FLOAT = range(4)

    @property
    def type(self) -> Any:
        return ir.DoubleType() if self == Kind.FLOAT else ir.IntType(64 if self else 1)


KINDS = {bool: Kind.BOOL, int: Kind.INT, float: Kind.FLOAT, np.int64: Kind.INT, np.uint64: Kind.WORD}
KINDS |= {np.float64: Kind.FLOAT, np.bool_: Kind.BOOL}
POINTER, BYTE = ir.PointerType(), ir.IntType(8)


@dataclass
class Number:
    kind: Kind
    code: Any


@dataclass
class Memory:
    """A contiguous array, or a record if it has no shape."""

    address: Any
    dtype: np.dtype
    shape: tuple[Any, ...]


# How Python does it, and the instruction for integers, words and floats.
_OPERATORS: dict[type, tuple[Callable[..., Any], str, str, str]] = {
    ast.Add: (operator.add, "add", "add", "fadd"),
    ast.Sub: (operator.sub, "sub", "sub", "fsub"),
    ast.Mult: (operator.mul, "mul", "mul", "fmul"),
    ast.Div: (operator.truediv, "", "", "fdiv"),
    ast.BitAnd: (operator.and_, "and_", "and_", ""),
    ast.BitOr: (operator.or_, "or_", "or_", ""),
    ast.BitXor: (operator.xor, "xor", "xor", ""),
    ast.RShift: (operator.rshift, "ashr", "lshr", ""),
}
_COMPARISONS: dict[type, tuple[Callable[..., Any], str]] = {
    ast.Lt: (operator.lt, "<"),
    ast.LtE: (operator.le, "<="),
    ast.Gt: (operator.gt, ">"),
    ast.GtE: (operator.ge, ">="),
    ast.Eq: (operator.eq, "=="),
    ast.NotEq: (operator.ne, "!="),
}
_INTRINSICS = {math.sqrt: "sqrt", np.floor: "floor", np.ceil: "ceil", abs: "fabs"}


def kind_of(value: Any) -> Kind:
    if isinstance(value, Number):
        return value.kind
    return KINDS[int if isinstance(value, IntEnum) else type(value)]


def is_known(*values: Any) -> bool:
    return not any(isinstance(each, Number) for each in values)


class Arithmetic:
    def __init__(self, builder: Any) -> None:
        self.builder = builder

    def code(self, value: Any, kind: Kind) -> Any:
        builder = self.builder
        if is_known(value):
            return kind.type(float(value) if kind == Kind.FLOAT else int(value) if kind else bool(value))
        if value.kind == kind or {value.kind, kind} == {Kind.INT, Kind.WORD}:
            return value.code
        if kind == Kind.BOOL:
            return self.compare(ast.NotEq, value, 0).code
        if kind == Kind.FLOAT:
            return (builder.sitofp if value.kind == Kind.INT else builder.uitofp)(value.code, kind.type)
        if value.kind == Kind.FLOAT:
            raise TypeError("a float cannot become an integer")
        return builder.zext(value.code, kind.type)

    def cast(self, value: Any, kind: Kind) -> Number:
        return Number(kind, self.code(value, kind))

    def combine(self, operation: type, left: Any, right: Any) -> Any:
        if operation is ast.Pow:
            return self.call(math.pow, [left, right])
        in_python, *instructions = _OPERATORS[operation]
        if is_known(left, right) and operation is not ast.Div:  # Python would raise where we want NaN
            return in_python(left, right)
        is_logical = not instructions[-1]
        least = Kind.FLOAT if operation is ast.Div else Kind.BOOL if is_logical else Kind.INT
        kind = max(kind_of(left), kind_of(right), least)
        instruction = getattr(self.builder, instructions[max(kind - 1, 0)])
        return Number(kind, instruction(self.code(left, kind), self.code(right, kind)))

    def compare(self, operation: type, left: Any, right: Any) -> Any:
        in_python, symbol = _COMPARISONS[operation]
        if is_known(left, right):
            return bool(in_python(left, right))
        builder, kind = self.builder, max(kind_of(left), kind_of(right), Kind.INT)
        of_floats = builder.fcmp_unordered if symbol == "!=" else builder.fcmp_ordered
        instruction = (builder.icmp_signed, builder.icmp_unsigned, of_floats)[kind - 1]
        return Number(Kind.BOOL, instruction(symbol, self.code(left, kind), self.code(right, kind)))

    def unary(self, operation: type, value: Any) -> Any:
        if operation is ast.Not:
            return self.compare(ast.Eq, value, 0)
        if operation is ast.Invert:
            return self.combine(ast.BitXor, value, -1)
        return self.combine(ast.Mult, value, -1) if operation is ast.USub else value

    def call(self, function: Any, arguments: list[Any]) -> Any:
        """One of Python's own functions, or of `math`."""
        if function is len and isinstance(arguments[0], Memory):
            return arguments[0].shape[0]
        if is_known(*arguments) and getattr(function, "__module__", "") != "math":
            return function(*arguments)
        if function in KINDS:
            return self.cast(arguments[0], KINDS[function])
        if function in (min, max):
            return reduce(lambda kept, other: self._better(function, kept, other), arguments)
        if function not in _INTRINSICS and function.__module__ != "math":
            raise TypeError(f"{function} cannot be translated")
        name = f"llvm.{_INTRINSICS[function]}.f64" if function in _INTRINSICS else function.__name__
        name, module, number = "tgamma" if name == "gamma" else name, self.builder.module, Kind.FLOAT.type
        if name not in module.globals:
            declared = ir.Function(module, ir.FunctionType(number, [number] * len(arguments)), name)
            declared.attributes.add("readnone")
        codes = [self.code(each, Kind.FLOAT) for each in arguments]
        return Number(Kind.FLOAT, self.builder.call(module.globals[name], codes))

    def _better(self, function: Any, kept: Any, other: Any) -> Any:
        wins = self.compare(ast.Lt if function is min else ast.Gt, other, kept)
        kind = max(kind_of(kept), kind_of(other))
        codes = self.code(wins, Kind.BOOL), self.code(other, kind), self.code(kept, kind)
        return Number(kind, self.builder.select(*codes))

    def element(self, array: Memory | np.ndarray, indices: tuple[Any, ...]) -> Memory:
        if isinstance(array, np.ndarray):
            array = self._table(array)
        flat = indices[0]
        for size, index in zip(array.shape[1:], indices[1:], strict=True):
            flat = self.combine(ast.Add, self.combine(ast.Mult, flat, size), index)
        return self._shifted(array, self.combine(ast.Mult, flat, array.dtype.itemsize), array.dtype)

    def field(self, record: Memory, name: str) -> Memory:
        assert record.dtype.fields is not None
        return self._shifted(record, record.dtype.fields[name][1], record.dtype[name])

    def _shifted(self, memory: Memory, offset: Any, dtype: np.dtype) -> Memory:
        address = self.builder.gep(
            memory.address, [self.code(offset, Kind.INT)], inbounds=True, source_etype=BYTE
        )
        return Memory(address, dtype, ())

    def _table(self, array: np.ndarray) -> Memory:
        module, name = self.builder.module, f"table{id(array)}"
        if name not in module.globals:
            content = ir.ArrayType(BYTE, array.nbytes)(bytearray(array.tobytes()))
            table = ir.GlobalVariable(module, content.type, name)
            table.initializer, table.global_constant, table.linkage, table.align = content, True, "private", 8
            table.type = POINTER
        return Memory(module.globals[name], array.dtype, array.shape)

    def load(self, place: Memory) -> Any:
        if place.dtype.names:
            return place
        kind = KINDS[place.dtype.type]
        return Number(kind, self.builder.load(place.address, typ=kind.type))

    def store(self, place: Memory, value: Any) -> None:
        self.builder.store(self.code(value, KINDS[place.dtype.type]), place.address)
