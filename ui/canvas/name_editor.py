"""Typing a node's name on the canvas."""

from collections.abc import Callable

from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QLineEdit, QWidget


class NameEditor(QLineEdit):
    def __init__(self, canvas: QWidget) -> None:
        super().__init__(canvas)
        self._apply: Callable[[str], None] | None = None
        self._canvas = canvas
        self.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.resize(140, self.sizeHint().height())
        self.hide()
        self.editingFinished.connect(self.finish)

    def begin(self, text: str, centre: QPoint, apply: Callable[[str], None]) -> None:
        self.finish()
        self._apply = apply
        self.setText(text)
        self.move(centre - self.rect().center())
        self.show()
        self.selectAll()
        self.setFocus()

    def finish(self) -> bool:
        apply, self._apply = self._apply, None
        if self.hasFocus():
            self._canvas.setFocus()
        self.hide()
        if apply is not None and self.isModified():
            apply(self.text().strip())
        return True

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self._apply = None
            self.finish()
        else:
            super().keyPressEvent(event)
        event.accept()  # the canvas has its own uses for keys
