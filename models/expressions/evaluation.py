"""Values of expressions, with a check that times and rates are not mixed up."""

import math
from collections import ChainMap
from collections.abc import Callable, Mapping, MutableMapping, Sequence
from copy import copy
from difflib import get_close_matches
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from meantime.models.errors import quoted
from meantime.models.expressions.parser import (
    Call,
    Expression,
    ExpressionError,
    Name,
    Number,
    names_in,
    parse,
)
from meantime.models.expressions.vocabulary import COMPARISONS, FUNCTIONS, OPERATORS, TIME

_MOST_NAMES_COMPARED = 5000  # for hints; thousands of unknown names would otherwise take hours


class Value(NamedTuple):
    """A number in hours, and the power of time that its units gave it (None where they do not tell)."""

    number: float
    time_power: float | None = 0


class BrokenParameterError(ExpressionError):
    """The expression is sound, but a parameter in it has no value."""


def _time_power(function: str, arguments: list[Value]) -> float | None:
    powers = [argument.time_power for argument in arguments]
    if function in ("+", "-", "min", "max", "negate", "abs") or function in COMPARISONS:
        stated = {power for power in powers if power}
        if len(stated) > 1:
            raise ExpressionError("the expression mixes different units, such as a time and a rate")
        if function in COMPARISONS:
            return 0
        return stated.pop() if stated else (None if None in powers else 0)
    first, last = powers[0], powers[-1]
    if first is None or last is None:
        return None
    if function in ("*", "/"):
        return first + last if function == "*" else first - last
    if function in ("^", "sqrt"):
        return first * (arguments[1].number if function == "^" else 0.5)
    return None if first else 0


def evaluate(tree: Expression, look_up: Callable[[str], Value]) -> Value:
    if isinstance(tree, Number):
        return Value(tree.value, tree.time_power)
    if isinstance(tree, Name):
        return look_up(tree.name)
    if tree.function == "if":  # the branch not taken may have no value, as in if(x > 0, 1 / x, 0)
        test, then, otherwise = tree.arguments
        return evaluate(then if evaluate(test, look_up).number else otherwise, look_up)
    arguments = [evaluate(argument, look_up) for argument in tree.arguments]
    apply = OPERATORS.get(tree.function) or FUNCTIONS[tree.function].apply
    try:
        number = float(apply(*(argument.number for argument in arguments)))
    except ZeroDivisionError:
        raise ExpressionError("division by zero") from None
    except OverflowError:
        number = math.inf
    except ValueError:
        shown = " and ".join(f"{argument.number:g}" for argument in arguments)
        raise ExpressionError(f"{tree.function} has no value for {shown}") from None
    if not math.isfinite(number):
        raise ExpressionError("the result is too large")
    return Value(number, _time_power(tree.function, arguments))


def check_constant_parts(tree: Expression) -> None:
    """Refuse what can have no value whatever the parameters are, such as 9^9^9."""
    if isinstance(tree, Call) and names_in(tree):
        for argument in tree.arguments:
            check_constant_parts(argument)
    elif isinstance(tree, Call):
        evaluate(tree, Scope({}).look_up)


class Scope:
    """The values of a project's parameters, and of any expression in them."""

    def __init__(self, definitions: Mapping[str, float | str]) -> None:
        self.names = list(definitions)
        self.local_names: Sequence[str] = ()
        self.errors: dict[str, ExpressionError] = {}
        self._values: MutableMapping[str, Value] = {}
        self._hints: dict[tuple[str, ...], str] = {}
        for name in self._in_order(definitions):
            try:
                number, time_power = self.evaluate(definitions[name])
                # A parameter without units may stand for a time, a rate or anything else.
                self._values[name] = Value(number, time_power or None)
            except ExpressionError as error:
                self.errors[name] = error

    def _in_order(self, definitions: Mapping[str, float | str]) -> list[str]:
        needs = {
            name: sorted(names_in(parse(value)) & definitions.keys()) if isinstance(value, str) else []
            for name, value in definitions.items()
        }
        while True:
            try:
                return [name for name in TopologicalSorter(needs).static_order() if name not in self.errors]
            except CycleError as error:
                cycle = error.args[1][::-1]
                for name in cycle:
                    self.errors[name] = BrokenParameterError("it is part of a cycle of parameters")
                    needs[name] = []
                self.errors[cycle[0]] = ExpressionError(f"parameters form a cycle: {' → '.join(cycle)}")

    def look_up(self, name: str) -> Value:
        if name in self._values:
            return self._values[name]
        if name in self.errors:
            raise BrokenParameterError(f"parameter {quoted(name)} has no value")
        if name == TIME:
            raise ExpressionError("this field cannot depend on time")
        if name in self.local_names:
            raise ExpressionError(f"this field cannot depend on {quoted(name)}, only on parameters")
        what = "parameter, variable or state" if self.local_names else "parameter"
        raise ExpressionError(f"there is no {what} {quoted(name)}{self._hint(name)}")

    def _hint(self, unknown: str) -> str:
        key = (unknown, *self.local_names)
        if key not in self._hints and len(self._hints) * len(self.names) < _MOST_NAMES_COMPARED:
            close = get_close_matches(unknown, [*self.names, *self.local_names], 1)
            self._hints[key] = f"; did you mean {quoted(close[0])}?" if close else ""
        return self._hints.get(key, "")

    def evaluate(self, quantity: float | str) -> Value:
        return evaluate(parse(quantity), self.look_up) if isinstance(quantity, str) else Value(quantity)

    def within(self, local_names: Sequence[str]) -> "Scope":
        """The same, for the formulas of a model that has names of its own."""
        inner = copy(self)
        inner.local_names = local_names
        return inner

    def at_time(self, hours: float) -> "Scope":
        """The same, with a value for `time`."""
        timed = copy(self)
        timed._values = ChainMap({TIME: Value(hours, None)}, self._values)
        return timed

    @cached_property
    def at_start(self) -> "Scope":
        return self.at_time(0.0)

    def __call__(self, quantity: float | str) -> float:
        return self.evaluate(quantity).number

    def optional(self, quantity: float | str | None, otherwise: float) -> float:
        return otherwise if quantity is None else self(quantity)
