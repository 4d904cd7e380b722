"""Translates the statements and expressions of a kernel to LLVM's language.

Calls are expanded in place, except those of a `routine` of numbers. A variable keeps the kind of its first value.
"""

import ast
import builtins
import inspect
import textwrap
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any, get_args

import numpy as np
from llvmlite import ir

from meantime.compute.translation.memory import Access, Memory
from meantime.compute.translation.subset import is_raised, local_array, unrolled
from meantime.compute.translation.values import (
    KINDS,
    POINTER,
    Arithmetic,
    Kind,
    Number,
    is_known,
    kind_of,
)


class Source:
    def __init__(self, text: str, names: Mapping[str, Any], result: Any = None) -> None:
        (tree,) = ast.parse(textwrap.dedent(text)).body
        assert isinstance(tree, ast.FunctionDef)
        self.tree, self.names, self.parameters = tree, names, [each.arg for each in tree.args.args]
        stored = [
            each.id for each in ast.walk(tree) if isinstance(each, ast.Name) and type(each.ctx) is ast.Store
        ]
        self.changing = {name for name, count in Counter(stored + self.parameters).items() if count > 1}
        self.text, self.result = text, result


@cache
def source_of(function: Any) -> Source:
    return Source(inspect.getsource(function), function.__globals__, function.__annotations__.get("return"))


@dataclass
class _Variable:
    kind: Kind
    address: Any


class Frame:
    """One call. `replacements` stand in for the global names of all the functions."""

    def __init__(self, builder: Any, source: Source, replacements: Mapping[str, Any]) -> None:
        self.builder, self.math, self.source = builder, Arithmetic(builder), source
        self.replacements, self.memory = replacements, Access(self.math)
        self._names: dict[str, Any] = {}
        self._loop_exits: Any = None  # where `continue` and `break` go
        self._depth = 0  # of the conditions and loops that are decided as the kernel runs
        self._exit: Any = None
        self._result: Any = None

    def run(self, arguments: list[Any]) -> Any:
        for name, value in zip(self.source.parameters, arguments, strict=True):
            self._bind(name, value)
        if self._statements(self.source.tree.body) and self._exit is None:
            return self._result
        if self._exit is None:
            return None
        self._go_on_at(self._exit)
        values = [self._read(each) for each in self._result]
        return tuple(values) if get_args(self.source.result) else values[0] if values else None

    def _new_space(self, kind_type: Any) -> Any:
        entry = ir.IRBuilder(self.builder.function.entry_basic_block)
        entry.position_before(entry.block.terminator)
        return entry.alloca(kind_type)

    def _new_variable(self, kind: Kind) -> _Variable:
        return _Variable(kind, self._new_space(kind.type))

    def _read(self, held: Any) -> Any:
        return Number(held.kind, self.builder.load(held.address)) if isinstance(held, _Variable) else held

    def _write(self, variable: _Variable, value: Any) -> None:
        if kind_of(value) > variable.kind and (kind_of(value), variable.kind) != (Kind.WORD, Kind.INT):
            raise TypeError(f"a variable of {self.source.tree.name} changes its kind")
        self.builder.store(self.math.code(value, variable.kind), variable.address)

    def _bind(self, name: str, value: Any) -> None:
        if name not in self.source.changing or not (isinstance(value, Number) or type(value) in KINDS):
            self._names[name] = value
            return
        if not isinstance(self._names.get(name), _Variable):
            self._names[name] = self._new_variable(kind_of(value))
        self._write(self._names[name], value)

    def _jump(self, block: Any) -> None:
        if not self.builder.block.is_terminated:
            self.builder.branch(block)

    def _go_on_at(self, block: Any) -> None:
        self._jump(block)
        self.builder.position_at_end(block)

    def _blocks(self, count: int) -> list[Any]:
        return [self.builder.append_basic_block() for _ in range(count)]

    @contextmanager
    def _undecided(self) -> Iterator[None]:
        self._depth += 1
        yield
        self._depth -= 1

    # Each statement returns whether what follows it is never reached.

    def _statements(self, body: list[ast.stmt]) -> bool:
        return any(map(self._value, body))

    def _annassign(self, node: ast.AnnAssign) -> None:
        if node.value is not None:
            self._put(node.target, self._value(node.value))

    def _expr(self, node: ast.Expr) -> None:
        self._value(node.value)

    def _assign(self, node: ast.Assign) -> None:
        value = self._value(node.value)
        for target in node.targets:
            self._put(target, value)

    def _augassign(self, node: ast.AugAssign) -> None:
        self._put(
            node.target, self.math.combine(type(node.op), self._value(node.target), self._value(node.value))
        )

    def _put(self, target: ast.expr, value: Any) -> None:
        if isinstance(target, ast.Tuple):
            for each, part in zip(target.elts, value, strict=True):
                self._put(each, part)
        elif isinstance(target, ast.Subscript):
            self.memory.store(self.memory.view(self._value(target.value), self._indices(target)), value)
        else:
            assert isinstance(target, ast.Name)
            self._bind(target.id, value)

    def _if(self, node: ast.If) -> bool:
        test = self._value(node.test)
        if is_known(test):
            return self._statements(node.body if test else node.orelse)
        then, otherwise, after = self._blocks(3)
        self.builder.cbranch(self.math.code(test, Kind.BOOL), then, otherwise)
        with self._undecided():
            for block, body in ((then, node.body), (otherwise, node.orelse)):
                self.builder.position_at_end(block)
                self._statements(body)
                self._jump(after)
        self.builder.position_at_end(after)
        return False

    def _loop(self, test: Callable[[], Any], body: list[ast.stmt], begin: Callable[[], None]) -> None:
        head, start, after = self._blocks(3)
        self._go_on_at(head)
        if (holds := test()) is not True:
            self.builder.cbranch(self.math.code(holds, Kind.BOOL), start, after)
        self._go_on_at(start)
        begin()
        outer, self._loop_exits = self._loop_exits, (head, after)
        with self._undecided():
            self._statements(body)
        self._loop_exits = outer
        self._jump(head)
        self.builder.position_at_end(after)

    def _while(self, node: ast.While) -> None:
        self._loop(partial(self._value, node.test), node.body, lambda: None)

    def _for(self, node: ast.For) -> bool:
        assert isinstance(node.target, ast.Name)
        name, function = (
            node.target.id,
            self._value(node.iter.func) if isinstance(node.iter, ast.Call) else None,
        )
        if isinstance(node.iter, ast.Call) and function is range:
            self._count(name, [self._value(each) for each in node.iter.args], lambda index: index, node.body)
        elif isinstance(items := self._value(node.iter), Memory):
            self._count(name, [items.shape[0]], lambda index: self._item(items, (index,)), node.body)
        else:
            return self._unroll(name, items, node.body)
        return False

    def _count(self, name: str, limits: list[Any], item: Callable[[Any], Any], body: list[ast.stmt]) -> None:
        """A step that is not known must be positive."""
        first, end, step = [0, *limits, 1] if len(limits) == 1 else [*limits, 1][:3]
        counter, order = self._new_variable(Kind.INT), ast.Gt if is_known(step) and step < 0 else ast.Lt

        def begin() -> None:
            index = self._read(counter)
            self._write(counter, self.math.combine(ast.Add, index, step))
            self._bind(name, item(index))

        self._write(counter, first)
        self._loop(lambda: self.math.compare(order, self._read(counter), end), body, begin)

    def _unroll(self, name: str, values: Iterable[Any], body: list[ast.stmt]) -> bool:
        outer, self._loop_exits = self._loop_exits, None  # `break` has no meaning here
        has_returned = False
        for value in values:
            self._names[name] = value
            has_returned = has_returned or self._statements(body)
        self._loop_exits = outer
        return has_returned

    def _break(self, node: ast.Break | ast.Continue) -> bool:
        if self._loop_exits is None:
            raise TypeError("a loop that is written out cannot be left")
        self._jump(self._loop_exits[isinstance(node, ast.Break)])
        return True

    _continue = _break

    def _return(self, node: ast.Return) -> bool:
        value = node.value and self._value(node.value)
        if self._exit is None and not self._depth:
            self._result = value
            return True
        if self._exit is None:
            (self._exit,), self._result = (
                self._blocks(1),
                [*map(self._new_variable, _result_kinds(self.source))],
            )
        for variable, part in zip(self._result, value if isinstance(value, tuple) else [value], strict=False):
            self._write(variable, part)
        self._jump(self._exit)
        return True

    def _value(self, node: ast.expr | ast.stmt) -> Any:
        if (translate := getattr(self, f"_{type(node).__name__.lower()}", None)) is None:
            raise TypeError(f"{type(node).__name__} in {self.source.tree.name} cannot be translated")
        return translate(node)

    def _slice(self, node: ast.Slice) -> slice:
        if node.step is not None:
            raise TypeError("a slice with a step cannot be translated")
        return slice(*(each and self._value(each) for each in (node.lower, node.upper)))

    def _constant(self, node: ast.Constant) -> Any:
        return node.value

    def _tuple(self, node: ast.Tuple) -> Any:
        return tuple(map(self._value, node.elts))

    def _name(self, node: ast.Name) -> Any:
        for names in (self._names, self.replacements, self.source.names):
            if node.id in names:
                return self._read(names[node.id])
        return getattr(builtins, node.id)

    def _attribute(self, node: ast.Attribute) -> Any:
        owner = self._value(node.value)
        if isinstance(owner, Memory) and not owner.shape:
            return self.memory.load(self.memory.field(owner, node.attr))
        return getattr(owner, node.attr)

    def _indices(self, node: ast.Subscript) -> tuple[Any, ...]:
        index = self._value(node.slice)
        return index if isinstance(index, tuple) else (index,)

    def _subscript(self, node: ast.Subscript) -> Any:
        return self._item(self._value(node.value), self._indices(node))

    def _item(self, array: Any, indices: tuple[Any, ...]) -> Any:
        if isinstance(array, tuple) and not is_known(*indices):
            chosen = array[0]
            for index, other in enumerate(array[1:], 1):
                chosen = self.math.select(self.math.compare(ast.Eq, indices[0], index), other, chosen)
            return chosen
        if isinstance(array, Memory) or not is_known(*indices):
            return self.memory.load(self.memory.view(array, indices))
        return array[indices if len(indices) > 1 else indices[0]]

    def _binop(self, node: ast.BinOp) -> Any:
        return self.math.combine(type(node.op), self._value(node.left), self._value(node.right))

    def _unaryop(self, node: ast.UnaryOp) -> Any:
        return self.math.unary(type(node.op), self._value(node.operand))

    def _compare(self, node: ast.Compare) -> Any:
        values = [self._value(each) for each in (node.left, *node.comparators)]
        holds: Any = True
        for operation, left, right in zip(node.ops, values, values[1:], strict=False):
            holds = self.math.combine(ast.BitAnd, holds, self.math.compare(type(operation), left, right))
        return holds

    def _boolop(self, node: ast.BoolOp, first: int = 0) -> Any:
        """True or false, where Python would give an operand."""
        value, is_or = self._value(node.values[first]), isinstance(node.op, ast.Or)
        value = bool(value) if is_known(value) else self.math.cast(value, Kind.BOOL)
        if first + 1 == len(node.values):
            return value
        ways: list[Callable[[], Any]] = [partial(self._boolop, node, first + 1), lambda: is_or]
        return self._either(value, *(ways[::-1] if is_or else ways))

    def _ifexp(self, node: ast.IfExp) -> Any:
        return self._either(
            self._value(node.test), partial(self._value, node.body), partial(self._value, node.orelse)
        )

    def _either(self, test: Any, *ways: Callable[[], Any]) -> Any:
        if is_known(test):
            return ways[not test]()
        *starts, after = self._blocks(3)
        self.builder.cbranch(self.math.code(test, Kind.BOOL), *starts)
        ends = []
        for start, way in zip(starts, ways, strict=True):
            self.builder.position_at_end(start)
            ends.append((way(), self.builder.block))
        return self._joined(ends, after)

    def _joined(self, ends: list[tuple[Any, Any]], after: Any) -> Any:
        """The value of whichever block ran: a number, a tuple of them, or one of two like arrays or records."""
        values = [value for value, _ in ends]
        is_memory = isinstance(values[0], Memory)
        if is_memory and (values[0].dtype != values[1].dtype or values[0].spacing is not values[1].spacing):
            raise TypeError("a choice between unlike arrays cannot be translated")
        is_tuple = isinstance(values[0], tuple)
        rows = [value.shape if is_memory else value if is_tuple else (value,) for value in values]
        numbers = [self._new_variable(max(map(kind_of, column))) for column in zip(*rows, strict=True)]
        address = self._new_space(POINTER) if is_memory else None
        for (value, block), row in zip(ends, rows, strict=True):
            self.builder.position_at_end(block)
            for variable, number in zip(numbers, row, strict=True):
                self._write(variable, number)
            if is_memory:
                self.builder.store(value.address, address)
            self._jump(after)
        self.builder.position_at_end(after)
        joined = tuple(map(self._read, numbers))
        if is_memory:
            return replace(values[0], address=self.builder.load(address), shape=joined)
        return joined if is_tuple else joined[0]

    def _call(self, node: ast.Call) -> Any:
        function, arguments = self._value(node.func), [self._value(each) for each in node.args]
        if function is is_raised:
            flag = self.builder.load_atomic(arguments[0].address, "monotonic", 8, typ=Kind.INT.type)
            return self.math.cast(Number(Kind.INT, flag), Kind.BOOL)
        if function is local_array:
            space = self._new_space(ir.ArrayType(Kind.FLOAT.type, arguments[0]))
            space.type = POINTER
            return Memory(space, np.dtype(float), (arguments[0],))
        if function is len and isinstance(arguments[0], Memory):
            return arguments[0].shape[0]
        if isinstance(function, type) and issubclass(function, tuple):
            return function(*arguments)
        if _stays_a_call(function):
            return self._call_routine(function.py_func, arguments)
        function = getattr(function, "py_func", function)
        if inspect.isfunction(function) and function is not unrolled:
            function = source_of(function)
        if isinstance(function, Source):
            return Frame(self.builder, function, self.replacements).run(arguments)
        return self.math.call(function, arguments)

    def _call_routine(self, function: Any, arguments: list[Any]) -> tuple[Number, ...]:
        """It takes numbers, and returns a tuple of them."""
        source, module = source_of(function), self.builder.module
        name, results = f"{function.__module__}.{function.__name__}", _result_kinds(source)
        kinds = [KINDS[function.__annotations__[each]] for each in source.parameters]
        if name not in module.globals:
            returned = ir.LiteralStructType([each.type for each in results])
            builder = begin_function(module, name, returned, [each.type for each in kinds])
            builder.function.linkage = "internal"
            frame, packed = Frame(builder, source, self.replacements), returned(ir.Undefined)
            for index, value in enumerate(frame.run(list(map(Number, kinds, builder.function.args)))):
                packed = builder.insert_value(packed, frame.math.code(value, results[index]), index)
            builder.ret(packed)
        packed = self.builder.call(module.globals[name], list(map(self.math.code, arguments, kinds)))
        return tuple(
            Number(kind, self.builder.extract_value(packed, index)) for index, kind in enumerate(results)
        )


def _stays_a_call(function: Any) -> bool:
    if not hasattr(function, "py_func") or function.targetoptions.get("forceinline"):
        return False
    *parameters, result = function.py_func.__annotations__.values()
    return bool(get_args(result)) and all(each in KINDS for each in parameters)


def _result_kinds(source: Source) -> list[Kind]:
    return [KINDS[each] for each in get_args(source.result) or [source.result] if each is not None]


def begin_function(module: Any, name: str, result: Any, parameters: list[Any]) -> Any:
    """Its builder. The first block is kept for the variables."""
    function = ir.Function(module, ir.FunctionType(result, parameters), name)
    builder, body = ir.IRBuilder(function.append_basic_block()), function.append_basic_block()
    builder.branch(body)
    builder.position_at_end(body)
    return builder
