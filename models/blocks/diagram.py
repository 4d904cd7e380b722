"""A block diagram works while a path of working blocks leads from its start to its end."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, StrictBool

from meantime.models.declarations import Name, Place, Problem, Quantity, declare, quantity
from meantime.models.diagrams.diagram import ComponentNode, Node
from meantime.models.errors import quoted
from meantime.models.expressions.evaluation import Scope
from meantime.models.operations.diagram import OperatedDiagram

if TYPE_CHECKING:
    from meantime.models.project import Project

MOST_COPIES = 100


class Start(Node):
    title = "Start"
    has_input = False
    is_permanent = True
    kind: Literal["start"] = "start"


class End(Node):
    title = "End"
    has_output = False
    is_permanent = True
    kind: Literal["end"] = "end"


class Block(ComponentNode):
    title = "Block"
    purpose = "A component that can fail"
    shortcut = "B"
    kind: Literal["block"] = "block"
    copies: Quantity | None = quantity(
        None,
        "In parallel",
        "How many like components stand here. They fail on their own, and one is enough.",
        at_least=1,
        at_most=MOST_COPIES,
        whole=True,
        empty="1",
    )

    def detail(self, project: "Project", scope: Scope) -> str:
        count = scope.optional(self.copies, 1)
        return (f"{count:g} × " if count != 1 else "") + super().detail(project, scope)

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        yield from super().problems(project, scope)
        component = project.component(self.component)
        if scope.optional(self.copies, 1) > 1 and (component.group or component.duty):
            yield Problem(
                ("copies",), "a member of a common-cause or duty group has no copies; draw each member"
            )


class Vote(Node):
    title = "k-out-of-n"
    purpose = "Passes while at least k of its inputs do"
    shortcut = "K"
    kind: Literal["vote"] = "vote"
    k: Quantity = quantity(1.0, "Inputs needed (k)", "How many inputs must work.", at_least=1, whole=True)

    def detail(self, project: "Project", scope: Scope) -> str:
        return f"≥ {scope(self.k):g}"


class Subdiagram(Node):
    title = "Subdiagram"
    purpose = "Another block diagram, as one block"
    shortcut = "D"
    kind: Literal["subdiagram"] = "subdiagram"
    diagram: Name | None = declare(
        None, "Diagram", "The block diagram that this stands for.", refers_to="models", empty="Not chosen"
    )
    separate: StrictBool = declare(
        False,
        "Separate copy",
        "Ticked, this is other equipment of the same design, which fails on its own. "
        "Otherwise it is the very same components wherever the diagram is shown.",
    )

    @property
    def label(self) -> str:
        return self.diagram or self.title

    def leads_to(self, project: "Project", own_model: str) -> Place | None:
        return None if self.diagram is None else ("models", self.diagram)

    def detail(self, project: "Project", scope: Scope) -> str:
        return "separate copy" if self.separate else "same components"

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        if self.diagram is None:
            yield Problem(("diagram",), "no diagram is chosen")
        elif not isinstance(project.model(self.diagram), BlockDiagram):
            yield Problem(("diagram",), f"{quoted(self.diagram)} is not a block diagram")


class BlockDiagram(OperatedDiagram):
    title = "Block diagram"
    purpose = "Which components must work for the system to work"
    node_kinds = (Block, Vote, Subdiagram, Start, End)
    kind: Literal["block-diagram"] = "block-diagram"
    nodes: tuple[Annotated[Start | End | Block | Vote | Subdiagram, Field(discriminator="kind")], ...] = (
        declare((), "Nodes", hidden=True)
    )

    @classmethod
    def starter(cls, name: str) -> Self:
        return cls(name=name, nodes=(Start(id="start"), End(id="end", x=600)))

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        yield from super().problems(project, scope)
        starts: list[Node] = [node for node in self.nodes if isinstance(node, Start)]
        ends = [node for node in self.nodes if isinstance(node, End)]
        if len(starts) != 1 or len(ends) != 1:
            yield Problem((), "a block diagram needs exactly one start and one end")
            return
        yield from self.connection_problems(starts, ends[0])
        inputs = self.predecessors()
        for node in self.nodes:
            count = len(set(inputs[node.id]))
            if isinstance(node, Vote) and 0 < count < scope(node.k):
                yield Problem(("nodes", node.id, "k"), f"needs {scope(node.k):g} inputs but has {count}")
            if count < len(inputs[node.id]):
                yield Problem(("nodes", node.id), "two links lead here from the same node")
