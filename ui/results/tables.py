"""The Tables dock: every measure, the warnings, and the result's own tables."""

from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QFrame, QTableView

from meantime.compute.results.csv_export import Rows, csv_text, measure_rows, table_rows
from meantime.compute.results.digits import cell_text, measure_texts
from meantime.compute.results.result import Cell, Result, Table
from meantime.ui.jobs import Jobs
from meantime.ui.results.panel import ResultPanel
from meantime.ui.text import tooltip

Index = QModelIndex | QPersistentModelIndex
_MEASURES = "Measures"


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
        self.table.show(table)
        self.resizeColumnsToContents()

    def copy(self) -> None:
        cells = self.selectedIndexes()
        columns = sorted({cell.column() for cell in cells})
        rows = [
            [self.table.rows[row][each] for each in columns] for row in sorted({cell.row() for cell in cells})
        ]
        QGuiApplication.clipboard().setText(csv_text(rows, delimiter="\t"))


def _tables(result: Result) -> dict[str, Table]:
    rows: Rows = [
        [each.label, *measure_texts(each), each.unit, name] for name, each in result.measures.items()
    ]
    tables = [
        Table(label=_MEASURES, columns=["Measure", "Value", "Interval", "Unit", "Name in scripts"], rows=rows)
    ]
    tables += result.tables.values()
    if result.warnings:
        tables.append(Table(label="Warnings", columns=["Warning"], rows=[[each] for each in result.warnings]))
    return {table.label: table for table in tables}


class TablesPanel(ResultPanel):
    def __init__(self, jobs: Jobs) -> None:
        self.view = TableView()
        super().__init__(jobs, self.view, "")
        self.view.selectionModel().currentRowChanged.connect(self._replay)

    def _replay(self, current: QModelIndex) -> None:
        if self.shows_replay and current.isValid():
            self.workspace.replayed.emit(self.view.table.rows[current.row()][0])

    def titles(self, result: Result) -> list[str]:
        return list(_tables(result))

    def draw(self, result: Result, title: str) -> None:
        self.view.show_table(_tables(result)[title])

    def rows(self, result: Result, title: str) -> Rows:
        return measure_rows(result) if title == _MEASURES else table_rows(_tables(result)[title])
