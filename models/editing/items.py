"""Edits of parameters, components, models and studies. Each returns a new project."""

import re
from collections.abc import Container, Iterable
from typing import Any, TypeVar

from meantime.models.declarations import Data, Named, Place, Spec
from meantime.models.dependencies import references, top_items
from meantime.models.diagrams.diagram import Model, NamedNode
from meantime.models.errors import MeantimeError, quoted
from meantime.models.expressions.parser import with_name_replaced
from meantime.models.places import children, describe, find, linked_values, replaced, with_values_mapped
from meantime.models.project import COLLECTIONS, Project, study_kind
from meantime.models.studies import Study
from meantime.models.tables.data_table import DataTable

D = TypeVar("D", bound=Data)


def unused_name(wish: str, taken: Container[str], separator: str = " ") -> str:
    """The wish if it is free, or else the same with the next free number."""
    if wish not in taken:
        return wish
    numbered = re.fullmatch(r"(.*?)(\d{1,6})", wish)
    stem, number = (numbered[1], int(numbered[2])) if numbered else (wish + separator, 1)
    while (name := f"{stem[:190]}{number + 1}") in taken:
        number += 1
    return name


def add_item(project: Project, collection: str, item: Named) -> tuple[Project, Place]:
    """Add an item, numbering its name if that is taken."""
    name = unused_name(item.name, project.named(collection), item.separator)
    return replaced(project, {(collection, name): item.changed(name=name)}), (collection, name)


def set_values(project: Project, places: Iterable[Place], field: Place, value: Any) -> Project:
    """Give one field of several items the same value. A new name carries its uses along."""
    places = list(places)
    if (
        field == ("name",)
        and len(places) == 1
        and (
            len(places[0]) == 2
            or (len(places[0]) == 4 and places[0][2] in ("nodes", "variables", "definitions"))
        )
    ):
        return rename(project, places[0], value)
    return replaced(project, {place + field: value for place in places})


def with_references_renamed(item: D, collection: str, names: dict[str, str]) -> D:
    def convert(spec: Spec, value: Any) -> Any:
        if spec.refers_to == collection:
            return names.get(value, value)
        if collection == "parameters" and spec.is_quantity and isinstance(value, str):
            for old, new in names.items():
                value = with_name_replaced(value, old, new)
        return value

    return with_values_mapped(item, convert)


def with_locals_renamed(item: D, names: dict[str, str]) -> D:
    def convert(spec: Spec, value: Any) -> Any:
        for old, new in names.items() if isinstance(value, str) and spec.is_formula else ():
            value = with_name_replaced(value, old, new)
        return names.get(value, value) if spec.names_variable else value

    return with_values_mapped(item, convert)


def _rename_local(project: Project, place: Place, old: str, name: str) -> Project:
    if name != old and name in [*find(project, place[:2]).local_names(), *project.named("parameters")]:
        raise MeantimeError(f"The name {quoted(name)} is taken")
    renamed = find(replaced(project, {(*place, "name"): name}), place[:2])
    return replaced(project, {place[:2]: with_locals_renamed(renamed, {old: name})})


def _rename_node(project: Project, place: Place, name: str) -> Project:
    diagram, old = find(project, place[:2]), find(project, place).name
    if old in diagram.local_names():
        return _rename_local(project, place, old, name)
    if name != old and any(isinstance(node, NamedNode) and node.name == name for node in diagram.nodes):
        raise MeantimeError(f"{describe(project, place[:2])} has a node {quoted(name)} already")
    changes: dict[Place, Any] = {(*place, "name"): name}
    for top_place, top in top_items(project).items():
        for inner_place, item in [((), top), *children(top)]:
            for field, spec, value in linked_values(item):
                if spec.node_of and value == old and (getattr(item, spec.node_of) or top.key) == diagram.name:
                    changes[*top_place, *inner_place, field] = name
    return replaced(project, changes)


def rename(project: Project, place: Place, name: str) -> Project:
    """Rename an item or a node, and all uses of it."""
    if len(place) > 2:
        return _rename_node(project, place, name)
    collection, old = place
    if name != old and name in project.named(collection):
        raise MeantimeError(f"{describe(project, (collection, name))} exists already")
    if collection == "parameters" and any(name in model.local_names() for model in project.models):
        raise MeantimeError(f"The name {quoted(name)} is taken in a hybrid system")
    return with_references_renamed(replaced(project, {(*place, "name"): name}), collection, {old: name})


def renamed_item(before: Project, after: Project) -> tuple[str, str, str] | None:
    """The collection, old name and new name, if one step renamed an item."""
    for collection in COLLECTIONS:
        old, new = before.named(collection), after.named(collection)
        if len(old) == len(new):
            changes = [pair for pair in zip(old, new, strict=True) if pair[0] != pair[1]]
            if len(changes) == 1:
                return collection, *changes[0]
    return None


def add_model(project: Project, kind: type[Model], model: Model | None = None) -> tuple[Project, Place]:
    """Add a new model, with a study so that it can be run at once."""
    project, place = add_item(project, "models", model or kind.starter(kind.first_name()))
    return add_study(project, study_kind(kind.usual_study), place[1])[0], place


def add_study(
    project: Project, kind: type[Study], model: str | None, study: str | None = None
) -> tuple[Project, Place]:
    """Of the model or around the study in view, with any table that it needs to start from."""
    if (values := kind.first_values(project, model, study)) is None:
        raise MeantimeError(f"A study of the kind {quoted(kind.title)} does not apply here")
    for field, value in values.items():
        if isinstance(value, DataTable):
            project, (_, values[field]) = add_item(project, "tables", value)
    return add_item(project, "studies", kind.model_validate({"name": kind.kind_name(), **values}))


def add_study_like(project: Project, kind: type[Study], other: Study) -> tuple[Project, Place]:
    """Of the same event and over the same time as another, by another method."""
    project, place = add_study(project, kind, other.model_in(project))
    shared = [
        name for name in ("gate", "horizon") if name in kind.model_fields and getattr(other, name, None)
    ]
    return replaced(project, {(*place, name): getattr(other, name) for name in shared}), place


def remove_items(project: Project, places: Iterable[Place]) -> Project:
    """Remove items that nothing else uses. A model takes its studies with it."""
    doomed = set(places)
    doomed |= {
        ("studies", each.name) for each in project.studies if ("models", each.model_in(project)) in doomed
    }
    for place, item in top_items(project).items():
        if place not in doomed and (used := doomed.intersection(references(item))):
            raise MeantimeError(f"{quoted(min(used)[1])} is still used by {describe(project, place)}")
    return replaced(project, dict.fromkeys(doomed))


def without_orphans(project: Project, candidates: Iterable[Place]) -> Project:
    """Drop those of the given components and house events that nothing uses any longer."""
    orphans = {place for place in candidates if place[0] in ("components", "houses")}
    if orphans:
        orphans.difference_update(*(references(item) for item in top_items(project).values()))
    return replaced(project, dict.fromkeys(orphans))
