"""A pop-up list that narrows as one types."""

from collections.abc import Callable
from typing import NamedTuple

from PySide6.QtCore import QEvent, QObject, QPoint, Qt
from PySide6.QtGui import QIcon, QKeyEvent
from PySide6.QtWidgets import QFrame, QLineEdit, QListWidget, QListWidgetItem, QVBoxLayout, QWidget


class Entry(NamedTuple):
    text: str
    icon: QIcon
    choose: Callable[[], object]


class SearchMenu(QFrame):
    def __init__(self, parent: QWidget, prompt: str, entries: list[Entry], width: int = 240) -> None:
        super().__init__(parent, Qt.WindowType.Popup)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setFrameShape(QFrame.Shape.StyledPanel)
        self._entries = entries
        self.search, self.list = QLineEdit(placeholderText=prompt), QListWidget()
        for entry in entries:
            self.list.addItem(QListWidgetItem(entry.icon, entry.text))
        self.list.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.list.setCurrentRow(0)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(4, 4, 4, 4)
        layout.addWidget(self.search)
        layout.addWidget(self.list)
        self.resize(width, 60 + self.list.sizeHintForRow(0) * min(len(entries), 14))
        self.search.installEventFilter(self)
        self.search.textChanged.connect(self._narrow)
        self.search.returnPressed.connect(self._choose)
        self.list.itemClicked.connect(self._choose)

    def pop_up(self, corner: QPoint) -> None:
        screen = self.screen().availableGeometry()
        self.move(
            min(corner.x(), screen.right() - self.width()), min(corner.y(), screen.bottom() - self.height())
        )
        self.show()
        self.search.setFocus()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        is_press = isinstance(event, QKeyEvent) and event.type() == QEvent.Type.KeyPress
        if isinstance(event, QKeyEvent) and is_press and event.key() in (Qt.Key.Key_Up, Qt.Key.Key_Down):
            self.list.keyPressEvent(event)
            return True
        return False

    def _narrow(self, text: str) -> None:
        words = text.lower().split()
        fits = [all(word in entry.text.lower() for word in words) for entry in self._entries]
        for row, does_fit in enumerate(fits):
            self.list.setRowHidden(row, not does_fit)
        self.list.setCurrentRow(fits.index(True) if any(fits) else -1)

    def _choose(self) -> None:
        row = self.list.currentRow()
        if row >= 0:
            self.close()
            self._entries[row].choose()
