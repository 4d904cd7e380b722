import sys
from xml.etree import ElementTree

import pytest
from builders import assert_agrees
from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QToolButton
from user import SHIFT

import meantime
from meantime.ui.results.panel import STALE


def test_a_plant_from_nothing_with_mouse_and_keys(user, tmp_path):
    user.click_row(user.window.start_page.new, "Plant")
    user.link("Supply", "Demand")
    user.drag_from_palette("Unit", user.at("Supply", 200))
    user.type("Pump A")
    user.fill("capacity", "1440/d")
    user.fill("life", "Exponential, by mean")
    user.fill("life.mean", "90")
    user.fill("repair", "Lognormal, by mean and deviation")
    user.click(user.canvas, user.at("Pump A"))
    user.press("Ctrl+D", "F2")
    user.type("Pump B")
    user.link("Supply", "Pump B")
    user.link("Pump B", "Demand")
    assert user.joined() == {"Supply>Pump A", "Pump A>Demand", "Supply>Pump B", "Pump B>Demand"}
    user.click(user.canvas, user.at("Pump A"), SHIFT)
    user.fill("repair.deviation", "4 h")
    assert [each.repair.deviation for each in user.project.components] == ["4 h", "4 h"]

    assert "throughput" in user.run().curves
    user.wait(lambda: user.window.result_panels["Curves"].chart.traces, seconds=10)
    user.command("new long-run")
    result = user.run()
    assert_agrees(result.measures["availability"], 0.81)
    assert_agrees(result.measures["production_availability"], 0.81 + 0.18 * 0.6)
    user.wait(lambda: user.window.result_panels["Tables"].is_in_view, seconds=10)

    path, built = tmp_path / "pumps.meantime", user.project
    user.press("Ctrl+S")
    user.choose_file(tmp_path / "pumps")
    user.wait(path.with_suffix(".meantime-results").exists)
    user.press("Ctrl+N")
    user.wait(lambda: not user.project.models)
    user.click_row(user.window.start_page.recent, "pumps")
    user.wait(lambda: user.project.models)
    user.settle()
    assert user.project == built == meantime.load(path)
    assert user.workspace.results["long-run"].result.measures == result.measures
    assert not user.workspace.is_stale("long-run")

    user.command("export result")
    user.choose_file(tmp_path)
    user.wait((tmp_path / "table-history.csv").exists)
    user.command("export diagram")
    user.choose_file(tmp_path / "plant.svg")
    user.wait((tmp_path / "plant.svg").exists)
    assert "Pump B" in "".join(ElementTree.parse(tmp_path / "plant.svg").getroot().itertext())


def test_curves_are_drawn_live_and_cancel_keeps_them(user):
    user.open("gas-case-4")
    user.click_row(user.window.project_panel, "mission")
    user.fill("samples", "1e9")
    user.press("F5")
    user.wait(lambda: user.workspace.result)
    first = user.workspace.result.result.samples
    user.wait(lambda: user.workspace.result.result.samples > first)
    panel = user.window.result_panels["Curves"]
    assert (
        panel.chart.traces[0].line.yData.tolist()
        == user.workspace.result.result.curves["availability"].y.tolist()
    )
    user.press("Shift+F5")
    user.wait(lambda: not user.window.jobs.active)
    assert panel.banner.text().startswith("Cancelled after")
    assert user.workspace.result.result.samples > first


def test_results_go_stale_with_an_edit_and_fresh_with_its_undo(user):
    user.open("bridge")
    user.run()
    banner = user.window.result_panels["Curves"].banner
    user.drag(user.canvas, user.at("C"), user.at("C", 0, 60))
    user.settle()
    assert banner.text() == ""
    user.fill("life.shape", "2")
    user.settle()
    assert banner.text() == STALE
    user.window.editor.setFocus()
    user.press("Ctrl+Z")
    user.settle()
    assert banner.text() == ""


def test_another_project_never_gets_a_running_study_s_result(user):
    user.open("gas-case-4")
    user.press("F5")
    user.wait(lambda: user.workspace.result)
    job = user.window.jobs.jobs[0]
    user.open("gas-case-1")
    user.wait(lambda: not job.is_active)
    assert user.workspace.results == {}


@pytest.mark.parametrize("suffix", ["png", "svg", "pdf"])
def test_a_plot_is_exported(user, tmp_path, suffix):
    user.open("bridge")
    user.run()
    panel, path = user.window.result_panels["Curves"], tmp_path / f"plot.{suffix}"
    user.click(next(each for each in panel.findChildren(QToolButton) if "PNG" in each.toolTip()))
    user.choose_file(path)
    user.wait(path.exists)
    if suffix == "pdf":
        assert path.read_bytes().startswith(b"%PDF") and b"/Subtype /Image" not in path.read_bytes()
    else:
        image = QImage(str(path)).scaledToWidth(900)
        colours = [image.pixelColor(450, y) for y in range(image.height())]
        assert any(each.blue() > each.red() + 80 for each in colours), "the curve crosses the middle"


def test_pyside_keeps_its_references_to_none_and_true(qapp):
    class Sender(QObject):
        sent = Signal()

    sender, before = Sender(), (sys.getrefcount(None), sys.getrefcount(True))
    for _ in range(2000):
        sender.setObjectName("x")
        sender.sent.emit()
    assert sys.getrefcount(None) > before[0] - 500
    assert sys.getrefcount(True) > before[1] - 500


def test_a_heat_map_follows_its_slider_and_is_exported(user, tmp_path):
    made = meantime.load("labeau")
    user.open(made.changed(studies=(made.study().changed(points=11, resolution=20),)))
    fields, panel = list(user.run().fields.values()), user.window.result_panels["Curves"]
    user.wait(lambda: panel.chart.traces, seconds=10)
    panel.tabs.setCurrentIndex(panel.tabs.count() - 1)
    panel.slider.setFocus()
    user.press("Left")
    assert panel.frame_label.text() == fields[-2].label == "At 0.09 h"
    (axes,) = panel.chart.axes.values()
    assert axes.items[0].image.shape == (len(fields[-2].x), len(fields[-2].y))
    panel.write_picture(tmp_path / "density.png")
    image = QImage(str(tmp_path / "density.png")).scaledToWidth(900)
    assert any(image.pixelColor(400, y).saturation() > 150 for y in range(image.height()))
