"""Text to a checked tree. Expressions are never handed to Python."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from meantime.models.errors import MeantimeError, quoted
from meantime.models.expressions.vocabulary import COMPARISONS, CONSTANTS, FUNCTIONS, KEYWORDS, TIME_UNITS

MAX_LENGTH = 4000
MAX_DEPTH = 150


class ExpressionError(MeantimeError):
    """An expression that cannot be read or has no value."""


@dataclass(frozen=True)
class Number:
    value: float
    time_power: int = 0


@dataclass(frozen=True)
class Name:
    name: str


@dataclass(frozen=True)
class Call:
    """A function or an operator, with its arguments."""

    function: str
    arguments: tuple["Expression", ...]
    depth: int


Expression = Number | Name | Call


class _Token(NamedTuple):
    kind: str
    text: str
    start: int


_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<name>[^\W\d_]\w*(?:\.\w+)*)"
    r"|(?P<symbol>\*\*|[<>=!]=|[-+*/^(),<>%−×])|(?P<other>\S)"
)
_SPELLINGS = {"**": "^", "−": "-", "×": "*"}
_NOT, _COMPARE, _SIGN = 3, 4, 7
_BINDING = {"or": 1, "and": 2, **dict.fromkeys(COMPARISONS, _COMPARE), "+": 5, "-": 5, "*": 6, "/": 6, "^": 8}


def _tokens(text: str) -> Iterator[_Token]:
    for match in _TOKEN.finditer(text):
        kind, word = match.lastgroup or "", match.group()
        if kind == "other":
            raise ExpressionError(f"{quoted(word)} is not allowed, at character {match.start() + 1}")
        yield _Token("symbol" if word in KEYWORDS else kind, _SPELLINGS.get(word, word), match.start())
    yield _Token("end", "", len(text))


def _call(function: str, *arguments: Expression) -> Call:
    depth = 1 + max(each.depth if isinstance(each, Call) else 0 for each in arguments)
    if depth > MAX_DEPTH:
        raise ExpressionError(f"the expression has more than {MAX_DEPTH} levels")
    return Call(function, arguments, depth)


class _Parser:
    def __init__(self, text: str) -> None:
        self._tokens = list(_tokens(text))
        self._position = 0
        self._nesting = 0

    @property
    def _next(self) -> _Token:
        return self._tokens[self._position]

    def _take(self, symbol: str) -> bool:
        found = self._next.kind == "symbol" and self._next.text == symbol
        self._position += found
        return found

    def _unexpected(self) -> ExpressionError:
        token = self._next
        if token.kind == "end":
            return ExpressionError("the expression ends too soon")
        hint = ""
        if token.text == ",":
            hint = "; write decimals with a point and thousands without a separator"
        elif token.kind == "name":
            hint = "; the units of time are s, min, h, d, wk, mo and yr, and a product needs *"
        return ExpressionError(f"unexpected {quoted(token.text)} at character {token.start + 1}{hint}")

    def whole(self) -> Expression:
        tree = self._expression(0)
        if self._next.kind != "end":
            raise self._unexpected()
        return tree

    def _expression(self, weakest: int) -> Expression:
        self._nesting += 1
        if self._nesting > MAX_DEPTH:
            raise ExpressionError(f"the expression has more than {MAX_DEPTH} levels")
        left = self._operand()
        compared = False
        while self._next.kind == "symbol" and (binding := _BINDING.get(self._next.text, 0)) > weakest:
            symbol = self._next.text
            if binding == _COMPARE and compared:
                raise ExpressionError('join two comparisons with "and"')
            compared = binding == _COMPARE
            self._position += 1
            left = _call(symbol, left, self._expression(binding - (symbol == "^")))
        self._nesting -= 1
        return left

    def _operand(self) -> Expression:
        if self._take("-"):
            return _call("negate", self._expression(_SIGN))
        if self._take("+"):
            return self._expression(_SIGN)
        if self._take("not"):
            return _call("not", self._expression(_NOT))
        operand = self._atom()
        if self._take("%"):
            return _call("/", operand, Number(100.0))
        if self._next.kind == "name" and self._next.text in TIME_UNITS:
            return _call("*", operand, self._atom())
        return operand

    def _atom(self) -> Expression:
        token = self._next
        if self._take("("):
            inner = self._expression(0)
            if not self._take(")"):
                raise self._unexpected()
            return inner
        if token.kind not in ("number", "name"):
            raise self._unexpected()
        self._position += 1
        if token.kind == "number":
            if math.isinf(value := float(token.text)):
                raise ExpressionError(f"{quoted(token.text)} is too large")
            return Number(value)
        if self._take("("):
            return self._function(token.text)
        if token.text in TIME_UNITS:
            return Number(TIME_UNITS[token.text], 1)
        return Number(CONSTANTS[token.text]) if token.text in CONSTANTS else Name(token.text)

    def _function(self, name: str) -> Expression:
        if name not in FUNCTIONS:
            known = "write ln or log10" if name == "log" else f"there are {', '.join(FUNCTIONS)}"
            raise ExpressionError(f"{quoted(name)} is not a function; {known}")
        arguments = [self._expression(0)]
        while self._take(","):
            arguments.append(self._expression(0))
        if not self._take(")"):
            raise self._unexpected()
        if not FUNCTIONS[name].fewest <= len(arguments) <= FUNCTIONS[name].most:
            raise ExpressionError(f"{name} does not take {len(arguments)} argument(s)")
        return _call(name, *arguments)


@lru_cache(maxsize=65536)
def parse(text: str) -> Expression:
    if len(text) > MAX_LENGTH:
        raise ExpressionError(f"the expression is longer than {MAX_LENGTH} characters")
    return _Parser(text).whole()


def names_in(tree: Expression) -> frozenset[str]:
    if isinstance(tree, Call):
        return frozenset().union(*map(names_in, tree.arguments))
    return frozenset([tree.name] if isinstance(tree, Name) else [])


def with_name_replaced(text: str, old: str, new: str) -> str:
    """The same text, spacing and all, with one name changed."""
    tokens = list(_tokens(text))
    for token, following in reversed(list(pairwise(tokens))):
        if token.kind == "name" and token.text == old and following.text != "(":
            text = text[: token.start] + new + text[token.start + len(old) :]
    return text
