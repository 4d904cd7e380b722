"""Components: the things that fail and are repaired. Diagrams show them by name."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from meantime.models.declarations import Named, Problem, Text, declare, notes
from meantime.models.expressions.evaluation import Scope
from meantime.models.expressions.vocabulary import time_text
from meantime.models.laws.kinds import AnyLaw

if TYPE_CHECKING:
    from meantime.models.project import Project


class Component(Named):
    title = "Component"
    life: AnyLaw | None = declare(
        None, "Life", "The time from as good as new to failure.", empty="Not given", typical=1000
    )
    repair: AnyLaw | None = declare(
        None, "Repair", "The time from failure to as good as new.", empty="Not repaired", typical=10
    )
    notes: Text = notes()

    def summary(self, scope: Scope) -> str:
        if self.life is None:
            return ""
        mean = self.life.resolve(scope).mean
        return "never fails" if mean == math.inf else f"MTTF {time_text(mean)}"

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        if self.life is None:
            yield Problem(("life",), "no life law is given")
        elif self.life.resolve(scope).mean == 0:
            yield Problem(("life",), "a life must be longer than zero")
