"""A small plot of a law's density."""

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPen, QPolygonF
from PySide6.QtWidgets import QWidget

from meantime.models.expressions.vocabulary import time_text
from meantime.models.laws.distribution import Distribution
from meantime.ui.theme import current_theme

_BINS = 120


class LawPreview(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._law: Distribution | None = None
        self._span = 1.0
        self.heights = np.zeros(_BINS)
        self.setFixedHeight(58)
        self.setToolTip("The law's density. The dashed line marks its mean.")
        self.hide()

    def show_law(self, law: Distribution | None) -> None:
        self.setVisible(law is not None)
        if law is not None and law != self._law:
            from meantime.compute.laws.functions import quantile, tails  # scipy would slow the start

            self._span = 1.15 * max(quantile(law, 0.98), law.mean, 1e-9)
            shares = np.diff(tails(law, np.linspace(0, self._span, _BINS + 1))[0])
            self.heights = shares / (shares.max() or 1.0)
            self.update()
        self._law = law

    def paintEvent(self, event: QPaintEvent) -> None:
        if self._law is None:
            return
        theme, area = current_theme(), QRectF(self.rect()).adjusted(10, 2, -2, -14)
        across = np.linspace(area.left(), area.right(), _BINS)
        points = [
            QPointF(x, y) for x, y in zip(across, area.bottom() - area.height() * self.heights, strict=True)
        ]
        mean = area.left() + area.width() * self._law.mean / self._span
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QPen(QColor(theme.accent), 1.2))
            painter.setBrush(theme.tinted(theme.accent, 0.25))
            painter.drawPolygon(QPolygonF([area.bottomLeft(), *points, area.bottomRight()]))
            painter.setPen(QPen(QColor(theme.muted), 1, Qt.PenStyle.DashLine))
            painter.drawLine(QPointF(mean, area.top()), QPointF(mean, area.bottom()))
            font = painter.font()
            font.setPixelSize(10)
            painter.setFont(font)
            below = QRectF(area.left(), area.bottom(), area.width(), 14)
            painter.drawText(below, Qt.AlignmentFlag.AlignLeft, "0")
            painter.drawText(below, Qt.AlignmentFlag.AlignRight, time_text(self._span))
