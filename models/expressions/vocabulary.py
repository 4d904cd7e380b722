"""Everything an expression may name besides parameters. Nothing outside these tables can be called."""

import math
import operator
from collections.abc import Callable
from typing import NamedTuple

HOURS_PER_YEAR = 8766.0

# Times are held in hours.
TIME_UNITS: dict[str, float] = {
    spelling: hours
    for spellings, hours in [
        ("s sec second seconds", 1 / 3600),
        ("min minute minutes", 1 / 60),
        ("h hr hrs hour hours", 1.0),
        ("d day days", 24.0),
        ("wk week weeks", 168.0),
        ("mo month months", HOURS_PER_YEAR / 12),
        ("yr yrs year years", HOURS_PER_YEAR),
    ]
    for spelling in spellings.split()
}

CONSTANTS = {"pi": math.pi}
TIME = "time"  # the hours since the start, in the fields that allow it
KEYWORDS = frozenset({"and", "or", "not"})


class Function(NamedTuple):
    apply: Callable[..., float]
    fewest: int = 1
    most: int = 1


FUNCTIONS: dict[str, Function] = {
    "abs": Function(abs),
    "atan": Function(math.atan),
    "ceil": Function(math.ceil),
    "cos": Function(math.cos),
    "erf": Function(math.erf),
    "erfc": Function(math.erfc),
    "exp": Function(math.exp),
    "expm1": Function(math.expm1),
    "floor": Function(math.floor),
    "gamma": Function(math.gamma),
    "if": Function(lambda test, then, otherwise: then if test else otherwise, 3, 3),
    "ln": Function(math.log),
    "log10": Function(math.log10),
    "max": Function(max, 2, 100),
    "min": Function(min, 2, 100),
    "sin": Function(math.sin),
    "sqrt": Function(math.sqrt),
    "tan": Function(math.tan),
    "tanh": Function(math.tanh),
}

COMPARISONS: dict[str, Callable[..., float]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}

OPERATORS: dict[str, Callable[..., float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": math.pow,
    "negate": operator.neg,
    "and": lambda left, right: bool(left and right),
    "or": lambda left, right: bool(left or right),
    "not": operator.not_,
    **COMPARISONS,
}


def name_refusal(name: str) -> str | None:
    """Why a name could not be used in expressions, if it could not."""
    if not name.isidentifier() or not name.replace("_", "a").isalnum() or name.startswith("_"):
        return "must start with a letter and hold only letters, digits and underscores"
    if name in TIME_UNITS:
        return f'"{name}" is a unit of time; choose another name'
    if name in CONSTANTS or name in KEYWORDS or name == TIME:
        return f'"{name}" has a meaning in expressions; choose another name'
    return None


def time_text(hours: float) -> str:
    """A time to about four digits, in the unit that reads best."""
    if hours and (hours >= 1e5 or hours % HOURS_PER_YEAR == 0):
        return f"{hours / HOURS_PER_YEAR:,.4g} yr"
    return f"{hours:,.4g} h" if hours < 9999 else f"{hours:,.0f} h"
