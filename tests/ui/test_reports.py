import base64
import re
import shutil
import subprocess
import sys
from html import unescape

import openpyxl
import pytest
from builders import blocks, component, project
from PySide6.QtGui import QImage

import meantime
from meantime.compute.reports.page import html_of
from meantime.compute.reports.report import Report, assumptions_by_kind
from meantime.compute.results.digits import measure_texts
from meantime.models.project import MODEL_KINDS, STUDY_KINDS

HOSTILE = "=1+1 <img src=x onerror=a()> {{ 7*7 }} &amp;"


def test_every_kind_states_its_assumptions():
    known = assumptions_by_kind()
    assert set(known["studies"]) == {kind.kind_name() for kind in STUDY_KINDS}
    assert set(known["models"]) == {kind.kind_name() for kind in MODEL_KINDS}


@pytest.fixture(scope="module")
def written(qapp, tmp_path_factory):
    wearing = component(HOSTILE, {"kind": "weibull", "scale": "eta", "shape": 1.5}, notes=HOSTILE)
    model = blocks("S>A>B>E", HOSTILE, A={"kind": "block", "component": HOSTILE})
    made = project(
        model,
        [wearing, component("B", 4000), component("Unused")],
        {"eta": 1},
        kind="production",
        horizon=5000,
    )
    result = meantime.run(made.changed(name=HOSTILE), parameters={"eta": 777}, samples=300, seed=4242)
    return result, meantime.export_report(result, tmp_path_factory.mktemp("report"))


def test_the_page_stands_alone_and_holds_what_was_run(written):
    result, (page, *_) = written
    html = page.read_text(encoding="utf-8")
    text = unescape(re.sub(r"<[^>]*>", " ", html))
    wanted = [*measure_texts(result.measures["availability"]), "4242", "777", meantime.__version__, HOSTILE]
    assert [each for each in (*wanted, "Weibull", "Losses by cause", "good as new") if each not in text] == []
    assert "<img src=x" not in html and "Unused" not in text
    sources = re.findall(r'<img [^>]*src="([^"]*)"', html)
    pictures = [
        QImage.fromData(base64.b64decode(each.removeprefix("data:image/png;base64,"))) for each in sources
    ]
    assert len(pictures) > 4 and all(each.width() > 300 for each in pictures)


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="pdftotext is not installed")
def test_the_pdf_has_every_heading_and_breaks_no_number(written):
    page, pdf, _ = written[1]
    text, html = (
        subprocess.check_output(["pdftotext", "-raw", pdf, "-"], text=True),
        page.read_text(encoding="utf-8"),
    )
    headings = map(unescape, re.findall(r"<h\d>(.*?)</h", html))
    assert [each for each in headings if "".join(each.split()) not in "".join(text.split())] == []
    assert set(re.findall(r"<td>([-\d.,e]+)</td>", html)) <= set(text.split())


def test_the_workbook_has_every_table_and_no_formula(written):
    result, (*_, path) = written
    book = openpyxl.load_workbook(path)
    cells = [cell for sheet in book for row in sheet.rows for cell in row]
    assert {table.label for table in result.tables.values() if table.rows} <= {
        sheet["A1"].value for sheet in book
    }
    assert {each.data_type for each in cells if each.value == HOSTILE} == {"s"}
    assert book["Measures"]["B2"].value == pytest.approx(
        next(iter(result.measures.values())).value, rel=1e-14
    )


def test_a_linked_parameter_is_reported_with_the_value_that_was_used():
    result = meantime.run("failure-records", "line")
    name, value = next(iter(result.linked.items()))
    link = result.project.named("parameters")[name]
    html = html_of(Report(result.project, result.project.study("line"), result))
    assert value == meantime.run("failure-records", link.study).measures[link.measure].value
    assert f"{value:,.7g}" in html


def test_without_qt_the_page_has_no_pictures_and_says_so(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "meantime.ui.reports.writing", None)
    with pytest.warns(meantime.MeantimeWarning, match="no pictures and no PDF"):
        paths = meantime.export_report(meantime.run("bridge", samples=10), tmp_path)
    assert sorted(paths) == sorted(tmp_path.iterdir())


def test_one_command_runs_a_stale_study_first(user, tmp_path):
    user.open(
        project(blocks("S>A>E"), [component("A", "life", 10)], {"life": 990}, kind="exact", horizon=1e4)
    )
    user.run()
    user.workspace.edit("Change", lambda made: made.with_parameters({"life": 90}))
    user.press("Ctrl+P")
    user.choose_file(tmp_path / "pump")
    assert "pump.pdf" in user.answer("Close")
    rows = {row[0]: row[1] for row in openpyxl.load_workbook(tmp_path / "pump.xlsx")["Measures"].values}
    assert rows["long_run_availability"] == pytest.approx(0.9)
    assert sorted(each.suffix for each in tmp_path.iterdir()) == [".html", ".pdf", ".xlsx"]
