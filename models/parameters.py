"""Named numbers that any expression may use."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

from pydantic import AfterValidator

from meantime.models.declarations import Name, Named, Problem, Quantity, Text, declare, notes, quantity
from meantime.models.expressions.evaluation import Scope
from meantime.models.expressions.vocabulary import name_refusal

if TYPE_CHECKING:
    from meantime.models.project import Project


def _usable_in_expressions(name: str) -> str:
    if refusal := name_refusal(name):
        raise ValueError(refusal)
    return name


Identifier = Annotated[Name, AfterValidator(_usable_in_expressions)]


class Parameter(Named):
    title = "Parameter"
    separator = "_"
    name: Identifier = declare(..., "Name", "What expressions call it.")
    value: Quantity = quantity(1.0, "Value", 'A number or an expression, such as "3 d".', time_power=None)
    study: Name | None = declare(
        None,
        "From study",
        "Each run first takes the value from this study. The value above serves previews and checks only.",
        refers_to="studies",
        empty="None",
    )
    measure: Name | None = declare(None, "Measure", "Its name in scripts, as the Tables dock lists it.")
    notes: Text = notes()

    def idle_fields(self, project: "Project") -> set[str]:
        return set() if self.study else {"measure"}

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        if self.study is not None and self.measure is None:
            yield Problem(("measure",), "name the measure that gives the value")
