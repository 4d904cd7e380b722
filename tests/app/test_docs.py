import json
import re
import shlex
from pathlib import Path

import pytest
from builders import ROOT

import meantime
from meantime.cli import main
from meantime.compute import warm_up
from meantime.compute.results.csv_export import write_rows
from meantime.compute.results.workbook import write_workbook
from meantime.compute.targets import write_as
from meantime.ui import application

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def code_in(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if code_in(page, "python")], ids=lambda page: page.name
)
def test_python_in_the_docs_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec("\n".join(code_in(page, "python")), names)
    assert "meantime" in names


def commands_in(page):
    """Those in indented blocks, without their remarks. A synopsis has brackets, and is no command."""
    lines = re.findall(
        r"^    (?:\./)?meantime ((?:\S+ )*\S+)", page.read_text(encoding="utf-8"), re.MULTILINE
    )
    return [line for line in lines if not re.search(r"\[|[A-Z]{4}", line)]


@pytest.mark.parametrize("page", list(filter(commands_in, PAGES)), ids=lambda page: page.name)
def test_commands_in_the_docs_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(application, "show_window", lambda opened, _: opened.project.study())
    monkeypatch.setattr(warm_up, "PARTS", [])
    monkeypatch.setattr(warm_up, "cache_folder", lambda: tmp_path)
    rows = [["hours", "status"], *([100 * each, "FFS"[each % 3]] for each in range(1, 20))]
    write_rows(rows, Path("pumps.csv"))
    write_workbook([("2025", rows)], Path("pumps.xlsx"))
    Path("links.csv").write_text("from,to,failure_probability\nLondon,Paris,0.1\nParis,Rome,0.2\n")
    write_as(meantime.load("cooling-modes"), Path("tree.xml"))
    for command in commands_in(page):
        with pytest.raises(SystemExit, match=r"^0$"):
            main(shlex.split(command) + ["--samples", "1000"] * command.startswith("run"))


def test_the_project_in_the_docs_runs():
    (text,) = code_in(ROOT / "docs" / "file-format.md", "json")
    assert meantime.run(meantime.from_dict(json.loads(text))).measures["availability"].value == pytest.approx(
        720 / 728, abs=2e-4
    )


def test_links_lead_somewhere_and_the_readme_lists_every_page():
    targets = {
        page: {
            (page.parent / each).resolve()
            for each in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text(encoding="utf-8"))
        }
        for page in PAGES
    }
    assert [target for found in targets.values() for target in found if not target.exists()] == []
    assert set(PAGES[1:]) <= targets[PAGES[0]]


def test_the_public_api_is_documented():
    text = (ROOT / "docs" / "scripting.md").read_text(encoding="utf-8")
    assert [name for name in meantime.__all__ if f"`{name}" not in text] == []
