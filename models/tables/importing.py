"""Any table of a file or the clipboard as a data table: its headings are found, and its numbers read."""

import math
import re
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from meantime.models.editing.items import unused_name
from meantime.models.errors import MeantimeError, listed, quoted
from meantime.models.places import cause_of, replaced
from meantime.models.project import Project
from meantime.models.storage.atomic import naming_file, read_bytes
from meantime.models.storage.bulk import in_bulk
from meantime.models.tables.data_table import DataTable
from meantime.models.tables.dates import is_date
from meantime.models.tables.grids import Grid, Row, grids_in
from meantime.models.tables.numbers import NumberReader, is_number
from meantime.models.tables.rows import Cell, Column, Rows
from meantime.models.tables.table import MOST_TITLE_ROWS, Table, plain_heading, table_under

SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")
_NOT_PLAIN = re.compile(r"[^0-9.eE+-]")
_SERIAL_NUMBER = re.compile(r"[1-9][0-9]{15,}")  # as a number it would lose digits
_LONGEST_HEADING = 190


def table_name(path: Path) -> str:
    return "".join(filter(str.isprintable, path.stem)).strip()[:100] or "Imported"


@in_bulk()
def read_sheets(path: Path) -> list[Grid]:
    content = read_bytes(path)
    with naming_file(path):
        return grids_in(content)


def _holds_values(row: Row) -> bool:
    return any(is_number(cell) or is_date(cell) for cell in row.cells)


def heading_index(grid: Grid) -> int | None:
    """The row of words that stands above the values and is as wide as they are. None if there is none."""
    rows = grid.rows[: 2 * MOST_TITLE_ROWS]
    values = [index for index, row in enumerate(rows) if _holds_values(row)]
    widths = Counter(len(rows[index].cells) for index in values or range(len(rows)))
    width = max(widths, key=lambda each: (widths[each], each))
    first = next((index for index in values if len(rows[index].cells) == width), len(rows))
    words = [index for index in range(min(first, MOST_TITLE_ROWS)) if index not in values]
    wide = [index for index in words if len(rows[index].cells) >= max(width, 2)]
    if wide:
        return max(wide, key=lambda index: sum(map(bool, rows[index].cells)))
    # Only one column, or rows that are wider than their headings, which is reported later.
    return (words[-1] if values else words[0]) if words else None


def unique_headings(texts: Sequence[str]) -> list[str]:
    headings: dict[str, None] = {}
    for number, text in enumerate(texts, 1):
        shown = "".join(filter(str.isprintable, text)).strip()[:_LONGEST_HEADING]
        headings[unused_name(shown or f"column {number}", headings)] = None
    return list(headings)


def read_columns(
    columns: Sequence[Sequence[str]], error: Callable[[int, int, str], Exception]
) -> list[Column]:
    """Numbers where the texts are numbers. All columns tell of the decimal mark. `error` takes row and column."""
    is_plain = [not _NOT_PLAIN.search("".join(texts)) for texts in columns]
    read = NumberReader(text for texts in columns for text in texts)
    found = []
    for index, texts in enumerate(columns):
        if is_plain[index] and not read.has_decimal_commas:
            with suppress(ValueError):
                column = Column.of(np.array([float(text or "nan") for text in texts]))
                if not (column.numbers >= 1e15).any():
                    found.append(column)
                    continue
        cells: dict[str, Cell] = {}
        for text in dict.fromkeys(texts):
            try:
                cells[text] = read(text) if is_number(text) and not _SERIAL_NUMBER.fullmatch(text) else text
            except ValueError as fault:
                raise error(texts.index(text), index, f"{quoted(text)} {fault}") from None
        found.append(Column.of([cells[text] for text in texts]))
    return found


@dataclass(frozen=True)
class Imported:
    table: DataTable
    warnings: list[str]


def headed_table(grid: Grid, index: int | None, most_rows: int | None = None) -> Table:
    """The texts under a row of headings, or all of them under numbered ones."""
    if index is None:
        width = max(len(row.cells) for row in grid.rows)
        grid, index = grid._replace(rows=[Row(0, [""] * width), *grid.rows]), 0
    table = table_under(
        grid if most_rows is None else grid._replace(rows=grid.rows[: index + 1 + most_rows]), index
    )
    table.headings = unique_headings(table.headings)
    table.columns = {heading: column for column, heading in enumerate(table.headings)}
    return table


def as_data_table(
    table: Table, name: str, chosen: Collection[str] | None = None, keeps_row_numbers: bool = False
) -> Imported:
    headings = table.headings if chosen is None else [heading_like(table.headings, each) for each in chosen]
    if not (headings := list(dict.fromkeys(headings))):
        raise MeantimeError("choose at least one column")
    texts = [
        [row.cells[index] if index < len(row.cells) else "" for row in table.rows]
        for index in map(table.columns.__getitem__, headings)
    ]
    columns = read_columns(texts, lambda row, at, cause: table.error(table.rows[row], headings[at], cause))
    rows = Rows.of_columns(columns, [row.number for row in table.rows] if keeps_row_numbers else ())
    return Imported(DataTable(name=name, headings=tuple(headings), rows=rows), table.warnings)


def heading_like(headings: Sequence[str], wish: str) -> str:
    like = [each for each in headings if plain_heading(each) == plain_heading(wish)]
    if wish not in headings and len(like) != 1:
        raise MeantimeError(f"there is no column {quoted(wish)}, only {listed(list(headings), 12)}")
    return wish if wish in headings else like[0]


def table_of(columns: Mapping[str, Any], name: str, chosen: Collection[str] | None = None) -> DataTable:
    """From lists or arrays of cells, by heading."""
    try:
        headings = list(columns) if chosen is None else [heading_like(list(columns), each) for each in chosen]
        return DataTable.of_columns(name, {each: _as_cells(columns[each]) for each in headings})
    except ValidationError as error:
        raise MeantimeError(f"Data table {quoted(name)}: {cause_of(error.errors()[0])}") from None
    except (ValueError, TypeError) as error:
        raise MeantimeError(f"Data table {quoted(name)}: {error}") from None


def _as_cells(values: Any) -> Any:
    cells = np.asarray(values) if hasattr(values, "__array__") else list(values)
    if isinstance(cells, np.ndarray) and cells.dtype.kind in "fiubU":
        return np.where(cells == math.inf, np.nan, cells) if cells.dtype.kind == "f" else cells
    if isinstance(cells, np.ndarray) and cells.dtype.kind == "M":
        cells = cells.astype("datetime64[s]").tolist()
    return [
        each.isoformat() if isinstance(each, date) else None if each == math.inf else each for each in cells
    ]


def with_table(project: Project, table: DataTable) -> Project:
    """One of the same name keeps its notes and its studies, and takes the new cells."""
    old = project.named("tables").get(table.name)
    return replaced(project, {("tables", table.name): table.changed(notes=old.notes) if old else table})


def first_with_values(grids: list[Grid]) -> int:
    """A workbook may start with a sheet of notes."""
    sheets = (index for index, grid in enumerate(grids) if any(map(_holds_values, grid.rows[:200])))
    return next(sheets, 0)


@in_bulk()
def read_table(
    path: Path,
    columns: Collection[str] | None = None,
    sheet: str | None = None,
    name: str | None = None,
    is_heading_row: Callable[[list[str]], bool] | None = None,
) -> Imported:
    """With `is_heading_row`, the table is for use at once: that finds it, and errors number rows as the file does."""
    table_of({"time": ()}, name or "any")  # a faulty name is refused before the work
    grids = read_sheets(path)
    with naming_file(path):
        if sheet is not None:
            names = [grid.sheet for grid in grids if grid.sheet]
            if not (grids := [grid for grid in grids if grid.sheet == sheet]):
                others = f"only {listed(names)}" if names else "as this is no workbook"
                raise MeantimeError(f"there is no sheet {quoted(sheet)} with cells, {others}")
        grid, index = find_headings(grids, is_heading_row)
        table = headed_table(grid, index)
        if index is None:
            table.warnings.append("no row of headings was found, so the columns are numbered")
        if unread := [each.sheet for each in grids if each is not grid]:
            table.warnings.append(f"only sheet {quoted(grid.sheet)} is read, not {listed(unread)}")
        made = as_data_table(table, name or table_name(path), columns, is_heading_row is not None)
    return Imported(made.table, [f"{path.name}, {each}" for each in made.warnings])


def find_headings(
    grids: list[Grid], is_heading_row: Callable[[list[str]], bool] | None
) -> tuple[Grid, int | None]:
    for grid in grids if is_heading_row else ():
        likely = heading_index(grid)
        for index in [*([] if likely is None else [likely]), *range(min(len(grid.rows), MOST_TITLE_ROWS))]:
            if is_heading_row and is_heading_row(grid.rows[index].cells):
                return grid, index
    grid = grids[first_with_values(grids)]
    return grid, heading_index(grid)
