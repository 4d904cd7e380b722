"""Edits of the list by position, as in a spreadsheet: cells that are typed or filled, rows that come and go."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import count

from meantime.models.components import Component
from meantime.models.declarations import Place
from meantime.models.editing.items import add_item, remove_items, set_values, unused_name
from meantime.models.equipment.columns import NAME_COLUMNS, OWN, ROW_KINDS, Column
from meantime.models.equipment.escapes import unescaped
from meantime.models.equipment.headings import meaning_of
from meantime.models.equipment.merging import Merged, merge_table
from meantime.models.equipment.rows import Entry, entries_of
from meantime.models.places import replaced
from meantime.models.project import Project
from meantime.models.tables.grids import Row
from meantime.models.tables.table import Table

# By the index of a row in view, and then by heading. An index past the last row adds a component.
Cells = Mapping[int, Mapping[str, str]]


def write_cells(
    project: Project, entries: Sequence[Entry], cells: Cells, checks_values: bool = True
) -> Merged:
    """Each row has the same headings. One with a component's name goes to that component, wherever it is."""
    names = [column.heading for column in NAME_COLUMNS.values()]
    fresh = _fresh_names(project)
    records: dict[int, dict[str, str]] = {}
    for index, texts in cells.items():
        if names[0] not in texts and index < len(entries):
            records[index] = {
                each.heading: entries[index].text(each) for each in NAME_COLUMNS.values()
            } | dict(texts)
        elif any(texts.values()):
            records[index] = dict(texts) if names[0] in texts else {names[0]: next(fresh), **texts}
    headings = list(dict.fromkeys([*names, *(heading for record in records.values() for heading in record)]))
    columns = {meaning.key: index for index, each in enumerate(headings) if (meaning := meaning_of(each))}
    rows = [Row(index + 1, [record.get(each, "") for each in headings]) for index, record in records.items()]
    return merge_table(project, Table(headings, rows, columns), checks_values)


def _fresh_names(project: Project) -> Iterator[str]:
    taken = project.named("components")
    return (name for number in count(1) if (name := f"{Component.title} {number}") not in taken)


def type_in(project: Project, entries: Sequence[Entry], index: int, column: Column, text: str) -> Merged:
    """In a row's own name column, this renames."""
    if index < len(entries) and column is NAME_COLUMNS[entries[index].row_kind]:
        return Merged(set_values(project, [entries[index].place], ("name",), unescaped(text)), changed=1)
    return write_cells(project, entries, {index: {column.heading: text}}, checks_values=False)


def fill(project: Project, entries: Sequence[Entry], texts: Mapping[tuple[int, Column], str]) -> Merged:
    """Names, and cells that their rows lack, are passed over, so that a whole column can be filled."""
    by_column: dict[str, dict[int, dict[str, str]]] = {}
    for (index, column), text in texts.items():
        has_cell = index < len(entries) and entries[index].row_kind in column.fields
        if has_cell and not column.is_name and text != entries[index].text(column):
            by_column.setdefault(column.heading, {})[index] = {column.heading: text}
    before, remarks = project.components, list[str]()
    for cells in by_column.values():
        merged = write_cells(project, entries, cells)
        project, remarks = merged.project, [*remarks, *merged.remarks]
    changed = sum(old is not new for old, new in zip(before, project.components, strict=True))
    return Merged(project, 0, changed, tuple(remarks))


def add_row(project: Project, row_kind: str, owner: str = "") -> tuple[Project, Place]:
    """A component, or a mode or a task of the component `owner`."""
    kind = ROW_KINDS[row_kind]
    if row_kind == OWN:
        return add_item(project, "components", kind(name=kind.first_name()))
    name = unused_name(kind.first_name(), {each.item.name for each in entries_of([project.component(owner)])})
    place = ("components", owner, row_kind, name)
    return replaced(project, {place: kind(name=name)}), place


def remove_rows(project: Project, places: Iterable[Place]) -> Project:
    places = set(places)
    inner = [place for place in places if len(place) > 2 and place[:2] not in places]
    return remove_items(replaced(project, dict.fromkeys(inner)), [each for each in places if len(each) == 2])
