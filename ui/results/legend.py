"""A legend above a plot, so that it hides no curve. It wraps as text does."""

import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFontMetricsF, QPainter, QPen

_SAMPLE, _GAP, _LONGEST_TEXT, _MOST_ENTRIES = 20, 12, 320, 16


class Legend(pg.GraphicsWidget):
    def __init__(self, axes: pg.PlotItem, text_colour: str) -> None:
        super().__init__(parent=axes)
        self.entries: list[tuple[str, QPen, bool]] = []  # with whether it is drawn as dots
        self._text_colour, self._metrics = text_colour, QFontMetricsF(self.font())
        self._corners: list[QPointF] = []

    def add(self, text: str, pen: QPen, has_dots: bool) -> None:
        if len(self.entries) < _MOST_ENTRIES:
            text = self._metrics.elidedText(
                " ".join(text.split()), Qt.TextElideMode.ElideMiddle, _LONGEST_TEXT
            )
            self.entries.append((text, pen, has_dots))
        elif len(self.entries) == _MOST_ENTRIES:
            self.entries.append(("and more", QPen(Qt.PenStyle.NoPen), False))

    def wrap_to(self, width: float) -> None:
        self._corners, x, y = [], 0.0, 0.0
        for text, _, _ in self.entries:
            length = _SAMPLE + 4 + self._metrics.horizontalAdvance(text)
            if x and x + length > width:
                x, y = 0, y + self._metrics.height()
            self._corners.append(QPointF(x, y))
            x += length + _GAP
        self.setFixedHeight(y + self._metrics.height() + 3)

    def paint(self, painter: QPainter, *_: object) -> None:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setFont(self.font())
        height = self._metrics.height()
        for (text, pen, has_dots), corner in zip(self.entries, self._corners, strict=False):
            middle = corner + QPointF(_SAMPLE / 2, height / 2)
            painter.setPen(Qt.PenStyle.NoPen if has_dots else pen)
            painter.setBrush(pen.color())
            if has_dots:
                painter.drawEllipse(middle, 3.5, 3.5)
            else:
                painter.drawLine(middle - QPointF(_SAMPLE / 2, 0), middle + QPointF(_SAMPLE / 2, 0))
            painter.setPen(QColor(self._text_colour))
            painter.drawText(QRectF(corner.x() + _SAMPLE + 4, corner.y(), _LONGEST_TEXT + 4, height), text)
