"""The ways in which a study can vary a parameter."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Literal

import numpy as np
from pydantic import Field, StrictBool

from meantime.models.declarations import Name, Named, Problem, Quantity, declare, quantity
from meantime.models.expressions.evaluation import Scope

if TYPE_CHECKING:
    from meantime.models.project import Project


class Variation(Named):
    name: Name = declare(..., "Parameter", "The one to vary.", refers_to="parameters")

    def span(self, scope: Scope, low: Quantity | None, high: Quantity | None) -> tuple[float, float]:
        """By default from half its value to twice that."""
        value = scope(self.name)
        usual = sorted((value / 2, 2 * value)) if value else (0.0, 1.0)
        return scope.optional(low, usual[0]), scope.optional(high, usual[1])


class Ranged(Variation):
    low: Quantity | None = quantity(None, "From", "The least value.", time_power=None, empty="Half its value")
    high: Quantity | None = quantity(
        None, "To", "The greatest value.", time_power=None, empty="Twice its value"
    )
    logarithmic: StrictBool = declare(False, "Logarithmic", "For a range over several powers of ten.")

    def bounds(self, scope: Scope) -> tuple[float, float]:
        return self.span(scope, self.low, self.high)

    def range_problems(self, scope: Scope) -> Iterator[Problem]:
        low, high = self.bounds(scope)
        if high <= low:
            yield Problem(("high",), f"must be above the least value, {low:g}")
        elif self.logarithmic and low <= 0:
            yield Problem(("low",), "must be above 0 on a logarithmic scale")


class Axis(Ranged):
    title = "Swept parameter"

    points: Annotated[int, Field(ge=2, le=1001, strict=True)] = declare(
        11, "Points", "Both ends are among them."
    )
    values: tuple[Quantity, ...] = quantity(
        (), "Or these values", "Separated by semicolons.", time_power=None, empty="Those of the range"
    )

    def idle_fields(self, project: "Project") -> set[str]:
        return {"low", "high", "points"} if self.values else set()

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        if not self.values:
            yield from self.range_problems(scope)
        elif self.logarithmic and min(map(scope, self.values)) <= 0:
            yield Problem(("values",), "must be above 0 on a logarithmic scale")

    def grid(self, scope: Scope) -> list[float]:
        if self.values:
            return sorted(set(map(scope, self.values)))
        spaced = (np.geomspace if self.logarithmic else np.linspace)(*self.bounds(scope), self.points)
        return [float(f"{value:.14g}") for value in spaced]  # so that whole numbers are whole


class DesignVariable(Ranged):
    title = "Variable"

    type: Literal["continuous", "integer", "choice"] = declare(
        "continuous", "Type", "Any number in a range, a whole one, or one from a list."
    )
    choices: tuple[Quantity, ...] = quantity((), "Choices", "Separated by semicolons.", time_power=None)

    def idle_fields(self, project: "Project") -> set[str]:
        idle = {"continuous": {"choices"}, "integer": {"choices", "logarithmic"}}
        return idle.get(self.type, {"low", "high", "logarithmic"})

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        if self.type == "continuous":
            yield from self.range_problems(scope)
        elif not len(self.options(scope)):
            field, cause = (
                ("choices", "there is no choice")
                if self.type == "choice"
                else ("high", "the range holds no whole number")
            )
            yield Problem((field,), cause)

    def options(self, scope: Scope) -> range | list[float]:
        """Of a variable that is not continuous."""
        if self.type == "choice":
            return sorted(set(map(scope, self.choices)))
        low, high = np.clip(self.bounds(scope), -1e15, 1e15)
        return range(int(np.ceil(low)), int(np.floor(high)) + 1)


_FIELDS_BY_LAW = {
    "lognormal": {"centre", "error_factor"},
    "normal": {"centre", "deviation"},
    "gamma": {"centre", "deviation"},
    "beta": {"centre", "deviation"},
    "uniform": {"low", "high"},
    "log-uniform": {"low", "high"},
    "triangular": {"centre", "low", "high"},
}


class Spread(Variation):
    title = "Uncertain parameter"

    law: Literal["lognormal", "normal", "gamma", "beta", "uniform", "log-uniform", "triangular"] = declare(
        "lognormal", "Law", "Lognormal and gamma stay above 0, and beta between 0 and 1."
    )
    centre: Quantity | None = quantity(
        None,
        "Centre",
        "The median of a lognormal law, the peak of a triangle, and otherwise the mean.",
        time_power=None,
        empty="Its value",
    )
    error_factor: Quantity = quantity(3.0, "Error factor", "The 95th percentile over the median.", above=1)
    deviation: Quantity | None = quantity(
        None, "Deviation", "The standard deviation.", time_power=None, above=0, empty="10 % of the centre"
    )
    low: Quantity | None = quantity(None, "From", "The least value.", time_power=None, empty="Half its value")
    high: Quantity | None = quantity(
        None, "To", "The greatest value.", time_power=None, empty="Twice its value"
    )

    def idle_fields(self, project: "Project") -> set[str]:
        return set().union(*_FIELDS_BY_LAW.values()) - _FIELDS_BY_LAW[self.law]

    def centre_and_deviation(self, scope: Scope) -> tuple[float, float]:
        centre = scope.optional(self.centre, scope(self.name))
        return centre, scope.optional(self.deviation, abs(centre) / 10)

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        (centre, deviation), (low, high) = (
            self.centre_and_deviation(scope),
            self.span(scope, self.low, self.high),
        )
        if "low" in _FIELDS_BY_LAW[self.law] and high <= low:
            yield Problem(("high",), f"must be above the least value, {low:g}")
        elif self.law == "log-uniform" and low <= 0:
            yield Problem(("low",), "must be above 0 for this law")
        elif self.law == "triangular" and not low <= centre <= high:
            yield Problem(("centre",), f"must lie between {low:g} and {high:g}")
        elif self.law in ("lognormal", "gamma", "beta") and centre <= 0:
            yield Problem(("centre",), "must be above 0 for this law")
        elif self.law == "beta" and deviation**2 >= centre * (1 - centre):
            yield Problem(("deviation",), f"no beta law with the mean {centre:g} has so large a deviation")
        elif self.law == "normal" and not deviation:
            yield Problem(("deviation",), "give one, since the centre is 0")
