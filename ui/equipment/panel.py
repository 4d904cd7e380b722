"""The Equipment dock: the grid, with its filter and buttons."""

from collections.abc import Sequence

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QLineEdit, QToolBar, QVBoxLayout, QWidget

from meantime.models.equipment.merging import Merged
from meantime.ui.equipment.view import EquipmentView
from meantime.ui.text import Banner, Label
from meantime.ui.workspace import Workspace


class EquipmentPanel(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.view, self.remarks, self.status = EquipmentView(workspace), Banner(), Label(tone="muted")
        self.filter = QLineEdit(placeholderText="Filter", clearButtonEnabled=True)
        self.filter.setAccessibleName("Filter equipment")
        self.filter.setFixedWidth(170)
        self.status.setIndent(12)
        self._tools = QToolBar()
        self._tools.setIconSize(QSize(16, 16))
        self._tools.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self._tools.addWidget(self.filter)
        self._after_buttons = self._tools.addWidget(self.status)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        for widget in (self._tools, self.view, self.remarks):
            column.addWidget(widget)
        self.setFocusProxy(self.view)
        self.filter.textChanged.connect(self.view.table.filter)
        self.view.table.modelReset.connect(self._count)
        self.view.table.merged.connect(self.report)
        workspace.changed.connect(self._count)
        workspace.opened.connect(self._start_afresh)
        self.view.fit_columns()

    def offer(self, buttons: Sequence[QAction]) -> None:
        self._tools.insertActions(self._after_buttons, list(buttons))

    def _start_afresh(self) -> None:
        self.filter.clear()
        self.view.sortByColumn(-1, Qt.SortOrder.AscendingOrder)
        self.view.fit_columns()

    def _count(self) -> None:
        rows, components = len(self.view.table.entries), len(self.view.workspace.project.components)
        self.status.say(f"Matching rows: {rows:,}" if self.filter.text() else f"Components: {components:,}")
        self.remarks.say("")

    def report(self, merged: Merged) -> None:
        """It stays until the next edit."""
        self.status.say(merged.summary)
        self.remarks.say("\n".join(f"Note: {each}" for each in merged.remarks))
        if merged.added > 1:
            self.view.fit_columns()
