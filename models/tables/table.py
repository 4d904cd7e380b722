"""The product's one table reader: it finds the headings among the rows, and names the cell of any fault."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from meantime.models.errors import MeantimeError, listed, quoted
from meantime.models.tables.grids import Grid, Row
from meantime.models.tables.numbers import NumberReader

MOST_TITLE_ROWS = 50
# For each field, the ways in which its heading is spelt, as `plain_heading` gives them.
Spellings = Mapping[str, Collection[str]]


def plain_heading(text: str) -> str:
    return re.sub(r"[\W_]+", "", text.casefold())


@dataclass
class Table:
    headings: list[str]
    rows: list[Row]
    columns: dict[str, int]  # by field
    sheet: str = ""
    warnings: list[str] = field(default_factory=list)
    number_fields: Collection[str] = ()

    def place(self, row: Row) -> str:
        return f"sheet {quoted(self.sheet)}, row {row.number}" if self.sheet else f"row {row.number}"

    def error(self, row: Row, name: str, cause: str) -> MeantimeError:
        return MeantimeError(
            f"{self.place(row)}, column {quoted(self.headings[self.columns[name]])}: {cause}"
        )

    def text(self, row: Row, name: str) -> str:
        """Empty too if there is no such column."""
        column = self.columns.get(name, len(row.cells))
        return row.cells[column] if column < len(row.cells) else ""

    @cached_property
    def _read_number(self) -> NumberReader:
        return NumberReader(
            self.text(row, name) for name in self.number_fields if name in self.columns for row in self.rows
        )

    def number(self, row: Row, name: str) -> float | None:
        text = self.text(row, name)
        try:
            return self._read_number(text) if text else None
        except ValueError as error:
            raise self.error(row, name, f"{quoted(text)} {error}") from None


def find_table(
    grids: list[Grid],
    spellings: Spellings,
    is_enough: Callable[[Collection[str]], bool],
    number_fields: Collection[str],
) -> Table | None:
    """The rows under the first row whose headings are enough. Rows above it are taken for titles."""
    fields = {spelling: name for name, each in spellings.items() for spelling in each}
    found = []
    for grid in grids:
        for index, row in enumerate(grid.rows[:MOST_TITLE_ROWS]):
            if is_enough({fields[plain] for cell in row.cells if (plain := plain_heading(cell)) in fields}):
                found.append((grid, index))
                break
    if not found:
        return None
    grid, index = found[0]
    head = grid.rows[index]
    table = Table(head.cells, [], {}, grid.sheet, list(grid.warnings), number_fields)
    unused = []
    for column, heading in enumerate(head.cells):
        if (name := fields.get(plain_heading(heading))) is None:
            unused += [heading] if heading else []
        elif table.columns.setdefault(name, column) != column:
            raise table.error(head, name, f"column {quoted(heading)} means the same; keep one of them")
    if unused:
        table.warnings.append(f"{table.place(head)}: these columns are not used: {listed(unused)}")
    if len(found) > 1:
        table.warnings.append(
            f"only sheet {quoted(grid.sheet)} is read, not {listed([each.sheet for each, _ in found[1:]])}"
        )
    _take_rows(table, grid, index)
    return table


def table_under(grid: Grid, index: int) -> Table:
    """With the given row for its headings, whatever they say."""
    table = Table(grid.rows[index].cells, [], {}, grid.sheet, list(grid.warnings))
    _take_rows(table, grid, index)
    return table


def _take_rows(table: Table, grid: Grid, index: int) -> None:
    head = grid.rows[index]
    for row in grid.rows[index + 1 :]:
        if len(row.cells) > len(head.cells):
            raise MeantimeError(
                f"{table.place(row)} has {len(row.cells)} cells but there are {len(head.cells)} headings. "
                "If a number has a decimal comma, write a point, or separate the columns by semicolons"
            )
        if row.cells != head.cells and not (len(row.cells) == 1 and row.cells[0].startswith("#")):
            table.rows.append(row)
