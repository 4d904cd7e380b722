"""Expressions of a result's measures and of the parameters."""

import math
import re
from collections.abc import Mapping, Sequence

from meantime.compute.results.result import Cell, Measure, Result
from meantime.models.errors import MeantimeError, listed, quoted
from meantime.models.expressions.evaluation import Scope, Value, evaluate
from meantime.models.expressions.parser import Expression, ExpressionError, Name, Number, names_in, parse

_LONGEST_LABEL = 32  # a longer formula is called by its role


class UnknownNameError(MeantimeError):
    """No other values of the parameters are likely to mend it."""


def tree_of(formula: float | str) -> Expression:
    return parse(formula) if isinstance(formula, str) else Number(formula)


def script_name(measure: str) -> str:
    """What an expression calls a measure whose name holds the user's text."""
    return re.sub(r"[^\w.]+", "_", measure)


def leading_names(result: Result) -> list[str]:
    names = [name for name, each in result.measures.items() if each.headline] or list(result.measures)[:1]
    if not names:
        raise MeantimeError(f"Study {quoted(result.study)} gives no measure")
    return list(map(script_name, names))


class Figures:
    """Of one run."""

    def __init__(self, measures: Mapping[str, Measure], scope: Scope) -> None:
        self.measures, self.scope = {script_name(name): each for name, each in measures.items()}, scope

    def used_measures(self, trees: Sequence[Expression]) -> list[str]:
        return sorted(set().union(*map(names_in, trees)) & self.measures.keys())

    def value(self, tree: Expression, replacements: Mapping[str, float] | None = None) -> float:
        def look_up(name: str) -> Value:
            if name in self.measures and name in self.scope.names:
                if not math.isclose(self.measures[name].value, self.scope(name)):
                    raise UnknownNameError(
                        f"{quoted(name)} is both a measure and a parameter; rename the parameter"
                    )
            elif name in self.scope.names:
                return self.scope.look_up(name)
            if name not in self.measures:
                known = listed(list(self.measures), 12)
                raise UnknownNameError(
                    f"{quoted(name)} is neither a parameter nor a measure; the study gives {known}"
                )
            return Value((replacements or {}).get(name, self.measures[name].value), None)

        if math.isnan(number := evaluate(tree, look_up).number):
            raise ExpressionError("the figure has no value")
        return number

    def measure(self, formula: float | str, role: str = "Objective") -> Measure:
        """Its interval adds up what each measure's own does to it, since their correlation is not known."""
        tree, label = tree_of(formula), str(formula) if len(str(formula)) <= _LONGEST_LABEL else role
        value, used = self.value(tree), self.used_measures([tree])
        if isinstance(tree, Name) and used:
            own = self.measures[tree.name]
            return own.model_copy(update={"label": own.label or tree.name, "headline": False})
        changes = [self._changes(tree, name, value) for name in used if self.measures[name].half_width]
        remark = "approximate" if any(self.measures[name].remark for name in used) else ""
        if not changes:
            return Measure(value=value, label=label, remark=remark, digits=5)
        low, high = (value + sum(extreme(0.0, *each) for each in changes) for extreme in (min, max))
        return Measure(value=value, low=low, high=high, label=label)

    def _changes(self, tree: Expression, name: str, value: float) -> list[float]:
        bounds = self.measures[name].low, self.measures[name].high
        try:
            return [self.value(tree, {name: bound}) - value for bound in bounds if bound is not None]
        except ExpressionError:
            return [-math.inf, math.inf]


def axis_label(measure: Measure) -> str:
    return f"{measure.label} ({measure.unit})" if measure.unit else measure.label


def measure_columns(labels: Sequence[str], rows: Sequence[Sequence[Measure]]) -> dict[str, list[Cell]]:
    """By heading. Bounds get columns only where they matter, and an empty row gets empty cells."""
    columns: dict[str, list[Cell]] = {}
    for index, label in enumerate(labels):
        has_bounds = any(row[index].is_rough for row in rows if row)
        for part in ("value", "low", "high")[: 3 if has_bounds else 1]:
            heading = label if part == "value" else f"{label}, {part}"
            columns[heading] = [getattr(row[index], part) if row else None for row in rows]
    return columns
