"""A drifting quantity, read with an error that is known only by its bound."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Literal

from meantime.models.declarations import Name, Problem, Quantity, declare, duration, quantity
from meantime.models.expressions.evaluation import Scope
from meantime.models.maintenance.time_units import TimeUnit, time_unit
from meantime.models.studies import Study, Topic
from meantime.models.tables.data_table import DataTable

if TYPE_CHECKING:
    from meantime.models.project import Project


class DriftStudy(Study):
    title = "Drift forecast"
    question = "How long is a drifting quantity certain to stay within its limits?"
    topic = Topic.MAINTENANCE
    engine = "maintenance.drift.study:run_drift"
    kind: Literal["drift"] = "drift"
    table: Name = declare(..., "Readings", "A row for each.", refers_to="tables")
    time_column: Name = declare("time", "Times", "When each was taken.", column_of="table")
    time_unit: TimeUnit = time_unit("hours")
    value_column: Name = declare("reading", "Values", "What was read.", column_of="table")
    error: Quantity = quantity(0.1, "Error bound", "No reading is off by more than this.", above=0)
    error_column: Name | None = declare(
        None, "Own bounds", "An empty cell takes the bound above.", column_of="table", empty="None"
    )
    trend: Literal["line", "parabola", "cubic", "square-root"] = declare(
        "line", "Trend", "The form of the true drift in time. The guarantee rests on it."
    )
    upper_limit: Quantity | None = quantity(None, "Upper limit", "Of the tolerance.", empty="None")
    lower_limit: Quantity | None = quantity(None, "Lower limit", "Of the tolerance.", empty="None")
    notice: Quantity = duration(
        0.0, "Notice", "Inspect this long before a limit can first be reached.", at_least=0
    )
    forecast_at: Quantity | None = duration(
        None,
        "Forecast for",
        "On the clock of the readings.",
        at_most=1e15,
        empty="As far ahead as they reach back",
    )

    @classmethod
    def first_values(cls, project: "Project", model: str | None, study: str | None) -> dict[str, Any]:
        rows = ((0.0, 5.03), (500.0, 5.12), (1000.0, 5.36), (1500.0, 5.42))
        table = DataTable(name="Readings", headings=("time", "reading"), rows=rows, notes="Illustrative.")
        return {"table": table, "upper_limit": 6.0}

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        yield from project.table(self.table).missing_columns(
            time_column=self.time_column, value_column=self.value_column, error_column=self.error_column
        )
        if scope.optional(self.lower_limit, -float("inf")) >= scope.optional(self.upper_limit, float("inf")):
            yield Problem(("upper_limit",), "must be above the lower limit")
