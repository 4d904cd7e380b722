"""Nodes joined by links: what the one canvas draws, whatever the kind of model."""

from collections.abc import Collection, Iterator
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from meantime.models.declarations import (
    Data,
    Name,
    Named,
    Place,
    Problem,
    Text,
    declare,
    notes,
    require_unique,
    specs,
)
from meantime.models.diagrams.graphs import reachable
from meantime.models.errors import quoted
from meantime.models.expressions.evaluation import Scope
from meantime.models.limits import require_within_limit

if TYPE_CHECKING:
    from meantime.models.project import Project

MAX_COORDINATE = 1e8
Coordinate = Annotated[float, Field(ge=-MAX_COORDINATE, le=MAX_COORDINATE)]


class Element(Data):
    """A node or a link."""

    shown_field: ClassVar[str] = ""  # names the project's item that the element stands for
    id: Name = declare(..., "Id", "Unique among the diagram's nodes and links.", hidden=True)

    @property
    def key(self) -> str:
        return self.id

    @classmethod
    def shown_collection(cls) -> str:
        return specs(cls)[cls.shown_field].refers_to

    @property
    def shown(self) -> Place | None:
        name = self.shown_field and getattr(self, self.shown_field)
        return (self.shown_collection(), name) if name else None

    def remark(self, project: "Project") -> str:
        """The start of its notes, or of those of the item that it shows."""
        shown = self.shown
        owner = self if shown is None else project.named(shown[0]).get(shown[1])
        return getattr(owner, "notes", "")[:300].partition("\n")[0]

    def detail(self, project: "Project", scope: Scope) -> str:
        """A few words to show beside the label. With faulty data it may raise."""
        return ""


class Node(Element):
    purpose: ClassVar[str] = ""  # for the palette; a kind without one is not offered there
    shortcut: ClassVar[str] = ""
    family: ClassVar[str] = ""  # a node can be changed into another kind of its family
    stem: ClassVar[str] = ""  # of a new node's name, where the title would not do
    has_input: ClassVar[bool] = True
    has_output: ClassVar[bool] = True
    is_permanent: ClassVar[bool] = False  # comes with the diagram and cannot be copied or deleted

    kind: str
    x: Coordinate = declare(0.0, "X", hidden=True, cosmetic=True)
    y: Coordinate = declare(0.0, "Y", hidden=True, cosmetic=True)

    @property
    def label(self) -> str:
        return self.title

    @property
    def is_collapsed(self) -> bool:
        return False

    def leads_to(self, project: "Project", own_model: str) -> Place | None:
        """What it stands for, if that is drawn elsewhere."""
        return None


class NamedNode(Node):
    name: Name = declare(..., "Name", "Shown on the diagram and in results.")

    @property
    def label(self) -> str:
        return self.name


class ItemNode(Node):
    """Stands for an item of the project, which other nodes may show too."""

    @property
    def label(self) -> str:
        return getattr(self, self.shown_field)


class ComponentNode(ItemNode):
    shown_field = "component"
    component: Name = declare(
        ...,
        "Shows",
        "Nodes that show the same component fail and are repaired as one.",
        refers_to="components",
    )

    def detail(self, project: "Project", scope: Scope) -> str:
        component = project.named("components").get(self.component)
        return "" if component is None else component.summary(scope)


class Link(Element):
    title = "Link"
    source: Name = declare(..., "From", hidden=True)
    target: Name = declare(..., "To", hidden=True)

    @property
    def has_arrow(self) -> bool:
        return True


class Model(Named):
    """Anything that a study can be run on."""

    purpose: ClassVar[str]
    usual_study: ClassVar[str] = "mission"  # the kind that a new model comes with

    kind: str
    notes: Text = notes()

    @classmethod
    def starter(cls, name: str) -> Self:
        """What a new model of this kind holds."""
        return cls.model_validate({"name": name})


class Diagram(Model):
    node_kinds: ClassVar[tuple[type[Node], ...]]
    link_kind: ClassVar[type[Link]] = Link
    # Where links run: left to right, from inputs below to a result above, or any way.
    direction: ClassVar[Literal["right", "up", "free"]] = "right"

    nodes: tuple[Node, ...] = declare((), "Nodes", hidden=True)
    links: tuple[Link, ...] = declare((), "Links", hidden=True)

    @field_validator("nodes", "links", mode="before")
    @classmethod
    def _not_too_many(cls, items: object, info: ValidationInfo) -> object:
        require_within_limit(items, f"a {cls.title.lower()}", str(info.field_name))
        return items

    @model_validator(mode="after")
    def _links_join_nodes(self) -> Self:
        require_unique(self.nodes + self.links, "nodes or links")
        ids = {node.id for node in self.nodes}
        for link in self.links:
            for end in (link.source, link.target):
                if end not in ids:
                    raise ValueError(f"link {quoted(link.id)} joins {quoted(end)}, which is not a node")
        return self

    def nodes_by_id(self) -> dict[str, Any]:
        return {node.id: node for node in self.nodes}

    def successors(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {node.id: [] for node in self.nodes}
        for link in self.links:
            found[link.source].append(link.target)
        return found

    def predecessors(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {node.id: [] for node in self.nodes}
        for link in self.links:
            found[link.target].append(link.source)
        return found

    def downstream_of(self, node: str) -> set[str]:
        return reachable([node], self.successors())

    def folded_away(self) -> set[str]:
        """The nodes that lead only to collapsed nodes, and so are not drawn."""
        collapsed = {node.id for node in self.nodes if node.is_collapsed}
        if not collapsed:
            return set()
        inputs = self.predecessors()
        below = reachable([each for node in collapsed for each in inputs[node]], inputs)
        open_inputs = {node: inputs[node] for node in inputs if node not in collapsed}
        return below - reachable([node for node in inputs if node not in below], open_inputs)

    def with_folded(self, ids: Collection[str]) -> set[str]:
        """Some elements, and the nodes that are folded away under them."""
        folded, inputs = self.folded_away(), self.predecessors()
        return reachable(ids, {node: [each for each in inputs[node] if each in folded] for node in inputs})

    def ends_refusal(self, source: Node, target: Node) -> str | None:
        """Why these two nodes can never be linked, if they cannot."""
        if source.id == target.id:
            return "a node cannot be linked to itself"
        if not source.has_output:
            return f"nothing can leave {quoted(source.label)}"
        if not target.has_input:
            return f"nothing can enter {quoted(target.label)}"
        return None

    def link_refusal(self, source: Node, target: Node) -> str | None:
        """Why a new link cannot be drawn, if it cannot."""
        if any(link.source == source.id and link.target == target.id for link in self.links):
            return "these two are linked already"
        return self.ends_refusal(source, target)

    def problems(self, project: "Project", scope: Scope) -> Iterator[Problem]:
        nodes = self.nodes_by_id()
        for link in self.links:
            if refusal := self.ends_refusal(nodes[link.source], nodes[link.target]):
                yield Problem(("links", link.id), refusal)

    def connection_problems(self, starts: list[Node], *ends: Node) -> Iterator[Problem]:
        """An error for each node that lies on no path from a start to an end."""
        fed = reachable([node.id for node in starts], self.successors())
        feeding = reachable([node.id for node in ends], self.predecessors())
        stray = [node for node in self.nodes if node.id not in fed or node.id not in feeding]
        origin = quoted(starts[0].label) if len(starts) == 1 else f"any {starts[0].title.lower()}"
        goal = quoted(ends[0].label) if len(ends) == 1 else f"any {ends[0].title.lower()}"
        for node in stray:
            if node.id not in fed and (node in ends or node.id in feeding):
                yield Problem(("nodes", node.id), f"no path leads here from {origin}")
            elif node.id not in fed:
                yield Problem(("nodes", node.id), "not connected")
            elif any(end.id in fed for end in ends) or node not in starts:
                yield Problem(("nodes", node.id), f"no path leads from here to {goal}")
