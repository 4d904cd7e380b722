"""Many points of a hybrid system's state space at once, and the values of its terms at them."""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from meantime.models.hybrid.equations import LEAVES, Equations

ALIVE, OUTSIDE = -1, -2  # an ending is else the index of a top event, or below these for a fault


def _truth(test: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *values: test(*values) * 1.0


_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{
        name: getattr(np, name)
        for name in ["abs", "ceil", "cos", "exp", "expm1", "floor", "log10", "sin", "sqrt", "tan", "tanh"]
    },
    **{name: getattr(special, name) for name in ("erf", "erfc", "gamma")},
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "negate": np.negative,
    "atan": np.arctan,
    "ln": np.log,
    "min": np.minimum,
    "max": np.maximum,
    "if": np.where,
    "and": _truth(np.logical_and),
    "or": _truth(np.logical_or),
    "not": _truth(np.logical_not),
    "<": _truth(operator.lt),
    "<=": _truth(operator.le),
    ">": _truth(operator.gt),
    ">=": _truth(operator.ge),
    "==": _truth(operator.eq),
    "!=": _truth(operator.ne),
}


@dataclass
class Points:
    """A row for each point."""

    on: np.ndarray  # by state
    values: np.ndarray  # by variable
    flags: np.ndarray  # by switch
    held: np.ndarray  # by switch: it is exactly at its level, where only a crossing changes the flag
    ending: np.ndarray
    weight: np.ndarray  # a mass, or a rate
    origin: np.ndarray  # the row that it came from
    entered: np.ndarray  # by state: since it left that row

    def __len__(self) -> int:
        return len(self.weight)

    def __getitem__(self, rows: np.ndarray) -> "Points":
        rows = np.flatnonzero(rows) if rows.dtype == bool else rows
        return Points(*(each.take(rows, axis=0) for each in vars(self).values()))

    def leaving(self, rows: np.ndarray, weight: np.ndarray) -> "Points":
        """Copies that remember where they came from."""
        copies = self[rows]
        copies.weight, copies.origin, copies.entered[:] = weight, rows, False
        return copies

    def modes(self) -> np.ndarray:
        """All that is discrete, as bytes."""
        bits = np.packbits(np.hstack([self.on, self.flags, self.held]), axis=1)
        return np.hstack([bits, as_bytes(self.ending[:, None].astype(np.int16))])


def joined(parts: Sequence[Points]) -> Points:
    return Points(*map(np.concatenate, zip(*(vars(each).values() for each in parts), strict=True)))


def as_bytes(rows: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(rows).view(np.uint8)


def as_keys(*columns: np.ndarray) -> np.ndarray:
    """One value for each row, to sort and compare rows by."""
    rows = np.hstack([as_bytes(each) for each in columns])
    return rows.view(f"S{rows.shape[1]}").ravel()


class Terms:
    """Each is worked out when it is first asked for."""

    def __init__(self, equations: Equations, points: Points) -> None:
        self._equations, self._points = equations, points
        self._known: dict[int, Any] = {}

    def _leaf(self, operation: str, arguments: tuple[int, ...]) -> Any:
        if operation == "constant":
            return self._equations.constants[arguments[0]]
        if not arguments:
            return float(operation == "one")
        points = self._points
        table = (
            points.on if operation == "state" else points.flags if operation == "switch" else points.values
        )
        column = table[:, arguments[0]]
        if operation != "variable" and (count := np.count_nonzero(column)) in (0, len(column)):
            return float(count > 0)
        return column.astype(float)

    def __call__(self, term: int) -> Any:
        """A number, if it is the same everywhere."""
        known, pending = self._known, [term]
        while term not in known:
            operation, arguments = self._equations.terms[pending[-1]]
            if operation in LEAVES:
                known[pending.pop()] = self._leaf(operation, arguments)
            elif operation == "if" and isinstance(test := known.get(arguments[0]), float):
                if (taken := arguments[1 if test else 2]) in known:
                    known[pending.pop()] = known[taken]
                else:
                    pending.append(taken)
            elif missing := [each for each in arguments if each not in known]:
                pending.append(missing[0])
            else:
                known[pending.pop()] = _FUNCTIONS[operation](*(known[each] for each in arguments))
        return known[term]

    def table(self, terms: Sequence[int]) -> np.ndarray:
        found = np.empty((len(self._points), len(terms)), order="F")
        for column, term in enumerate(terms):
            found[:, column] = self(term)
        return found
