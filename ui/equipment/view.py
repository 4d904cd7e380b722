"""The grid: its selection, the clipboard, and rows that come and go."""

from itertools import groupby

from PySide6.QtCore import QItemSelection, QItemSelectionModel, Qt
from PySide6.QtGui import QGuiApplication

from meantime.compute.results.csv_export import csv_text
from meantime.models.declarations import Place
from meantime.models.equipment.columns import COLUMNS, NAME_COLUMNS, OWN, Column
from meantime.models.equipment.editing import add_row, fill, remove_rows
from meantime.models.equipment.pasting import paste
from meantime.models.equipment.rows import Entry
from meantime.ui.cell_grid import CellGrid
from meantime.ui.equipment.cell_editors import CellEditors
from meantime.ui.equipment.model import EquipmentModel
from meantime.ui.workspace import Workspace

# The other panels would take seconds to follow a whole column, so a larger selection stays in the grid.
_MOST_ROWS_SHARED = 200
_WIDEST_COLUMN, _NAMED_ROW_HEADINGS = 260, 170


class EquipmentView(CellGrid):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(table := EquipmentModel(workspace), "Equipment")
        self.workspace, self.table = workspace, table
        self._is_following = False
        self.setItemDelegate(CellEditors(workspace, self))
        self._set_up_headings()
        self.table.marked.connect(self.viewport().update)
        self.table.merged.connect(self._tell_selection)
        self.table.modelReset.connect(self._follow_selection)
        self.selectionModel().selectionChanged.connect(self._tell_selection)
        self.horizontalScrollBar().valueChanged.connect(self._keep_names_in_view)
        workspace.selected.connect(self._follow_selection)
        workspace.pending_input.append(self.finish_editing)

    def _set_up_headings(self) -> None:
        rows, columns = self.verticalHeader(), self.horizontalHeader()
        rows.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        rows.setMaximumWidth(_NAMED_ROW_HEADINGS)
        columns.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        columns.setSortIndicatorClearable(True)
        self.setSortingEnabled(True)

    @property
    def was_refused(self) -> bool:
        return self.table.was_refused

    def fit_columns(self) -> None:
        for index, column in enumerate(COLUMNS):
            least = 130 if column.first.laws or index == 0 else 80
            wanted = max(
                self.sizeHintForColumn(index) + 8, self.horizontalHeader().sectionSizeHint(index), least
            )
            self.setColumnWidth(index, min(wanted, _WIDEST_COLUMN))

    def _keep_names_in_view(self, offset: int) -> None:
        if (names_rows := offset > self.columnWidth(0) // 2) != self.table.names_rows:
            self.table.names_rows = names_rows
            self.table.headerDataChanged.emit(Qt.Orientation.Vertical, 0, len(self.table.entries))

    def _selected_cells(self) -> list[tuple[int, Column]]:
        cells = [
            (row, column)
            for area in self._areas()
            for row in range(area.top(), area.bottom() + 1)
            for column in COLUMNS[area.left() : area.right() + 1]
        ]
        return list(dict.fromkeys(cells))

    def selected_entries(self) -> list[Entry]:
        rows = {row for area in self._areas() for row in range(area.top(), area.bottom() + 1)}
        return [self.table.entries[row] for row in sorted(rows) if row < len(self.table.entries)]

    def _shared_places(self) -> list[Place]:
        entries = self.selected_entries()
        return [entry.place for entry in entries] if len(entries) <= _MOST_ROWS_SHARED else []

    def _tell_selection(self) -> None:
        if not self._is_following and self.selected_entries():
            self.workspace.select(self._shared_places())

    def _follow_selection(self) -> None:
        """A component that is chosen elsewhere is chosen here too."""
        wanted = set(self.workspace.selection)
        if wanted == set(self._shared_places()):
            return
        rows = [row for row, entry in enumerate(self.table.entries) if entry.place in wanted]
        selection = QItemSelection()
        column = max(self.columnAt(0), 0)  # so that the view does not scroll sideways
        for _, run in groupby(enumerate(rows), lambda pair: pair[1] - pair[0]):
            adjacent = [row for _, row in run]
            selection.select(self.table.index(adjacent[0], column), self.table.index(adjacent[-1], column))
        self._is_following = True
        self.selectionModel().select(selection, QItemSelectionModel.SelectionFlag.ClearAndSelect)
        if rows:
            self.selectionModel().setCurrentIndex(
                self.table.index(rows[0], column), QItemSelectionModel.SelectionFlag.NoUpdate
            )
        self._is_following = False

    def copy(self, with_headings: bool = False) -> None:
        chosen = {column for _, column in self._selected_cells()}
        columns = [column for column in COLUMNS if column in chosen]
        if rows := [[entry.text(column) for column in columns] for entry in self.selected_entries()]:
            headings = [[column.heading for column in columns]] * with_headings
            QGuiApplication.clipboard().setText(csv_text(headings + rows, delimiter="\t"))

    def cut(self) -> None:
        self.copy()
        self.delete()

    def paste(self) -> None:
        self.workspace.apply_pending_input()
        entries, text = self.table.entries, QGuiApplication.clipboard().text()
        cells = self._selected_cells() or [(len(entries), COLUMNS[0])]
        self.table.apply("Paste", lambda project: paste(project, entries, cells, text))

    def fill_down(self) -> None:
        entries, cells = self.table.entries, self._selected_cells()
        if selected := self.selected_entries():
            texts = {
                (row, column): selected[0].text(column)
                for row, column in cells
                if selected[0].row_kind in column.fields
            }
            self.table.apply("Fill down", lambda project: fill(project, entries, texts))

    def delete(self) -> None:
        """Whole rows are removed, and other cells emptied."""
        if all(area.width() == len(COLUMNS) for area in self._areas()):
            self.remove_rows()
        else:
            texts = dict.fromkeys(self._selected_cells(), "")
            self.table.apply("Clear cells", lambda project: fill(project, self.table.entries, texts))

    def remove_rows(self) -> None:
        self.workspace.apply_pending_input()
        places = [entry.place for entry in self.selected_entries()]
        self.workspace.edit("Remove rows", lambda project: remove_rows(project, places))

    def add_row(self, row_kind: str) -> None:
        """A mode or a task goes to the selected component. Its name opens for typing."""
        self.workspace.apply_pending_input()
        selected = self.selected_entries()
        if row_kind != OWN and not selected:
            self.workspace.refused.emit("First select a component in the equipment list.")
            return
        column = NAME_COLUMNS[row_kind]
        project, place = add_row(self.workspace.project, row_kind, selected[0].place[1] if selected else "")
        self.workspace.document.commit(f"Add {column.heading.lower()}", project)
        for row, entry in enumerate(self.table.entries):
            if entry.place == place:
                self.setFocus()
                self.setCurrentIndex(self.table.index(row, COLUMNS.index(column)))
                self.edit_cell()
