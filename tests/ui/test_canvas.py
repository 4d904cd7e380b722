import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QTextDocumentFragment, QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QLabel
from user import LEFT, NO_KEY, SHIFT


@pytest.fixture
def bridge(user):
    user.open("bridge")
    return user


def position(user, label):
    return user.figure(label).element.x, user.figure(label).element.y


def test_a_drag_snaps_and_is_one_undo_step(bridge):
    before = bridge.project
    bridge.drag(bridge.canvas, bridge.at("C"), bridge.at("C", 3, 47))
    assert position(bridge, "C") == (320, 40)
    bridge.press("Ctrl+Z")
    assert bridge.project is before
    assert bridge.figure("C").item.pos() == QPointF(320, 0)


def test_a_cancelled_drag_leaves_no_trace(bridge):
    bridge.drag(bridge.canvas, bridge.at("C"), bridge.at("C", 0, 80), release=False)
    bridge.press("Escape")
    QTest.mouseRelease(bridge.canvas, LEFT, NO_KEY, bridge.at("C", 0, 80))
    assert not bridge.workspace.document.is_modified
    assert bridge.figure("C").item.pos() == QPointF(320, 0)


def test_dragging_the_canvas_pans_and_the_wheel_zooms_about_the_pointer(bridge):
    start = bridge.at("A")
    bridge.drag(bridge.canvas, QPoint(20, 20), QPoint(70, 50))
    held = bridge.at("A")
    assert held == start + QPoint(50, 30)
    zoom = bridge.window.editor.zoom
    wheel = QWheelEvent(held, held, QPoint(), QPoint(0, 240), Qt.NoButton, NO_KEY, Qt.NoScrollPhase, False)
    QApplication.sendEvent(bridge.canvas, wheel)
    assert bridge.window.editor.zoom > 1.3 * zoom
    assert (bridge.at("A") - held).manhattanLength() <= 2


def test_a_rubber_band_selects_and_one_form_edits_all(bridge):
    bridge.drag(bridge.canvas, bridge.at("A", -70, -35), bridge.at("B", 20, 10), SHIFT)
    bridge.fill("repair.mu", "3")
    assert [each.repair.mu for each in bridge.project.components] == [3, 3, 2, 2, 2]
    bridge.click(bridge.canvas, bridge.at("C"), SHIFT)
    assert (bridge.field("repair.mu").text(), bridge.field("repair.mu").placeholderText()) == ("", "Various")
    bridge.field("repair.mu").setFocus()
    bridge.press("Tab")
    assert [each.repair.mu for each in bridge.project.components] == [3, 3, 2, 2, 2]


def test_a_link_let_go_on_empty_canvas_offers_a_node(bridge):
    bridge.drag(bridge.canvas, bridge.port("D"), bridge.at("D", 160, -20))
    bridge.type("k-out")
    assert "D>k-out-of-n" in bridge.joined()


def test_a_loose_node_dropped_on_a_link_is_spliced_in(bridge):
    bridge.click(bridge.canvas, bridge.at("Start", 0, 110))
    QTest.mouseMove(bridge.canvas, bridge.at("Start", 0, 110))
    bridge.press("B")
    bridge.type("Valve")
    bridge.drag(bridge.canvas, bridge.at("Valve"), (bridge.at("A") + bridge.at("D")) / 2)
    assert {"A>Valve", "Valve>D"} <= bridge.joined()
    assert "A>D" not in bridge.joined()


def test_a_refused_link_says_why(bridge):
    bridge.link("A", "Start")
    assert bridge.window.notice.text() == 'Cannot link: nothing can enter "Start"'
    assert not bridge.workspace.document.is_modified


def test_cut_paste_delete_and_layout(bridge):
    bridge.click(bridge.canvas, bridge.at("C"))
    bridge.press("Ctrl+X")
    assert "C" not in bridge.project.named("components")
    bridge.press("Ctrl+V", "Ctrl+Shift+V")
    assert [node.label for node in bridge.diagram.nodes].count("C") == 2
    bridge.press("Del", "Ctrl+L")
    bridge.wait(lambda: bridge.workspace.document.undo_label == "Layout")
    assert [node.label for node in bridge.diagram.nodes].count("C") == 1
    assert position(bridge, "A")[0] == position(bridge, "B")[0] < position(bridge, "D")[0]


def test_the_keyboard_alone_selects_links_and_edits(bridge):
    bridge.press("PgDown", "PgDown", "Shift+PgDown", "Ctrl+K")
    assert "A>B" in bridge.joined()
    bridge.press("PgDown", "Down", "F4", "Tab", "Tab")
    assert position(bridge, "C") == (320, 20)
    assert QApplication.focusWidget() is bridge.field("name")
    bridge.press("Tab", "Tab")
    assert QApplication.focusWidget() is bridge.field("life.scale")


def test_a_problem_shows_on_its_node_and_a_click_goes_there(bridge):
    bridge.drag_from_palette("Block", bridge.at("Start", 0, 110))
    bridge.press("Escape", "Escape")
    bridge.settle()
    assert "not connected" in bridge.figure("Block 1").item.toolTip()
    bridge.drag(bridge.canvas, QPoint(20, 20), QPoint(700, 300))
    bridge.press("Ctrl+9")
    bridge.click_row(bridge.window.problems, "no life law")
    assert bridge.canvas.rect().contains(bridge.at("Block 1"))
    assert QApplication.focusWidget() is bridge.field("life")
    bridge.press("F5")
    assert '"Block 1"' in bridge.answer("OK")


def test_text_that_cannot_be_used_is_not_applied_and_holds_up_the_run(bridge):
    bridge.click(bridge.canvas, bridge.at("C"))
    bridge.fill("life.scale", "3 +")
    bridge.press("F5")
    assert "ends too soon" in bridge.window.notice.text()
    assert bridge.field("life.scale").text() == "3 +"
    assert not bridge.window.jobs.jobs
    assert not bridge.workspace.document.is_modified


def test_markup_in_a_name_stays_text(bridge):
    bridge.click(bridge.canvas, bridge.at("C"))
    bridge.fill("name", "<b>x")
    bridge.fill("life.scale", "-1")
    bridge.settle()
    tips = [
        bridge.figure("<b>x").item.toolTip(),
        bridge.window.project_panel.rows["components", "<b>x"].toolTip(0),
    ]
    assert all(QTextDocumentFragment.fromHtml(tip).toPlainText().startswith("<b>x") for tip in tips)
    bridge.fill("name", "<b>x")
    bridge.click(bridge.canvas, bridge.at("A"))
    bridge.fill("name", "<b>x")
    labels = [label for label in bridge.window.findChildren(QLabel) if "<b>x" in label.text()]
    assert labels
    assert all(label.textFormat() == Qt.TextFormat.PlainText for label in labels)


def test_renaming_a_model_keeps_its_tab(bridge):
    editor = bridge.window.editor
    bridge.click_row(bridge.window.project_panel, "Bridge")
    bridge.fill("name", "R&D")
    assert bridge.window.editor is editor
    assert bridge.window.tabs.tabText(0) == "R&&D"


def test_the_dark_theme_reaches_the_canvas(bridge):
    bridge.command("dark theme")
    assert bridge.canvas.grab().toImage().pixelColor(3, 3).lightness() < 60
    assert len(bridge.window.editor.drawing.nodes) == 7
