import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QGuiApplication
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from meantime.models.equipment.columns import COLUMNS
from meantime.models.equipment.importing import merge_file
from meantime.models.project import Project

HEADINGS = [column.heading for column in COLUMNS]


class Grid:
    def __init__(self, user):
        self.user, self.panel, self.view = user, user.window.equipment, user.window.equipment.view

    def cell(self, row, heading):
        return self.view.table.index(row, HEADINGS.index(heading))

    def texts(self, heading):
        return [self.cell(row, heading).data() for row in range(len(self.view.table.entries))]

    def click(self, row, heading, keys=Qt.KeyboardModifier.NoModifier):
        self.view.scrollTo(cell := self.cell(row, heading))
        QApplication.processEvents()
        self.user.click(self.view.viewport(), self.view.visualRect(cell).center(), keys)

    def type(self, row, heading, text):
        self.click(row, heading)
        QTest.keyClicks(self.view, text[0])
        self.user.type(text[1:])
        self.user._return_to_window()  # from the list that completes a name

    def paste(self, text):
        QGuiApplication.clipboard().setText(text)
        self.user.press("Ctrl+V")


@pytest.fixture
def grid(user):
    user.open("bridge")
    user.press("Ctrl+Shift+E")
    return Grid(user)


def test_a_typed_law_is_one_undo_step_and_shows_in_properties(user, grid):
    before = user.project
    grid.type(1, "Repair", "fixed(3 d)")
    assert user.project.component("B").repair.time == "3 d"
    assert user.workspace.selection == [("components", "C")]
    user.press("Up")
    assert user.field("repair.time").text() == "3 d"
    user.press("Ctrl+Z")
    assert user.project is before
    assert grid.texts("Repair")[1].startswith("lognormal")


def test_a_project_of_equipment_alone_opens_on_its_list(user):
    user.open(Project(components=[{"name": "Pump"}]))
    assert Grid(user).view.hasFocus()


def test_a_new_name_reaches_the_diagram(user, grid):
    grid.type(0, "Component", "Pump")
    assert "Pump" in {node.label for node in user.diagram.nodes}


def test_a_problem_is_marked_and_unreadable_text_is_refused(user, grid):
    grid.type(0, "Life", "-5")
    user.settle()
    assert "must be above 0" in grid.cell(0, "Life").data(Qt.ItemDataRole.ToolTipRole)
    assert grid.cell(0, "Life").data(Qt.ItemDataRole.DecorationRole) is not None
    grid.type(1, "Life", "weibull(2)")
    assert 'row 2, column "Life"' in user.window.notice.text()
    assert grid.view.currentIndex().row() == 1


def test_a_typed_crew_is_created_and_then_offered(user, grid):
    grid.type(0, "Crew", "Fitters")
    assert '"Fitters"' in grid.panel.remarks.text()
    user.press("F2", "Down")
    assert grid.texts("Crew")[:3] == ["Fitters", "Fitters", ""]


def test_text_that_is_being_typed_is_entered_before_a_save_or_a_run(user, grid):
    grid.click(0, "Priority")
    QTest.keyClicks(grid.view, "3")
    assert user.workspace.apply_pending_input()
    assert user.project.component("A").priority == 3


def test_the_clipboard_serves_the_grid_while_it_has_the_focus(user, grid):
    diagram = user.diagram
    grid.click(0, "Repair")
    grid.click(1, "Repair", Qt.KeyboardModifier.ShiftModifier)
    grid.paste("8\r\n")
    grid.click(1, "Life", Qt.KeyboardModifier.ShiftModifier)
    user.press("Ctrl+X")
    assert (
        QGuiApplication.clipboard().text().splitlines()
        == ["weibull(scale=life_scale, shape=life_shape)\t8"] * 2
    )
    assert grid.texts("Repair")[:2] == ["", ""]
    grid.click(4, "Life")
    user.press("Ctrl+V")
    assert grid.texts("Repair")[4:] == ["8", "8"]
    assert user.diagram is diagram


def test_fill_down_and_clear_a_column(user, grid):
    grid.type(0, "Priority", "2")
    user.press("Up", "Shift+Down", "Shift+Down", "Ctrl+D")
    assert grid.texts("Priority") == ["2", "2", "2", "", ""]
    user.press("Ctrl+Space", "Del")
    assert grid.texts("Priority") == [""] * 5


def test_rows_come_and_go(user, grid):
    grid.type(5, "Component", "Fan")
    user.press("Up")
    user.command("add mode row")
    user.press("F2")
    user.type("Belt")
    assert [mode.name for mode in user.project.component("Fan").failure_modes] == ["Belt"]
    grid.view.selectRow(5)
    user.press("Del")
    assert grid.texts("Component") == list("ABCDE")
    grid.view.selectRow(0)
    user.press("Del")
    assert "still used" in user.window.notice.text()


def test_rows_stay_where_sorting_and_filtering_put_them(user, grid):
    grid.paste("Tag\tMTTF\tNotes\nP10\t1 d\tspare\nP2\t3\tspare\nP3\t100\tspare\n")
    grid.panel.filter.setText("SPARE")
    grid.view.sortByColumn(HEADINGS.index("Component"), Qt.SortOrder.DescendingOrder)
    assert grid.texts("Component") == ["P10", "P3", "P2"]
    grid.view.sortByColumn(HEADINGS.index("Life"), Qt.SortOrder.AscendingOrder)
    grid.type(0, "Life", "9 yr")
    grid.type(0, "Component", "Q")
    grid.type(0, "Notes", "in use")
    assert grid.texts("Component") == ["Q", "P10", "P3"]
    assert user.project.component("Q").life.mean == "9 yr"


def test_import_is_one_step_and_export_reads_back(user, grid, tmp_path):
    before = user.project
    (tmp_path / "bad.csv").write_text("Tag,MTTF\nFan,5\nA,0\n")
    user.command("import equipment")
    user.choose_file(tmp_path / "bad.csv")
    assert 'row 3, column "MTTF"' in user.answer("OK")
    assert user.project is before
    (tmp_path / "good.csv").write_text("Tag,MTTF,Vendor\nFan,5,Acme\nA,7,Acme\n")
    user.command("import equipment")
    user.choose_file(tmp_path / "good.csv")
    user.wait(lambda: user.project is not before)
    assert grid.panel.status.text() == "Components: 1 added, 1 changed."
    assert '"Vendor"' in grid.panel.remarks.text()
    user.command("export equipment")
    user.choose_file(tmp_path / "out.xlsx")
    user.wait((tmp_path / "out.xlsx").exists)
    assert merge_file(before, tmp_path / "out.xlsx").project == user.project
    user.workspace.document.undo()
    assert user.project is before
