"""A unit whose wear grows as a gamma process, and shows only at inspections."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Literal

from meantime.models.declarations import Problem, Quantity, declare, duration, quantity, rate
from meantime.models.expressions.evaluation import Scope
from meantime.models.studies import SampleCount, Sampled, Study, Topic

if TYPE_CHECKING:
    from meantime.models.project import Project

# Of β × limit. Beyond it the life varies by under 0.3 %; below it the first jump of wear is the failure.
_LEAST_STEADINESS, _MOST_STEADINESS = 1e-6, 1e5


class WearStudy(Study):
    topic = Topic.MAINTENANCE

    alpha: Quantity = rate(
        0.01, "Wear shape α", "The wear in a time t is gamma, with the shape αt and the rate β.", above=0
    )
    beta: Quantity = quantity(1.0, "Wear rate β", "The mean wear in an hour is α / β.", above=0)
    limit: Quantity = quantity(10.0, "Fails at wear", "The unit has failed from this wear on.", above=0)

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        if not _LEAST_STEADINESS <= (steadiness := scope(self.beta) * scope(self.limit)) <= _MOST_STEADINESS:
            allowed = f"from {_LEAST_STEADINESS:g} to {_MOST_STEADINESS:,.0f}"
            yield Problem(("limit",), f"β times this must be {allowed}, not {steadiness:g}")


class RemainingLifeStudy(WearStudy):
    title = "Remaining life"
    question = "How long will a unit last, from the wear that it has now?"
    engine = "maintenance.wear.remaining_life:run_remaining_life"
    kind: Literal["remaining-life"] = "remaining-life"
    wear: Quantity = quantity(0.0, "Wear now", "As the last inspection found it.", at_least=0)
    risk: Quantity = quantity(
        0.1, "Accepted risk", "Of a failure before the safe life ends.", at_least=1e-9, at_most=0.999
    )

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        yield from super().problems(project, scope)
        if scope(self.wear) >= scope(self.limit):
            yield Problem(("wear",), f"the unit has failed: this must be below {scope(self.limit):g}")


class InspectionStudy(Sampled, WearStudy):
    title = "Inspection policy"
    question = "How often should wear be inspected, and at what wear is the unit replaced?"
    engine = "maintenance.wear.study:run_inspection"
    kind: Literal["inspection"] = "inspection"
    samples: SampleCount = declare(200_000, "Samples", "How many replacement cycles to simulate at most.")
    inspection_cost: Quantity = quantity(5.0, "Cost of an inspection", "Of each.", at_least=0)
    preventive_cost: Quantity = quantity(
        50.0, "Cost when planned", "Of replacing a unit that still works.", at_least=0
    )
    corrective_cost: Quantity = quantity(
        100.0, "Cost after a failure", "Of replacing a unit that has failed.", at_least=0
    )
    downtime_cost: Quantity = rate(1.0, "Cost while failed", "Until the unit is replaced.", at_least=0)
    policy: Literal["threshold", "predictive"] = declare(
        "threshold",
        "Policy",
        "Once an inspection finds the threshold passed, replace at once, "
        "or (predictive) wait for the mean remaining life less a margin.",
    )
    interval: Quantity | None = duration(
        None, "Inspect every", "From each replacement on.", above=0, empty="Find the best"
    )
    threshold: Quantity | None = quantity(
        None, "Threshold", "The wear that ends the inspections.", at_least=0, empty="Find the best"
    )
    margin: Quantity | None = duration(
        None, "Margin", "How long before the expected failure to replace.", at_least=0, empty="Find the best"
    )
    method: Literal["quadrature", "simulation"] = declare(
        "quadrature", "Method", "How the policy is costed. The search for the best always uses quadrature."
    )

    def idle_fields(self, project: "Project") -> set[str]:
        idle = {"margin"} if self.policy == "threshold" else set()
        return idle | ({"samples", "seed", "precision"} if self.method == "quadrature" else set())

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        yield from super().problems(project, scope)
        if scope.optional(self.threshold, 0) > scope(self.limit):
            yield Problem(("threshold",), f"must not be above the wear at failure, {scope(self.limit):g}")
