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
KINDS |= {np.float64: Kind.FLOAT, np.bool_: Kind.BOOL, np.int32: Kind.INT, np.uint32: Kind.INT}
POINTER, BYTE = ir.PointerType(), ir.IntType(8)


@dataclass
class Number:
    kind: Kind
    code: Any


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
    ast.LShift: (operator.lshift, "shl", "shl", ""),
    ast.FloorDiv: (operator.floordiv, "sdiv", "udiv", ""),
    ast.Mod: (operator.mod, "srem", "urem", ""),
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
_ROUNDINGS = {math.floor: np.floor, math.ceil: np.ceil}  # these give integers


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
            return self._power(left, right)
        in_python, *instructions = _OPERATORS[operation]
        if is_known(left, right) and operation is not ast.Div:  # Python would raise where we want NaN
            return in_python(left, right)
        is_logical = operation in (ast.BitAnd, ast.BitOr, ast.BitXor)
        least = Kind.FLOAT if operation is ast.Div else Kind.BOOL if is_logical else Kind.INT
        kind = max(kind_of(left), kind_of(right), least)
        if not (name := instructions[max(kind - 1, 0)]):
            raise TypeError(f"{operation.__name__} of floats cannot be translated")
        if name in ("sdiv", "srem"):
            return self._floored(left, right)[operation is ast.Mod]
        return Number(kind, getattr(self.builder, name)(self.code(left, kind), self.code(right, kind)))

    def _floored(self, left: Any, right: Any) -> tuple[Any, Any]:
        """Quotient and remainder as in Python. The machine rounds towards 0."""
        codes = self.code(left, Kind.INT), self.code(right, Kind.INT)
        quotient, rest = (
            Number(Kind.INT, self.builder.sdiv(*codes)),
            Number(Kind.INT, self.builder.srem(*codes)),
        )
        signs_differ = self.compare(ast.Lt, self.combine(ast.BitXor, rest, right), 0)
        is_off = self.combine(ast.BitAnd, self.compare(ast.NotEq, rest, 0), signs_differ)
        return self.combine(ast.Sub, quotient, is_off), self.combine(
            ast.Add, rest, self.combine(ast.Mult, is_off, right)
        )

    def _power(self, base: Any, exponent: Any) -> Any:
        """A known whole exponent gives the products that numba forms, and so its digits."""
        if type(exponent) is not int or exponent < 1:
            return self.call(math.pow, [base, exponent])
        product = None
        while exponent:
            if exponent & 1:
                product = base if product is None else self.combine(ast.Mult, product, base)
            base, exponent = self.combine(ast.Mult, base, base), exponent >> 1
        return product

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
        if is_known(*arguments) and getattr(function, "__module__", "") != "math":
            return function(*arguments)
        if function in _ROUNDINGS:
            return self.call(int, [self.call(_ROUNDINGS[function], arguments)])
        if function in KINDS:
            if KINDS[function] in (Kind.INT, Kind.WORD) and arguments[0].kind == Kind.FLOAT:
                return Number(KINDS[function], self.builder.fptosi(arguments[0].code, Kind.INT.type))
            return self.cast(arguments[0], KINDS[function])
        if function is abs and arguments[0].kind != Kind.FLOAT:
            return self._better(max, arguments[0], self.unary(ast.USub, arguments[0]))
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
        return self.select(wins, other, kept)

    def select(self, test: Any, then: Any, otherwise: Any) -> Any:
        kind = max(kind_of(then), kind_of(otherwise))
        codes = self.code(test, Kind.BOOL), self.code(then, kind), self.code(otherwise, kind)
        return Number(kind, self.builder.select(*codes))
