"""Edits of a data table. Each returns a new table, or a new project where studies must follow."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import chain
from typing import Any, NamedTuple

from meantime.models.declarations import Data, Place, specs
from meantime.models.editing.items import unused_name
from meantime.models.errors import MeantimeError, quoted
from meantime.models.places import children, replaced
from meantime.models.project import Project
from meantime.models.tables.data_table import DataTable
from meantime.models.tables.dates import is_date
from meantime.models.tables.grids import MAX_ROWS, Grid, grid_of
from meantime.models.tables.importing import as_data_table, headed_table, heading_index, read_columns
from meantime.models.tables.numbers import is_number
from meantime.models.tables.rows import Cell, Column, Rows, empty_column


class Area(NamedTuple):
    rows: range
    columns: range


def with_rows_inserted(table: DataTable, before: int, count: int = 1) -> DataTable:
    if len(table.rows) + count > MAX_ROWS:
        raise MeantimeError(f"A table may have {MAX_ROWS:,} rows")
    return table.changed(rows=table.rows.spliced(before, before, [empty_column(count)] * len(table.headings)))


def _merged(spans: Iterable[range]) -> list[list[int]]:
    merged: list[list[int]] = []
    for span in sorted(spans, key=lambda span: span.start):
        if merged and span.start <= merged[-1][1]:
            merged[-1][1] = max(merged[-1][1], span.stop)
        else:
            merged.append([span.start, span.stop])
    return merged


def without_rows(table: DataTable, spans: Iterable[range]) -> DataTable:
    rows, end = table.rows, len(table.rows)
    for start, stop in reversed(_merged(spans)):
        rows = rows.spliced(min(start, end), min(stop, end))
    return table.changed(rows=rows)


def with_column_inserted(table: DataTable, before: int) -> DataTable:
    headings = list(table.headings)
    headings.insert(before, unused_name(f"column {before + 1}", headings))
    rows = table.rows.rearranged(
        lambda columns: [*columns[:before], empty_column(len(columns[0].numbers)), *columns[before:]]
    )
    return table.changed(headings=headings, rows=rows)


def without_columns(table: DataTable, doomed: Collection[int]) -> DataTable:
    kept = [index for index in range(len(table.headings)) if index not in doomed]
    if not kept:
        raise MeantimeError("A table needs at least one column")
    rows = table.rows.rearranged(lambda columns: [columns[index] for index in kept])
    return table.changed(headings=[table.headings[index] for index in kept], rows=rows)


def with_cells(table: DataTable, top: int, left: int, columns: Sequence[Column]) -> DataTable:
    """The table grows as far as they reach."""
    bottom, right = top + len(columns[0].numbers), left + len(columns)
    while len(table.headings) < right:
        table = with_column_inserted(table, len(table.headings))
    if bottom > len(table.rows):
        table = with_rows_inserted(table, len(table.rows), bottom - len(table.rows))
    old = table.rows.between(top, bottom)
    return table.changed(rows=table.rows.spliced(top, bottom, [*old[:left], *columns, *old[right:]]))


def cleared(table: DataTable, areas: Iterable[Area]) -> DataTable:
    for rows, columns in areas:
        if (count := min(rows.stop, len(table.rows)) - rows.start) > 0:
            table = with_cells(table, rows.start, columns.start, [empty_column(count)] * len(columns))
    return table


def filled_down(table: DataTable, areas: Iterable[Area]) -> DataTable:
    for rows, columns in areas:
        if (count := min(rows.stop, len(table.rows)) - rows.start) > 0:
            cells = [Column.of([table.rows.cell(rows.start, each)] * count) for each in columns]
            table = with_cells(table, rows.start, columns.start, cells)
    return table


def with_texts(table: DataTable, top: int, left: int, columns: Sequence[Sequence[str]]) -> DataTable:
    """As they were typed or pasted."""

    def error(row: int, _: int, cause: str) -> MeantimeError:
        return MeantimeError(f"Row {top + row + 1}: {cause}")

    return with_cells(table, top, left, read_columns(columns, error))


def _clipboard_grid(text: str, has_one_cell: bool) -> Grid:
    """Spreadsheets separate by tabs, so that a comma in one column of numbers is a decimal mark."""
    is_one_column = has_one_cell or all(is_number(line) for line in text.splitlines()[:200] if line)
    return grid_of(text, "\t" if "\t" in text or is_one_column else None)


def pasted(table: DataTable, area: Area, text: str) -> DataTable:
    """One cell fills the area. Cells with headings replace a table that is empty or wholly selected."""
    grid = _clipboard_grid(text, bool(table.rows) and "\n" not in text.strip())
    if not grid.rows:
        raise MeantimeError("The clipboard holds no cells")
    top, left = area.rows.start, area.columns.start
    is_whole = not table.rows or (
        len(area.rows) >= len(table.rows) > 1 and len(area.columns) == len(table.headings)
    )
    has_values = any(is_number(cell) or is_date(cell) for row in grid.rows[1:50] for cell in row.cells)
    if is_whole and has_values and not left and (index := heading_index(grid)) is not None:
        made = as_data_table(headed_table(grid, index), table.name).table
        return table.changed(headings=made.headings, rows=made.rows)
    lines: list[list[str]] = [[] for _ in range(grid.rows[-1].number)]  # empty ones keep their places
    for number, cells in grid.rows:
        lines[number - 1] = cells
    if len(lines) > 1 and lines[0] and tuple(lines[0]) == table.headings[left : left + len(lines[0])]:
        del lines[0]
    columns = [
        [cells[index] if index < len(cells) else "" for cells in lines]
        for index in range(max(map(len, lines)))
    ]
    if len(lines) == len(columns) == 1:
        count = max(min(area.rows.stop, len(table.rows)) - top, 1)
        columns = [columns[0] * count] * len(area.columns)
    return with_texts(table, top, left, columns)


def selected_cells(table: DataTable, areas: Sequence[Area]) -> tuple[list[int], Iterator[tuple[Cell, ...]]]:
    """The columns that some areas touch, and their cells in the rows that the areas touch."""
    columns = sorted({column for area in areas for column in area.columns})
    parts = (table.rows.between(*span) for span in _merged(area.rows for area in areas))
    return columns, chain.from_iterable(
        Rows.of_columns([part[each] for each in columns]) for part in parts if part
    )


def with_heading(project: Project, name: str, index: int, heading: str) -> Project:
    """Studies that name the column follow."""
    headings = list(project.table(name).headings)
    old, headings[index] = headings[index], heading
    if headings.count(heading) > 1:
        raise MeantimeError(f"The table has a column {quoted(heading)} already")
    changes: dict[Place, Any] = {("tables", name, "headings"): headings}

    def follow(place: Place, item: Data, top: Data) -> None:
        for field, spec in specs(type(item)).items():
            if spec.column_of and getattr(item, spec.column_of, getattr(top, spec.column_of, None)) == name:
                if (value := getattr(item, field)) == old:
                    changes[*place, field] = heading
                elif isinstance(value, tuple) and old in value:
                    changes[*place, field] = tuple(heading if each == old else each for each in value)
        for inner_place, inner in children(item):
            follow(place + inner_place, inner, top)

    for study in project.studies:
        follow(("studies", study.name), study, study)
    return replaced(project, changes)
