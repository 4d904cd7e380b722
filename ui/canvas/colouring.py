"""Colours a diagram by a result's overlay, such as an importance measure."""

import math

from PySide6.QtCore import QEvent, QRectF, Qt, Signal
from PySide6.QtGui import QLinearGradient, QPainter, QPaintEvent
from PySide6.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from meantime.compute.results.result import Overlay
from meantime.ui.canvas.figures import Shade, heat
from meantime.ui.forms.editors import Chooser
from meantime.ui.text import Label
from meantime.ui.theme import current_theme


def _text(value: float) -> str:
    return "∞" if value == math.inf else f"{value:.3g}"


def _scale(overlay: Overlay) -> tuple[float, float]:
    """The values at the two ends. A logarithmic scale starts at the least value, any other at 0."""
    finite = [each for each in (*overlay.values.values(), *overlay.elements.values()) if 0 < each < math.inf]
    least, most = min(finite, default=1.0), max(finite, default=1.0)
    return (least if overlay.is_logarithmic else 0.0), most


def shades(overlay: Overlay | None) -> list[dict[str, Shade]]:
    """By component, and by element."""
    if overlay is None:
        return [{}, {}]
    least, most = _scale(overlay)

    def strength(value: float) -> float:
        if value <= least or value >= most:
            return float(value > least)
        return math.log(value / least) / math.log(most / least) if overlay.is_logarithmic else value / most

    return [
        {name: Shade(strength(value), _text(value)) for name, value in each.items()}
        for each in (overlay.values, overlay.elements)
    ]


class _Ramp(QWidget):
    def paintEvent(self, event: QPaintEvent) -> None:
        gradient = QLinearGradient(0, 0, self.width(), 0)
        for end in (0, 1):
            gradient.setColorAt(end, heat(current_theme(), end))
        with QPainter(self) as painter:
            painter.setBrush(gradient)
            painter.setPen(current_theme().rule)
            painter.drawRect(QRectF(self.rect()).adjusted(0, 0, -1, -1))


class ColourKey(QWidget):
    """Lies over a corner of the canvas while the result has overlays."""

    chosen = Signal()

    def __init__(self, canvas: QWidget) -> None:
        super().__init__(canvas)
        self.setAutoFillBackground(True)
        self.chooser = Chooser(self._choose)
        self.chooser.setAccessibleName("Colour by")
        self.chooser.setToolTip("Colour the diagram by…")
        self.chooser.setFixedWidth(160)
        self._least, self._ramp, self._most = Label(size=0.9), _Ramp(), Label(size=0.9)
        self._ramp.setFixedHeight(10)
        self._ramp.setSizePolicy(self.chooser.sizePolicy())
        self._overlays: dict[str, Overlay] = {}
        self._choice: str | None = ""  # None for no colour; a name that is not on offer means the first
        column, row = QVBoxLayout(self), QHBoxLayout()
        column.setContentsMargins(4, 4, 4, 2)
        column.setSpacing(1)
        column.addWidget(self.chooser)
        column.addLayout(row)
        for widget in (self._least, self._ramp, self._most):
            row.addWidget(widget, alignment=Qt.AlignmentFlag.AlignVCenter)
        self.hide()

    @property
    def _name(self) -> str | None:
        is_offered = self._choice is None or self._choice in self._overlays
        return self._choice if is_offered else next(iter(self._overlays), None)

    @property
    def overlay(self) -> Overlay | None:
        return None if self._name is None else self._overlays[self._name]

    def _choose(self, name: str | None) -> None:
        self._choice = name
        self.chosen.emit()

    def offer(self, overlays: dict[str, Overlay]) -> None:
        self._overlays = overlays
        self.chooser.offer(
            [("No colours", None), *((each.label, name) for name, each in overlays.items())], self._name
        )
        ends = ("", "") if self.overlay is None else map(_text, _scale(self.overlay))
        for label, text in zip((self._least, self._most), ends, strict=True):
            label.say(text)
        self._ramp.setVisible(self.overlay is not None)
        self.setVisible(bool(overlays))
        self.adjustSize()

    def event(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.LayoutRequest:
            self.adjustSize()
        return super().event(event)
