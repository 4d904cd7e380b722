"""Finding, describing and replacing what stands at a place in a project."""

from collections.abc import Callable, Iterable
from functools import cache, lru_cache
from typing import Any, TypeVar, get_args

from pydantic import ValidationError

from meantime.models.declarations import Data, Place, Spec, specs
from meantime.models.errors import MeantimeError, quoted

D = TypeVar("D", bound=Data)
_LONGEST_LIST_SEARCHED = 50


class _SameList:
    """Stands for a list in a cache, where hashing its items would cost more than a search."""

    def __init__(self, items: tuple[Any, ...]) -> None:
        self.items = items

    def __hash__(self) -> int:
        return id(self.items)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _SameList) and other.items is self.items


@lru_cache(maxsize=8)
def _by_key(holder: _SameList) -> dict[str, Data]:
    return {item.key: item for item in holder.items}


def _step(holder: Any, key: str) -> Any:
    if is_list_of_items(holder) and len(holder) > _LONGEST_LIST_SEARCHED:
        return _by_key(_SameList(holder)).get(key)
    if isinstance(holder, tuple):
        return next((item for item in holder if isinstance(item, Data) and item.key == key), None)
    return getattr(holder, key, None)


def find(root: Data, place: Place) -> Any:
    """What stands at a place, or None."""
    found: Any = root
    for key in place:
        found = _step(found, key)
    return found


def find_all(root: Data, places: Iterable[Place]) -> dict[Place, Any]:
    """What stands at each of many places, searching each list once. Empty places are left out."""
    lists: dict[Place, Any] = {}
    found: dict[Place, Any] = {}
    for place in places:
        if not place:
            found[place] = root
            continue
        if place[:-1] not in lists:
            holder = find(root, place[:-1])
            lists[place[:-1]] = {item.key: item for item in holder} if isinstance(holder, tuple) else None
        by_key = lists[place[:-1]]
        if (item := find(root, place) if by_key is None else by_key.get(place[-1])) is not None:
            found[place] = item
    return found


def describe(root: Data, place: Place) -> str:
    """A place in the user's words: 'Component "Pump", Life, Rate'."""
    words = []
    holder: Any = root
    for key in place:
        inner = _step(holder, key)
        if isinstance(holder, tuple) and inner is not None:
            words.append(f"{inner.title} {quoted(inner.label)}")
        elif isinstance(holder, Data) and key in specs(type(holder)) and not is_list_of_items(inner):
            words.append(specs(type(holder))[key].label)
        holder = inner
    return ", ".join(words) or "Project"


def is_list_of_items(value: object) -> bool:
    return isinstance(value, tuple) and bool(value) and isinstance(value[0], Data)


def _holds_data(annotation: Any) -> bool:
    return (isinstance(annotation, type) and issubclass(annotation, Data)) or any(
        map(_holds_data, get_args(annotation))
    )


@cache
def _fields(kind: type[Data]) -> tuple[list[str], list[tuple[str, Spec]]]:
    """Those that hold data, and those whose values depend on the rest of the project."""
    inner = [name for name in specs(kind) if _holds_data(kind.model_fields[name].annotation)]
    return inner, [
        (name, spec)
        for name, spec in specs(kind).items()
        if spec.is_quantity or spec.refers_to or spec.node_of
    ]


def children(item: Data) -> list[tuple[Place, Data]]:
    """The pieces of data directly inside an item."""
    found: list[tuple[Place, Data]] = []
    for name in _fields(type(item))[0]:
        value = getattr(item, name)
        if type(value) is tuple:
            found += [((name, inner.key), inner) for inner in value]
        elif value is not None:
            found.append(((name,), value))
    return found


def linked_values(item: Data) -> list[tuple[str, Spec, Any]]:
    """An item's own quantities and names of other things; a list of them gives one at a time."""
    found: list[tuple[str, Spec, Any]] = []
    for name, spec in _fields(type(item))[1]:
        value = getattr(item, name)
        if type(value) is tuple:
            found += [(name, spec, each) for each in value]
        elif value is not None:
            found.append((name, spec, value))
    return found


def with_values_mapped(item: D, convert: Callable[[Spec, Any], Any]) -> D:
    """A copy with every plain value inside converted. What does not change is shared."""

    def mapped(spec: Spec, value: Any) -> Any:
        if isinstance(value, Data):
            return with_values_mapped(value, convert)
        if isinstance(value, tuple):
            inner = tuple(mapped(spec, each) for each in value)
            return value if all(new is old for new, old in zip(inner, value, strict=True)) else inner
        new = value if value is None else convert(spec, value)
        return value if new == value else new

    values = {name: mapped(spec, getattr(item, name)) for name, spec in specs(type(item)).items()}
    changes = {name: value for name, value in values.items() if value is not getattr(item, name)}
    return item.changed(**changes) if changes else item


def replaced(root: D, values: dict[Place, Any]) -> D:
    """A validated copy with new values at some places. In a list, None removes and a new key appends."""

    def rebuilt(holder: Any, depth: int, changes: dict[Place, Any]) -> Any:
        here = next(iter(changes))[:depth]
        if here in changes:
            return changes[here]
        groups: dict[str, dict[Place, Any]] = {}
        for place, value in changes.items():
            groups.setdefault(place[depth], {})[place] = value
        if isinstance(holder, tuple):
            items: dict[str, Any] = {item.key: item for item in holder}
            items |= {key: rebuilt(items.get(key), depth + 1, group) for key, group in groups.items()}
            return tuple(item for item in items.values() if item is not None)
        if holder is None:
            raise MeantimeError(f"{quoted(here[-1])} is not in the project")
        fields = {key: rebuilt(getattr(holder, key), depth + 1, group) for key, group in groups.items()}
        try:
            return holder.changed(**fields)
        except ValidationError as error:
            first = error.errors()[0]
            where = describe(root, (*here, *map(str, first["loc"][:1])))
            raise MeantimeError(f"{where}: {cause_of(first)}") from None

    return rebuilt(root, 0, values) if values else root


def cause_of(detail: Any) -> str:
    """One of pydantic's error details as the end of a sentence."""
    message = detail["msg"].removeprefix("Value error, ")
    return message[:1].lower() + message[1:]
