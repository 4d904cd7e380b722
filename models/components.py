"""Components: the things that fail and are repaired. Diagrams show them by name."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Literal, Self

from pydantic import StrictBool, model_validator

from meantime.models.declarations import (
    Name,
    Named,
    Problem,
    Quantity,
    Text,
    declare,
    duration,
    notes,
    probability,
    quantity,
    require_unique,
    specs,
)
from meantime.models.expressions.evaluation import Scope
from meantime.models.expressions.vocabulary import time_text
from meantime.models.laws.kinds import AnyLaw, AnyLife, Never, Probability
from meantime.models.operations.resources import Maintenance, cost

if TYPE_CHECKING:
    from meantime.models.project import Project


def type_label() -> Any:
    return declare(
        None, "Type", "For the survival signature: those of one type are exchangeable.", empty="By its laws"
    )


class Failing(Named):
    """One way to fail, and how that is found and repaired."""

    life: AnyLife | None = declare(
        None, "Life", "The time from as good as new to failure.", empty="Not given", typical=1000
    )
    repair: AnyLaw | None = declare(
        None, "Repair", "The time that the work takes.", empty="Not repaired", typical=10
    )
    test_interval: Quantity | None = duration(
        None,
        "Proof test every",
        "A failure stays hidden until the next test, and its repair starts then. A test takes no time.",
        above=0,
        empty="Failures show at once",
    )
    first_test: Quantity | None = duration(
        None,
        "First test at",
        "Give components different times to stagger their tests.",
        at_least=0,
        empty="One interval",
    )
    test_coverage: Quantity | None = quantity(
        None,
        "A test finds",
        "The probability that one test finds the failure.",
        above=0,
        at_most=1,
        empty="Every failure",
    )
    test_cost: Quantity | None = cost("Cost of a test", "Of each that is planned.")
    crew: Name | None = declare(None, "Crew", "Who repairs it.", refers_to="crews", empty="Always at hand")
    spares: Name | None = declare(
        None, "Spares", "Each repair waits for one.", refers_to="spares", empty="Always at hand"
    )
    repair_cost: Quantity | None = cost("Cost of a repair", "Of each, besides crew and spare.")

    def idle_fields(self, project: "Project") -> set[str]:
        idle = {"first_test", "test_coverage", "test_cost"} if self.test_interval is None else set()
        idle |= {"repair", "test_interval"} if isinstance(self.life, Probability) else set()
        idle |= {"repair_cost", "crew", "spares"} if self.repair is None else set()
        idle |= {
            name
            for name, spec in specs(type(self)).items()
            if spec.refers_to and not getattr(project, spec.refers_to)
        }
        return {name for name in idle if getattr(self, name) is None}

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        if self.life is None:
            yield Problem(("life",), "no life law is given")
        elif isinstance(self.life, Probability):
            for name in ("repair", "test_interval"):
                if getattr(self, name) is not None:
                    yield Problem((name,), "not used, because the life is a probability", is_error=False)
        elif self.life.resolve(scope).mean == 0:
            yield Problem(("life",), "a life must be longer than zero")
        elif self.test_interval is not None and isinstance(self.repair, Never | None):
            yield Problem(("repair",), "a proof test needs a repair law; for no delay, give Fixed with 0")
        if self.first_test is not None and self.test_interval is None:
            yield Problem(("first_test",), "there is no test interval")


class FailureMode(Failing):
    title = "Mode"

    crew: Name | None = declare(None, "Crew", "Who repairs it.", refers_to="crews", empty="The component's")
    capacity: Quantity = probability(
        0.0,
        "Capacity left",
        "Its share in a plant. Above 0 the component is degraded, and still counts as working.",
    )
    runs_during_repair: StrictBool = declare(
        False, "Runs during repair", "Otherwise it stops while the work is done."
    )

    def idle_fields(self, project: "Project") -> set[str]:
        return super().idle_fields(project) | ({"runs_during_repair"} if self.capacity == 0 else set())


class Component(Failing):
    title = "Component"

    priority: Quantity | None = quantity(
        None, "Priority", "Jobs with lower numbers get a crew or a spare first.", empty="1"
    )
    ages: Literal["while-system-runs", "while-in-use"] | None = declare(
        None,
        "Ages",
        "In use, it also rests while it is stopped by another mode, carries no flow, or has no part in the phase.",
        empty="Always",
    )
    initial_age: Quantity | None = duration(
        None, "Initial age", "It has survived this long at the start.", at_least=0, empty="New"
    )
    imperfect: Literal["kijima-1", "kijima-2"] | None = declare(
        None,
        "Imperfect repair",
        "A repair keeps a share of the age gained since the last repair (Kijima 1), or of all its age (Kijima 2).",
        empty="As good as new",
    )
    age_kept: Quantity | None = probability(
        None, "Age kept", "That share: 1 is as bad as old.", empty="Not given"
    )
    duty: Name | None = declare(
        None, "Duty group", "For standby or load sharing.", refers_to="duties", empty="None"
    )
    group: Name | None = declare(
        None,
        "Common cause",
        "The group of like components that it can fail with.",
        refers_to="groups",
        empty="None",
    )
    type: Name | None = type_label()
    failure_modes: tuple[FailureMode, ...] = declare(
        (), "Further failure modes", "Other, independent ways to fail, each with its own laws."
    )
    maintenance: tuple[Maintenance, ...] = declare(
        (), "Preventive maintenance", "Tasks that are due by age, by the calendar or at shutdowns."
    )
    notes: Text = notes()

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        require_unique(self.failure_modes + self.maintenance, "modes or tasks")
        return self

    def idle_fields(self, project: "Project") -> set[str]:
        idle = {"age_kept"} if self.imperfect is None else set()
        idle |= set() if project.crews or project.spares else {"priority"}
        idle |= {"ages", "initial_age", "imperfect"} if isinstance(self.life, Probability) else set()
        shared = {"crew", "spares"} if self.maintenance or self.failure_modes else set()
        return {name for name in idle if getattr(self, name) is None} | super().idle_fields(project) - shared

    def summary(self, scope: Scope) -> str:
        if self.life is None:
            return ""
        if isinstance(self.life, Probability):
            return "p(time)" if self.life.formula else f"p = {self.life.resolve(scope).a:.4g}"
        mean = self.life.resolve(scope).mean
        return "never fails" if mean == math.inf else f"MTTF {time_text(mean)}"

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        yield from super().problems(project, scope)
        if (self.imperfect is None) != (self.age_kept is None):
            yield Problem(("age_kept",), "an imperfect repair and the age that it keeps go together")
        for task in self.maintenance:
            if task.uses_spare and self.spares is None:
                yield Problem(("maintenance", task.name, "uses_spare"), "the component has no spare pool")
        if self.group is not None and (self.initial_age is not None or self.imperfect is not None):
            yield Problem(("group",), "a member cannot have an initial age or imperfect repair")
