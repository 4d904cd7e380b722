"""Importing a file as a data table, with a preview and a choice of sheet, headings and columns."""

import asyncio
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QHBoxLayout,
    QListWidget,
    QListWidgetItem,
    QTableView,
    QWidget,
)

from meantime.models.declarations import Place
from meantime.models.editing.items import add_item
from meantime.models.errors import MeantimeError, quoted
from meantime.models.life_data.columns import holds_lives
from meantime.models.life_data.importing import reading_of
from meantime.models.life_data.studies import LifeFitStudy
from meantime.models.project import Project
from meantime.models.storage.atomic import naming_file
from meantime.models.tables import importing
from meantime.models.tables.data_table import DataTable
from meantime.models.tables.grids import Grid
from meantime.models.tables.table import MOST_TITLE_ROWS
from meantime.ui import dialogs
from meantime.ui.data_tables.model import CellsModel
from meantime.ui.tasks import in_thread
from meantime.ui.text import Label

T = TypeVar("T")
_ROWS_PREVIEWED = 500


@dataclass(frozen=True)
class Chosen:
    table: DataTable
    replaces: bool
    adds_fit: bool

    def added_to(self, project: Project) -> tuple[Project, Place]:
        if self.replaces:
            return importing.with_table(project, self.table), ("tables", self.table.name)
        project, place = add_item(project, "tables", self.table)
        if self.adds_fit:
            return add_item(project, "studies", LifeFitStudy(name=f"{place[1][:190]} fit", table=place[1]))
        return project, place


class ImportDialog(QDialog):
    def __init__(
        self, parent: QWidget, grids: list[Grid], path: Path, tables: list[str], into: str | None
    ) -> None:
        super().__init__(parent.window())
        self.setWindowTitle(f"Import {path.name}")
        self.grids, self.name = grids, importing.table_name(path)
        self.sheet, self.headings, self.target = QComboBox(), QComboBox(), QComboBox()
        self.columns, self.preview, self.cells = (
            QListWidget(),
            QTableView(),
            CellsModel(DataTable(name="Preview")),
        )
        self.adds_fit, self.remark = QCheckBox("Add a life-data fit"), Label(wrap=True)
        self.buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.accepter = self.buttons.addButton("Import", QDialogButtonBox.ButtonRole.AcceptRole)
        self.adds_fit.setChecked(True)
        self.sheet.addItems([grid.sheet for grid in grids])
        self.sheet.setCurrentIndex(importing.first_with_values(grids))
        self.target.addItem("A new table", None)
        for name in tables:
            self.target.addItem(f"In place of the rows of {quoted(name)}", name)
        self.target.setCurrentIndex(0 if into is None else tables.index(into) + 1)
        self._lay_out()
        self.accepter.setDefault(True)
        self.sheet.currentIndexChanged.connect(self._offer_headings)
        self.headings.currentIndexChanged.connect(self._offer_columns)
        self.columns.itemChanged.connect(self._show_preview)
        self.target.currentIndexChanged.connect(self._show_preview)
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)
        self._offer_headings()

    def _lay_out(self) -> None:
        self.preview.setModel(self.cells)
        self.preview.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        self.columns.setAccessibleName("Columns to import")
        self.columns.setFixedWidth(180)
        self.headings.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        rows, middle = QFormLayout(self), QHBoxLayout()
        middle.addWidget(self.columns)
        middle.addWidget(self.preview)
        rows.addRow("Sheet", self.sheet)
        rows.setRowVisible(self.sheet, len(self.grids) > 1)
        rows.addRow("Headings", self.headings)
        rows.addRow(middle)
        rows.addRow(self.remark)
        rows.addRow("Import as", self.target)
        rows.addRow("", self.adds_fit)
        rows.addRow(self.buttons)
        self.resize(760, 540)

    @property
    def grid(self) -> Grid:
        return self.grids[self.sheet.currentIndex()]

    @property
    def chosen_columns(self) -> list[str]:
        items = map(self.columns.item, range(self.columns.count()))
        return [item.text() for item in items if item.checkState() == Qt.CheckState.Checked]

    def _offer_headings(self) -> None:
        with QSignalBlocker(self.headings):
            self.headings.clear()
            self.headings.addItem("None: number the columns", None)
            for index, row in enumerate(self.grid.rows[:MOST_TITLE_ROWS]):
                self.headings.addItem(f"Row {row.number}: {', '.join(row.cells)[:100]}", index)
            found = importing.heading_index(self.grid)
            self.headings.setCurrentIndex(0 if found is None else found + 1)
        self._offer_columns()

    def _offer_columns(self) -> None:
        index = self.headings.currentData()
        texts = (
            [""] * max(len(row.cells) for row in self.grid.rows)
            if index is None
            else self.grid.rows[index].cells
        )
        with QSignalBlocker(self.columns):
            self.columns.clear()
            for heading in importing.unique_headings(texts):
                QListWidgetItem(heading, self.columns).setCheckState(Qt.CheckState.Checked)
        self._show_preview()

    def _show_preview(self) -> None:
        index = self.headings.currentData()
        try:
            texts = importing.headed_table(self.grid, index, _ROWS_PREVIEWED)
            made = importing.as_data_table(texts, self.name, self.chosen_columns)
        except MeantimeError as error:
            self.cells.show(DataTable(name="Preview", headings=("No preview",)))
            self.remark.say(str(error)[:1].upper() + str(error)[1:], "error")
            self.accepter.setEnabled(False)
            return
        self.cells.show(made.table)
        self.preview.resizeColumnsToContents()
        self.preview.viewport().update()
        self.accepter.setEnabled(True)
        are_lives = holds_lives(made.table.headings)
        self.adds_fit.setVisible(are_lives and self.target.currentData() is None)
        count = len(self.grid.rows) - (0 if index is None else index + 1)
        lines = [f"Rows: {count:,}.", *made.warnings, *([reading_of(made.table)] if are_lives else [])]
        self.remark.say("\n".join(lines), "warning" if made.warnings else "muted")


async def _unless_cancelled(parent: QWidget, text: str, work: asyncio.Future[T]) -> T | None:
    """A long wait gets a notice with a Cancel button."""
    await asyncio.wait([work], timeout=0.4)
    if not work.done():
        with dialogs.Busy(parent, text) as notice:
            while not (work.done() or notice.is_cancelled):
                await asyncio.wait([work], timeout=0.05)
    return None if work.cancel() else work.result()


async def choose_table(parent: QWidget, project: Project, into: str | None) -> Chosen | None:
    path = await dialogs.choose_source(parent, "Import data table", {"Tables": importing.SUFFIXES})
    if path is None:
        return None
    grids = await _unless_cancelled(parent, "Reading the file…", in_thread(importing.read_sheets, path))
    if grids is None:
        return None
    dialog = ImportDialog(parent, grids, path, list(project.named("tables")), into)
    if not await dialogs.answered(dialog):
        return None
    grid, index, columns = dialog.grid, dialog.headings.currentData(), dialog.chosen_columns
    target, adds_fit = dialog.target.currentData(), dialog.adds_fit.isChecked()

    def read() -> DataTable:
        with naming_file(path):
            name = target or importing.table_name(path)
            return importing.as_data_table(importing.headed_table(grid, index), name, columns).table

    table = await _unless_cancelled(parent, "Reading the cells…", in_thread(read))
    return None if table is None else Chosen(table, target is not None, adds_fit and holds_lives(columns))
