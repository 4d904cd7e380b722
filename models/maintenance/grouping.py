"""Doing the preventive jobs of a system together."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import Field, StrictBool

from meantime.models.declarations import Problem, Quantity, declare, duration, quantity, rate
from meantime.models.expressions.evaluation import Scope
from meantime.models.studies import ModelStudy, Seed, Topic

if TYPE_CHECKING:
    from meantime.models.project import Project

MOST_EXACT_JOBS = 16


class GroupingStudy(ModelStudy):
    title = "Maintenance grouping"
    question = "Which preventive jobs should be done together, and when?"
    topic = Topic.MAINTENANCE
    engine = "maintenance.grouping.study:run_grouping"
    model_kinds = ("block-diagram", "fault-tree")
    takes_operations = True
    kind: Literal["grouping"] = "grouping"
    planned_setup: Quantity = quantity(
        10.0, "Set-up, planned", "The cost that jobs share when they are done together.", at_least=0
    )
    repair_setup: Quantity = quantity(10.0, "Set-up, repair", "Added to the cost of each.", at_least=0)
    planned_downtime: Quantity = rate(
        0.0, "Planned downtime", "The cost while jobs stop the system.", at_least=0
    )
    unplanned_downtime: Quantity = rate(
        0.0, "Unplanned downtime", "The cost while a repair stops the system.", at_least=0
    )
    counts_exposure: StrictBool = declare(
        True, "Count lost redundancy", "While a job lasts, a failure of its partner stops the system."
    )
    job_cost: Quantity | None = quantity(
        None,
        "Cost of other jobs",
        "Of replacing a component that has no preventive task of its own.",
        at_least=0,
        empty="They are not replaced",
    )
    job_length: Quantity = duration(0.0, "Other jobs take", "The time for such a replacement.", at_least=0)
    plan_until: Quantity | None = duration(
        None, "Plan until", "Every job due by then is planned.", above=0, empty="Each component's next job"
    )
    search: Literal["automatic", "exact", "genetic", "given"] = declare(
        "automatic", "Search", f"Exact takes up to {MOST_EXACT_JOBS} jobs. Given costs groups of your own."
    )
    given_groups: Annotated[str, Field(max_length=100_000)] = declare(
        "", "Groups", 'Jobs as the results name them: "Pump, Valve; Fan, Pump #2". The others are done alone.'
    )
    generations: Annotated[int, Field(ge=1, le=100_000, strict=True)] = declare(
        200, "Generations", "At most. The genetic search ends sooner once it stops improving."
    )
    seed: Seed = declare(1, "Seed", "The same seed gives the same plan.")

    @classmethod
    def first_values(cls, project: "Project", model: str | None, study: str | None) -> dict[str, Any] | None:
        values = super().first_values(project, model, study)
        has_tasks = any(component.maintenance for component in project.components)
        return values if values is None or has_tasks else {**values, "job_cost": 10.0}

    def idle_fields(self, project: "Project") -> set[str]:
        idle = {"job_length"} if self.job_cost is None else set()
        idle |= set() if self.search == "given" else {"given_groups"}
        return idle | ({"generations", "seed"} if self.search in ("exact", "given") else set())

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        yield from super().problems(project, scope)
        if self.search == "given" and not self.given_groups.strip():
            yield Problem(("given_groups",), "none is given, so every job is done alone", is_error=False)
