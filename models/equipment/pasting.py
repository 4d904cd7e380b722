"""Tab-separated text from a spreadsheet into the list."""

import csv
import io
from collections.abc import Sequence
from dataclasses import replace

from meantime.models.equipment.columns import COLUMNS, NAME_COLUMNS, Column
from meantime.models.equipment.editing import fill, type_in, write_cells
from meantime.models.equipment.headings import meaning_of
from meantime.models.equipment.importing import find_equipment
from meantime.models.equipment.merging import Merged, merge_table
from meantime.models.equipment.rows import Entry
from meantime.models.errors import MeantimeError, listed, quoted
from meantime.models.project import Project
from meantime.models.tables.grids import Grid, Row, grid_of
from meantime.models.tables.table import Table

_NAMES = {column.heading for column in NAME_COLUMNS.values()}


def paste(
    project: Project, entries: Sequence[Entry], selected: Sequence[tuple[int, Column]], text: str
) -> Merged:
    """At the top left of the selected cells, each of which is a row's index and a column."""
    block = _block(text)
    if not block:
        raise MeantimeError("There is no text on the clipboard")
    top, left = min(index for index, _ in selected), min(COLUMNS.index(column) for _, column in selected)
    if len(block) == len(block[0]) == 1:
        if len(selected) == 1 and COLUMNS[left].is_name:
            return type_in(project, entries, top, COLUMNS[left], block[0][0])
        if len(selected) > 1:
            return fill(project, entries, dict.fromkeys(selected, block[0][0]))
    keys = [meaning.key if (meaning := meaning_of(cell)) else "" for cell in block[0]]
    if len(block) > 1 and (table := _table_with_names(block)):
        return merge_table(project, table)
    if len(block) > 1 and (all(keys) or sum(map(bool, keys)) > 1):
        return _paste_under_headings(project, entries, top, block, keys)
    if any(any(cells[len(COLUMNS) - left :]) for cells in block):
        raise MeantimeError(
            f"The pasted cells reach past the last column, starting from {quoted(COLUMNS[left].heading)}"
        )
    headings = [column.heading for column in COLUMNS[left:]]
    cells = {index: dict(zip(headings, each, strict=False)) for index, each in enumerate(block, top)}
    return write_cells(project, entries, cells)


def _block(text: str) -> list[list[str]]:
    """A rectangle. The table reader drops empty rows and cells, which here keep the others in place."""
    tidy = {row.number - 1: row.cells for row in grid_of(f"sep=\t\n{text}").rows}
    reader = csv.reader(io.StringIO(text, newline=""), delimiter="\t")
    rows, width, line = [], 1, 1
    for raw in reader:
        rows.append(tidy.get(line, []))
        width, line = max(width, len(raw)), reader.line_num + 1
    return [cells + [""] * (width - len(cells)) for cells in rows]


def _table_with_names(block: list[list[str]]) -> Table | None:
    """A lone heading counts only in the first row: further down, "Tag" or "Equipment" is some cell's text."""
    table = find_equipment(
        [Grid([Row(number, cells) for number, cells in enumerate(block, 1) if any(cells)])]
    )
    return table if table and (len(table.columns) > 1 or table.headings == block[0]) else None


def _paste_under_headings(
    project: Project, entries: Sequence[Entry], top: int, block: list[list[str]], keys: list[str]
) -> Merged:
    """The headings choose the columns, and the position chooses the rows."""
    used = [index for index, key in enumerate(keys) if key]
    for index in used:
        if keys.index(keys[index]) != index:
            raise MeantimeError(
                f"Two pasted columns mean the same as {quoted(block[0][index])}; keep one of them"
            )
    # Name columns go by their own headings, however the pasted ones spell them.
    headings = {index: keys[index] if keys[index] in _NAMES else block[0][index] for index in used}
    cells = {row: {headings[index]: each[index] for index in used} for row, each in enumerate(block[1:], top)}
    merged = write_cells(project, entries, cells)
    unused = [heading for heading, key in zip(block[0], keys, strict=True) if not key]
    remarks = [f"these columns are not used: {listed(unused)}"] if unused else []
    return replace(merged, remarks=(*remarks, *merged.remarks))
