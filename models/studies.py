"""What all studies declare. Each kind has one function in `meantime.compute` that runs it."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, ClassVar

from pydantic import Field

from meantime.models.declarations import Name, Named, Problem, Quantity, Text, declare, notes, quantity
from meantime.models.errors import quoted
from meantime.models.expressions.evaluation import Scope
from meantime.models.fault_trees.tree import FaultTree
from meantime.models.operations.dependence import refusal_of_operations

if TYPE_CHECKING:
    from meantime.models.project import Project

Seed = Annotated[int, Field(ge=0, lt=2**63, strict=True)]
SampleCount = Annotated[int, Field(ge=2, le=10**15, strict=True)]
CurvePoints = Annotated[int, Field(ge=2, le=10_001, strict=True)]

# The kinds of model that have a Boolean structure.
STRUCTURE_KINDS: tuple[str, ...] = ("block-diagram", "fault-tree", "network")


class Study(Named):
    question: ClassVar[str]  # what it answers, for menus
    model_kinds: ClassVar[tuple[str, ...]]
    takes_operations: ClassVar[bool] = False  # crews, standby, maintenance and the like

    kind: str
    model: Name = declare(..., "Model", "What is studied.", refers_to="models")
    notes: Text = notes()

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        model = project.model(self.model)
        if model.kind not in self.model_kinds:
            message = f"this kind of study does not apply to {model.title.lower()} {quoted(model.name)}"
            yield Problem(("model",), message)
        elif not self.takes_operations and (refusal := refusal_of_operations(project, self.model)):
            yield Problem(("model",), refusal)


class StructureStudy(Study):
    """A study that can be of a fault tree, and so of any of its gates."""

    model_kinds = STRUCTURE_KINDS
    gate: Name | None = declare(None, "Gate", "The event to study.", node_of="model", empty="The top gate")

    def idle_fields(self, project: "Project") -> set[str]:
        is_tree = isinstance(project.named("models").get(self.model), FaultTree)
        return set() if is_tree or self.gate is not None else {"gate"}

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        yield from super().problems(project, scope)
        if isinstance(model := project.model(self.model), FaultTree):
            if self.gate not in model.gate_ids():
                yield Problem(("gate",), model.missing_gate(self.gate))
        elif self.gate is not None:
            yield Problem(("gate",), "only a fault tree has gates")


class SamplingStudy(Study):
    """A study that draws random samples."""

    samples: SampleCount = declare(10_000, "Samples", "How many to draw at most.")
    seed: Seed = declare(1, "Seed", "The same seed gives the same digits, on any number of threads.")
    precision: Quantity | None = quantity(
        None,
        "Target precision",
        'Stop early once the 95 % interval of the loss is within this share of it, such as "2 %".',
        above=0,
        at_most=1,
        empty="None",
    )
