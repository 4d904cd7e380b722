"""The grid of a data table: its selection, the clipboard, and rows and columns that come and go."""

from collections.abc import Callable

from PySide6.QtCore import QItemSelection, QItemSelectionModel, Qt, Signal
from PySide6.QtGui import QGuiApplication, QKeyEvent
from PySide6.QtWidgets import QLineEdit

from meantime.compute.results.csv_export import csv_text
from meantime.models.tables import editing
from meantime.models.tables.data_table import DataTable
from meantime.models.tables.editing import Area
from meantime.ui.cell_grid import CellGrid
from meantime.ui.data_tables.model import DataModel
from meantime.ui.workspace import Workspace

_NARROWEST_COLUMN, _WIDEST_COLUMN = 100, 260


class _HeadingLine(QLineEdit):
    escaped = Signal()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self.escaped.emit()
        else:
            super().keyPressEvent(event)
        event.accept()  # or the grid would act on Enter too


class DataView(CellGrid):
    def __init__(self, workspace: Workspace, name: str) -> None:
        super().__init__(table := DataModel(workspace, name), "Data table")
        self.workspace, self.table = workspace, table
        columns = self.horizontalHeader()
        self.heading_line, self._heading_edited = _HeadingLine(columns), -1
        self.heading_line.setAccessibleName("Heading")
        self.heading_line.hide()
        self.heading_line.editingFinished.connect(self._finish_heading)
        self.heading_line.escaped.connect(self._drop_heading)
        columns.sectionDoubleClicked.connect(self.edit_heading)
        self.verticalHeader().setSelectionModel(QItemSelectionModel(table, self))
        self.verticalHeader().setDefaultAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.setCurrentIndex(table.index(0, 0))
        self.fit_columns()

    @property
    def was_refused(self) -> bool:
        return self.table.was_refused

    def fit_columns(self) -> None:
        for index in range(min(self.table.columnCount(), 100)):
            wanted = max(self.sizeHintForColumn(index), self.horizontalHeader().sectionSizeHint(index)) + 12
            self.setColumnWidth(index, min(max(wanted, _NARROWEST_COLUMN), _WIDEST_COLUMN))

    def refresh(self) -> None:
        row, column, before = self.currentIndex().row(), self.currentIndex().column(), self.table.shown
        self.table.show(self.workspace.project.table(self.table.name))
        if self.table.shown is not before:
            self.viewport().update()
            self.verticalHeader().viewport().update()
        if self.table.shown.headings != before.headings:
            self.fit_columns()
        if not self.currentIndex().isValid():
            last_row, last_column = self.table.rowCount() - 1, self.table.columnCount() - 1
            self.setCurrentIndex(
                self.table.index(min(max(row, 0), last_row), min(max(column, 0), last_column))
            )

    def selectAll(self) -> None:
        last = self.table.index(self.table.rowCount() - 1, self.table.columnCount() - 1)
        whole = QItemSelection(self.table.index(0, 0), last)
        self.selectionModel().select(whole, QItemSelectionModel.SelectionFlag.ClearAndSelect)

    def areas(self) -> list[Area]:
        """Those selected, or else the current cell."""
        row, column = max(self.currentIndex().row(), 0), max(self.currentIndex().column(), 0)
        return [
            Area(range(each.top(), each.bottom() + 1), range(each.left(), each.right() + 1))
            for each in self._areas()
        ] or [Area(range(row, row + 1), range(column, column + 1))]

    def _apply(self, label: str, change: Callable[[DataTable, list[Area]], DataTable]) -> None:
        self.workspace.apply_pending_input()
        self.table.apply(label, lambda table: change(table, self.areas()))

    def copy(self, with_headings: bool = False) -> None:
        table = self.table.shown
        columns, rows = editing.selected_cells(table, self.areas())
        headings = [[table.headings[each] for each in columns]] * with_headings
        lines = (
            [
                int(cell) if isinstance(cell, float) and cell % 1 == 0 and abs(cell) < 1e15 else cell
                for cell in row
            ]
            for row in rows
        )
        QGuiApplication.clipboard().setText(csv_text([*headings, *lines], delimiter="\t"))

    def cut(self) -> None:
        self.copy()
        self.delete()

    def paste(self) -> None:
        text = QGuiApplication.clipboard().text()
        self._apply("Paste", lambda table, areas: editing.pasted(table, areas[0], text))

    def fill_down(self) -> None:
        self._apply("Fill down", editing.filled_down)

    def delete(self) -> None:
        """Whole rows are removed, and other cells emptied."""
        if all(len(area.columns) == self.table.columnCount() for area in self.areas()):
            self.remove_rows()
        else:
            self._apply("Clear cells", editing.cleared)

    def insert_rows(self) -> None:
        self._apply(
            "Insert rows",
            lambda table, areas: editing.with_rows_inserted(table, areas[0].rows.start, len(areas[0].rows)),
        )

    def remove_rows(self) -> None:
        self._apply(
            "Remove rows", lambda table, areas: editing.without_rows(table, [each.rows for each in areas])
        )

    def add_column(self) -> None:
        """After the selection. Its heading opens for typing."""
        place = self.areas()[0].columns.stop
        self._apply("Add column", lambda table, _: editing.with_column_inserted(table, place))
        self.edit_heading(place)

    def remove_columns(self) -> None:
        doomed = {column for area in self.areas() for column in area.columns}
        self._apply("Remove columns", lambda table, _: editing.without_columns(table, doomed))

    def edit_heading(self, column: int | None = None) -> None:
        self.finish_editing()
        column = self._heading_edited = self.areas()[0].columns.start if column is None else column
        self.scrollTo(self.table.index(max(self.rowAt(0), 0), column))
        header = self.horizontalHeader()
        self.heading_line.setGeometry(
            header.sectionViewportPosition(column), 0, header.sectionSize(column), header.height()
        )
        self.heading_line.setText(self.table.shown.headings[column])
        self.heading_line.selectAll()
        self.heading_line.show()
        self.heading_line.setFocus()

    def _drop_heading(self) -> None:
        self._heading_edited = -1
        if self.heading_line.hasFocus():
            self.setFocus()
        self.heading_line.hide()

    def _finish_heading(self) -> bool:
        column, text = self._heading_edited, self.heading_line.text().strip()
        self._drop_heading()
        return not 0 <= column < self.table.columnCount() or self.workspace.edit(
            "Rename column", lambda project: editing.with_heading(project, self.table.name, column, text)
        )

    def finish_editing(self) -> bool:
        return self._finish_heading() and super().finish_editing()
