"""The cells of a CSV file or a workbook, as text, whatever the encoding and the separator."""

import codecs
import csv
import io
import unicodedata
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterator
from datetime import date, datetime, time
from itertools import islice
from typing import NamedTuple

from meantime.models.errors import MeantimeError, quoted
from meantime.models.storage.spreadsheet_text import from_text

MAX_ROWS, MAX_COLUMNS = 5_000_000, 16_384
_MOST_UNPACKED_BYTES = 2**30
_LINES_SAMPLED = 200
_SEPARATORS = "\t;,|"
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\ufeff")) | dict.fromkeys(
    map(ord, "\xa0\u202f\u2009\r\n\t"), " "
)


class Row(NamedTuple):
    number: int  # as an editor or a spreadsheet shows it
    cells: list[str]  # without the empty ones at its end


class Grid(NamedTuple):
    rows: list[Row]  # without the empty ones
    sheet: str = ""
    warnings: tuple[str, ...] = ()


def grids_in(content: bytes) -> list[Grid]:
    """One for each sheet that holds something."""
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise MeantimeError("this is an old or a password-protected workbook; save it as .xlsx or CSV")
    grids = _sheets(content) if content.startswith(b"PK\x03\x04") else [_decoded(content)]
    if not any(grid.rows for grid in grids):
        raise MeantimeError("the file is empty")
    return [grid for grid in grids if grid.rows]


def _tidy(cell: str) -> str:
    return from_text(
        (
            cell
            if cell.isascii() and cell.isprintable()
            else unicodedata.normalize("NFC", cell).translate(_INVISIBLE)
        ).strip()
    )


def _rows(numbered: Iterator[tuple[int, list[str]]]) -> list[Row]:
    rows = []
    for number, raw in numbered:
        if number > MAX_ROWS or len(raw) > MAX_COLUMNS:
            raise MeantimeError(
                f"row {number}: a table may have {MAX_ROWS:,} rows and {MAX_COLUMNS:,} columns"
            )
        line = "".join(raw)
        is_plain = line.isascii() and line.isprintable() and "'" not in line
        cells = list(map(str.strip if is_plain else _tidy, raw))
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append(Row(number, cells))
    return rows


def _decoded(content: bytes) -> Grid:
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "")
    if not encoding and content[:200].count(0) > len(content[:200]) // 4:
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    try:
        return grid_of(content.decode(encoding or "utf-8"))
    except UnicodeDecodeError as error:
        line = content[: error.start].count(b"\n") + 1
        if encoding:
            raise MeantimeError(
                f"row {line}: the text is damaged; it is not {encoding} as it starts to be"
            ) from None
    encoding = _guessed_encoding(content)
    note = (
        f"row {line}: the file is not UTF-8 and was read as {encoding}; if names look wrong, save it as UTF-8"
    )
    return grid_of(content.decode(encoding, "replace"))._replace(warnings=(note,))


def _guessed_encoding(content: bytes) -> str:
    """A wrong guess garbles names, but keeps different names different."""
    from charset_normalizer import from_bytes  # it would slow the start

    usual = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gbk", "big5", "cp949"]
    matches = from_bytes(content, cp_isolation=usual)
    best = matches.best()
    if best is None:
        return "latin-1"
    # A few accents fit many code pages equally well, and then the commonest is the best bet.
    is_western = any("cp1252" in each.could_be_from_charset and each.chaos <= best.chaos for each in matches)
    return "cp1252" if is_western else best.encoding


def grid_of(text: str, separator: str | None = None) -> Grid:
    """Separated values, as in a file or on the clipboard."""
    if "\0" in text:
        raise MeantimeError("this is not a table: it is neither text nor an .xlsx workbook")
    if text.count("\n") > MAX_ROWS:  # before the rows are read one by one
        raise MeantimeError(f"a table may have {MAX_ROWS:,} rows")
    text = text.removesuffix("\x1a")
    if text[:4].lower() == "sep=" and text[5:6] in ("\r", "\n"):  # Excel's hint
        separator, text = text[4], text[5:]
    elif separator is None:
        separator = max(_SEPARATORS, key=lambda each: _fit(text, each))
    return Grid(_rows(_records(text, separator, is_strict=True)))


def _records(text: str, separator: str, is_strict: bool) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(
        io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=separator != "\t"
    )
    last = 0
    try:
        for cells in reader:
            if (
                is_strict
                and reader.line_num - last > 1
                and any(separator in cell and "\n" in cell for cell in cells)
            ):
                raise MeantimeError(
                    f"row {last + 1}: a quotation mark is not closed, so it swallows the rows after it"
                )
            yield last + 1, cells
            last = reader.line_num
    except csv.Error as error:
        if is_strict:
            raise MeantimeError(f"row {last + 1}: cannot be read ({error})") from None


def _fit(text: str, separator: str) -> int:
    """How many of the first rows it cuts into the same number of cells, if that is two or more."""
    rows = [
        cells
        for _, cells in islice(_records(text[:1_000_000], separator, False), _LINES_SAMPLED)
        if any(map(str.strip, cells))
    ]
    widths = Counter(len(cells) for cells in rows if len(cells) > 1)
    if not widths:
        return 0
    width, count = widths.most_common(1)[0]
    # One column of decimal commas under a heading is not two columns.
    is_one_number = (
        width == 2
        and separator == ","
        and all("".join(cells).strip().isdigit() for cells in rows if len(cells) == 2)
    )
    return 0 if is_one_number and len(rows[0]) == 1 else count


def _cell_text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.15g}" if value == float(f"{value:.15g}") else repr(value)
    if isinstance(value, datetime | date | time):
        return value.isoformat()
    return "" if value is None else str(value)


def _sheets(content: bytes) -> list[Grid]:
    import openpyxl  # it would slow the start

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(each.file_size for each in archive.infolist()) > _MOST_UNPACKED_BYTES:
                raise MeantimeError(f"the workbook unpacks to more than {_MOST_UNPACKED_BYTES // 2**30} GB")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            grids = []
            for sheet in openpyxl.load_workbook(
                io.BytesIO(content), read_only=True, data_only=True
            ).worksheets:
                if sheet.sheet_state == "visible":
                    sheet.reset_dimensions()  # some programs write wrong ones
                    texts = (list(map(_cell_text, values)) for values in sheet.iter_rows(values_only=True))
                    grids.append(Grid(_rows(enumerate(texts, 1)), sheet.title))
            return grids
    except MeantimeError:
        raise
    except Exception as error:  # openpyxl lets many kinds through
        raise MeantimeError(f"this is not a sound .xlsx workbook ({quoted(error)})") from None
