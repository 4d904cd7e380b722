"""Renewing an ageing asset whose repairs must fit a yearly budget."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Literal

from meantime.models.declarations import Name, Problem, Quantity, declare, duration, quantity
from meantime.models.expressions.evaluation import Scope
from meantime.models.expressions.vocabulary import HOURS_PER_YEAR, TIME_UNITS
from meantime.models.maintenance.time_units import TimeUnit, time_unit
from meantime.models.studies import Study, Topic

if TYPE_CHECKING:
    from meantime.models.project import Project

_COST_HELP = 'One figure, or the lowest, likeliest and highest: "200; 500; 700".'
_MOST_REPAIRS = 1_000_000


class RenewalStudy(Study):
    title = "Renewal under a budget"
    question = "When should an ageing asset be renewed, if its repairs must fit a yearly budget?"
    topic = Topic.MAINTENANCE
    engine = "maintenance.renewal.study:run_renewal"
    kind: Literal["renewal"] = "renewal"
    trend: Literal["power-law", "exponential"] = declare(
        "power-law",
        "Failures grow by",
        "By the age of t years there are a·t^b failures, or (exponential) they come at a·exp(b·t) a year.",
    )
    level: Quantity = quantity(0.01, "Level a", "Of the trend, with ages in years.", above=0)
    growth: Quantity = quantity(3.5, "Growth b", "Of the trend, with ages in years.")
    table: Name | None = declare(
        None, "Fit to", "A row for each failure.", refers_to="tables", empty="No records"
    )
    age_column: Name = declare("age", "Ages", "The asset's age at each failure.", column_of="table")
    time_unit: TimeUnit = time_unit("years")
    recorded_from: Quantity = duration(0.0, "Recorded from", "The age when the records begin.", at_least=0)
    recorded_until: Quantity | None = duration(
        None, "Recorded until", "The age when they end.", above=0, empty="The last failure"
    )
    repair_cost: tuple[Quantity, ...] = quantity((200.0, 500.0, 700.0), "Repair cost", _COST_HELP, at_least=0)
    renewal_cost: tuple[Quantity, ...] = quantity((300_000.0,), "Renewal cost", _COST_HELP, at_least=0)
    budget: Quantity | None = quantity(
        None, "Yearly budget", "For the repairs of one year.", at_least=0, empty="None"
    )
    risk: Quantity = quantity(
        0.1, "Accepted risk", "Of overrunning the budget, in any one year.", at_least=1e-9, at_most=0.999
    )
    window: Literal["years-of-age", "rolling"] = declare(
        "years-of-age",
        "Budget holds for",
        "Each year of age, where the last part of a year has a whole budget; or any twelve months.",
    )
    longest_life: Quantity = duration(
        "25 yr",
        "Longest life",
        "It is renewed by then in any case.",
        at_least=TIME_UNITS["month"],
        at_most=500 * HOURS_PER_YEAR,
    )

    def idle_fields(self, project: "Project") -> set[str]:
        records = {"age_column", "time_unit", "recorded_from", "recorded_until"}
        idle = records if self.table is None else {"level", "growth"}
        return idle | ({"risk", "window"} if self.budget is None else set())

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        for name in ("repair_cost", "renewal_cost"):
            costs = [scope(each) for each in getattr(self, name)]
            if len(costs) not in (1, 3) or costs != sorted(costs):
                yield Problem((name,), "give one figure, or three: the lowest, likeliest and highest")
        dearest = max(map(scope, self.repair_cost), default=1.0)
        if self.budget is not None and scope(self.budget) >= _MOST_REPAIRS * dearest:
            yield Problem(("budget",), f"pays for {_MOST_REPAIRS:,} repairs or more; leave it empty")
        if self.table is not None:
            yield from project.table(self.table).missing_columns(age_column=self.age_column)
        elif self.trend == "power-law" and scope(self.growth) <= 0:
            yield Problem(("growth",), "must be above 0 for a power law")
