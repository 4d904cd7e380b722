import csv
import warnings

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import meantime
from meantime.compute.results.csv_export import csv_text
from meantime.models.components import Component
from meantime.models.declarations import specs
from meantime.models.equipment.columns import COLUMNS, ROW_KINDS
from meantime.models.equipment.fields import Field
from meantime.models.equipment.headings import meaning_of
from meantime.models.equipment.importing import find_equipment, merge_file
from meantime.models.equipment.merging import merge_table
from meantime.models.equipment.rows import equipment_rows
from meantime.models.laws.kinds import Exponential, Fixed, Weibull
from meantime.models.operations.resources import Profile
from meantime.models.project import Project
from meantime.models.tables.grids import grids_in

PARAMETERS = [{"name": "never", "value": 5}, {"name": "wear", "value": 2}]
PUMP = Component.model_validate(
    {
        "name": "=Pump, Köln",
        "life": {"kind": "weibull", "scale": "2 yr", "shape": "max(wear, 1.5)", "location": 0.1 + 0.2},
        "repair": {"kind": "lognormal", "mu": -1.5, "sigma": 0.8},
        "test_interval": 0.1 + 0.2,
        "test_coverage": "90 %",
        "crew": "@Fitters",
        "spares": "007",
        "priority": -1,
        "ages": "while-in-use",
        "duty": "Pumps",
        "group": "Like pumps",
        "notes": ' From "OREDA", p. 3;\nsee C:\\new\\u{41}\t↵\xa0e\u0301 ',
        "failure_modes": [
            {"name": "Seal", "life": {"kind": "exponential", "rate": 1e-5}, "capacity": 0.5},
            {"name": "'=1", "life": {"kind": "exponential", "mean": "never"}, "runs_during_repair": True},
        ],
        "maintenance": [
            {
                "name": "Overhaul",
                "due": "by-calendar",
                "length": {"kind": "fixed", "time": 0},
                "age_kept": 0.2,
            }
        ],
    }
)
OTHERS = (
    Component(name="#1"),
    Component(name="1.50", life={"kind": "probability", "probability": 0.01}),
    Component(name="Pipe", life={"kind": "never"}, repair={"kind": "exponential", "mean": "gamma(3)"}),
)


@pytest.fixture
def merge(tmp_path):
    def of(text, project=None):
        (path := tmp_path / "list.csv").write_text(text, encoding="utf-8")
        return merge_file(project or Project(), path)

    return of


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_export_then_import_gives_equal_components(tmp_path, suffix):
    meantime.export_equipment(Project(components=(PUMP, *OTHERS)), path := tmp_path / f"list{suffix}")
    assert merge_file(Project(parameters=PARAMETERS), path).project.components == (PUMP, *OTHERS)


@pytest.mark.parametrize("example", meantime.examples())
def test_the_examples_components_come_back(tmp_path, example):
    project = meantime.load(example)
    meantime.export_equipment(project, path := tmp_path / "list.csv")
    with warnings.catch_warnings(action="error"):
        assert meantime.import_equipment(project.changed(components=()), path) == project


@settings(max_examples=150, deadline=None)
@given(st.text(st.sampled_from("'=-# \n\t\",;\\u{}a1↵\xa0\u0301\u200b") | st.characters(codec="utf-8")))
def test_any_notes_come_back(notes):
    components = (Component(name="A", notes=notes),)
    table = find_equipment(grids_in(csv_text(equipment_rows(components)).encode()))
    assert merge_table(Project(), table).project.components == components


def test_no_text_is_written_as_a_formula_and_numbers_are_numbers(tmp_path):
    project = Project(components=(PUMP,))
    meantime.export_equipment(project, tmp_path / "list.csv")
    meantime.export_equipment(project, tmp_path / "list.xlsx")
    _, pump, *_ = csv.reader((tmp_path / "list.csv").read_text(encoding="utf-8-sig").splitlines())
    assert {"'=Pump, Köln", "'@Fitters", "-1"} <= set(pump)
    kinds = {cell.value: cell.data_type for cell in openpyxl.load_workbook(tmp_path / "list.xlsx").active[2]}
    assert (kinds["=Pump, Köln"], kinds["007"], kinds[-1]) == ("s", "s", "n")


def test_every_declared_field_has_a_column_that_its_heading_finds():
    shown = {(kind, field.name) for column in COLUMNS for kind, field in column.fields.items()}
    assert shown == {
        (name, each) for name, kind in ROW_KINDS.items() for each in specs(kind) if each not in ROW_KINDS
    }
    assert [meaning_of(column.heading).column for column in COLUMNS] == COLUMNS


def test_a_list_of_quantities_fits_in_a_cell():
    field = Field(Profile, "times")
    assert field.read(field.text(("1 d", "2 d")), lambda text, _: text) == ("1 d", "2 d")


@pytest.mark.parametrize(
    ("heading", "cell", "life"),
    [
        ("Life", "Weibull (Scale = 2 yr, shape=1.5)", Weibull(scale="2 yr", shape=1.5)),
        ("Life", "weibull(scale=2,5 yr, shape=1,5)", Weibull(scale="2.5 yr", shape=1.5)),
        ("Life (yr)", "weibull(scale=2, shape=3)", Weibull(scale="2 yr", shape=3)),
        ("Life", "fixed(3 d)", Fixed(time="3 d")),
        ("Life", "2/yr", Exponential(rate="2/yr")),
        ("MTTF", "10 000", Exponential(mean=10_000)),
        ("mtbf [h]", "1,5", Exponential(mean=1.5)),
        ("MTBF in years", "2", Exponential(mean="2 years")),
        ("MTTF (yr)", "3 d", Exponential(mean="3 d")),
        ("Failure rate", "1,2E-05", Exponential(rate=1.2e-5)),
        ("Failure rate (1/yr)", "0.5", Exponential(rate="0.5/yr")),
        ("Failure rate (%/yr)", "2", Exponential(rate="2 %/yr")),
        ("Failure rate (per 10^6 h)", "30", Exponential(rate="30/1e6 h")),
        ("λ (FIT)", "500", Exponential(rate="500/1e9 h")),
    ],
)
def test_a_life_is_read_as_people_write_it(merge, heading, cell, life):
    assert merge(f"Tag\t{heading}\nP\t{cell}\n").project.component("P").life == life


def test_only_the_given_columns_change_and_an_empty_cell_clears(merge):
    project = Project(components=(PUMP,), parameters=PARAMETERS)
    merged = merge("Name;Mode;MTTR;Crew\n=Pump, Köln;;8;\n;Seal;2;\nFan;;4;Electricians\n", project)
    pump, fan = merged.project.components
    modes = (PUMP.failure_modes[0].changed(repair=Exponential(mean=2)), PUMP.failure_modes[1])
    assert pump == PUMP.changed(repair=Exponential(mean=8), crew=None, failure_modes=modes)
    assert fan == Component(name="Fan", repair=Exponential(mean=4), crew="Electricians")
    assert (merged.added, merged.changed) == (1, 1)


def test_what_is_created_and_what_is_not_used_are_reported(merge):
    merged = merge("Equipment\n\nName,Vendor,Cost,,Crew,Spares\nP,Acme,9,x,Fitters,Seals\nQ,,,,Fitters,\n")
    assert [each.name for each in merged.project.crews + merged.project.spares] == ["Fitters", "Seals"]
    for remark, part in zip(
        merged.remarks, ['"Vendor"', '"Cost"', "column 4", '"Fitters"', '"Seals"'], strict=True
    ):
        assert part in remark


def test_a_footnote_and_a_respelt_name_are_pointed_out(merge):
    footnote, respelt = merge(
        "Tag,MTTF\np 101,5\nSource: OREDA\n", Project(components=[{"name": "P-101"}])
    ).remarks
    assert '"Source: OREDA"' in footnote
    assert '"p 101"' in respelt


def test_some_rows_may_have_means_and_others_rates(merge):
    project = merge("Name,MTTF,Failure rate\nP,100,\nQ,,0.5\n").project
    assert [each.life for each in project.components] == [Exponential(mean=100), Exponential(rate=0.5)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Name;MTTF\nA;1\nB;-5", 'row 3, column "MTTF": mean: must be above 0, not -5'),
        ("Name;MTTF\nA;tbd", 'row 2, column "MTTF": .*there is no parameter "tbd"'),
        ("Name;MTTF\nA;1,234", 'row 2, column "MTTF": "1,234" could be 1234 or 1.234'),
        ("Name;Failure rate\nA;3 d", "wrong unit"),
        ("Name;Life\nA;weibul(scale=1)", '"weibul" is not a law'),
        ("Name;Life\nA;weibull(1000, 2)", r"name each value: write weibull\(scale=…, shape=…\)"),
        ("Name;Life\nA;weibull(scale=1)", "shape is missing"),
        ("Name;Life\nA;weibull(eta=1)", 'this law has no "eta"'),
        ("Name;Life\nA;gamma(mean=1, shape=2)", "give mean and deviation, or shape and scale"),
        ("Name;Repair\nA;probability(0.1)", "not a law for this column"),
        ("Name;Priority\nA;1 +", 'column "Priority": "1 \\+" cannot be read'),
        ("Name;Ages\nA;often", '"often" is not one of while-system-runs, while-in-use'),
        ("Name;MTTF\nA;1\nA;2", 'row 3, column "Name": "A" is in row 2 too'),
        ("Name;MTTF\nA;1\n;2", 'row 3, column "Name": the name is missing'),
        (f"Name;Crew\nA;{'x' * 201}", 'row 2, column "Crew": .*at most 200'),
        ("Name;MTTF;Failure rate\nA;1;1", 'column "MTTF" gives this too'),
        ("Name;Mode;Task\nA;x;y", "a mode and a task need a row each"),
        ("Name;Mode;Task\nA;x;\nA;;x", 'row 3, column "Task": two modes or tasks are called "x"'),
        ("Name;Task;Every\nA;;1 yr", 'column "Every": this belongs to a task, and the row is a component'),
        ("from;to\nA;B", 'no row has the heading "Component"'),
    ],
)
def test_bad_input_is_named(merge, text, message):
    with pytest.raises(meantime.MeantimeError, match=f"list.csv: .*{message}"):
        merge(text)
