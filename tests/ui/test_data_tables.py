import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication
from records import studied

from meantime.ui.data_tables.importing import ImportDialog


def test_a_table_is_typed_pasted_reshaped_and_undone(user):
    user.open(studied("demonstration").changed(name="Plans"))
    assert user.window.tabs.currentWidget().title.text() == "Plans"
    user.window.add_item("tables")
    view = user.window.tabs.table_view
    view.setFocus()
    QGuiApplication.clipboard().setText("age\tstate\n10\tF\n20,5\tS\n")
    user.press("Ctrl+V", "Down", "Down", "F2")
    user.type("30")
    user.press("Alt+Ins")
    user.type("tag")
    assert user.project.tables[0].headings == ("age", "tag", "state")
    assert user.project.tables[0].rows == ((10, None, "F"), (20.5, None, "S"), (30, None, None))
    view.setCurrentIndex(view.table.index(0, 1))
    user.press("Alt+Del", "Ctrl+Del", "Ctrl+A", "Ctrl+C")
    assert QGuiApplication.clipboard().text().splitlines() == ["20.5\tS", "30\t"]
    user.press("Del")
    assert not user.project.tables[0].rows
    user.press("Ctrl+Z", "Ctrl+Z")
    assert view.table.index(0, 0).data() == "10" and user.window.tabs.count() == 1


def test_imported_records_feed_a_component_and_make_results_stale(user, tmp_path):
    (path := tmp_path / "valves.csv").write_text("Valves\nTag;Hours;Status\nV1;1000,5;F\nV2;2999,5;S\n")
    user.open("failure-records")
    user.press("Ctrl+I")
    user.choose_file(path)
    dialog = user._dialog(ImportDialog)
    dialog.columns.item(0).setCheckState(Qt.CheckState.Unchecked)
    assert (
        dialog.cells.shown.rows == ((1000.5, "F"), (2999.5, "S")) and "S = suspended" in dialog.remark.text()
    )
    assert dialog.accepter.isDefault()
    user.click(dialog.accepter)
    user.wait(lambda: user.workspace.study == "valves fit")
    user._return_to_window()
    user.fill("component", "Valve")
    result = user.run()
    assert result.measures["mean"].value == pytest.approx(4000)
    user.workspace.edit("Use", result.proposals[0].applied_to)
    user.workspace.choose_study("line")
    user.run()
    view = user.window.tabs.table_view
    view.table.setData(view.table.index(0, 0), "500")
    user.settle()
    assert user.workspace.is_stale("line")
