"""Reads the columns of failure records, and notes how it has read each."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from meantime.models.errors import MeantimeError, listed, quoted
from meantime.models.expressions.vocabulary import TIME_UNITS
from meantime.models.life_data.columns import Status, flags_suspensions, role_of, status_of, unit_of
from meantime.models.tables.data_table import DataTable, cell_text
from meantime.models.tables.dates import DateReader, is_date
from meantime.models.tables.table import plain_heading

if TYPE_CHECKING:
    from meantime.models.life_data.studies import RecordsStudy

_NO_END = ("inf", "+inf", "infinity", "∞")
_SUMMARIES = ("total", "totals", "grandtotal", "sum", "mean", "average")
_MEANINGS = {
    Status.FAILED: "failed",
    Status.SUSPENDED: "suspended",
    Status.FAILED_BEFORE: "failed earlier",
    Status.IN_INTERVAL: "failed in an interval",
}
_LEAST_TIME, _MOST_TIME, _MOST_COUNT = 1e-100, 1e100, 1e12


class RecordReader:
    def __init__(self, table: DataTable, study: "RecordsStudy") -> None:
        self.table, self.study = table, study
        self.reading: list[list[str]] = []  # a column, and what it was taken for
        self.warnings: list[str] = []
        self.remarks: list[str] = []  # which matter less than any warning of the study
        self._used: set[str] = set()
        self._named = {role: getattr(study, role) for role in study.column_fields()}
        if not table.rows:
            raise MeantimeError(f"Data table {quoted(table.name)} has no rows")
        self._refuse_summaries()

    def _refuse_summaries(self) -> None:
        """A spreadsheet's total under the records would pass for one very long life."""
        rows = self.table.rows
        for index in range(max(len(rows) - 5, 1), len(rows)):
            first = next((each for each, cell in enumerate(rows[index]) if cell is not None), 0)
            if plain_heading(word := cell_text(rows[index][first])) in _SUMMARIES:
                cause = f"{quoted(word)} marks a summary and not a record; remove the row"
                raise self.table.error(index, self.table.headings[first], cause)

    def is_named(self, role: str) -> bool:
        return self._named.get(role) is not None

    def heading(self, role: str) -> str | None:
        """That which the study names, or else the one whose words fit."""
        if self.is_named(role):
            return self._named[role]
        found = [each for each in self.table.headings if role_of(each) == role]
        found = [each for each in found if each not in self._named.values()]
        if role == "status":  # a "type" or a "failure" may be anything
            found = [each for each in found if "status" in each.lower()] or list(
                filter(self._holds_statuses, found)
            )
        if len(found) > 1:
            raise MeantimeError(
                f"Data table {quoted(self.table.name)}: columns {listed(found)} could each be the {role}. "
                "Choose one"
            )
        return found[0] if found else None

    def _holds_statuses(self, heading: str) -> bool:
        cells = self.table.rows.between(0, 200)[self.table.headings.index(heading)].cells()
        return 2 * sum(status_of(cell_text(cell)) is not None for cell in cells) >= len(cells)

    def time_heading(self) -> str:
        heading = self.heading("time")
        if heading is None and len(self.table.headings) == 1:
            return self.table.headings[0]
        if heading is None:
            raise MeantimeError(
                f"Data table {quoted(self.table.name)}: none of {listed(list(self.table.headings), 12)} is known "
                'as a column of times. Choose one, or head it "time"'
            )
        return heading

    def note(self, heading: str, meaning: str) -> None:
        self._used.add(heading)
        self.reading.append([heading, meaning])

    def refuse(self, is_faulty: np.ndarray, heading: str, cause: str | Callable[[int], str]) -> None:
        if is_faulty.any():
            index = int(is_faulty.argmax())
            raise self.table.error(index, heading, cause if isinstance(cause, str) else cause(index))

    def hours_in(self, heading: str, others: tuple[str | None, ...] = ()) -> tuple[float, str]:
        """The column's unit. Without one of its own it has that of the other columns of times."""
        stated = (unit_of(each) for each in (heading, *others) if each)
        unit = next(filter(None, stated), "hours")
        unit = unit if self.study.unit == "from-the-heading" else self.study.unit
        if unit not in TIME_UNITS:
            warning = (
                f"The unit {quoted(unit)} is no known unit of time. Results are in it, though they say h."
            )
            self.warnings += [warning] * (warning not in self.warnings)
            return 1.0, f"{unit}, for which results write h"
        names = [name for name, hours in TIME_UNITS.items() if hours == TIME_UNITS[unit]]
        return TIME_UNITS[unit], names[-1] + (", converted to hours" if TIME_UNITS[unit] != 1 else "")

    def times(self, heading: str, meaning: str, others: tuple[str | None, ...] = ()) -> np.ndarray:
        """In hours, and NaN where a cell is empty or says infinity."""
        numbers, texts = self.table.column(heading)
        if words := [text for text in dict.fromkeys(texts) if text and text.lower() not in _NO_END]:
            hint = "; for dates, choose a start and an end column" * is_date(words[0])
            raise self.table.error(
                texts.index(words[0]), heading, f"{quoted(words[0])} is not a number{hint}"
            )
        self.refuse(numbers < 0, heading, lambda row: f"a time cannot be negative, as {numbers[row]:g} is")
        is_extreme = (numbers > _MOST_TIME) | ((numbers < _LEAST_TIME) & (numbers > 0))
        self.refuse(is_extreme, heading, lambda row: f"{numbers[row]:g} is too extreme to compute with")
        hours, unit = self.hours_in(heading, others)
        self.note(heading, f"{meaning}, in {unit}")
        return numbers if hours == 1 else numbers * hours

    def date_reader(self, *headings: str | None) -> DateReader:
        texts = {text for each in headings if each for text in self.table.column(each).texts}
        return DateReader(texts, self.study.date_order)

    def dates(self, heading: str, meaning: str, read: DateReader) -> np.ndarray:
        """In hours from a fixed moment, and NaN where a cell is empty."""
        texts, hours = self.table.texts(heading), {"": np.nan}
        for text in filter(None, dict.fromkeys(texts)):
            try:
                hours[text] = read(text)
            except ValueError as error:
                raise self.table.error(texts.index(text), heading, f"{quoted(text)} {error}") from None
        self.note(heading, ", ".join([meaning, *(each.replace("-", " ") for each in read.orders)]))
        return np.fromiter(map(hours.__getitem__, texts), float, len(texts))

    def counts(self) -> np.ndarray:
        if (heading := self.heading("count")) is None:
            return np.ones(len(self.table.rows))
        counts = self.table.numbers(heading, empty=np.nan)
        is_empty = np.isnan(counts)
        counts[is_empty] = 1
        is_faulty = (counts < 0) | (counts != np.floor(counts)) | (counts > _MOST_COUNT)
        self.refuse(is_faulty, heading, lambda row: f"{counts[row]:g} is not a possible number of units")
        self.note(heading, "how many the row stands for")
        if is_empty.any():
            rows = self.table.row_text(np.flatnonzero(is_empty).tolist())
            self.warnings.append(f"An empty count is taken for 1: {rows}.")
        if len(counts) > 3 and not self.is_named("count") and (np.diff(counts) == 1).all():
            self.warnings.append(
                f"Column {quoted(heading)} is read as counts. If it only numbers the rows, rename it."
            )
        return counts

    def statuses(self, heading: str) -> np.ndarray:
        """A `Status` for each row, with yes and no resolved."""
        numbers, texts = self.table.column(heading)
        meaning = self.study.one_means
        is_flipped = flags_suspensions(heading) if meaning == "from-the-heading" else meaning == "suspended"
        yes, no = (Status.SUSPENDED, Status.FAILED) if is_flipped else (Status.FAILED, Status.SUSPENDED)
        meanings: dict[str, int] = {}

        def learn(word: str, first_row: Callable[[], int]) -> int:
            if (status := status_of(word)) is None:
                cause = f"{quoted(word)} is not a status; write F or S, failed or suspended, 1 or 0"
                raise self.table.error(first_row(), heading, cause)
            meanings[word] = {Status.YES: yes, Status.NO: no}.get(status, status)
            return meanings[word]

        statuses = np.full(len(numbers), Status.EMPTY, np.uint8)
        if texts:
            for word in dict.fromkeys(texts):
                learn(word, lambda word=word: texts.index(word))  # type: ignore[misc]
            statuses = np.frombuffer(bytearray(map(meanings.__getitem__, texts)), np.uint8)
        is_unread = ~np.isnan(numbers)
        while is_unread.any():
            is_same = numbers == (number := float(numbers[is_unread.argmax()]))
            statuses[is_same] = learn(cell_text(number), is_same.argmax)
            is_unread &= ~is_same
        told = (f"{word} = {_MEANINGS[Status(each)]}" for word, each in sorted(meanings.items()) if word)
        self.note(heading, "status: " + ", ".join(told))
        if is_flipped and meaning == "from-the-heading" and any(status_of(w) == Status.YES for w in meanings):
            self.warnings.append(f"Under the heading {quoted(heading)}, 1 or yes is read as not failed.")
        return statuses

    def finish(self, has_statuses: bool) -> None:
        unused = [each for each in self.table.headings if each not in self._used]
        self.reading += [[each, "not used"] for each in unused]
        if unused and not has_statuses:
            self.warnings.append(
                f"No column is known as the status, so every time is taken for a failure. Not used: {listed(unused)}."
            )
        elif doubtful := list(filter(self._could_matter, unused)):
            self.remarks.append(f"These columns are not used: {listed(doubtful)}.")

    def _could_matter(self, heading: str) -> bool:
        """Tags and comments cannot; numbers and dates may be counts or entries under an unknown heading."""
        numbers, texts = self.table.column(heading)
        return not np.isnan(numbers).all() or is_date(next(filter(None, texts), ""))
