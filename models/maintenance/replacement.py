"""Replacing one component before it fails."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Literal

from meantime.models.declarations import Name, Problem, Quantity, declare, duration, quantity
from meantime.models.errors import quoted
from meantime.models.expressions.evaluation import Scope
from meantime.models.expressions.parser import ExpressionError
from meantime.models.laws.kinds import AnyLaw, Law, Never, Probability, Weibull
from meantime.models.studies import Study, Topic

if TYPE_CHECKING:
    from meantime.models.project import Project


class ReplacementStudy(Study):
    title = "Replacement interval"
    question = "How often should a component be replaced before it fails?"
    topic = Topic.MAINTENANCE
    engine = "maintenance.replacement:run_replacement"
    kind: Literal["replacement"] = "replacement"
    component: Name | None = declare(
        None, "Component", "Whose life law is used.", refers_to="components", empty="None"
    )
    life: AnyLaw | None = declare(
        None, "Life", "The time from new to failure.", empty="The component's", typical=1000
    )
    policy: Literal["age", "block", "minimal-repair"] = declare(
        "age",
        "Policy",
        "Age: at an age, or at failure. Block: on fixed dates, and at failures between them. "
        "Minimal repair: on fixed dates, and a failure is mended but leaves the age as it was.",
    )
    preventive_cost: Quantity = quantity(1.0, "Cost when planned", "Of one replacement.", above=0)
    failure_cost: Quantity = quantity(
        5.0, "Cost of a failure", "All of it: the work, the part, the damage and the downtime.", above=0
    )
    interval: Quantity | None = duration(
        None, "Replace every", "To cost an interval of your own.", above=0, empty="Find the best"
    )

    @classmethod
    def first_values(cls, project: "Project", model: str | None, study: str | None) -> dict[str, Any]:
        for component in project.components:
            if not isinstance(component.life, Never | Probability | None):
                return {"component": component.name}
        return {"life": Weibull(scale=1000, shape=2.5)}

    def law_in(self, project: "Project") -> Law | None:
        return self.life if self.component is None else project.component(self.component).life

    def idle_fields(self, project: "Project") -> set[str]:
        return {"life"} if self.component is not None and self.life is None else set()

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        law, place = self.law_in(project), ("life" if self.component is None else "component",)
        if (self.component is None) == (self.life is None):
            yield Problem(("life",), "give either a component or a life law")
        elif isinstance(law, Probability):
            yield Problem(place, f"{quoted(self.component)} has a probability, and this needs a life law")
        elif law is not None:
            try:
                mean = law.resolve(scope).mean
            except (ExpressionError, ArithmeticError, ValueError):
                return  # a component's faulty law is reported at the component
            if not 0 < mean < math.inf:
                yield Problem(place, "this needs a life that is longer than zero, and ends")
