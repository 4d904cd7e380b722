"""A fault tree: gates over basic events. Links run from an input up to its gate."""

from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal, Self

from pydantic import Field, StrictBool

from meantime.models.declarations import Name, Named, Place, Problem, Quantity, Text, declare, notes, quantity
from meantime.models.diagrams.diagram import ComponentNode, ItemNode, Link, NamedNode, Node
from meantime.models.diagrams.graphs import cycles
from meantime.models.errors import listed, quoted
from meantime.models.expressions.evaluation import Scope
from meantime.models.operations.diagram import OperatedDiagram

if TYPE_CHECKING:
    from meantime.models.project import Project

# A node of any of a project's trees: the tree's name and the node's id.
Address = tuple[str, str]


class HouseEvent(Named):
    title = "House event"
    is_true: StrictBool = declare(False, "True", "A house-events matrix sets it anew for each mode.")
    notes: Text = notes()


class Gate(NamedNode):
    family = "gate"
    stem = "Gate"
    input_count: ClassVar[int | None] = None  # None for any number from 1
    collapsed: StrictBool = declare(
        False, "Collapsed", "Hides what is below the gate. It still counts.", cosmetic=True, hidden=True
    )
    notes: Text = notes()

    @property
    def is_collapsed(self) -> bool:
        return self.collapsed


class OrGate(Gate):
    title = "OR gate"
    purpose = "Occurs while any input does"
    shortcut = "O"
    kind: Literal["or"] = "or"


class AndGate(Gate):
    title = "AND gate"
    purpose = "Occurs while all inputs do"
    shortcut = "A"
    kind: Literal["and"] = "and"


class AtLeastGate(Gate):
    title = "k-of-n gate"
    purpose = "Occurs while at least k inputs do"
    shortcut = "K"
    kind: Literal["at-least"] = "at-least"
    k: Quantity = quantity(
        2.0,
        "Inputs that occur (k)",
        "How many failures it takes, not how many must work.",
        at_least=1,
        whole=True,
    )

    def detail(self, project: "Project", scope: Scope) -> str:
        return f"≥{scope(self.k):g}"


class NotGate(Gate):
    title = "NOT gate"
    purpose = "Occurs while its input does not"
    shortcut = "N"
    input_count = 1
    kind: Literal["not"] = "not"


class XorGate(Gate):
    title = "XOR gate"
    purpose = "Occurs while exactly one of its two inputs does"
    shortcut = "X"
    input_count = 2
    kind: Literal["xor"] = "xor"


class BasicEvent(ComponentNode):
    title = "Basic event"
    stem = "Event"
    purpose = "A component is down"
    shortcut = "E"
    has_input = False
    kind: Literal["event"] = "event"


class House(ItemNode):
    title = "House"
    purpose = "A switch that is set true or false"
    shortcut = "H"
    has_input = False
    shown_field = "house"
    kind: Literal["house"] = "house"
    house: Name = declare(
        ..., "Shows", "Nodes that show the same house event switch as one.", refers_to="houses"
    )

    def detail(self, project: "Project", scope: Scope) -> str:
        house = project.named("houses").get(self.house)
        return "" if house is None else "true" if house.is_true else "false"


class Transfer(Node):
    title = "Transfer"
    purpose = "Stands for a gate that is drawn elsewhere"
    shortcut = "T"
    has_input = False
    kind: Literal["transfer"] = "transfer"
    tree: Name | None = declare(None, "Tree", "Where the gate is.", refers_to="models", empty="This tree")
    gate: Name | None = declare(None, "Gate", "What this stands for.", node_of="tree", empty="The top gate")

    @property
    def label(self) -> str:
        return self.gate or self.tree or self.title

    def leads_to(self, project: "Project", own_model: str) -> Place | None:
        tree = project.named("models").get(self.tree or own_model)
        gate = tree.gate_ids().get(self.gate) if isinstance(tree, FaultTree) else None
        return None if gate is None else ("models", self.tree or own_model, "nodes", gate)

    def detail(self, project: "Project", scope: Scope) -> str:
        return f"in {self.tree}" if self.tree and self.gate else ""


class Input(Link):
    @property
    def has_arrow(self) -> bool:
        return False


AnyNode = OrGate | AndGate | AtLeastGate | NotGate | XorGate | BasicEvent | House | Transfer


class FaultTree(OperatedDiagram):
    title = "Fault tree"
    purpose = "Which failures together cause an unwanted event"
    usual_study = "exact"
    node_kinds = (BasicEvent, OrGate, AndGate, AtLeastGate, NotGate, XorGate, House, Transfer)
    link_kind = Input
    direction = "up"
    kind: Literal["fault-tree"] = "fault-tree"
    top: Name | None = declare(
        None, "Top gate", "The unwanted event.", node_of="name", empty="The one that feeds no other"
    )
    nodes: tuple[Annotated[AnyNode, Field(discriminator="kind")], ...] = declare((), "Nodes", hidden=True)
    links: tuple[Input, ...] = declare((), "Links", hidden=True)

    @classmethod
    def starter(cls, name: str) -> Self:
        return cls(name=name, nodes=(OrGate(id="top", name="Top event"),))

    def roots(self) -> list[str]:
        """The names of the gates that feed nothing in this tree."""
        feeding = {link.source for link in self.links}
        transferred = {
            node.gate for node in self.nodes if isinstance(node, Transfer) and node.tree in (None, self.name)
        }
        gates = (node for node in self.nodes if isinstance(node, Gate))
        return [gate.name for gate in gates if gate.id not in feeding and gate.name not in transferred]

    def gate_ids(self) -> dict[str | None, str]:
        """By name, and under None the top gate's, if it is known."""
        ids: dict[str | None, str] = {node.name: node.id for node in self.nodes if isinstance(node, Gate)}
        tops = self.roots() if self.top is None else [self.top]
        return ids | ({None: ids[tops[0]]} if len(tops) == 1 and tops[0] in ids else {})

    def missing_gate(self, gate: str | None) -> str:
        """Why a name is not among `gate_ids`."""
        if name := gate or self.top:
            return f"fault tree {quoted(self.name)} has no gate {quoted(name)}"
        if roots := self.roots():
            return f"fault tree {quoted(self.name)} has several top gates ({listed(roots)}): join them or choose one"
        return f"fault tree {quoted(self.name)} has no top gate"

    def link_refusal(self, source: Node, target: Node) -> str | None:
        if refusal := super().link_refusal(source, target):
            return refusal
        if source.id in self.downstream_of(target.id):
            return f"{quoted(source.label)} would be an input of itself"
        wanted = target.input_count if isinstance(target, Gate) else None
        return (
            f"a {target.title} takes {wanted} input(s)"
            if wanted == len(self.predecessors()[target.id])
            else None
        )

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        yield from super().problems(project, scope)
        inputs, outputs = self.predecessors(), self.successors()
        names = Counter(node.name for node in self.nodes if isinstance(node, Gate))
        if self.top is not None and self.top not in names:
            yield Problem(("top",), self.missing_gate(self.top))
        for node in self.nodes:
            place, count = ("nodes", node.id), len(inputs[node.id])
            if not isinstance(node, Gate):
                if not outputs[node.id]:
                    yield Problem(place, "not connected")
            elif names[node.name] > 1:
                yield Problem((*place, "name"), "another gate has this name")
            elif count == 0:
                yield Problem(place, "has no input")
            elif count > len(set(inputs[node.id])):
                yield Problem(place, "two links lead here from the same node")
            elif node.input_count not in (None, count):
                yield Problem(place, f"takes {node.input_count} input(s) but has {count}")
            elif isinstance(node, AtLeastGate) and count < scope(node.k):
                yield Problem((*place, "k"), f"needs {scope(node.k):g} inputs but has {count}")


class Forest:
    """Some trees and all that their transfers lead to, as one graph."""

    def __init__(self, project: "Project", *first: FaultTree) -> None:
        self.nodes: dict[Address, Node] = {}
        self.inputs: dict[Address, list[Address]] = {}
        self.refusals: dict[Address, str] = {}  # transfers that lead nowhere
        self.gate_ids = {tree.name: tree.gate_ids() for tree in first}
        trees = list(first)
        for tree in trees:
            inputs = tree.predecessors()
            for node in tree.nodes:
                address = tree.name, node.id
                self.nodes[address] = node
                self.inputs[address] = [(tree.name, each) for each in inputs[node.id]]
                if not isinstance(node, Transfer):
                    continue
                other = project.named("models").get(node.tree or tree.name)
                if other is None:  # reported as any other name that the project lacks
                    continue
                if not isinstance(other, FaultTree):
                    self.refusals[address] = f"{quoted(node.tree)} is not a fault tree"
                    continue
                if other.name not in self.gate_ids:
                    self.gate_ids[other.name] = other.gate_ids()
                    trees.append(other)
                if node.tree is None and node.gate is None:
                    self.refusals[address] = "no gate is chosen"
                elif node.gate in self.gate_ids[other.name]:
                    self.inputs[address] = [(other.name, self.gate_ids[other.name][node.gate])]
                else:
                    self.refusals[address] = other.missing_gate(node.gate)

    def problems(self) -> Iterator[Problem]:
        """At places in the project."""
        for (tree, node), refusal in self.refusals.items():
            yield Problem(("models", tree, "nodes", node, "gate"), refusal)
        for group in cycles({address: below for address, below in self.inputs.items() if below}):
            gates = listed([self.nodes[each].label for each in group if isinstance(self.nodes[each], Gate)])
            for tree, node in dict(reversed(group)).items():  # the first of each tree
                yield Problem(("models", tree, "nodes", node), f"is an input of itself, by way of {gates}")
