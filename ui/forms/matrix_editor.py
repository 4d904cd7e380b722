"""A list of named sets, as a table of ticks: a column for each set and a row for each item it may hold."""

from typing import Any

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QHBoxLayout, QPushButton, QTableWidget, QTableWidgetItem

from meantime.models.declarations import Named, specs
from meantime.models.editing.items import unused_name
from meantime.models.errors import MeantimeError
from meantime.ui.forms.editors import Binding, Editor, common
from meantime.ui.text import tooltip

_MOST_ROWS_SHOWN = 12


class MatrixEditor(Editor):
    """The first row holds the names, so that they can be edited like any cell."""

    is_wide = True

    def __init__(self, binding: Binding, kind: type[Named]) -> None:
        self.table = QTableWidget()
        super().__init__(binding, self.table)
        self._kind, self._sets = kind, list[Named]()
        self._field, spec = next((name, spec) for name, spec in specs(kind).items() if spec.refers_to)
        self._collection, self._rows = spec.refers_to, list[str]()
        self.table.horizontalHeader().hide()
        self.table.verticalHeader().setMaximumWidth(130)
        self.table.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 8)
        self.table.setHorizontalScrollMode(QTableWidget.ScrollMode.ScrollPerPixel)
        self.table.setTabKeyNavigation(False)
        self.table.itemChanged.connect(self._take)
        self.adder, self.remover = (QPushButton(f"{verb} {kind.title.lower()}") for verb in ("Add", "Remove"))
        self.adder.clicked.connect(self._add)
        self.remover.clicked.connect(self._remove)
        buttons = QHBoxLayout()
        buttons.addWidget(self.adder)
        buttons.addWidget(self.remover)
        self.column.insertLayout(1, buttons)

    def show_values(self, values: list[Any]) -> None:
        self.setEnabled(common(values))
        self._sets = list(values[0]) if common(values) else []
        self._rows = list(self.binding.workspace.project.named(self._collection))
        table = self.table
        with QSignalBlocker(table):
            table.setRowCount(1 + len(self._rows))
            table.setColumnCount(len(self._sets))
            for row, name in enumerate([self._kind.title, *self._rows]):
                table.setVerticalHeaderItem(row, heading := QTableWidgetItem(name))
                heading.setToolTip(tooltip(name))
            for column, each in enumerate(self._sets):
                self._cell(0, column).setText(each.name)
                for row, name in enumerate(self._rows, 1):
                    cell = self._cell(row, column)
                    cell.setFlags(cell.flags() & ~Qt.ItemFlag.ItemIsEditable)
                    is_in = name in getattr(each, self._field)
                    cell.setCheckState(Qt.CheckState.Checked if is_in else Qt.CheckState.Unchecked)
        table.resizeColumnsToContents()
        table.setFixedHeight(
            min(table.rowCount(), _MOST_ROWS_SHOWN) * table.verticalHeader().defaultSectionSize() + 20
        )
        self.remover.setEnabled(len(self._sets) > 1)

    def _cell(self, row: int, column: int) -> QTableWidgetItem:
        """Cells are kept, because one of them may be sending the signal that led here."""
        if (cell := self.table.item(row, column)) is None:
            self.table.setItem(row, column, cell := QTableWidgetItem())
        return cell

    def _take(self, cell: QTableWidgetItem) -> None:
        column, binding = cell.column(), self.binding
        ticks = (self._cell(row, column).checkState() for row in range(1, self.table.rowCount()))
        held = tuple(
            name for name, tick in zip(self._rows, ticks, strict=True) if tick == Qt.CheckState.Checked
        )
        field, value = ("name", cell.text().strip()) if cell.row() == 0 else (self._field, held)
        try:
            binding.set(value, inner=(self._sets[column].name, field))
        except MeantimeError as error:
            self.show_values([self._sets])
            self.refuse(error)

    def _add(self) -> None:
        name = unused_name(self._kind.first_name(), {each.name for each in self._sets})
        self.commit((*self._sets, self._kind(name=name)))
        self.table.setCurrentCell(0, len(self._sets) - 1)

    def _remove(self) -> None:
        column = self.table.currentColumn() % len(self._sets)
        self.commit((*self._sets[:column], *self._sets[column + 1 :]))
