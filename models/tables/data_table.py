"""Rows of data that are kept in the project: failure records, readings, items, bars."""

from typing import TYPE_CHECKING, Self

import numpy as np
from pydantic import StrictStr, model_validator

from meantime.models.declarations import Name, Named, Problem, Text, notes
from meantime.models.errors import MeantimeError, listed, quoted

if TYPE_CHECKING:
    from collections.abc import Iterator

Cell = float | StrictStr | None


class DataTable(Named):
    title = "Data table"

    headings: tuple[Name, ...] = ("time", "status")
    rows: tuple[tuple[Cell, ...], ...] = ()
    notes: Text = notes()

    @model_validator(mode="after")
    def _is_rectangular(self) -> Self:
        if len(set(self.headings)) < len(self.headings):
            raise ValueError("two columns have the same heading")
        for number, row in enumerate(self.rows, 1):
            if len(row) != len(self.headings):
                raise ValueError(f"row {number} has {len(row)} cells for {len(self.headings)} headings")
        return self

    def missing_columns(self, **headings: str | None) -> "Iterator[Problem]":
        """A problem at each field of a study that names a column which the table lacks."""
        for field, heading in headings.items():
            if heading is not None and heading not in self.headings:
                yield Problem((field,), self._lack(heading))

    def _lack(self, heading: str) -> str:
        return (
            f"table {quoted(self.name)} has no column {quoted(heading)}, only {listed(list(self.headings))}"
        )

    def error(self, index: int, heading: str, cause: str) -> MeantimeError:
        return MeantimeError(
            f"Data table {quoted(self.name)}, row {index + 1}, column {quoted(heading)}: {cause}"
        )

    def cells(self, heading: str) -> list[Cell]:
        if heading not in self.headings:
            raise MeantimeError(self._lack(heading))
        column = self.headings.index(heading)
        return [row[column] for row in self.rows]

    def texts(self, heading: str) -> list[str]:
        return [f"{cell:.15g}" if isinstance(cell, float) else cell or "" for cell in self.cells(heading)]

    def numbers(self, heading: str, empty: float | None = None) -> np.ndarray:
        """An empty cell is an error, unless a number is given for it."""
        cells = self.cells(heading)
        for index, cell in enumerate(cells):
            if isinstance(cell, str):
                raise self.error(index, heading, f"{quoted(cell)} is not a number")
            if cell is None and empty is None:
                raise self.error(index, heading, "the cell is empty")
        return np.array([empty if cell is None else cell for cell in cells], float)
