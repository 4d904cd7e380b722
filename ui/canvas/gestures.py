"""What a drag of the mouse does. Each gesture is at most one undo step, and a cancelled one leaves no trace."""

from typing import TYPE_CHECKING

from PySide6.QtCore import QPoint, QPointF, QRectF, QSizeF, Qt
from PySide6.QtGui import QColor, QPainterPath, QPen
from PySide6.QtWidgets import QGraphicsPathItem

from meantime.models.diagrams.diagram import Node
from meantime.models.editing.diagrams import can_splice
from meantime.ui.canvas.figures import NodeFigure
from meantime.ui.canvas.routes import route
from meantime.ui.canvas.symbols import symbols

if TYPE_CHECKING:
    from meantime.ui.canvas.editor import DiagramEditor

_CLICK_PIXELS = 4
_SPLICE_REACH = 22.0


class Gesture:
    """Positions are pixels of the viewport."""

    def __init__(self, editor: "DiagramEditor", start: QPoint) -> None:
        self.editor, self.scene, self.start = editor, editor.drawing, start
        self.origin = editor.mapToScene(start)
        self.has_moved = False
        self._sketch: QGraphicsPathItem | None = None

    def follow(self, position: QPoint) -> None:
        self.has_moved |= (position - self.start).manhattanLength() > _CLICK_PIXELS
        if self.has_moved:
            self.move(position, self.editor.mapToScene(position))

    def move(self, position: QPoint, point: QPointF) -> None:
        raise NotImplementedError

    def erase(self) -> None:
        """Take back all that was shown. It comes before `finish`, and alone on a cancel."""
        if self._sketch is not None:
            self.scene.removeItem(self._sketch)
            self._sketch = None

    def finish(self, position: QPoint, point: QPointF) -> None:
        raise NotImplementedError

    def sketch(self, path: QPainterPath, tone: str = "accent") -> None:
        if self._sketch is None:
            self._sketch = self.scene.addPath(path)
            self._sketch.setZValue(2)
        pen = QPen(QColor(getattr(self.scene.theme, tone)), 2.5, Qt.PenStyle.DashLine)
        pen.setCosmetic(True)
        self._sketch.setPen(pen)
        self._sketch.setPath(path)

    def splice_target(self, kind: type[Node], point: QPointF) -> tuple[str | None, QPainterPath]:
        """The link that a node dropped here would go into, and its path."""
        line = self.scene.link_at(point, _SPLICE_REACH) if can_splice(kind) else None
        return (None, QPainterPath()) if line is None else (line.element.id, line.item.path())


class Pan(Gesture):
    def __init__(self, editor: "DiagramEditor", start: QPoint, click_deselects: bool) -> None:
        super().__init__(editor, start)
        self._last, self._click_deselects = start, click_deselects

    def move(self, position: QPoint, point: QPointF) -> None:
        self.editor.viewport().setCursor(Qt.CursorShape.ClosedHandCursor)
        self.editor.pan(position - self._last)
        self._last = position

    def finish(self, position: QPoint, point: QPointF) -> None:
        if self._click_deselects and not self.has_moved:
            self.editor.edits.select([])


class RubberBand(Gesture):
    def move(self, position: QPoint, point: QPointF) -> None:
        path = QPainterPath()
        path.addRect(QRectF(self.origin, point))
        self.sketch(path)

    def finish(self, position: QPoint, point: QPointF) -> None:
        touched = self.scene.ids_in(QRectF(self.origin, point).normalized())
        nodes = [each for each in touched if each in self.scene.nodes]
        self.editor.edits.select(self.scene.selected.union(nodes or touched))


class MoveNodes(Gesture):
    def __init__(self, editor: "DiagramEditor", start: QPoint, held: NodeFigure) -> None:
        super().__init__(editor, start)
        self._held = held.element
        self._nodes = [each for each in self.scene.selected if each in self.scene.nodes]
        self._shift = QPointF()
        self._link: str | None = None

    def move(self, position: QPoint, point: QPointF) -> None:
        home = QPointF(self._held.x, self._held.y)
        target = QPointF(*self.editor.snap(home + point - self.origin))
        self._shift = target - home
        self.scene.displace(self._nodes, self._shift)
        if len(self._nodes) == 1 and not self.scene.is_linked(self._held.id):
            self._link, path = self.splice_target(type(self._held), target)
            self.sketch(path)

    def erase(self) -> None:
        super().erase()
        self.scene.displace(self._nodes, QPointF())

    def finish(self, position: QPoint, point: QPointF) -> None:
        if self.has_moved:
            self.editor.edits.move(self._nodes, (self._shift.x(), self._shift.y()), self._link)
        else:
            self.editor.edits.select([self._held.id])


class DrawLink(Gesture):
    def __init__(self, editor: "DiagramEditor", start: QPoint, anchor: NodeFigure, is_output: bool) -> None:
        super().__init__(editor, start)
        self._anchor, self._is_output = anchor, is_output

    def _ends(self, other: NodeFigure) -> tuple[Node, Node]:
        pair = self._anchor.element, other.element
        return pair if self._is_output else (pair[1], pair[0])

    def move(self, position: QPoint, point: QPointF) -> None:
        other = self.scene.node_at(point, self.editor.reach)
        bounds = [self._anchor.bounds(), QRectF(point, QSizeF()) if other is None else other.bounds()]
        is_refused = other is not None and self.editor.edits.diagram.link_refusal(*self._ends(other))
        path = route(self._anchor.direction, bounds[not self._is_output], bounds[self._is_output])
        self.sketch(path, "error" if is_refused else "accent")

    def finish(self, position: QPoint, point: QPointF) -> None:
        other = self.scene.node_at(point, self.editor.reach)
        if not self.has_moved:
            self.editor.edits.select([self._anchor.element.id])
        elif other is None:
            self.editor.offer_nodes(position, (self._anchor.element.id, self._is_output))
        else:
            self.editor.edits.link(*(node.id for node in self._ends(other)))


class PlaceNode(Gesture):
    """A node on its way from the palette."""

    def __init__(self, editor: "DiagramEditor", start: QPoint, kind: type[Node]) -> None:
        super().__init__(editor, start)
        self._kind = kind

    def move(self, position: QPoint, point: QPointF) -> None:
        path = symbols()[self._kind.kind_name()].outline.translated(*self.editor.snap(point))
        path.addPath(self.splice_target(self._kind, point)[1])
        self.sketch(path)

    def finish(self, position: QPoint, point: QPointF) -> None:
        if self.editor.viewport().rect().contains(position):
            self.editor.place(self._kind, point, into_link=self.splice_target(self._kind, point)[0])
