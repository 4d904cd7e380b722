import random

import numpy as np
import pytest
from records import studied

import meantime
from meantime.models.storage.project_file import from_text, to_text
from meantime.models.tables import editing, rows
from meantime.models.tables.data_table import DataTable
from meantime.models.tables.editing import Area


def test_edits_across_blocks_match_plain_lists(monkeypatch):
    monkeypatch.setattr(rows, "_BLOCK_ROWS", 4)
    chance, plain, table = random.Random(1), [], DataTable(name="T")
    for _ in range(300):
        start, count, before = chance.randint(0, len(plain)), chance.randint(1, 9), table
        earlier = list(plain)
        match chance.choice(["insert", "remove", "write", "write"]):
            case "insert":
                table, plain[start:start] = (
                    editing.with_rows_inserted(table, start, count),
                    [(None, None)] * count,
                )
            case "remove":
                table = editing.without_rows(
                    table, [range(start + 1, start + count), range(start, start + 1)]
                )
                del plain[start : start + count]
            case "write":
                new = [tuple(chance.choices([1.5, -2.0, "é\n", None], k=2)) for _ in range(count)]
                table = editing.with_cells(table, start, 0, list(map(rows.Column.of, zip(*new, strict=True))))
                plain[start : start + count] = new
        assert list(table.rows) == plain and (table == before) == (plain == earlier)
        assert repr(table.rows) == repr(rows.Rows.of(plain))
    project = meantime.Project(tables=(table,))
    assert len(plain) > 100 and from_text(to_text(project)) == project == meantime.from_dict(
        meantime.to_dict(project)
    )


def test_an_edit_of_a_long_table_shares_the_rest():
    table = DataTable.of_columns("T", {"time": np.arange(100_000.0)})
    edited = editing.with_texts(table, 50_000, 0, [["7,5"]])
    assert edited.rows[50_000] == (7.5,) and len(set(edited.rows.blocks) - set(table.rows.blocks)) == 1


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ([[1, 2], [3]], "row 2 has 1 cells"),
        ([[1]], "1 cells for 2 headings"),
        ([[1, {}]], "row 1: a cell must"),
        ([[1, 10**400]], "finite"),
        ("ab", "list of rows"),
    ],
)
def test_damaged_rows_are_refused(cells, message):
    with pytest.raises(meantime.MeantimeError, match=message):
        meantime.from_dict({"format_version": 1, "tables": [{"name": "T", "rows": cells}]})


def test_pasting():
    corner = Area(range(1), range(1))
    table = editing.pasted(DataTable(name="T"), corner, "Age\tState\r\n1,5\tF\r\n20\tS\r\n")
    assert (table.headings, table.rows) == (("Age", "State"), ((1.5, "F"), (20, "S")))
    assert editing.pasted(table, corner, "3,25\n\n4\n").rows == ((3.25, "F"), (None, "S"), (4, None))
    assert editing.pasted(table, Area(range(2), range(1, 2)), "a, b").rows == ((1.5, "a, b"), (20, "a, b"))
    assert editing.pasted(table, Area(range(2, 3), range(1)), "Age\tState\n7\tF").rows[2:] == ((7, "F"),)
    assert editing.pasted(table, Area(range(1), range(1, 2)), "x\ty").headings == ("Age", "State", "column 3")


def test_a_renamed_column_takes_its_studies_along():
    project = studied(
        "tracking",
        {"t": [0], "y": [1]},
        time="t",
        variables=[{"name": "x"}],
        sensors=[{"name": "S", "column": "y"}],
    )
    project = editing.with_heading(editing.with_heading(project, "records", 1, "gauge"), "records", 0, "hour")
    assert (project.study().time, project.study().sensors[0].column, meantime.check(project)) == (
        "hour",
        "gauge",
        [],
    )
