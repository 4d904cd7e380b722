"""A network works while working links and nodes join its terminals."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import Field, StrictBool

from meantime.models.components import type_label
from meantime.models.declarations import Name, Problem, Quantity, declare, probability
from meantime.models.diagrams.diagram import Element, Link, NamedNode, Node
from meantime.models.diagrams.graphs import reachable
from meantime.models.errors import MeantimeError, listed, quoted
from meantime.models.expressions.evaluation import Scope
from meantime.models.operations.diagram import OperatedDiagram

if TYPE_CHECKING:
    from meantime.models.project import Project


class Fallible(Element):
    """Fails with a probability of its own, or as a component does."""

    shown_field = "component"
    failure_probability: Quantity | None = probability(
        None, "Failure probability", "Of being down, independently of all else.", empty="The network's"
    )
    component: Name | None = declare(
        None,
        "Component",
        "For laws of life and repair. All that show the same component fail as one.",
        refers_to="components",
        empty="None",
    )
    type: Name | None = type_label()

    def idle_fields(self, project: "Project") -> set[str]:
        own = {"failure_probability", "type"} if self.component else set()
        return {name for name in own if getattr(self, name) is None}

    def detail(self, project: "Project", scope: Scope) -> str:
        own = self.failure_probability
        return self.component or ("" if own is None else f"{scope(own):.4g}")

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        for name in ("failure_probability", "type"):
            if self.component is not None and getattr(self, name) is not None:
                yield Problem((name,), "give either this or a component, which has its own")


class Site(Fallible, NamedNode):
    family = "site"


class Relay(Site):
    title = "Node"
    purpose = "Where links meet"
    shortcut = "N"
    kind: Literal["node"] = "node"


class Terminal(Site):
    title = "Terminal"
    purpose = "A node that must stay connected"
    shortcut = "T"
    kind: Literal["terminal"] = "terminal"


class Source(Site):
    title = "Source"
    purpose = "The terminal from which all others must be reached"
    shortcut = "S"
    kind: Literal["source"] = "source"


class Line(Fallible, Link):
    title = "Link"
    name: Name | None = declare(None, "Name", "Shown in results.", empty="After its ends")
    one_way: StrictBool = declare(False, "One way", "It leads only in the direction in which it was drawn.")

    @property
    def has_arrow(self) -> bool:
        return self.one_way


class Network(OperatedDiagram):
    title = "Network"
    purpose = "Nodes and links that must keep terminals connected"
    usual_study = "exact"
    node_kinds = (Relay, Terminal, Source)
    link_kind = Line
    direction = "free"
    kind: Literal["network"] = "network"
    connects: Literal["terminals", "all-nodes"] = declare(
        "terminals", "Must connect", "What must be up and be reached from the source."
    )
    link_failure_probability: Quantity | None = probability(
        None, "Links fail with", "The probability for each link that has none of its own.", empty="Not given"
    )
    node_failure_probability: Quantity = probability(
        0.0,
        "Nodes fail with",
        "The probability for each plain node that has none of its own. Not for terminals.",
    )
    nodes: tuple[Annotated[Relay | Terminal | Source, Field(discriminator="kind")], ...] = declare(
        (), "Nodes", hidden=True
    )
    links: tuple[Line, ...] = declare((), "Links", hidden=True)

    @classmethod
    def starter(cls, name: str) -> Self:
        return cls(
            name=name, nodes=(Source(id="n1", name="Source"), Terminal(id="n2", name="Terminal", x=480))
        )

    def terminals(self) -> list[Site]:
        """The source first."""
        needed = (node for node in self.nodes if self.connects == "all-nodes" or node.kind != "node")
        return sorted(needed, key=lambda node: node.kind != "source")

    def with_terminals(self, names: Sequence[str]) -> Self:
        """The first is the source. "all" alone means all nodes."""
        known = {node.name for node in self.nodes}
        if list(names) == ["all"] and "all" not in known:
            return self.changed(connects="all-nodes")
        for name in names:
            if name not in known:
                nodes = listed([node.name for node in self.nodes], 12)
                raise MeantimeError(
                    f"Terminal {quoted(name)} is not a node of {quoted(self.name)}, which has {nodes}"
                )
        if len(set(names)) < 2:
            raise MeantimeError("Name two or more different terminals")
        kinds = dict.fromkeys(names, "terminal") | {names[0]: "source"}
        nodes_data = [{**dict(node), "kind": kinds.get(node.name, "node")} for node in self.nodes]
        return self.changed(connects="terminals", nodes=nodes_data)

    def link_labels(self) -> dict[str, str]:
        names, seen, labels = {node.id: node.name for node in self.nodes}, Counter[str](), {}
        for link in self.links:
            label = link.name or f"{names[link.source]}{'→' if link.one_way else '–'}{names[link.target]}"
            seen[label] += 1
            labels[link.id] = label if seen[label] == 1 else f"{label} #{seen[label]}"
        return labels

    def own_probability(self, element: Fallible) -> float | str:
        """Of an element that shows no component."""
        if element.failure_probability is not None:
            return element.failure_probability
        if isinstance(element, Line):
            return self.link_failure_probability or 0.0
        return self.node_failure_probability if isinstance(element, Relay) else 0.0

    def link_refusal(self, source: Node, target: Node) -> str | None:
        return self.ends_refusal(source, target)  # links may run in parallel

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        yield from super().problems(project, scope)
        bare = [link for link in self.links if link.failure_probability is None and link.component is None]
        if bare and self.link_failure_probability is None:
            message = f"{len(bare)} link(s) have no failure probability; give one here, or on each link"
            yield Problem(("link_failure_probability",), message)
        names = Counter(node.name for node in self.nodes)
        yield from (
            Problem(("nodes", node.id, "name"), "another node has this name")
            for node in self.nodes
            if names[node.name] > 1
        )
        terminals, sources = self.terminals(), [node for node in self.nodes if node.kind == "source"]
        if len(terminals) < 2:
            yield Problem(
                (),
                "two or more nodes must be terminals: select one and press Ctrl+G, or give --terminals A,B",
            )
        elif len(sources) > 1:
            yield Problem(("nodes", sources[1].id), "there can be only one source")
        elif not sources and any(link.one_way for link in self.links):
            yield Problem((), "with one-way links, one node must be the source")
        else:
            yield from self._unreached(terminals)

    def _unreached(self, terminals: list[Site]) -> Iterator[Problem]:
        following = self.successors()
        for link in self.links:
            if not link.one_way:
                following[link.target].append(link.source)
        reached, needed = reachable([terminals[0].id], following), {node.id for node in terminals}
        message = f"no route leads here from {quoted(terminals[0].name)}, even with everything working"
        yield from (
            Problem(("nodes", node.id), message, node.id in needed)
            for node in self.nodes
            if node.id not in reached
        )
