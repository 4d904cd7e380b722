"""Components: the things that fail and are repaired. Diagrams show them by name."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from meantime.models.declarations import Named, Problem, Text, declare, notes
from meantime.models.expressions.evaluation import Scope
from meantime.models.laws.kinds import AnyLaw

if TYPE_CHECKING:
    from meantime.models.project import Project


class Component(Named):
    title = "Component"
    life: AnyLaw | None = declare(None, "Life", "The time from as good as new to failure.", empty="Not given")
    repair: AnyLaw | None = declare(
        None, "Repair", "The time from failure to as good as new.", empty="Not repaired"
    )
    notes: Text = notes()

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        if self.life is None:
            yield Problem(("life",), "no life law is given")
        elif self.life.resolve(scope).mean == 0:
            yield Problem(("life",), "a life must be longer than zero")
