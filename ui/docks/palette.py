"""The kinds of node that the open diagram can hold. Drag one onto it, or click one."""

from PySide6.QtCore import QPoint, QSize, Qt
from PySide6.QtGui import QKeyEvent, QMouseEvent
from PySide6.QtWidgets import QFrame, QListWidget, QListWidgetItem

from meantime.models.diagrams.diagram import Node
from meantime.ui.canvas.editor import DiagramEditor
from meantime.ui.canvas.gestures import PlaceNode
from meantime.ui.canvas.symbols import symbol_icon
from meantime.ui.text import tooltip


class PalettePanel(QListWidget):
    def __init__(self) -> None:
        super().__init__()
        self.kinds: list[type[Node]] = []
        self._editor: DiagramEditor | None = None
        self._drag: PlaceNode | None = None
        self.setIconSize(QSize(36, 24))
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)

    def serve(self, editor: DiagramEditor | None) -> None:
        self._editor, self._drag = editor, None
        self.kinds = [kind for kind in editor.edits.diagram.node_kinds if kind.purpose] if editor else []
        self.clear()
        for kind in self.kinds:
            item = QListWidgetItem(symbol_icon(kind.kind_name()), kind.title, self)
            item.setToolTip(
                tooltip(kind.purpose, f"Drag it onto the diagram, or press {kind.shortcut} there.")
            )
        if self.kinds:  # the project's tree has more use for the room
            self.setMaximumHeight(self.sizeHintForRow(0) * len(self.kinds) + 8)

    def _on_canvas(self, editor: DiagramEditor, event: QMouseEvent) -> QPoint:
        return editor.viewport().mapFromGlobal(self.viewport().mapToGlobal(event.position().toPoint()))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._end_drag()
        row = self.indexAt(event.position().toPoint()).row()
        if self._editor is not None and row >= 0 and event.button() == Qt.MouseButton.LeftButton:
            self.setCurrentRow(row)
            self._drag = PlaceNode(self._editor, self._on_canvas(self._editor, event), self.kinds[row])

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        """The first click has placed a node already."""

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._drag is not None:
            self.viewport().setCursor(Qt.CursorShape.ClosedHandCursor)
            self._drag.follow(self._on_canvas(self._drag.editor, event))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if (drag := self._drag) is not None:
            position, kind = self._on_canvas(drag.editor, event), self.kinds[self.currentRow()]
            drag.follow(position)
            self._end_drag()
            if drag.has_moved:
                drag.finish(position, drag.editor.mapToScene(position))
            else:
                drag.editor.place_nearby(kind)

    def _end_drag(self) -> None:
        if self._drag is not None:
            self._drag.erase()
            self._drag = None
            self.viewport().unsetCursor()
            self.clearSelection()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self._end_drag()
        elif event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter) and self._editor and self.currentRow() >= 0:
            self._editor.place_nearby(self.kinds[self.currentRow()])
        else:
            super().keyPressEvent(event)
