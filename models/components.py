"""Components: the things that fail and are repaired. Diagrams show them by name."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from meantime.models.declarations import Name, Named, Problem, Quantity, Text, declare, duration, notes
from meantime.models.expressions.evaluation import Scope
from meantime.models.expressions.vocabulary import time_text
from meantime.models.laws.kinds import AnyLaw, AnyLife, Never, Probability

if TYPE_CHECKING:
    from meantime.models.project import Project


def type_label() -> Any:
    return declare(
        None, "Type", "For the survival signature: those of one type are exchangeable.", empty="By its laws"
    )


class Component(Named):
    title = "Component"
    life: AnyLife | None = declare(
        None, "Life", "The time from as good as new to failure.", empty="Not given", typical=1000
    )
    repair: AnyLaw | None = declare(
        None, "Repair", "The time from failure to as good as new.", empty="Not repaired", typical=10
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
    group: Name | None = declare(
        None,
        "Common cause",
        "The group of like components that it can fail with.",
        refers_to="groups",
        empty="None",
    )
    type: Name | None = type_label()
    notes: Text = notes()

    def idle_fields(self, project: "Project") -> set[str]:
        idle = {"first_test"} if self.test_interval is None else set()
        idle |= {"repair", "test_interval"} if isinstance(self.life, Probability) else set()
        return {name for name in idle if getattr(self, name) is None} | (
            set() if project.groups else {"group"}
        )

    def summary(self, scope: Scope) -> str:
        if self.life is None:
            return ""
        if isinstance(self.life, Probability):
            return "p(time)" if self.life.formula else f"p = {self.life.resolve(scope).a:.4g}"
        mean = self.life.resolve(scope).mean
        return "never fails" if mean == math.inf else f"MTTF {time_text(mean)}"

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
