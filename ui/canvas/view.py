"""Looking at a scene: zoom, pan and the grid."""

import math

from PySide6.QtCore import QLineF, QPoint, QPointF, QRect, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen, QTransform, QWheelEvent
from PySide6.QtWidgets import QFrame, QGraphicsView

from meantime.ui.canvas.scene import DiagramScene
from meantime.ui.theme import current_theme

_LEAST_ZOOM, _MOST_ZOOM = 0.005, 4.0
_LEAST_READABLE_ZOOM = 0.33
_GRID_LINES = 40
_ROOM_AROUND = 20_000


class CanvasView(QGraphicsView):
    def __init__(self) -> None:
        super().__init__()
        self.drawing = DiagramScene(current_theme())
        self.setScene(self.drawing)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setTransformationAnchor(QGraphicsView.ViewportAnchor.NoAnchor)
        self.setResizeAnchor(QGraphicsView.ViewportAnchor.AnchorViewCenter)
        self.setOptimizationFlag(QGraphicsView.OptimizationFlag.DontSavePainterState)
        self.setRenderHint(QPainter.RenderHint.Antialiasing)
        self.setMouseTracking(True)

    @property
    def zoom(self) -> float:
        return self.transform().m11()

    def replace_scene(self) -> None:
        """With an empty one in the current theme."""
        self.drawing = DiagramScene(current_theme())
        self.drawing.show_fine_print(self.zoom >= _LEAST_READABLE_ZOOM)
        self.setScene(self.drawing)

    def make_room(self) -> None:
        """Let the user pan well beyond what is drawn."""
        content = self.drawing.sceneRect()  # Qt keeps this around all items that there have been
        if not self.sceneRect().contains(content.adjusted(-1000, -1000, 1000, 1000)):
            centre = self.centre()
            room = _ROOM_AROUND + max(content.width(), content.height())
            self.setSceneRect(content.adjusted(-room, -room, room, room))
            self.centerOn(centre)

    def centre(self) -> QPointF:
        return self.mapToScene(self.viewport().rect().center())

    def pan(self, pixels: QPoint) -> None:
        self.horizontalScrollBar().setValue(self.horizontalScrollBar().value() - pixels.x())
        self.verticalScrollBar().setValue(self.verticalScrollBar().value() - pixels.y())

    def zoom_by(self, factor: float, around: QPoint | None = None) -> None:
        around = self.viewport().rect().center() if around is None else around
        held = self.mapToScene(around)
        zoom = min(max(self.zoom * factor, _LEAST_ZOOM), _MOST_ZOOM)
        self.setTransform(QTransform.fromScale(zoom, zoom))
        self.pan(around - self.mapFromScene(held))
        self.drawing.show_fine_print(zoom >= _LEAST_READABLE_ZOOM)
        self.setRenderHint(QPainter.RenderHint.Antialiasing, zoom >= _LEAST_READABLE_ZOOM)

    def fit(self) -> None:
        bounds, size = self.drawing.content_bounds(), self.viewport().size()
        self.zoom_by(min(size.width() / bounds.width(), size.height() / bounds.height(), 1.0) / self.zoom)
        self.centerOn(bounds.center())

    def bring_into_view(self, area: QRectF) -> None:
        if self.zoom < _LEAST_READABLE_ZOOM:
            self.zoom_by(0.8 / self.zoom)
        if not self.mapToScene(self.viewport().rect()).boundingRect().contains(area):
            self.centerOn(area.center())

    def wheelEvent(self, event: QWheelEvent) -> None:
        self.zoom_by(1.0015 ** event.angleDelta().y(), event.position().toPoint())

    def drawBackground(self, painter: QPainter, rect: QRectF | QRect) -> None:
        area, theme = QRectF(rect), self.drawing.theme
        painter.fillRect(area, QColor(theme.paper))
        if self.zoom < _LEAST_READABLE_ZOOM:
            return

        def steps(low: float, high: float) -> range:
            return range(math.floor(low / _GRID_LINES) * _GRID_LINES, math.ceil(high) + 1, _GRID_LINES)

        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        painter.setPen(QPen(QColor(theme.grid), 0))
        painter.drawLines([QLineF(x, area.top(), x, area.bottom()) for x in steps(area.left(), area.right())])
        painter.drawLines([QLineF(area.left(), y, area.right(), y) for y in steps(area.top(), area.bottom())])
        painter.restore()
