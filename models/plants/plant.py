"""A plant delivers what can flow from its supplies and tanks, through working units, to its demand."""

from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import Field, StrictBool

from meantime.models.declarations import (
    Name,
    Place,
    Problem,
    Quantity,
    Text,
    declare,
    probability,
    quantity,
    rate,
)
from meantime.models.diagrams.diagram import ComponentNode, Link, NamedNode, Node
from meantime.models.errors import quoted
from meantime.models.expressions.evaluation import Scope
from meantime.models.operations.diagram import OperatedDiagram

if TYPE_CHECKING:
    from meantime.models.project import Project

_FLOW_HELP = 'Per hour, or with a unit of time: "180000/d".'


def _flow_text(flow: float | str | None, scope: Scope) -> str:
    return "" if flow is None else f"{scope(flow):,.6g} /h"


def _capacity() -> Any:
    return rate(100.0, "Capacity", "The most it can pass. " + _FLOW_HELP, at_least=0)


def _profile() -> Any:
    return declare(None, "Profile", "How that changes with time.", refers_to="profiles", empty="Constant")


def _flat_out_factor() -> Any:
    return quantity(
        1.0,
        "Flat-out factor",
        "How many times faster it ages while it must run at full capacity. "
        "With an exponential life, this multiplies the failure rate.",
        above=0,
    )


class Supply(NamedNode):
    title = "Supply"
    purpose = "Where the product comes from"
    shortcut = "S"
    has_input = False
    kind: Literal["supply"] = "supply"
    capacity: Quantity | None = rate(None, "Capacity", _FLOW_HELP, at_least=0, empty="Unlimited")
    profile: Name | None = _profile()

    def detail(self, project: "Project", scope: Scope) -> str:
        return _flow_text(self.capacity, scope)

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        if self.profile is not None and self.capacity is None:
            yield Problem(("profile",), "a profile needs a capacity")


class Unit(ComponentNode):
    title = "Unit"
    purpose = "Equipment with a capacity, which can fail"
    shortcut = "U"
    kind: Literal["unit"] = "unit"
    capacity: Quantity = _capacity()
    profile: Name | None = _profile()
    flat_out_factor: Quantity = _flat_out_factor()

    def detail(self, project: "Project", scope: Scope) -> str:
        return _flow_text(self.capacity, scope)


class Package(NamedNode):
    title = "Unit with a diagram"
    purpose = "A unit that works while a block diagram of its equipment does"
    shortcut = "E"

    kind: Literal["package"] = "package"
    diagram: Name | None = declare(
        None, "Diagram", "The block diagram of its equipment.", refers_to="models", empty="Not chosen"
    )
    separate: StrictBool = declare(
        False, "Separate copy", "Ticked, this is other equipment of the same design, which fails on its own."
    )
    capacity: Quantity = _capacity()
    profile: Name | None = _profile()
    flat_out_factor: Quantity = _flat_out_factor()

    def leads_to(self, project: "Project", own_model: str) -> Place | None:
        return None if self.diagram is None else ("models", self.diagram)

    def detail(self, project: "Project", scope: Scope) -> str:
        return _flow_text(self.capacity, scope)

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        if self.diagram is None:
            yield Problem(("diagram",), "no diagram is chosen")
        elif project.model(self.diagram).kind != "block-diagram":
            yield Problem(("diagram",), f"{quoted(self.diagram)} is not a block diagram")


class Tank(NamedNode):
    title = "Tank"
    purpose = "Storage that covers shortfalls"
    shortcut = "T"
    kind: Literal["tank"] = "tank"
    volume: Quantity = quantity(1000.0, "Volume", "What it holds when full.", at_least=0, time_power=None)
    initial_fill: Quantity = probability(
        1.0, "Initial fill", 'Its share of the volume at first, such as "50 %".'
    )
    refill: Literal["spare-capacity", "at-once"] = declare(
        "spare-capacity", "Refill", "At the rate that can be spared, or at once whenever any can be spared."
    )
    max_fill: Quantity | None = rate(None, "Fastest filling", _FLOW_HELP, at_least=0, empty="Unlimited")
    max_draw: Quantity | None = rate(None, "Fastest draw", _FLOW_HELP, at_least=0, empty="Unlimited")
    priority: Quantity = quantity(
        1.0,
        "Priority",
        "Tanks with lower numbers are drawn and refilled first; ties go in order of creation.",
    )

    def detail(self, project: "Project", scope: Scope) -> str:
        return f"{scope(self.volume):,.9g}"


class Junction(Node):
    title = "Junction"
    purpose = "Joins or splits pipes"
    shortcut = "J"
    kind: Literal["junction"] = "junction"


class Demand(NamedNode):
    title = "Demand"
    purpose = "Where the product must go"
    shortcut = "D"
    has_output = False
    kind: Literal["demand"] = "demand"
    rate: Quantity = rate(100.0, "Demand", "What must be delivered. " + _FLOW_HELP, above=0)
    profile: Name | None = _profile()
    priority: Quantity | None = quantity(
        None, "Priority", "Demands with lower numbers are served first.", empty="1"
    )

    def detail(self, project: "Project", scope: Scope) -> str:
        return _flow_text(self.rate, scope)


class Pipe(Link):
    title = "Pipe"
    capacity: Quantity | None = rate(None, "Capacity", _FLOW_HELP, at_least=0, empty="Unlimited")

    def detail(self, project: "Project", scope: Scope) -> str:
        return _flow_text(self.capacity, scope)


class Plant(OperatedDiagram):
    title = "Plant"
    purpose = "Units with capacities, pipes and tanks that serve a demand"
    node_kinds = (Unit, Package, Tank, Junction, Supply, Demand)
    link_kind = Pipe
    kind: Literal["plant"] = "plant"
    product_unit: Text = declare("", "Unit of product", 'A label for results, such as "m³".')
    nodes: tuple[
        Annotated[Supply | Unit | Package | Tank | Junction | Demand, Field(discriminator="kind")], ...
    ] = declare((), "Nodes", hidden=True)
    links: tuple[Pipe, ...] = declare((), "Pipes", hidden=True)

    @classmethod
    def starter(cls, name: str) -> Self:
        return cls(
            name=name, nodes=(Supply(id="supply", name="Supply"), Demand(id="demand", name="Demand", x=600))
        )

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        yield from super().problems(project, scope)
        supplies: list[Node] = [node for node in self.nodes if isinstance(node, Supply)]
        demands: list[Node] = [node for node in self.nodes if isinstance(node, Demand)]
        copies = [node for node in self.nodes if isinstance(node, Package) and node.separate]
        names = Counter(node.name for node in copies)
        for node in (node for node in copies if names[node.name] > 1):
            yield Problem(("nodes", node.id, "name"), "another separate copy has this name")
        if not supplies or not demands:
            yield Problem((), "a plant needs at least one supply and one demand")
        else:
            yield from self.connection_problems(supplies, *demands)
