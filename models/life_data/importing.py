"""A file of failure records as a project that fits them."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from meantime.models.errors import MeantimeError, quoted
from meantime.models.life_data.columns import holds_lives
from meantime.models.life_data.lives import read_lives
from meantime.models.life_data.reading import RecordReader
from meantime.models.life_data.studies import FITTED_LAWS, LifeFitStudy
from meantime.models.places import cause_of
from meantime.models.project import Project
from meantime.models.tables.data_table import DataTable
from meantime.models.tables.grids import Grid
from meantime.models.tables.importing import (
    Imported,
    as_data_table,
    find_headings,
    headed_table,
    heading_like,
    read_table,
)


def read_records(path: Path, sheet: str | None = None, settings: Mapping[str, Any] | None = None) -> Imported:
    """The columns that the settings name, or else the usual ones, tell which row has the headings."""
    named = {str(each).casefold() for each in map((settings or {}).get, LifeFitStudy.column_fields()) if each}

    def is_heading_row(cells: list[str]) -> bool:
        return named <= {each.casefold() for each in cells} if named else holds_lives(cells)

    return read_table(path, sheet=sheet, is_heading_row=is_heading_row)


def records_in(grids: list[Grid], name: str) -> Imported | None:
    """If the headings are those of failure records."""
    grid, index = find_headings(grids, holds_lives)
    if index is None or not holds_lives(grid.rows[index].cells):
        return None
    return as_data_table(headed_table(grid, index), name)


def reading_of(table: DataTable) -> str:
    """How a fit would read the columns, or why it could not."""
    study = LifeFitStudy(name="fit", table=table.name)
    try:
        read_lives(reader := RecordReader(table, study), study)
    except MeantimeError as error:
        return f"A fit will need more. {error}."
    return (
        "A fit reads: "
        + "; ".join(f"{quoted(heading)} – {meaning}" for heading, meaning in reader.reading)
        + "."
    )


def fit_project(table: DataTable, settings: Mapping[str, Any]) -> Project:
    """With one study. The settings are its fields; None leaves one at its default."""
    values = {name: value for name, value in settings.items() if value is not None}
    if unknown := values.keys() - LifeFitStudy.model_fields.keys():
        raise MeantimeError(f"A life-data fit has no setting {quoted(min(unknown))}")
    for name in values.keys() & LifeFitStudy.column_fields():
        values[name] = heading_like(table.headings, values[name])
    law = str(values.get("law", "best" if "shape" not in values else "weibull"))
    values["law"] = law.strip().lower().replace("_", "-").replace(" ", "-").replace("log-n", "logn")
    if values["law"] not in FITTED_LAWS:
        raise MeantimeError(f"There is no law {quoted(law)} to fit; there are {', '.join(FITTED_LAWS)}")
    try:
        study = LifeFitStudy.model_validate({"name": "fit", "table": table.name, **values})
    except ValidationError as error:
        first = error.errors()[0]
        raise MeantimeError(f"{str(first['loc'][0]).replace('_', ' ')}: {cause_of(first)}") from None
    if study.shape is not None and not study.takes_shape:
        raise MeantimeError("A known shape applies to the laws weibull and constant-wear only")
    return Project(tables=(table,), studies=(study,))
