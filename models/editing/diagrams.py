"""Edits of a diagram. Each returns a new project."""

from collections.abc import Collection, Iterator, Mapping
from itertools import count
from typing import Any

from meantime.models.components import Component
from meantime.models.declarations import Place
from meantime.models.dependencies import references
from meantime.models.diagrams.diagram import ComponentNode, Diagram, Element, Link, NamedNode, Node
from meantime.models.diagrams.layout import Point
from meantime.models.editing.items import add_item, rename, unused_name, without_orphans
from meantime.models.errors import MeantimeError, quoted
from meantime.models.places import replaced
from meantime.models.project import Project


def diagram_in(project: Project, name: str) -> Diagram:
    model = project.model(name)
    if not isinstance(model, Diagram):
        raise MeantimeError(f"{quoted(name)} is not a diagram")
    return model


def place_of(model: str, element: Element) -> Place:
    return "models", model, "links" if isinstance(element, Link) else "nodes", element.id


def nearest_selectable(project: Project, place: Place, preferred_model: str | None) -> Place:
    """The item that holds a place. For a component, an element that shows it, if there is one."""
    if place[:1] == ("components",):
        for model in sorted(project.models, key=lambda model: model.name != preferred_model):
            for element in (*model.nodes, *model.links) if isinstance(model, Diagram) else ():
                if getattr(element, "component", None) == place[1]:
                    return place_of(model.name, element)
    return place[:4] if place[:1] == ("models",) and place[2:3] in (("nodes",), ("links",)) else place[:2]


def fresh_ids(diagram: Diagram, prefix: str) -> Iterator[str]:
    taken = {element.id for element in diagram.nodes + diagram.links}
    return (new for number in count(1) if (new := f"{prefix}{number}") not in taken)


def add_node(
    project: Project, model: str, kind: type[Node], at: Point, component: str | None = None
) -> tuple[Project, str]:
    """Add a node. One that shows a component gets a new component, unless one is named."""
    diagram = diagram_in(project, model)
    values: dict[str, Any] = {"id": next(fresh_ids(diagram, "n")), "x": at[0], "y": at[1]}
    if issubclass(kind, ComponentNode):
        if component is None:
            project, (_, component) = add_item(project, "components", Component(name=f"{kind.title} 1"))
        values["component"] = component
    elif issubclass(kind, NamedNode):
        values["name"] = unused_name(f"{kind.title} 1", {node.label for node in diagram.nodes})
    node = kind(**values)
    return replaced(project, {place_of(model, node): node}), node.id


def add_link(project: Project, model: str, source: str, target: str) -> Project:
    diagram = diagram_in(project, model)
    nodes = diagram.nodes_by_id()
    if refusal := diagram.link_refusal(nodes[source], nodes[target]):
        raise MeantimeError(f"Cannot link: {refusal}")
    link = diagram.link_kind(id=next(fresh_ids(diagram, "l")), source=source, target=target)
    return replaced(project, {place_of(model, link): link})


def can_splice(kind: type[Node]) -> bool:
    return kind.has_input and kind.has_output


def splice(project: Project, model: str, node: str, link: str) -> Project:
    """Put a node into a link. The link keeps its settings and now ends at the node."""
    diagram = diagram_in(project, model)
    old = next(each for each in diagram.links if each.id == link)
    nodes = diagram.nodes_by_id()
    if refusal := diagram.link_refusal(nodes[old.source], nodes[node]):
        raise MeantimeError(f"Cannot link: {refusal}")
    return add_link(replaced(project, {(*place_of(model, old), "target"): node}), model, node, old.target)


def move_nodes(project: Project, model: str, positions: Mapping[str, Point]) -> Project:
    return replaced(
        project,
        {
            ("models", model, "nodes", node, axis): value
            for node, position in positions.items()
            for axis, value in zip("xy", position, strict=True)
        },
    )


def remove_elements(project: Project, model: str, ids: Collection[str]) -> Project:
    """Remove nodes with their links, and the components that were shown nowhere else."""
    diagram = diagram_in(project, model)
    nodes = {node.id: node for node in diagram.nodes if node.id in ids and not node.is_permanent}
    links = [link for link in diagram.links if link.id in ids or link.source in nodes or link.target in nodes]
    doomed: list[Element] = [*nodes.values(), *links]
    project = replaced(project, {place_of(model, element): None for element in doomed})
    return without_orphans(project, (place for element in doomed for place in references(element)))


def relabel(project: Project, model: str, node: Node, label: str) -> Project:
    """Change what a node is called: its own name, or its component's."""
    if isinstance(node, ComponentNode):
        return rename(project, ("components", node.component), label)
    return replaced(project, {(*place_of(model, node), "name"): label})
