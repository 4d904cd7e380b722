"""Edits of a diagram. Each returns a new project."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import count
from typing import Any

from meantime.models.declarations import Place
from meantime.models.dependencies import references
from meantime.models.diagrams.diagram import Diagram, Element, ItemNode, Link, NamedNode, Node
from meantime.models.diagrams.layout import Point, is_crowded, laid_out
from meantime.models.editing.items import add_item, rename, unused_name, without_orphans
from meantime.models.errors import MeantimeError, quoted
from meantime.models.places import replaced
from meantime.models.project import ITEM_KINDS, Project


def diagram_in(project: Project, name: str) -> Diagram:
    model = project.model(name)
    if not isinstance(model, Diagram):
        raise MeantimeError(f"{quoted(name)} is not a diagram")
    return model


def place_of(model: str, element: Element) -> Place:
    return "models", model, "links" if isinstance(element, Link) else "nodes", element.id


def nearest_selectable(project: Project, place: Place, preferred_model: str | None) -> Place:
    """The item that holds a place. For one that elements show, such as a component, one of those."""
    if place[:1] in (("components",), ("houses",)):
        for model in sorted(project.models, key=lambda model: model.name != preferred_model):
            for element in (*model.nodes, *model.links) if isinstance(model, Diagram) else ():
                if element.shown == place[:2]:
                    return place_of(model.name, element)
    return place[:4] if place[:1] == ("models",) and place[2:3] in (("nodes",), ("links",)) else place[:2]


def fresh_ids(diagram: Diagram, prefix: str) -> Iterator[str]:
    taken = {element.id for element in diagram.nodes + diagram.links}
    return (new for number in count(1) if (new := f"{prefix}{number}") not in taken)


def add_node(project: Project, model: str, kind: type[Node], at: Point) -> tuple[Project, str]:
    """Add a node. One that shows an item, such as a component, gets a new one."""
    diagram = diagram_in(project, model)
    values: dict[str, Any] = {"id": next(fresh_ids(diagram, "n")), "x": at[0], "y": at[1]}
    name = f"{kind.stem or kind.title}{kind.separator}1"
    if issubclass(kind, ItemNode):
        collection = kind.shown_collection()
        project, (_, values[kind.shown_field]) = add_item(
            project, collection, ITEM_KINDS[collection](name=name)
        )
    elif issubclass(kind, NamedNode):
        values["name"] = unused_name(name, {node.label for node in diagram.nodes})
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
    project = add_link(replaced(project, {(*place_of(model, old), "target"): node}), model, node, old.target)
    added = diagram_in(project, model).links[-1]
    return (
        replaced(project, {(*place_of(model, added), "one_way"): True})
        if added.has_arrow != old.has_arrow
        else project
    )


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
    """Remove nodes with their links, and the items that were shown nowhere else."""
    diagram = diagram_in(project, model)
    nodes = {node.id: node for node in diagram.nodes if node.id in ids and not node.is_permanent}
    links = [link for link in diagram.links if link.id in ids or link.source in nodes or link.target in nodes]
    doomed: list[Element] = [*nodes.values(), *links]
    project = replaced(project, {place_of(model, element): None for element in doomed})
    return without_orphans(project, (place for element in doomed for place in references(element)))


def relabel(project: Project, model: str, node: Node, label: str) -> Project:
    """Change what a node is called: its own name, or its component's."""
    return rename(
        project, node.shown if isinstance(node, ItemNode) and node.shown else place_of(model, node), label
    )


def kinds_to_become(diagram: Diagram, node: Node) -> list[type[Node]]:
    return [
        kind for kind in diagram.node_kinds if kind.family == node.family != "" and kind is not type(node)
    ]


def change_kind(project: Project, model: str, node: Node, kind: type[Node]) -> Project:
    kept = {name: value for name, value in node if name in kind.model_fields and name != "kind"}
    return replaced(project, {place_of(model, node): kind(**kept)})


def set_collapsed(project: Project, model: str, nodes: Iterable[str], is_collapsed: bool) -> Project:
    folded, nodes = diagram_in(project, model).folded_away(), list(nodes)
    project = replaced(
        project, {("models", model, "nodes", node, "collapsed"): is_collapsed for node in nodes}
    )
    return with_room_for(project, model, folded - diagram_in(project, model).folded_away(), nodes[0])


def with_room_for(project: Project, model: str, newcomers: Collection[str], anchor: str) -> Project:
    """A tree in which some nodes have no room is laid out anew, around a node that stays where it is."""
    diagram = diagram_in(project, model)
    if diagram.direction != "up" or not is_crowded(diagram, newcomers):
        return project
    positions, held = laid_out(diagram), diagram.nodes_by_id()[anchor]
    across, down = held.x - positions[anchor][0], held.y - positions[anchor][1]
    return move_nodes(project, model, {node: (x + across, y + down) for node, (x, y) in positions.items()})


def with_undrawn_laid_out(project: Project) -> Project:
    """A diagram that a script wrote may have all its nodes in one place."""
    for model in project.models:
        if (
            isinstance(model, Diagram)
            and len(model.nodes) > len({(node.x, node.y) for node in model.nodes}) == 1
        ):
            project = move_nodes(project, model.name, laid_out(model))
    return project
