import json
import os
import subprocess
import sys
from datetime import datetime

import numba
import openpyxl
import pytest

import meantime
from meantime.cli import SUBCOMMANDS, main
from meantime.commands import commands
from meantime.compute.backends import gpu


@pytest.fixture
def call(capsys):
    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(list(map(str, arguments)))
        return stop.value.code, *capsys.readouterr()

    return run


def test_json_has_the_fixed_shape(call):
    code, out, err = call(
        "run",
        "gas-case-4",
        "--study",
        "long-run",
        "--samples",
        "1e5",
        "--seed",
        3,
        "--device",
        "cpu",
        "--json",
    )
    data = json.loads(out)
    assert (code, err) == (0, "")
    assert list(data) == [
        "study",
        "method",
        "seed",
        "samples",
        "seconds",
        "device",
        "measures",
        "curves",
        "tables",
        "warnings",
    ]
    assert (data["study"], data["seed"], data["samples"]) == ("long-run", 3, 100_000)
    assert list(data["measures"]["availability"]) == ["value", "low", "high", "unit"]


def test_set_changes_a_parameter(call):
    out = call("run", "bridge", "--samples", 2000, "--set", "life_scale=5 d", "--json")[1]
    expected = meantime.run("bridge", samples=2000, parameters={"life_scale": 120}).to_dict()
    assert json.loads(out)["measures"] == expected["measures"]
    assert expected["measures"]["mean_unavailability"]["value"] > 0.005


def test_convert_then_run_with_files_out(call, tmp_path):
    assert call("convert", "bridge", tmp_path / "mine.meantime")[0] == 0
    code, out, _ = call("run", tmp_path / "mine.meantime", "--samples", 2000, "--out", tmp_path / "out")
    assert code == 0
    assert "mean_unavailability" in out
    assert {"measures.csv", "result.json", "curve-availability.csv"} <= set(os.listdir(tmp_path / "out"))
    assert "2,000" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_the_doctor_names_versions_and_why_there_is_no_gpu(call, monkeypatch):
    monkeypatch.setattr(gpu, "find_gpu", lambda: "there is no NVIDIA driver")
    code, out, _ = call("doctor")
    assert code == 0 and numba.__version__ in out and "no NVIDIA driver" in out


def test_convert_merges_an_equipment_list_and_says_what_it_created(call, tmp_path):
    (table := tmp_path / "list.csv").write_text("Tag,MTTR,Crew\nA,4,Fitters\n")
    code, _, err = call("convert", "bridge", tmp_path / "out.meantime", "--equipment", table)
    component = meantime.load(tmp_path / "out.meantime").component("A")
    assert (code, component.repair.mean, component.life.kind) == (0, 4, "weibull")
    assert '"Fitters"' in err


def test_a_bad_equipment_list_writes_nothing(call, tmp_path):
    (table := tmp_path / "list.csv").write_text("Tag,MTTR\nA,4\nB,soon\n")
    code, _, err = call("convert", "bridge", tmp_path / "out.meantime", "--equipment", table)
    assert (code, os.listdir(tmp_path)) == (2, ["list.csv"])
    assert 'row 3, column "MTTR"' in err


@pytest.mark.parametrize(
    ("arguments", "heading"),
    [("bridge", "Component"), ("grid-network", "from"), ("grid-network --as-equipment", "Component")],
)
def test_a_table_holds_the_links_or_else_the_equipment(call, tmp_path, arguments, heading):
    assert call("convert", *arguments.split(), tmp_path / "out.csv")[0] == 0
    assert (tmp_path / "out.csv").read_text(encoding="utf-8-sig").startswith(heading)


def test_the_entry_knows_every_subcommand():
    assert set(SUBCOMMANDS) == {each.callback.__name__ for each in commands.registered_commands}


def test_examples_are_listed(call):
    assert all(name in call("examples")[1] for name in ("bridge", "gas-case-4"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run nowhere.meantime", "cannot be read"),
        ("rnu bridge", '"rnu" is no command'),
        ("run brigde", "neither a file nor an example"),
        ("run bridge --study none", 'There is no study "none"'),
        ("run bridge --set size=1", 'There is no parameter "size"'),
        ("run bridge --set life_scale", "write PARAMETER=VALUE"),
        ("run bridge --set life_scale=1+", "ends too soon"),
        ("run bridge --set life_scale=-1", 'Component "A", Life, Scale η: must be above 0'),
        ("run bridge --set life_scale=life_shape --set life_shape=life_scale", "parameters form a cycle"),
        ("run bridge --samples 0", "samples must be"),
        ("run bridge --device tpu", "device must be"),
        ("convert bridge out.xml --as-equipment", "an equipment list is written as .csv or .xlsx"),
        ("convert bridge out.docx", 'cannot write ".docx"'),
    ],
)
def test_bad_input_exits_with_2_and_one_message(call, arguments, message):
    code, out, err = call(*arguments.split())
    assert (code, out, len(err.splitlines())) == (2, "", 1)
    assert message in err


def test_without_a_display_the_window_names_the_run_command(call, monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    code, _, err = call("bridge")
    assert code == 2
    assert "meantime run bridge" in err


def test_loading_a_project_loads_neither_qt_nor_numba():
    script = "import meantime, sys; meantime.load('bridge'); print({'PySide6', 'numba', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-P", "-c", script], text=True).strip() == "set()"


def test_a_table_is_fitted_previewed_and_imported(tmp_path, call):
    book, path, project = openpyxl.Workbook(), tmp_path / "pumps.xlsx", tmp_path / "plant.meantime"
    book.active.append(["Read me"])
    sheet = book.create_sheet("Data")
    for row in [
        ["Pumps"],
        ["Tag", "Fitted", "Out"],
        *([n, datetime(2024, 1, 1), datetime(2024, 1, n)] for n in (3, 7)),
    ]:
        sheet.append(row)
    book.save(path)
    code, out, _ = call("fit", path, "--column", "start=fitted", "--column", "end=Out", "--json")
    data = json.loads(out)
    assert list(data) == list(meantime.run("lot-acceptance").to_dict())
    assert (code, data["measures"]["mean"]["value"]) == (0, pytest.approx(96))
    assert call("fit", path, "--law", "cauchy")[0] == 2
    code, out, _ = call("table", path, "--columns", "out,Tag", "--into", project)
    assert code == 0 and "2024-01-07" in out
    assert meantime.load(project).table("pumps").rows == (
        ("2024-01-03T00:00:00", 3),
        ("2024-01-07T00:00:00", 7),
    )
    (tmp_path / "clean.csv").write_text("time,count\n5,3\n9,4\n")
    assert meantime.run(tmp_path / "clean.csv").measures["failures"].value == 7
