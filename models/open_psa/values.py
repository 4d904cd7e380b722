"""Open-PSA's numerical expressions as Meantime's, and its built-in models as laws."""

import math
import re
from itertools import pairwise
from typing import Any

from meantime.models.diagrams.graphs import cycles, post_order
from meantime.models.editing.items import unused_name
from meantime.models.errors import MeantimeError, quoted
from meantime.models.expressions.parser import MAX_LENGTH, ExpressionError, names_in, parse
from meantime.models.expressions.vocabulary import TIME, name_refusal
from meantime.models.open_psa.definitions import Container, Definition, Definitions, truth_of
from meantime.models.storage.xml_file import XmlElement

_MOST_NESTING = 50
_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_CHAINS = {"add": " + ", "sub": " - ", "mul": " * ", "div": " / ", "and": " and ", "or": " or "}
_SAME_FUNCTIONS = ("abs", "atan", "ceil", "cos", "exp", "floor", "log10", "sin", "sqrt", "tan", "tanh")
_COMPARISONS = {"eq": "==", "df": "!=", "lt": "<", "gt": ">", "leq": "<=", "geq": ">="}

# By tag and number of arguments. A random deviate counts as its mean.
_FORMS: dict[tuple[str, int], str] = {
    **{(name, 1): f"{name}({{0}})" for name in _SAME_FUNCTIONS},
    **{(name, 2): f"({{0}} {symbol} {{1}})" for name, symbol in _COMPARISONS.items()},
    ("pi", 0): "pi",
    ("system-mission-time", 0): TIME,
    ("neg", 1): "(-{0})",
    ("not", 1): "(not {0})",
    ("log", 1): "ln({0})",
    ("cosh", 1): "((exp({0}) + exp(-{0})) / 2)",
    ("sinh", 1): "((expm1({0}) - expm1(-{0})) / 2)",
    ("asin", 1): "(2 * atan({0} / (1 + sqrt(1 - {0}^2))))",
    ("acos", 1): "(pi / 2 - 2 * atan({0} / (1 + sqrt(1 - {0}^2))))",
    ("pow", 2): "({0}^{1})",
    ("mod", 2): "({0} - {1} * floor({0} / {1}))",
    ("ite", 3): "if({0}, {1}, {2})",
    ("exponential", 2): "(-expm1(-{0} * {1}))",
    ("GLM", 4): "({0} * exp(-({1} + {2}) * {3}) - {1} / ({1} + {2}) * expm1(-({1} + {2}) * {3}))",
    ("Weibull", 4): "(-expm1(-(max({3} - {2}, 0) / {0})^{1}))",
    (
        "periodic-test",
        4,
    ): "(-expm1(-{0} * if({3} <= {2}, {3}, {3} - {2} - {1} * (ceil(({3} - {2}) / {1}) - 1))))",
    ("uniform-deviate", 2): "(({0} + {1}) / 2)",
    ("normal-deviate", 2): "{0}",
    ("lognormal-deviate", 3): "{0}",
    ("lognormal-deviate", 2): "exp({0} + {1}^2 / 2)",
    ("gamma-deviate", 2): "({0} * {1})",
    ("beta-deviate", 2): "({0} / ({0} + {1}))",
}


class UnsupportedError(MeantimeError):
    """Open-PSA that may be sound, but has no counterpart here."""


def depends_on_time(text: str) -> bool:
    return TIME in text and TIME in names_in(parse(text))


def as_quantity(text: str) -> float | str:
    return float(text.strip("()")) if _NUMBER.fullmatch(text.strip("()")) else text


class ValueReader:
    def __init__(self, definitions: Definitions, reserved_names: set[str]) -> None:
        self.definitions = definitions
        self.parameters: dict[Definition, dict[str, Any]] = {}
        self.deviate_lines: set[int] = set()
        # A parameter's name in expressions. One that depends on time is written out wherever it is used.
        self._texts: dict[Definition, str | UnsupportedError] = {}
        uses = {
            parameter: [
                definitions.find(each, parameter.container)
                for each in parameter.element.walk()
                if each.tag == "parameter"
            ]
            for parameter in definitions.by_kind["parameter"]
        }
        for cycle in cycles(uses):
            raise cycle[0].element.error(f"parameter {quoted(cycle[0].name)} is defined by itself")
        for parameter in post_order(uses, uses):
            self._define(parameter, reserved_names)

    def _define(self, parameter: Definition, taken: set[str]) -> None:
        element = parameter.element
        if (body := parameter.body()) is None:
            raise element.error(f"parameter {quoted(parameter.name)} has no value")
        if (unit := element.attributes.get("unit")) in ("years", "years-1", "fit"):
            self.definitions.warnings.append(
                f"line {element.line}: the unit {quoted(unit)} of {quoted(parameter.name)} is not converted; "
                "times count in hours"
            )
        try:
            text = self._texts[parameter] = self.text(body, parameter.container)
        except UnsupportedError as error:
            self._texts[parameter] = error
            self.definitions.warnings.append(f"{error}; parameter {quoted(parameter.name)} is left out")
            return
        if not depends_on_time(text):
            name = re.sub(r"[^A-Za-z0-9]", "_", parameter.name)
            name = self._texts[parameter] = unused_name(
                f"p_{name}" if name_refusal(name) else name, taken, "_"
            )
            taken.add(name)
            self.parameters[parameter] = {"name": name, "value": as_quantity(text), "notes": parameter.label}

    def text(self, element: XmlElement, container: Container, nesting: int = 0) -> str:
        """An expression that can stand as an operand."""
        if element.tag in ("float", "int"):
            value = element.required("value")
            if not _NUMBER.fullmatch(value) or not math.isfinite(float(value)):
                raise element.error(f"{quoted(value)} is not a number")
            return f"({value})" if value[0] in "+-" else value
        if element.tag == "bool":
            return str(int(truth_of(element)))
        if element.tag == "parameter":
            found = self._texts[self.definitions.find(element, container)]
            if isinstance(found, UnsupportedError):
                raise found
            return found
        if nesting >= _MOST_NESTING:
            raise element.error(f"the expression has more than {_MOST_NESTING} levels")
        if element.tag.endswith("-deviate") or element.tag == "histogram":
            self.deviate_lines.add(element.line)
        operands = [
            inner
            for each in element.children
            for inner in (each.children if each.tag in ("case", "bin") else [each])
        ]
        text = _joined(element, [self.text(each, container, nesting + 1) for each in operands])
        try:
            parse(text[: MAX_LENGTH + 1])
        except ExpressionError as error:
            raise element.error(str(error)) from None
        return text

    def behaviour(self, element: XmlElement, container: Container) -> dict[str, Any]:
        """A component's fields: laws where the expression is a built-in model of the mission time."""
        text = (
            self.text(element, container)
            if element.tag != "periodic-test" or len(element.children) != 5
            else ""
        )
        while element.tag == "parameter" and depends_on_time(text):
            parameter = self.definitions.find(element, container)
            element, container = parameter.body() or element, parameter.container
        if element.tag in ("exponential", "GLM", "Weibull", "periodic-test"):
            *numbers, time = (self.text(each, container) for each in element.children)
            if not any(map(depends_on_time, numbers)) and (laws := _laws(element.tag, numbers, time)):
                return laws
        return {
            "life": {"kind": "probability", "probability": as_quantity(text or self.text(element, container))}
        }


def _joined(element: XmlElement, operands: list[str]) -> str:
    tag, count = element.tag, len(operands)
    if (tag, count) in _FORMS:
        return _FORMS[tag, count].format(*operands)
    if tag in _CHAINS and count:
        return f"({_CHAINS[tag].join(operands)})"
    if tag in ("min", "max") and count:
        return f"{tag}({', '.join(operands)})" if count > 1 else operands[0]
    if tag == "mean" and count:
        return f"(({' + '.join(operands)}) / {count})"
    if tag == "switch" and count % 2:
        cases = "".join(
            f"if({test}, {value}, " for test, value in zip(operands[:-1:2], operands[1::2], strict=True)
        )
        return cases + operands[-1] + ")" * (count // 2)
    if tag == "histogram" and count % 2 and count > 1:
        edges, weights = [operands[0], *operands[1::2]], operands[2::2]
        terms = (
            f"{weight} * ({low} + {high})"
            for (low, high), weight in zip(pairwise(edges), weights, strict=True)
        )
        return f"(({' + '.join(terms)}) / (2 * ({' + '.join(weights)})))"
    raise UnsupportedError(f"line {element.line}: <{tag}> with {count} argument(s) cannot be used")


def _laws(tag: str, texts: list[str], time: str) -> dict[str, Any] | None:
    def exponential(rate: float | str) -> dict[str, Any]:
        return {"kind": "exponential", "rate": rate}

    numbers = list(map(as_quantity, texts))
    if tag == "exponential" and (
        scaled := re.fullmatch(rf"\(([\w.]+) \* {TIME}\)|\({TIME} \* ([\w.]+)\)", time)
    ):
        factor = scaled[1] or scaled[2]
        return None if factor == TIME else {"life": exponential(f"{texts[0]} * {factor}")}
    if time != TIME:
        return None
    if tag == "exponential":
        return {"life": exponential(numbers[0])}
    if tag == "Weibull":
        return {
            "life": {"kind": "weibull", **dict(zip(("scale", "shape", "location"), numbers, strict=True))}
        }
    if tag == "GLM":
        return (
            {"life": exponential(numbers[1]), "repair": exponential(numbers[2])} if numbers[0] == 0 else None
        )
    repair = exponential(numbers[1]) if len(numbers) == 4 else {"kind": "fixed", "time": 0}
    return {
        "life": exponential(numbers[0]),
        "repair": repair,
        "test_interval": numbers[-2],
        "first_test": numbers[-1],
    }
