"""A table of a result, to sort and copy from."""

from typing import Any

from PySide6.QtCore import QAbstractTableModel, Qt
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QFrame, QTableView

from meantime.compute.results.csv_export import csv_text
from meantime.compute.results.digits import cell_text
from meantime.compute.results.result import Cell, Proposal, Table
from meantime.ui.cell_grid import Index
from meantime.ui.text import tooltip

NO_TABLE = Table(label="", columns=[], rows=[])


class TableModel(QAbstractTableModel):
    def __init__(self) -> None:
        super().__init__()
        self.columns: list[str] = []
        self.rows: list[list[Cell]] = []
        self._unsorted: list[list[Cell]] = []

    def show(self, table: Table) -> None:
        self.beginResetModel()
        self.columns, self.rows, self._unsorted = table.columns, table.rows, table.rows
        self.endResetModel()

    def rowCount(self, parent: Index | None = None) -> int:
        return len(self.rows)

    def columnCount(self, parent: Index | None = None) -> int:
        return len(self.columns)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        is_heading = orientation == Qt.Orientation.Horizontal and role == Qt.ItemDataRole.DisplayRole
        return self.columns[section] if is_heading else None

    def data(self, index: Index, role: int = 0) -> Any:
        if role == Qt.ItemDataRole.DisplayRole:
            return cell_text(self.rows[index.row()][index.column()])
        if role == Qt.ItemDataRole.ToolTipRole:
            return tooltip(self.data(index))
        return None

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        def key(row: list[Cell]) -> tuple[bool, float, str]:
            cell = row[column]
            return (False, cell, "") if isinstance(cell, int | float) else (True, 0.0, cell or "")

        self.beginResetModel()
        is_falling = order == Qt.SortOrder.DescendingOrder
        self.rows = sorted(self._unsorted, key=key, reverse=is_falling) if column >= 0 else self._unsorted
        self.endResetModel()


class TableView(QTableView):
    def __init__(self) -> None:
        super().__init__()
        self.table = TableModel()
        self._parameters: list[str] = []
        self.setModel(self.table)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setAlternatingRowColors(True)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        self.horizontalHeader().setStretchLastSection(True)
        self.horizontalHeader().setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        self.horizontalHeader().setResizeContentsPrecision(50)
        self.horizontalHeader().setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        self.setSortingEnabled(True)

    def show_table(self, table: Table) -> None:
        self.horizontalHeader().setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        self._parameters = table.parameters
        self.table.show(table)
        self.resizeColumnsToContents()

    def proposal(self) -> Proposal | None:
        """The values of the one selected row, if rows are designs."""
        ranges = self.selectionModel().selection().toList()
        if not self._parameters or len(ranges) != 1 or ranges[0].height() != 1:
            return None
        row = self.table.rows[ranges[0].top()]
        values = {name: row[self.table.columns.index(name)] for name in self._parameters}
        return Proposal.model_validate({"label": "Apply the selected row", "parameters": values})

    def copy(self) -> None:
        cells = self.selectedIndexes()
        columns = sorted({cell.column() for cell in cells})
        rows = [
            [self.table.rows[row][each] for each in columns] for row in sorted({cell.row() for cell in cells})
        ]
        QGuiApplication.clipboard().setText(csv_text(rows, delimiter="\t"))
