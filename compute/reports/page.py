"""A report as one HTML page that needs no other file."""

import base64
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import NamedTuple

from meantime.compute.reports.report import Report
from meantime.compute.results.digits import cell_text
from meantime.compute.results.result import Cell, Table
from meantime.resources import FOLDER

_LETTERS_A_LINE, _LETTERS_BEFORE_WRAPPING = 104, 26


class Picture(NamedTuple):
    title: str
    png: bytes
    width: int  # on the page
    height: int

    @property
    def address(self) -> str:
        return "data:image/png;base64," + base64.b64encode(self.png).decode()


def _letters_needed(heading: str, cells: Sequence[str]) -> int:
    longest_word = max((len(word) for text in (heading, *cells) for word in text.split()), default=0)
    return 2 + max(longest_word, min(max(map(len, cells), default=0), _LETTERS_BEFORE_WRAPPING))


def _parts_of(table: Table, most_rows: int) -> Iterator[tuple[Table, list[int]]]:
    """As many columns at a time as fit the page, each time with the first, and their widths in per cent.

    Left to itself, Qt would break numbers in two.
    """
    rows = [list(map(cell_text, row)) for row in table.rows[:most_rows]]
    columns = zip_longest(table.columns, zip(*rows, strict=True), fillvalue="")
    needs, parts = [_letters_needed(*each) for each in columns], [[0]]
    for column in range(1, len(needs)):
        if len(parts[-1]) > 1 and sum(needs[each] for each in (*parts[-1], column)) > _LETTERS_A_LINE:
            parts.append([0])
        parts[-1].append(column)
    for part in parts if needs else ():
        headings = [table.columns[each] for each in part if table.columns]
        total = sum(needs[each] for each in part)
        cells: list[list[Cell]] = [
            [row[each] for each in part]
            for row in rows
            if part is parts[0] or any(row[each] for each in part[1:])
        ]
        widths = [100 * needs[each] // max(total, _LETTERS_A_LINE * 3 // 4) for each in part[:-1]]
        yield Table(label="", columns=headings, rows=cells), [*widths, 100 - sum(widths)]


def html_of(
    report: Report,
    diagrams: Sequence[Picture] = (),
    plots: Sequence[Picture] = (),
    is_for_paper: bool = False,
) -> str:
    import jinja2  # it would slow the start

    text = (FOLDER / "reports" / "report.html").read_text(encoding="utf-8")
    page = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined).from_string(text)
    return page.render(
        report=report, diagrams=diagrams, plots=plots, is_for_paper=is_for_paper, parts_of=_parts_of
    )
