"""A project's components as the rows of the equipment list."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from meantime.models.components import Component
from meantime.models.declarations import Named, Place
from meantime.models.equipment.columns import COLUMNS, NAME_COLUMNS, OWN, ROW_KINDS, Column
from meantime.models.equipment.escapes import coded, escaped

_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?(e[-+][0-9]+)?")


class Entry(NamedTuple):
    """What one row shows."""

    place: Place
    item: Named

    @property
    def row_kind(self) -> str:
        return self.place[2] if len(self.place) > 2 else OWN

    def text(self, column: Column) -> str:
        if column is NAME_COLUMNS[OWN]:
            return escaped(self.place[1])
        field = column.fields.get(self.row_kind)
        return "" if field is None else field.text(getattr(self.item, field.name))


def entries_of(components: Iterable[Component]) -> list[Entry]:
    entries, lists = [], [name for name in ROW_KINDS if name != OWN]
    for component in components:
        place = ("components", component.name)
        entries.append(Entry(place, component))
        entries += [
            Entry((*place, name, item.name), item) for name in lists for item in getattr(component, name)
        ]
    return entries


def _cell(entry: Entry, column: Column) -> str | float | None:
    """A number is a number to the spreadsheet too, unless it has more digits than that would keep."""
    text = entry.text(column)
    if column.first.holds_numbers and _NUMBER.fullmatch(text):
        number = float(text)
        if number == float(f"{number:.15g}"):
            return int(text) if text.lstrip("-").isdigit() else number
    return text or None


def equipment_rows(components: Iterable[Component]) -> list[list[str | int | float | None]]:
    """With the headings, and with every column, so that an empty list serves as a template."""
    rows: list[list[str | int | float | None]] = [[column.heading for column in COLUMNS]]
    for entry in entries_of(components):
        rows.append(row := [_cell(entry, column) for column in COLUMNS])
        if (name := str(row[0])).startswith("#") and all(cell is None for cell in row[1:]):
            row[0] = coded("#") + name[1:]  # or else the row is read as a comment
    return rows
