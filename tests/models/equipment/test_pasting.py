import pytest

from meantime.models.components import Component
from meantime.models.equipment.headings import meaning_of
from meantime.models.equipment.pasting import paste
from meantime.models.equipment.rows import entries_of
from meantime.models.errors import MeantimeError
from meantime.models.project import Project

LIFE = {"kind": "exponential", "mean": 100}
PROJECT = Project(
    components=(Component(name="A", life=LIFE, maintenance=[{"name": "Oil"}]), Component(name="B", life=LIFE))
)


def pasted(text, heading, *rows):
    """Each row's names, life and repair."""
    selected = [(row, meaning_of(heading).column) for row in rows]
    project = paste(PROJECT, entries_of(PROJECT.components), selected, text).project
    laws = [meaning_of(each).column for each in ("Life", "Repair")]
    return [
        " ".join([*each.place[1::2], *map(each.text, laws)]).strip()
        for each in entries_of(project.components)
    ]


def test_a_range_goes_by_position_and_adds_rows_past_the_end():
    assert pasted("1\t2\r\n\t\r\n3\t\r\n4\t5\r\n", "Life", 0) == ["A 1 2", "A Oil", "B 3", "Component 1 4 5"]


def test_empty_rows_keep_the_others_in_place():
    assert pasted("\n\n7\n", "Life", 0) == ["A", "A Oil", "B 7"]


def test_a_range_with_names_goes_by_name():
    assert pasted("B\t\t\t7\nC\tLeak\t\t8\n", "Component", 0) == ["A 100", "A Oil", "B 7", "C", "C Leak 8"]


def test_headings_choose_the_columns_wherever_the_cursor_is():
    assert pasted("MTTR\tTag\n3\tB\n", "Notes", 0) == ["A 100", "A Oil", "B 100 3"]
    assert pasted("MTTR (d)\n3\n", "Notes", 2) == ["A 100", "A Oil", "B 100 3 d"]


def test_one_value_fills_the_cells_that_can_hold_it():
    assert pasted("2,5\r\n", "Repair", 0, 1, 2, 3) == ["A 100 2.5", "A Oil", "B 100 2.5"]


def test_one_name_on_a_name_renames():
    assert pasted("Z\n", "Component", 0) == ["Z 100", "Z Oil", "B 100"]


@pytest.mark.parametrize(
    ("text", "heading", "message"),
    [
        ("1\n2\n", "Life", 'row 2, column "Life": this belongs to a component or a mode'),
        ("1\t2\n", "Notes", "past the last column"),
        ("MTTF\tMTBF\n1\t2\n", "Life", "mean the same"),
        ("", "Life", "no text on the clipboard"),
    ],
)
def test_a_bad_paste_is_named(text, heading, message):
    with pytest.raises(MeantimeError, match=message):
        pasted(text, heading, 0)
