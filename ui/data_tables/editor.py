"""A data table's tab: the grid and its buttons."""

from collections.abc import Callable

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QToolBar, QVBoxLayout, QWidget

from meantime.ui.data_tables.view import DataView
from meantime.ui.text import Label
from meantime.ui.theme import icon
from meantime.ui.workspace import Workspace


class TableEditor(QWidget):
    import_wanted = Signal(str)

    def __init__(self, workspace: Workspace, name: str) -> None:
        super().__init__()
        self.view, self.status, self.tools = DataView(workspace, name), Label(tone="muted"), QToolBar()
        self.status.setIndent(12)
        self.tools.setIconSize(QSize(16, 16))
        self.tools.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        view = self.view
        view.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        for text, run in (("Cut", view.cut), ("Copy", view.copy), ("Paste", view.paste)):
            self._offer(text, run)
        self._offer("Copy with headings", lambda: view.copy(with_headings=True))
        self._offer("Fill down", view.fill_down)
        self._offer("Rename column", view.edit_heading, "Shift+F2")
        self._offer("Insert rows", view.insert_rows, "Ins", "Row", "plus")
        self._offer("Remove rows", view.remove_rows, "Ctrl+Del", "Row", "minus")
        self._offer("Add column", view.add_column, "Alt+Ins", "Column", "plus")
        self._offer("Remove columns", view.remove_columns, "Alt+Del", "Column", "minus")
        self._offer(
            "Replace from a file…",
            lambda: self.import_wanted.emit(view.table.name),
            "",
            "Import…",
            "table-arrow-left",
        )
        self.tools.addWidget(self.status)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addWidget(self.tools)
        column.addWidget(view)
        self.setFocusProxy(view)
        self.refresh()

    def _offer(
        self, text: str, run: Callable[[], object], keys: str = "", word: str = "", picture: str = ""
    ) -> None:
        action = QAction(text, self)
        action.setShortcut(keys)
        action.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
        action.triggered.connect(lambda: run())
        self.view.addAction(action)
        if word:
            action.setIcon(icon(picture))
            action.setIconText(word)
            action.setToolTip(f"{text} ({keys})" if keys else text)
            self.tools.addAction(action)

    def refresh(self) -> None:
        self.view.refresh()
        count = len(self.view.table.shown.rows)
        self.status.say(f"Rows: {count:,}" if count else "Type, or paste cells with their headings")
