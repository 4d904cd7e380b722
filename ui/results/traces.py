"""A curve on its axes: a line, steps, bars or points, and the band of its interval."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QColor, QPainterPath, QPen
from PySide6.QtWidgets import QGraphicsPathItem

from meantime.compute.results.digits import number_text
from meantime.compute.results.result import Curve
from meantime.ui.results.scales import Scale

_BAR_HEIGHT = 0.7
_MANY_DOTS, _MOST_DOTS = 100, 20_000


def _shade(colour: str, alpha: int) -> QColor:
    shade = QColor(colour)
    shade.setAlpha(alpha)
    return shade


class _Band(QGraphicsPathItem):
    def dataBounds(self, axis: int, **_: object) -> tuple[float, float]:
        """Otherwise pyqtgraph takes its pen's width for data."""
        box = self.path().controlPointRect()
        return (box.top(), box.bottom()) if axis else (box.left(), box.right())


class Trace:
    def __init__(self, axes: pg.PlotItem, curve: Curve, pen: QPen, scales: tuple[Scale, Scale]) -> None:
        colour = pen.color().name()
        self._scales, self._colour, self.has_dots = scales, colour, curve.style == "points"
        self.line = (
            pg.ScatterPlotItem(pen=None, brush=pg.mkBrush(colour))
            if self.has_dots
            else pg.PlotCurveItem(pen=pen, antialias=True, connect="finite")
        )
        self.band = _Band()
        self.band.setBrush(_shade(colour, 55))
        self.band.setPen(pg.mkPen(_shade(colour, 140)) if self.has_dots else Qt.PenStyle.NoPen)
        axes.addItem(self.band)
        axes.addItem(self.line)

    def _places(self, curve: Curve, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        x, y = self._scales[0].places(curve.x), self._scales[1].places(values)
        if curve.style == "bars":  # their outlines, apart from each other
            start = np.zeros_like(x) if curve.start is None else self._scales[0].places(curve.start)
            sides = _BAR_HEIGHT / 2 * np.array([-1, -1, 1, 1, -1, np.nan])
            return np.column_stack([start, x, x, start, start, start]).ravel(), np.add.outer(y, sides).ravel()
        return (np.repeat(x, 2)[1:], np.repeat(y, 2)[:-1]) if curve.style == "steps" else (x, y)

    def show(self, curve: Curve) -> None:
        x, y = self._places(curve, curve.y)
        if self.has_dots:
            shown = np.flatnonzero(np.isfinite(x + y))[:: 1 + len(x) // _MOST_DOTS]
            is_crowd = len(shown) > _MANY_DOTS
            self.line.setData(x[shown], y[shown])
            self.line.setSize(4 if is_crowd else 7)
            self.line.setBrush(_shade(self._colour, 130 if is_crowd else 255))
            self.line.setZValue(1 / (1 + len(shown)))  # few stay above many
        else:
            self.line.setData(x, y)
        path = QPainterPath(self.line.getPath()) if curve.style == "bars" else QPainterPath()
        if curve.low is not None and curve.high is not None:
            path = self._interval(curve, curve.low, curve.high, y)
        self.band.setPath(path)
        self.band.setVisible(not path.isEmpty())  # or the axes would stretch to take in the origin

    def _interval(self, curve: Curve, lows: np.ndarray, highs: np.ndarray, y: np.ndarray) -> QPainterPath:
        (x, low), (_, high) = self._places(curve, lows), self._places(curve, highs)
        known = np.isfinite(x) & (np.isfinite(high) | (np.isfinite(low) & np.isfinite(y)))
        if not known.any():
            return QPainterPath()
        # A bound such as 0 on a logarithmic scale has no place: the band then runs to the edge of the plot.
        placed = np.r_[low[known], high[known]]
        foot = min(np.nanmin(placed), np.nanmin(high[known], initial=np.inf) - bool(self._scales[1].kind))
        x, low = x[known], np.nan_to_num(low[known], nan=foot)
        high = np.nan_to_num(high[known], nan=np.nanmax(np.r_[placed, y[known]]))
        if self.has_dots:
            return pg.arrayToQPath(np.repeat(x, 2), np.column_stack([low, high]).ravel(), connect="pairs")
        return pg.arrayToQPath(np.r_[x, x[::-1]], np.r_[low, high[::-1]])

    def flatten(self, window: QGraphicsPathItem) -> None:
        """Redraw it in pixels, inside an item that clips it."""
        band = QGraphicsPathItem(self.band.sceneTransform().map(self.band.path()), window)
        band.setBrush(self.band.brush())
        band.setPen(self.band.pen())
        band.setVisible(not band.path().isEmpty())
        line, to_scene = QGraphicsPathItem(window), self.line.sceneTransform()
        if self.has_dots:
            path, radius = QPainterPath(), self.line.opts["size"] / 2
            path.setFillRule(Qt.FillRule.WindingFill)
            for point in zip(*self.line.getData(), strict=True):
                path.addEllipse(to_scene.map(QPointF(*point)), radius, radius)
            line.setPath(path)
            line.setPen(Qt.PenStyle.NoPen)
            line.setBrush(self.line.opts["brush"])
        else:
            pen = pg.mkPen(self.line.opts["pen"])
            pen.setCosmetic(False)
            line.setPath(to_scene.map(self.line.getPath()))
            line.setPen(pen)
        self.line.setOpacity(0)
        self.band.setOpacity(0)

    def value_near(self, curve: Curve, place: QPointF) -> str:
        x, y = self._scales[0].places(curve.x), self._scales[1].places(curve.y)
        width, height = self.line.getViewBox().viewPixelSize()
        distances = np.abs(x - place.x()) / width
        if curve.style == "steps":
            index = max(int(np.searchsorted(np.nan_to_num(x, nan=-np.inf), place.x(), "right")) - 1, 0)
        else:
            distances = np.hypot(distances, (y - place.y()) / height) if self.has_dots else distances
            index = int(np.argmin(np.nan_to_num(distances, nan=np.inf)))
        text = f"{curve.label} at {curve.x[index]:,.6g}: {number_text(curve.y[index])}"
        if curve.low is not None and curve.high is not None:
            text += f" ({number_text(curve.low[index])} to {number_text(curve.high[index])})"
        return text
