"""Copy and paste, within a project or between two."""

from collections.abc import Collection

from pydantic import ValidationError

from meantime.models.declarations import Data, Place
from meantime.models.dependencies import needed_by
from meantime.models.diagrams.diagram import Diagram, Element, NamedNode
from meantime.models.diagrams.layout import Point
from meantime.models.editing.diagrams import diagram_in, fresh_ids, place_of
from meantime.models.editing.items import unused_name, with_locals_renamed, with_references_renamed
from meantime.models.errors import MeantimeError
from meantime.models.places import linked_values, replaced
from meantime.models.project import COLLECTIONS, Project


class Clipping(Data):
    """Part of a diagram, as a project of its own: that part is the first model, the rest is what it uses."""

    content: Project
    was_cut: bool = False

    @classmethod
    def from_bytes(cls, data: bytes) -> "Clipping":
        try:
            return cls.model_validate_json(data)
        except ValidationError:
            raise MeantimeError("The clipboard holds nothing that can be pasted") from None


def copy_elements(project: Project, model: str, ids: Collection[str], cut: bool = False) -> Clipping | None:
    diagram = diagram_in(project, model)
    nodes = {node.id: node for node in diagram.nodes if node.id in ids and not node.is_permanent}
    if not nodes:
        return None
    links = [link for link in diagram.links if link.source in nodes and link.target in nodes]
    part = type(diagram).model_validate({"name": model, "nodes": list(nodes.values()), "links": links})
    items = {("models", model): part} | {
        place: item for place, item in needed_by(project, part).items() if place != ("models", model)
    }
    content = {each: [item for place, item in items.items() if place[0] == each] for each in COLLECTIONS}
    return Clipping(content=Project.model_validate(content), was_cut=cut)


def paste(
    project: Project, model: str, clipping: Clipping, at: Point, same_components: bool = False
) -> tuple[Project, list[str]]:
    """Paste with the top left corner at a point. Returns the new nodes' ids too.

    Copied nodes get components of their own, unless the same ones are asked for. Cut nodes keep theirs.
    """
    diagram, content = diagram_in(project, model), clipping.content
    part = content.models[0] if content.models else None
    if not isinstance(part, Diagram) or not part.nodes or part.kind != diagram.kind:
        raise MeantimeError(f"The clipboard holds nothing that fits a {diagram.title.lower()}")
    additions: dict[Place, Data] = {}
    for collection in (each for each in COLLECTIONS if each not in ("components", "studies")):
        items = getattr(content, collection)[collection == "models" :]
        additions |= {
            (collection, item.name): item for item in items if item.name not in project.named(collection)
        }

    shown = {element.shown for element in part.nodes + part.links}
    taken = {*project.named("components"), *content.named("components")}
    new_names = {}
    for component in content.components:
        existing = project.named("components").get(component.name)
        if existing is None:
            additions["components", component.name] = component
        elif ("components", component.name) in shown and not (
            same_components or (clipping.was_cut and existing == component)
        ):
            new_names[component.name] = name = unused_name(component.name, taken)
            taken.add(name)
            additions["components", name] = component.changed(name=name)
    part = with_references_renamed(part, "components", new_names)

    ids = dict(zip((node.id for node in part.nodes), fresh_ids(diagram, "n"), strict=False))
    shift = at[0] - min(node.x for node in part.nodes), at[1] - min(node.y for node in part.nodes)
    pasted = _named_apart(part, diagram)
    elements: list[Element] = [
        node.changed(id=ids[node.id], x=node.x + shift[0], y=node.y + shift[1]) for node in pasted.nodes
    ]
    for link, new_id in zip(pasted.links, fresh_ids(diagram, "l"), strict=False):
        elements.append(link.changed(id=new_id, source=ids[link.source], target=ids[link.target]))
    additions |= {place_of(model, element): element for element in elements}
    return replaced(project, additions), list(ids.values())


def _named_apart(part: Diagram, diagram: Diagram) -> Diagram:
    """With new names for the nodes whose names are taken. Transfers within the part follow them."""
    taken = {node.name for node in diagram.nodes if isinstance(node, NamedNode)}
    in_use = taken | {node.label for node in part.nodes}
    names: dict[str, str] = {}
    for node in part.nodes:
        if isinstance(node, NamedNode) and node.name in taken:
            names[node.name] = unused_name(node.name, in_use, node.separator)
            in_use.add(names[node.name])
    changes: dict[Place, str] = {}
    for node in part.nodes:
        if isinstance(node, NamedNode) and node.name in names:
            changes["nodes", node.id, "name"] = names[node.name]
        for field, spec, value in linked_values(node):
            if value in names and spec.node_of and getattr(node, spec.node_of) is None:
                changes["nodes", node.id, field] = names[value]
    return with_locals_renamed(replaced(part, changes), names)
