"""Prints a translated kernel as CUDA C++, instruction by instruction. It refuses any that it does not know."""

import math
from typing import Any

import numpy as np
from llvmlite import ir

ENTRY = "run_lanes"

# Memory of eight bytes is always read as words, so that one array may be seen as both floats and integers.
_PRELUDE = """typedef unsigned long long word;
typedef long long whole;
#define AS_FLOAT(x) __longlong_as_double((whole)(x))
#define AS_WORD(x) ((word)__double_as_longlong(x))
"""
_INTEGERS = {1: "bool", 8: "unsigned char", 16: "unsigned short", 32: "unsigned", 64: "word"}
_SIGNED = {8: "signed char", 16: "short", 32: "int", 64: "whole"}
_FORMS = {
    **{
        name: f"{{0}} {sign} {{1}}"
        for name, sign in zip(("add", "sub", "mul", "udiv", "urem"), "+-*/%", strict=True)
    },
    **{
        name: f"{{0}} {sign} {{1}}"
        for name, sign in zip(("fadd", "fsub", "fmul", "fdiv"), "+-*/", strict=True)
    },
    **{name: f"{{0}} {sign} {{1}}" for name, sign in zip(("and", "or", "xor"), "&|^", strict=True)},
    "shl": "{0} << {1}",
    "lshr": "{0} >> {1}",
    "ashr": "(whole){0} >> {1}",
    "sdiv": "(whole){0} / (whole){1}",
    "srem": "(whole){0} % (whole){1}",
    "select": "{0} ? {1} : {2}",
    "zext": "{0}",
    "trunc": "{0}",
    "uitofp": "(double){0}",
    "sitofp": "(double)(whole){0}",
    "fptosi": "(whole){0}",
    "getelementptr": "{0} + (whole){1}",
    "load atomic": "*(volatile word*){0}",
}
_COMPARISONS = {"eq": "==", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}


def _type(kind: Any) -> str:
    if isinstance(kind, ir.LiteralStructType):
        return "_".join(["tuple", *map(_type, kind.elements)])
    if isinstance(kind, ir.IntType):
        return _INTEGERS[kind.width]
    return "double" if isinstance(kind, ir.DoubleType) else "char*"


def _constant(value: Any) -> str:
    if value.constant is ir.Undefined:
        return f"{_type(value.type)}()"
    if not isinstance(value.type, ir.DoubleType):
        return f"{int(value.constant) % 2**value.type.width}ULL"
    number = float(value.constant)
    return (
        f"({number.hex()})" if math.isfinite(number) else f"AS_FLOAT({np.float64(number).view(np.uint64)}ULL)"
    )


class _Printer:
    def __init__(self) -> None:
        self._numbers: dict[int, int] = {}

    def name(self, value: Any) -> str:
        if isinstance(value, ir.Constant):
            return _constant(value)
        if isinstance(value, ir.Function) and value.is_declaration:
            return value.name.removeprefix("llvm.").removesuffix(".f64")
        return f"v{self._numbers.setdefault(id(value), len(self._numbers))}"

    def _operand(self, value: Any) -> str:
        is_space = isinstance(value, ir.AllocaInstr | ir.GlobalVariable)
        return f"(char*){self.name(value)}" if is_space else self.name(value)

    def table(self, table: Any) -> str:
        words = np.frombuffer(bytes(table.initializer.constant), np.uint64)
        return (
            f"__device__ const word {self.name(table)}[] = {{{', '.join(f'{each}ULL' for each in words)}}};"
        )

    def _place(self, address: Any, kind: Any) -> tuple[str, bool]:
        """Its text, and whether it holds a float's bits."""
        if isinstance(address, ir.AllocaInstr) and not isinstance(address.allocated_type, ir.ArrayType):
            return self.name(address), False
        is_float = isinstance(kind, ir.DoubleType)
        return f"*({'word' if is_float else _type(kind)}*){self._operand(address)}", is_float

    def _value(self, step: Any) -> str:
        operands = list(map(self._operand, step.operands))
        match step.opname:
            case "load":
                place, has_bits = self._place(step.operands[0], step.type)
                return f"AS_FLOAT({place})" if has_bits else place
            case "icmp" | "fcmp":
                cast = "(whole)" if step.op[0] == "s" else ""
                return f"{cast}{operands[0]} {_COMPARISONS[step.op[-2:]]} {cast}{operands[1]}"
            case "sext":
                return f"(whole)({_SIGNED[step.operands[0].type.width]}){operands[0]}"
            case "call":
                return f"{operands[0]}({', '.join(operands[1:])})"
            case "extractvalue":
                return f"{operands[0]}.part{step.indices[0]}"
        if step.opname not in _FORMS:
            raise TypeError(f"the instruction {step.opname} has no form in CUDA")
        return _FORMS[step.opname].format(*operands)

    def _statement(self, step: Any) -> str:
        names = list(map(self.name, step.operands))
        match step.opname:
            case "br" if len(names) == 1:
                return f"goto {names[0]};"
            case "br":
                return "if ({}) goto {}; else goto {};".format(*names)
            case "ret":
                return f"return {names[0]};"
            case "store":
                place, has_bits = self._place(step.operands[1], step.operands[0].type)
                value = self._operand(step.operands[0])
                return f"{place} = AS_WORD({value});" if has_bits else f"{place} = {value};"
            case "insertvalue":
                return (
                    f"{self.name(step)} = {names[0]}; {self.name(step)}.part{step.indices[0]} = {names[1]};"
                )
        return f"{self.name(step)} = {self._value(step)};"

    def _declaration(self, step: Any) -> str:
        if step.opname != "alloca":
            return f"{_type(step.type)} {self.name(step)};"
        if isinstance(space := step.allocated_type, ir.ArrayType):
            return f"word {self.name(step)}[{max(space.count, 1)}];"
        return f"{_type(space)} {self.name(step)} = 0;"

    def parameters(self, function: Any, first: int = 0) -> str:
        return ", ".join(f"{_type(each.type)} {self.name(each)}" for each in function.args[first:])

    def head(self, function: Any) -> str:
        result = _type(function.return_value.type)
        return f"static __device__ {result} {self.name(function)}({self.parameters(function)})"

    def function(self, function: Any) -> str:
        """All is declared first, since a jump may not pass a declaration."""
        steps = [step for block in function.blocks for step in block.instructions]
        lines = [self._declaration(step) for step in steps if not isinstance(step.type, ir.VoidType)]
        for block in function.blocks:
            lines.append(f"{self.name(block)}:")
            lines += [self._statement(step) for step in block.instructions if step.opname != "alloca"]
        return "\n".join([self.head(function) + " {", *lines, "}"])


def _tuple_definition(kind: Any) -> str:
    parts = " ".join(f"{_type(each)} part{index};" for index, each in enumerate(kind.elements))
    return f"struct {_type(kind)} {{ {parts} }};"


def cuda_source(lane_function: Any) -> str:
    """The entry calls it with the lane's number and its own further arguments, and keeps what it returns."""
    printer, module = _Printer(), lane_function.module
    functions = [each for each in module.functions if not each.is_declaration]
    results = [each.return_value.type for each in functions]
    arguments = "".join(f", {printer.name(each)}" for each in lane_function.args[1:])
    parameters = printer.parameters(lane_function, 1)
    parts = [
        _PRELUDE,
        *dict.fromkeys(_tuple_definition(each) for each in results if isinstance(each, ir.LiteralStructType)),
        *(printer.table(each) for each in module.global_values if isinstance(each, ir.GlobalVariable)),
        *(printer.head(each) + ";" for each in functions),
        *map(printer.function, functions),
        f'extern "C" __global__ void {ENTRY}(word busy, double* returned, {parameters}) {{',
        "word lane = (word)blockIdx.x * blockDim.x + threadIdx.x;",
        f"if (lane < busy) returned[lane] = {printer.name(lane_function)}(lane{arguments});",
        "}\n",
    ]
    return "\n".join(parts)
