"""Rows as an .xlsx workbook, in which text is never a formula."""

import math
import re
from collections.abc import Iterable
from itertools import zip_longest
from pathlib import Path
from typing import Any

from meantime.compute.results.csv_export import Rows
from meantime.compute.results.result import Cell
from meantime.models.editing.items import unused_name
from meantime.models.storage.atomic import replacing

_ROWS_MEASURED = 50


def write_workbook(sheets: Iterable[tuple[str, Rows]], path: Path) -> None:
    """Each sheet comes with the title that it would like."""
    import openpyxl  # it would slow the start
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    def written(sheet: Any, value: Cell) -> Any:
        if value is None or (not isinstance(value, str) and math.isfinite(value)):
            return value
        cell = WriteOnlyCell(
            sheet, re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]", "?", str(value))[:32_767]
        )
        cell.data_type = "s"
        return cell

    book = openpyxl.Workbook(write_only=True)
    for title, rows in sheets:
        sheet = book.create_sheet(
            unused_name(re.sub(r"[^\w -]+", " ", title)[:26].strip() or "Sheet", book.sheetnames)
        )
        widths = [
            max(len(str(cell or "")) for cell in column) for column in zip_longest(*rows[:_ROWS_MEASURED])
        ]
        for number, width in enumerate(widths, 1):
            sheet.column_dimensions[get_column_letter(number)].width = min(max(width + 2, 9), 40)
        for row in rows:
            sheet.append([written(sheet, value) for value in row])
    with replacing(path) as scratch:
        book.save(scratch)
