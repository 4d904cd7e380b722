"""A table's rows into a project's components, by name. All of them go in, or none."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from pydantic import ValidationError

from meantime.models.components import Component
from meantime.models.declarations import Named, Place, specs
from meantime.models.equipment.columns import NAME_COLUMNS, OWN, ROW_KINDS
from meantime.models.equipment.escapes import unescaped
from meantime.models.equipment.headings import Meaning, meaning_of
from meantime.models.equipment.quantities import QuantityReader
from meantime.models.errors import listed, quoted
from meantime.models.places import cause_of, replaced
from meantime.models.project import ITEM_KINDS, Project
from meantime.models.tables.grids import Row
from meantime.models.tables.table import Table

COMPONENT = NAME_COLUMNS[OWN].heading


@dataclass(frozen=True)
class Merged:
    project: Project
    added: int = 0  # components
    changed: int = 0
    remarks: tuple[str, ...] = ()  # what was not used, and what else had to be created

    @property
    def summary(self) -> str:
        return f"Components: {self.added:,} added, {self.changed:,} changed."


def merge_table(project: Project, table: Table, checks_values: bool = True) -> Merged:
    """The table's columns go by the keys of their meanings.

    Without `checks_values`, a value out of bounds goes in and is one of the project's problems, as in a form.
    """
    merger = _Merger(project, table, checks_values)
    for row in table.rows:
        merger.take(row)
    return merger.outcome()


class _Merger:
    def __init__(self, project: Project, table: Table, checks_values: bool) -> None:
        self.project, self.table = project, table
        self.scope = project.scope() if checks_values else None
        self.meanings = {
            key: meaning
            for key, index in table.columns.items()
            if (meaning := meaning_of(table.headings[index])) and not meaning.column.is_name
        }
        numeric = [key for key, meaning in self.meanings.items() if meaning.column.first.holds_numbers]
        self.read_quantity = QuantityReader(table.text(row, key) for key in numeric for row in table.rows)
        self.components: dict[str, Component] = {}
        self.created: dict[Place, Named] = {}
        self.row_numbers: dict[tuple[str, str, str], int] = {}
        self.component_above = ""

    def take(self, row: Row) -> None:
        owner, row_kind, name = identity = self._identity(row)
        if (earlier := self.row_numbers.setdefault(identity, row.number)) != row.number:
            raise self.table.error(
                row, NAME_COLUMNS[row_kind].heading, f"{quoted(name)} is in row {earlier} too"
            )
        component = self.components.get(owner) or self.project.named("components").get(owner)
        component = component or self._new(row, COMPONENT, Component, owner)
        if row_kind == OWN:
            self.components[owner] = self._filled(row, OWN, component)
            return
        key = NAME_COLUMNS[row_kind].heading
        items = {item.name: item for item in getattr(component, row_kind)}
        items[name] = self._filled(
            row, row_kind, items.get(name) or self._new(row, key, ROW_KINDS[row_kind], name)
        )
        try:
            self.components[owner] = component.changed(**{row_kind: tuple(items.values())})
        except ValidationError as error:
            raise self.table.error(row, key, cause_of(error.errors()[0])) from None

    def _identity(self, row: Row) -> tuple[str, str, str]:
        """The component's name, the kind of row, and the name of the row's own item."""
        names = {kind: unescaped(self.table.text(row, each.heading)) for kind, each in NAME_COLUMNS.items()}
        inner = [kind for kind, name in names.items() if name and kind != OWN]
        if len(inner) > 1:
            first, second = (NAME_COLUMNS[kind].heading for kind in inner[:2])
            raise self.table.error(row, second, f"a {first.lower()} and a {second.lower()} need a row each")
        # Sheets often name a component once, in a cell merged down the rows of its modes.
        owner = self.component_above = names[OWN] or (self.component_above if inner else "")
        if not owner:
            raise self.table.error(row, COMPONENT, "the name is missing")
        return (owner, inner[0], names[inner[0]]) if inner else (owner, OWN, owner)

    def _new(self, row: Row, key: str, kind: type[Named], name: str) -> Any:
        try:
            return kind(name=name)
        except ValidationError as error:
            raise self.table.error(row, key, cause_of(error.errors()[0])) from None

    def _cells(self, row: Row, row_kind: str) -> dict[str, str]:
        """For each field, the key of the column that gives it."""
        keys: dict[str, str] = {}
        for key, meaning in self.meanings.items():
            text, field = self.table.text(row, key), meaning.column.fields.get(row_kind)
            if field is None:
                if text:
                    owners = " or a ".join(ROW_KINDS[each].title.lower() for each in meaning.column.fields)
                    cause = (
                        f"this belongs to a {owners}, and the row is a {ROW_KINDS[row_kind].title.lower()}"
                    )
                    raise self.table.error(row, key, cause)
            elif field.name not in keys or not self.table.text(row, keys[field.name]):
                keys[field.name] = key
            elif text:
                other = self.table.headings[self.table.columns[keys[field.name]]]
                raise self.table.error(row, key, f"column {quoted(other)} gives this too; keep one of them")
        return keys

    def _filled(self, row: Row, row_kind: str, item: Any) -> Any:
        keys, values = self._cells(row, row_kind), {}
        for name, key in keys.items():
            field = self.meanings[key].column.fields[row_kind]
            value, before = self._value(row, key, row_kind, self.meanings[key]), getattr(item, name)
            if value != before and (not before or field.text(value) != field.text(before)):
                values[name] = value
        try:
            item = item.changed(**values) if values else item
        except ValidationError as error:
            first = error.errors()[0]
            key = keys.get(str(first["loc"][0]), COMPONENT) if first["loc"] else COMPONENT
            raise self.table.error(row, key, cause_of(first)) from None
        for name, value in values.items():
            field = self.meanings[keys[name]].column.fields[row_kind]
            if self.scope is not None and (refusal := field.refusal(value, self.scope)):
                raise self.table.error(row, keys[name], refusal)
            if field.spec.refers_to and value is not None:
                self._provide(row, keys[name], field.spec.refers_to, value)
        return item

    def _value(self, row: Row, key: str, row_kind: str, meaning: Meaning) -> Any:
        try:
            return meaning.column.fields[row_kind].read(
                self.table.text(row, key),
                lambda text, time_power: self.read_quantity(text, meaning.unit, time_power),
                meaning.is_rate,
            )
        except ValueError as error:
            raise self.table.error(row, key, str(error)) from None

    def _provide(self, row: Row, key: str, collection: str, name: str) -> None:
        if name not in self.project.named(collection) and (collection, name) not in self.created:
            if collection not in ITEM_KINDS:
                raise self.table.error(row, key, f"{quoted(name)} is not among the project's {collection}")
            self.created[collection, name] = self._new(row, key, ITEM_KINDS[collection], name)

    def outcome(self) -> Merged:
        known = self.project.named("components")
        different: dict[Place, Named] = {
            ("components", name): each for name, each in self.components.items() if each != known.get(name)
        }
        added = sum(name not in known for name in self.components)
        remarks = (*self.table.warnings, *_creations(self.created))
        return Merged(
            replaced(self.project, self.created | different), added, len(different) - added, remarks
        )


def _creations(places: Iterable[Place]) -> list[str]:
    names: dict[str, list[str]] = {}
    for collection, name in places:
        names.setdefault(collection, []).append(name)
    return [
        f"these {specs(Project)[collection].label.lower()} are new, with default values: {listed(each, 20)}"
        for collection, each in names.items()
    ]
