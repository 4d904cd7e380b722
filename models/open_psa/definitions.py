"""What an Open-PSA file defines, and which definition a name means where."""

from dataclasses import dataclass
from typing import NamedTuple

from meantime.models.errors import quoted
from meantime.models.storage.xml_file import XmlElement

NOT_LOGIC = ("label", "attributes")
EVENT_KINDS = ("gate", "basic-event", "house-event")
_UNUSED_TITLES = {
    "define-event-tree": "event tree",
    "define-initiating-event": "initiating event",
    "define-substitution": "substitution",
    "define-alignment": "alignment",
}


class Container(NamedTuple):
    path: str  # of the fault tree and the components inside it, joined by dots
    is_private: bool

    @property
    def tree(self) -> str:
        return self.path.partition(".")[0]


@dataclass(frozen=True, eq=False)
class Definition:
    kind: str
    name: str  # with its path, if it is private
    element: XmlElement
    container: Container

    @property
    def label(self) -> str:
        label = self.element.child("label")
        return "" if label is None else " ".join(label.text.split())

    def body(self) -> XmlElement | None:
        """The formula or the expression."""
        inside = [each for each in self.element.children if each.tag not in NOT_LOGIC]
        if len(inside) > 1:
            raise inside[1].error(f"{quoted(self.name)} has more than one formula or value")
        return inside[0] if inside else None


class Definitions:
    def __init__(self, root: XmlElement) -> None:
        if root.tag != "opsa-mef":
            raise root.error(f"this is not an Open-PSA file: it starts with <{root.tag}>, not <opsa-mef>")
        self.warnings: list[str] = []
        self.by_kind: dict[str, list[Definition]] = {
            kind: [] for kind in (*EVENT_KINDS, "parameter", "CCF-group", "fault-tree")
        }
        self.group_of: dict[Definition, Definition] = {}
        self._public: dict[tuple[str, str], Definition] = {}
        self._by_path: dict[tuple[str, str], Definition] = {}
        pending = [(each, Container("", False)) for each in reversed(root.children)]
        while pending:
            element, container = pending.pop()
            if inner := self._take(element, container):
                pending += [(each, inner) for each in reversed(element.children)]

    def _take(self, element: XmlElement, container: Container) -> Container | None:
        """Returns the container of what is inside the element, if that holds definitions."""
        kind = element.tag.removeprefix("define-")
        if element.tag == "model-data":
            return container
        if element.tag == "define-component":
            path = f"{container.path}.{element.required('name')}"
            return Container(path, _is_private(element, container))
        if element.tag.startswith("define-") and kind in self.by_kind:
            defined = self._define(kind, element, container)
            if kind == "fault-tree":
                return Container(defined.name, False)
            members = element.child("members") if kind == "CCF-group" else None
            for member in members.children if members else ():
                own = Container(container.path, _is_private(element, container))
                self.group_of[self._define("basic-event", member, own)] = defined
        elif element.tag not in NOT_LOGIC:
            name = element.attributes.get("name")
            what = _UNUSED_TITLES.get(element.tag, f"<{element.tag}>") + (f" {quoted(name)}" if name else "")
            self.warnings.append(f"line {element.line}: {what} is not used")
        return None

    def _define(self, kind: str, element: XmlElement, container: Container) -> Definition:
        name = element.required("name")
        path = f"{container.path}.{name}" if container.path else name
        is_private = _is_private(element, container)
        defined = Definition(kind, path if is_private else name, element, container)
        if len(defined.name) > 180 or not name.isprintable():
            raise element.error(f"{quoted(name)} is too long for a name, or holds control characters")
        space = _name_space(kind)
        for table, key in [(self._by_path, path)] + [(self._public, name)] * (not is_private):
            if (earlier := table.setdefault((space, key), defined)) is not defined:
                raise element.error(f"{quoted(name)} is defined already, on line {earlier.element.line}")
        self.by_kind[kind].append(defined)
        return defined

    def find(self, reference: XmlElement, container: Container) -> Definition:
        """A name means what is in its own container, or else what is public, or else a full path."""
        name = reference.required("name")
        kind = reference.attributes.get("type", "event") if reference.tag == "event" else reference.tag
        space = _name_space(kind)
        found = (
            self._by_path.get((space, f"{container.path}.{name}"))
            or self._public.get((space, name))
            or self._by_path.get((space, name))
        )
        if found is None:
            raise reference.error(f"{kind.replace('-', ' ')} {quoted(name)} is not defined")
        if kind not in ("event", found.kind):
            raise reference.error(f"{quoted(name)} is used as a {kind} but defined as a {found.kind}")
        return found


def _name_space(kind: str) -> str:
    return "event" if kind in EVENT_KINDS else kind


def _is_private(element: XmlElement, container: Container) -> bool:
    role = element.attributes.get("role")
    if role not in (None, "private", "public"):
        raise element.error(f'a role is "private" or "public", not {quoted(role)}')
    return container.is_private if role is None else role == "private"


def truth_of(element: XmlElement) -> bool:
    value = element.required("value")
    if value not in ("true", "false", "1", "0"):
        raise element.error(f'a constant is "true" or "false", not {quoted(value)}')
    return value in ("true", "1")


def whole_number(element: XmlElement, attribute: str) -> int:
    text = element.required(attribute)
    if not (text.isascii() and text.isdigit() and len(text) < 10):
        raise element.error(f"{quoted(attribute)} must be a whole number, not {quoted(text)}")
    return int(text)
