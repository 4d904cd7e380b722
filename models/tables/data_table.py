"""Rows of data that are kept in the project: failure records, readings, items, bars."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np
from pydantic import Field, PlainSerializer, PlainValidator, WithJsonSchema, model_validator

from meantime.models.declarations import Name, Named, Problem, Text, notes
from meantime.models.errors import MeantimeError, listed, quoted
from meantime.models.tables.rows import Cell as Cell
from meantime.models.tables.rows import Column, Rows

if TYPE_CHECKING:
    _Rows = Any  # any rows of cells go in, and `Rows` come out
else:
    _Rows = Annotated[
        Rows,
        PlainValidator(Rows.of),
        PlainSerializer(lambda rows: list(map(list, rows))),
        WithJsonSchema(
            {"type": "array", "items": {"type": "array", "items": {"type": ["number", "string", "null"]}}}
        ),
    ]


def cell_text(cell: Cell) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else cell or ""


class DataTable(Named):
    title = "Data table"

    headings: Annotated[tuple[Name, ...], Field(min_length=1)] = ("time", "status")
    rows: _Rows = Field(default_factory=Rows)
    notes: Text = notes()

    @model_validator(mode="after")
    def _is_rectangular(self) -> Self:
        if len(set(self.headings)) < len(self.headings):
            raise ValueError("two columns have the same heading")
        if self.rows and self.rows.width != len(self.headings):
            raise ValueError(f"row 1 has {self.rows.width} cells for {len(self.headings)} headings")
        return self

    @classmethod
    def of_columns(cls, name: str, columns: Mapping[str, Sequence[Any] | np.ndarray]) -> Self:
        rows = Rows.of_columns([Column.of(cells) for cells in columns.values()])
        return cls(name=name, headings=tuple(columns), rows=rows)

    def missing_columns(self, **headings: str | None) -> Iterator[Problem]:
        """A problem at each field of a study that names a column which the table lacks."""
        for field, heading in headings.items():
            if heading is not None and heading not in self.headings:
                yield Problem((field,), self._lack(heading))

    def _lack(self, heading: str) -> str:
        return (
            f"table {quoted(self.name)} has no column {quoted(heading)}, only {listed(list(self.headings))}"
        )

    def row_text(self, indexes: int | Collection[int]) -> str:
        """The first few of some rows, as the user sees them numbered."""
        chosen = list(indexes) if isinstance(indexes, Collection) else [indexes]
        numbers = [str(self.rows.in_file[each] if self.rows.in_file else each + 1) for each in chosen[:5]]
        more = f" and {len(chosen) - 5:,} more" if len(chosen) > 5 else ""
        return f"row{'s' * (len(chosen) > 1)} {', '.join(numbers)}{more}"

    def error(self, index: int, heading: str, cause: str) -> MeantimeError:
        return MeantimeError(
            f"Data table {quoted(self.name)}, {self.row_text(index)}, column {quoted(heading)}: {cause}"
        )

    def column(self, heading: str) -> Column:
        if heading not in self.headings:
            raise MeantimeError(self._lack(heading))
        return self.rows.column(self.headings.index(heading))

    def cells(self, heading: str) -> list[Cell]:
        return self.column(heading).cells()

    def texts(self, heading: str) -> list[str]:
        return list(map(cell_text, self.cells(heading)))

    def numbers(self, heading: str, empty: float | None = None) -> np.ndarray:
        """An empty cell is an error, unless a number is given for it."""
        numbers, texts = self.column(heading)
        if texts:
            index = next(index for index, text in enumerate(texts) if text)
            raise self.error(index, heading, f"{quoted(texts[index])} is not a number")
        is_empty = np.isnan(numbers)
        if empty is None and is_empty.any():
            raise self.error(int(is_empty.argmax()), heading, "the cell is empty")
        numbers[is_empty] = empty
        return numbers
