"""A data table for Qt's views, which ask only for the cells in sight."""

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, Qt

from meantime.models.places import replaced
from meantime.models.tables.data_table import DataTable, cell_text
from meantime.models.tables.editing import with_texts
from meantime.models.tables.rows import Cell
from meantime.ui.cell_grid import Index
from meantime.ui.workspace import Workspace

# Plain numbers, as each look-up of an enum would cost more than that of the cell.
_DISPLAY, _EDIT = Qt.ItemDataRole.DisplayRole.value, Qt.ItemDataRole.EditRole.value
_ALIGNMENT = Qt.ItemDataRole.TextAlignmentRole.value
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
_EDITABLE = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable | Qt.ItemFlag.ItemIsEditable


class CellsModel(QAbstractTableModel):
    spare_rows = 0

    def __init__(self, table: DataTable) -> None:
        super().__init__()
        self.shown, self._length = table, len(table.rows)

    def show(self, table: DataTable) -> None:
        """Rows come and go at the end, so that the selection and the scrolling stay."""
        if table is self.shown:
            return
        root, old, new = QModelIndex(), self.rowCount(), len(table.rows) + self.spare_rows
        if len(table.headings) != len(self.shown.headings):
            self.beginResetModel()
            end = self.endResetModel
        elif new > old:
            self.beginInsertRows(root, old, new - 1)
            end = self.endInsertRows
        elif new < old:
            self.beginRemoveRows(root, new, old - 1)
            end = self.endRemoveRows
        else:
            end = None
        self.shown, self._length = table, len(table.rows)
        if end:
            end()
        self.headerDataChanged.emit(Qt.Orientation.Horizontal, 0, len(table.headings) - 1)

    def rowCount(self, parent: Index | None = None) -> int:
        return self._length + self.spare_rows

    def columnCount(self, parent: Index | None = None) -> int:
        return len(self.shown.headings)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        if role != _DISPLAY:
            return None
        if orientation == Qt.Orientation.Horizontal:
            return self.shown.headings[section]
        return f"{section + 1:,}" if section < self._length else "+"

    def _cell(self, index: Index) -> Cell:
        return self.shown.rows.cell(index.row(), index.column()) if index.row() < self._length else None

    def data(self, index: Index, role: int = 0) -> Any:
        if role == _DISPLAY:
            return cell_text(self._cell(index))
        if role == _ALIGNMENT and isinstance(self._cell(index), float):
            return _RIGHT
        if role == _EDIT:  # with every digit
            cell = self._cell(index)
            return repr(cell).removesuffix(".0") if isinstance(cell, float) else cell or ""
        return None


class DataModel(CellsModel):
    """One of the project's tables, with an empty row at its end to type into."""

    spare_rows = 1

    def __init__(self, workspace: Workspace, name: str) -> None:
        super().__init__(workspace.project.table(name))
        self.workspace, self.name, self.was_refused = workspace, name, False

    def flags(self, index: Index) -> Qt.ItemFlag:
        return _EDITABLE

    def apply(self, label: str, change: Callable[[DataTable], DataTable]) -> bool:
        place = ("tables", self.name)
        self.was_refused = not self.workspace.edit(
            label, lambda project: replaced(project, {place: change(project.table(self.name))})
        )
        return not self.was_refused

    def setData(self, index: Index, value: Any, role: int = _EDIT) -> bool:
        row, column, text = index.row(), index.column(), str(value).strip()
        self.was_refused = False
        if text == self.data(index, _EDIT):
            return True
        return self.apply("Edit cell", lambda table: with_texts(table, row, column, [[text]]))
