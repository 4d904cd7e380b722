"""Which items of a project use which others."""

import hashlib
from collections.abc import Iterator
from functools import cache

from meantime.models.declarations import Data, Place, specs
from meantime.models.expressions.parser import names_in, parse
from meantime.models.expressions.vocabulary import TIME
from meantime.models.parameters import Parameter
from meantime.models.places import children, linked_values
from meantime.models.project import COLLECTIONS, Project
from meantime.models.storage.bulk import in_bulk


def references(item: Data, with_targets: bool = True) -> Iterator[Place]:
    """The project's items that an item names, at any depth."""
    pieces, own = [item], {TIME, *item.local_names()}
    for piece in pieces:
        for _, spec, value in linked_values(piece):
            if spec.refers_to and (with_targets or not spec.is_target):
                yield spec.refers_to, value
            elif spec.is_quantity and isinstance(value, str):
                yield from (("parameters", name) for name in sorted(names_in(parse(value)) - own))
        for _, inner in children(piece):
            pieces.append(inner)


def top_items(project: Project) -> dict[Place, Data]:
    return {(each, item.name): item for each in COLLECTIONS for item in getattr(project, each)}


@in_bulk()
def needed_by(project: Project, item: Data, enters_studies: bool = True) -> dict[Place, Data]:
    """Everything that an item uses, directly or not."""
    needed: dict[Place, Data] = {}
    pending = [item]
    while pending:
        for place in references(pending.pop(), with_targets=False):
            if place not in needed and (used := project.named(place[0]).get(place[1])) is not None:
                needed[place] = used
                if enters_studies or place[0] != "studies":
                    pending.append(used)
                if place[0] in ("groups", "duties"):  # what it does depends on all of its members
                    members = used.members(project)
                    needed |= {("components", member.name): member for member in members}
                    pending += members
    return needed


def own_needs(project: Project, item: Data) -> dict[Place, Data]:
    """The same, without what the other studies among them use."""
    return needed_by(project, item, enters_studies=False)


def linked_parameters(project: Project, item: Data) -> list[Parameter]:
    """Those of an item's own parameters that take their values from studies."""
    if not any(parameter.study for parameter in project.parameters):
        return []
    return [each for each in own_needs(project, item).values() if isinstance(each, Parameter) and each.study]


@in_bulk()
def fingerprint(project: Project, item: Data) -> str:
    """Changes whenever the item or anything it uses does, positions and notes apart."""
    needed = needed_by(project, item)
    text = repr([_essence(each) for each in (item, *(needed[place] for place in sorted(needed)))])
    return hashlib.sha256(text.encode()).hexdigest()


@cache
def _essential_fields(kind: type[Data]) -> list[str]:
    return [name for name in kind.model_fields if name not in specs(kind) or not specs(kind)[name].cosmetic]


def _essence(value: object) -> object:
    if isinstance(value, Data):
        return [_essence(getattr(value, name)) for name in _essential_fields(type(value))]
    return [_essence(each) for each in value] if isinstance(value, tuple) else value
