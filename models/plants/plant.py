"""A plant delivers what can flow from its supplies and tanks, through working units, to its demand."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field

from meantime.models.declarations import Problem, Quantity, Text, declare, probability, quantity, rate
from meantime.models.diagrams.diagram import ComponentNode, Diagram, Link, NamedNode, Node
from meantime.models.expressions.evaluation import Scope

if TYPE_CHECKING:
    from meantime.models.project import Project

_FLOW_HELP = 'Per hour, or with a unit of time: "180000/d".'


def _flow_text(flow: float | str | None, scope: Scope) -> str:
    return "" if flow is None else f"{scope(flow):,.6g} /h"


class Supply(NamedNode):
    title = "Supply"
    purpose = "Where the product comes from"
    shortcut = "S"
    has_input = False
    kind: Literal["supply"] = "supply"
    capacity: Quantity | None = rate(None, "Capacity", _FLOW_HELP, at_least=0, empty="Unlimited")

    def detail(self, project: "Project", scope: Scope) -> str:
        return _flow_text(self.capacity, scope)


class Unit(ComponentNode):
    title = "Unit"
    purpose = "Equipment with a capacity, which can fail"
    shortcut = "U"
    kind: Literal["unit"] = "unit"
    capacity: Quantity = rate(100.0, "Capacity", "The most it can pass. " + _FLOW_HELP, at_least=0)
    flat_out_factor: Quantity = quantity(
        1.0,
        "Flat-out factor",
        "How many times faster it ages while it must run at full capacity. "
        "With an exponential life, this multiplies the failure rate.",
        above=0,
    )

    def detail(self, project: "Project", scope: Scope) -> str:
        return _flow_text(self.capacity, scope)

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        component = project.component(self.component)
        if component.group is not None:
            yield Problem(("component",), "a plant cannot hold a member of a common-cause group")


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
    has_output = False
    is_permanent = True
    kind: Literal["demand"] = "demand"
    rate: Quantity = rate(100.0, "Demand", "What must be delivered. " + _FLOW_HELP, above=0)

    def detail(self, project: "Project", scope: Scope) -> str:
        return _flow_text(self.rate, scope)


class Pipe(Link):
    title = "Pipe"
    capacity: Quantity | None = rate(None, "Capacity", _FLOW_HELP, at_least=0, empty="Unlimited")

    def detail(self, project: "Project", scope: Scope) -> str:
        return _flow_text(self.capacity, scope)


class Plant(Diagram):
    title = "Plant"
    purpose = "Units with capacities, pipes and tanks that serve a demand"
    node_kinds = (Unit, Tank, Junction, Supply, Demand)
    link_kind = Pipe
    kind: Literal["plant"] = "plant"
    product_unit: Text = declare("", "Unit of product", 'A label for results, such as "m³".')
    nodes: tuple[Annotated[Supply | Unit | Tank | Junction | Demand, Field(discriminator="kind")], ...] = (
        declare((), "Nodes", hidden=True)
    )
    links: tuple[Pipe, ...] = declare((), "Pipes", hidden=True)

    @classmethod
    def starter(cls, name: str) -> Self:
        return cls(
            name=name, nodes=(Supply(id="supply", name="Supply"), Demand(id="demand", name="Demand", x=600))
        )

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        yield from super().problems(project, scope)
        supplies: list[Node] = [node for node in self.nodes if isinstance(node, Supply)]
        demands = [node for node in self.nodes if isinstance(node, Demand)]
        if not supplies or len(demands) != 1:
            yield Problem((), "a plant needs at least one supply and exactly one demand")
        else:
            yield from self.connection_problems(supplies, demands[0])
