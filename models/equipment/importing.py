"""Finding the equipment list in a file, by its headings."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from meantime.models.components import Component
from meantime.models.equipment.columns import COLUMNS, NAME_COLUMNS
from meantime.models.equipment.headings import SPELLINGS
from meantime.models.equipment.merging import COMPONENT, Merged, merge_table
from meantime.models.errors import MeantimeError, listed, quoted
from meantime.models.project import Project
from meantime.models.storage.atomic import naming_file, read_bytes
from meantime.models.tables.grids import Grid, grids_in
from meantime.models.tables.table import Table, find_table, plain_heading

SUFFIXES = (".xlsx", ".csv", ".tsv", ".txt")


def find_equipment(grids: list[Grid]) -> Table | None:
    # A lone "Equipment" may be a title, so it is the heading only if no row has more.
    table = find_table(grids, SPELLINGS, lambda keys: COMPONENT in keys and len(keys) > 1, ())
    table = table or find_table(grids, SPELLINGS, lambda keys: COMPONENT in keys, ())
    if table is not None:
        _set_aside_unusable(table)
    return table


def _set_aside_unusable(table: Table) -> None:
    """In a table without tasks, "Cost" is not a task's but a column of the user's own."""
    absent = {kind for kind, column in NAME_COLUMNS.items() if column.heading not in table.columns}
    unusable = [
        each.heading for each in COLUMNS if each.heading in table.columns and absent >= set(each.fields)
    ]
    if headings := [table.headings[table.columns.pop(key)] for key in unusable]:
        needed = " or ".join(quoted(each.heading) for kind, each in NAME_COLUMNS.items() if kind in absent)
        table.warnings.append(f"these columns are not used without a column {needed}: {listed(headings)}")
    for index, heading in enumerate(table.headings):
        if not heading and any(row.cells[index : index + 1] not in ([], [""]) for row in table.rows):
            table.warnings.append(f"column {index + 1} has no heading and is not used")


def merge_file(project: Project, path: Path) -> Merged:
    content = read_bytes(path)
    with naming_file(path):
        table = find_equipment(grids_in(content))
        if table is None:
            raise MeantimeError(
                f'no row has the heading {quoted(COMPONENT)}, "Name" or "Tag" of an equipment list'
            )
        merged = merge_table(project, table)
    remarks = [*merged.remarks, *_doubts(project, merged.project, table)]
    return replace(merged, remarks=tuple(f"{path.name}, {each}" for each in remarks))


def _doubts(before: Project, after: Project, table: Table) -> Iterator[str]:
    """New components that may be a footnote, or a known one spelt otherwise."""
    new = after.components[len(before.components) :]
    if len(table.columns) > 1 and (bare := [each.name for each in new if each == Component(name=each.name)]):
        yield f"these new components have nothing but a name: {listed(bare)}"
    known = {plain_heading(each.name) for each in before.components}
    if alike := [each.name for each in new if plain_heading(each.name) in known]:
        yield f"these new components differ from known ones only in case or punctuation: {listed(alike)}"
