"""Results as CSV that spreadsheets open safely."""

import csv
import io
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from meantime.compute.results.result import Cell, Curve, Field, Result, Table
from meantime.models.errors import MeantimeError
from meantime.models.storage.atomic import write_text
from meantime.models.storage.spreadsheet_text import as_text

Rows = list[list[Cell]]


def csv_text(rows: Iterable[Iterable[Cell]], delimiter: str = ",") -> str:
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(
        [as_text(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
    )
    return text.getvalue()


def write_rows(rows: Rows, path: Path) -> None:
    # Excel takes a file without a byte-order mark for a legacy code page.
    write_text(path, csv_text(rows), encoding="utf-8-sig")


def measure_rows(result: Result) -> Rows:
    """The figures, then how they were obtained and every warning, so that none travels without them."""
    rows: Rows = [["measure", "value", "low", "high", "unit", "label"]]
    rows += [
        [name, each.value, each.low, each.high, each.unit, each.label]
        for name, each in result.measures.items()
    ]
    facts: Rows = [[name, getattr(result, name)] for name in ("study", "method", "seed", "samples", "device")]
    facts += [["warning", warning] for warning in result.warnings]
    return rows + [[*fact, None, None, None, None] for fact in facts if fact[1] is not None]


def curve_rows(curves: Iterable[Curve]) -> Rows:
    rows: Rows = [["curve", "x", "y", "low", "high", "x axis", "y axis"]]
    for curve in curves:
        columns = [
            [None] * len(curve.x) if each is None else each.tolist() for each in (curve.low, curve.high)
        ]
        points = zip(curve.x.tolist(), curve.y.tolist(), *columns, strict=True)
        rows += [[curve.label, *point, curve.plot.x_label, curve.plot.y_label] for point in points]
    return rows


def table_rows(table: Table) -> Rows:
    return [list(table.columns), *table.rows]


def field_rows(field: Field) -> Rows:
    rows: Rows = [[field.plot.x_label, field.plot.y_label, f"{field.plot.title}. {field.label}"]]
    for x, values in zip(field.x.tolist(), field.values, strict=True):
        rows += [[x, y, value] for y, value in zip(field.y.tolist(), values.tolist(), strict=True)]
    return rows


def _file_names(names: Iterable[str]) -> Mapping[str, str]:
    found: dict[str, str] = {}
    for name in names:
        stem = re.sub(r"[^\w-]+", "_", name)[:80].lower()
        found[name] = f"{stem}-{len(found)}" if stem in found.values() else stem
    return found


def write_result(result: Result, folder: Path) -> list[Path]:
    """measures.csv, and a file for each curve, table and field. Returns their paths."""
    sheets = {"measures": measure_rows(result)}
    sheets |= {f"curve-{name}": curve_rows([curve]) for name, curve in result.curves.items()}
    sheets |= {f"table-{name}": table_rows(table) for name, table in result.tables.items()}
    sheets |= {f"field-{name}": field_rows(field) for name, field in result.fields.items()}
    make_folder(folder)
    paths = {folder / f"{stem}.csv": sheets[name] for name, stem in _file_names(sheets).items()}
    for path, rows in paths.items():
        write_rows(rows, path)
    return list(paths)


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise MeantimeError(f"{folder}: cannot be used as a folder: {error.strerror or error}") from None
