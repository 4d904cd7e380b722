"""Which rows are in view, and in what order.

As in a spreadsheet, sorting and filtering act once: a row that is edited afterwards stays where it is.
"""

import math
import re

from meantime.models.components import Component
from meantime.models.declarations import Place
from meantime.models.equipment.columns import COLUMNS, Column
from meantime.models.equipment.rows import Entry, entries_of
from meantime.models.expressions.evaluation import Scope
from meantime.models.expressions.parser import ExpressionError
from meantime.models.laws.kinds import Law
from meantime.models.project import Project

SortKey = tuple[float, str]


class Arrangement:
    def __init__(self) -> None:
        self._ranks: dict[str, int] = {}
        self._hidden: set[Place] = set()
        self._searched: dict[Place, tuple[Entry, str]] = {}

    def entries(self, project: Project) -> list[Entry]:
        components = sorted(project.components, key=lambda each: self._ranks.get(each.name, math.inf))
        entries = entries_of(components)
        self._hidden &= {entry.place for entry in entries}  # a name that is used again starts in view
        return [entry for entry in entries if entry.place not in self._hidden]

    def sort(self, project: Project, column: Column | None, is_falling: bool) -> None:
        """Modes and tasks stay under their component. Empty cells come last either way."""
        scope = project.scope()
        keys = {
            each.name: key for each in project.components if column and (key := _key(each, column, scope))
        }
        order = sorted(keys, key=keys.__getitem__, reverse=is_falling)
        self._ranks = {name: rank for rank, name in enumerate(order)}

    def filter(self, project: Project, text: str) -> None:
        words = text.casefold().split()
        entries = entries_of(project.components) if words else []
        self._searched = {entry.place: self._with_text(entry) for entry in entries}
        self._hidden = {
            place for place, (_, cells) in self._searched.items() if not all(word in cells for word in words)
        }

    def _with_text(self, entry: Entry) -> tuple[Entry, str]:
        """Kept from one typed letter to the next."""
        kept = self._searched.get(entry.place)
        if kept is not None and kept[0].item is entry.item:
            return kept
        return entry, "\t".join(map(entry.text, COLUMNS)).casefold()

    def rename(self, old: str, new: str) -> None:
        if old in self._ranks:
            self._ranks[new] = self._ranks.pop(old)
        self._hidden = {(each[0], new, *each[2:]) if each[1] == old else each for each in self._hidden}


def _key(component: Component, column: Column, scope: Scope) -> SortKey | None:
    """Of the first of its rows that has a value: laws go by their means, and "P2" comes before "P10"."""
    for entry in entries_of([component]):
        if (field := column.fields.get(entry.row_kind)) and (text := entry.text(column)):
            number = _number(getattr(entry.item, field.name), scope) if field.holds_numbers else 0.0
            return number, re.sub(r"\d+", lambda digits: digits[0].zfill(12), text.casefold())
    return None


def _number(value: object, scope: Scope) -> float:
    try:
        if isinstance(value, Law):
            return value.resolve(scope).mean
        return scope(value) if isinstance(value, float | str) else math.inf
    except (ExpressionError, ArithmeticError, ValueError):  # a law with values out of bounds
        return math.inf
