"""Curves on one pair of axes, or on several stacked on one x axis."""

from html import escape

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, Qt, Signal
from PySide6.QtGui import QColor, QPainterPath
from PySide6.QtWidgets import QGraphicsItem, QGraphicsPathItem

from meantime.compute.results.digits import number_text
from meantime.compute.results.result import Curve, Field, Plot
from meantime.ui.results.heat_map import HeatMap, value_at
from meantime.ui.theme import Theme

_AXIS_WIDTH = 90
_BAR_HEIGHT = 0.7
_TICK_HEIGHT, _STACKED_HEIGHT, _FOOT_HEIGHT = 17, 84, 44  # the least, where plots are stacked


def _points(curve: Curve, values: np.ndarray, log_y: bool) -> tuple[np.ndarray, np.ndarray]:
    x = curve.x
    if curve.style == "bars":  # their outlines, apart from each other
        sides = _BAR_HEIGHT / 2 * np.array([-1, -1, 1, 1, -1, np.nan])
        return np.outer(x, [0, 1, 1, 0, 0, 0]).ravel(), np.add.outer(values, sides).ravel()
    if curve.style == "steps":
        x, values = np.repeat(x, 2)[1:], np.repeat(values, 2)[:-1]
    if log_y:
        values = np.log10(np.where(values > 0, values, np.nan))
    return x, values


class _Trace:
    """A curve, and the band of its interval."""

    def __init__(self, axes: pg.PlotItem, colour: str) -> None:
        self.line = pg.PlotCurveItem(pen=pg.mkPen(colour, width=1.6), antialias=True, connect="finite")
        self.band = QGraphicsPathItem()
        shade = QColor(colour)
        shade.setAlpha(55)
        self.band.setBrush(shade)
        self.band.setPen(Qt.PenStyle.NoPen)
        axes.addItem(self.band)
        axes.addItem(self.line)

    def show(self, curve: Curve, log_y: bool) -> None:
        self.line.setData(*_points(curve, curve.y, log_y))
        path = QPainterPath(self.line.getPath()) if curve.style == "bars" else QPainterPath()
        if curve.low is not None and curve.high is not None:
            (x, low), (_, high) = _points(curve, curve.low, log_y), _points(curve, curve.high, log_y)
            if (known := np.isfinite(high)).any():
                # A bound of 0 has no logarithm: the band then runs to the foot of the plot.
                foot = min(np.min(low, where=np.isfinite(low), initial=np.inf), high[known].min() - log_y)
                x, low, high = x[known], np.where(np.isfinite(low), low, foot)[known], high[known]
                path = pg.arrayToQPath(np.r_[x, x[::-1]], np.r_[low, high[::-1]])
        self.band.setPath(path)
        self.band.setVisible(not path.isEmpty())  # or the axes would stretch to take in the origin


class Chart(pg.GraphicsLayoutWidget):
    pointed = Signal(str)  # the values under the pointer
    moved = Signal(float)  # where it is along the x axis

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.theme = theme
        self.axes: dict[Plot, pg.PlotItem] = {}
        self.traces: list[_Trace] = []
        self._curves: list[Curve] = []
        self._cursors: list[pg.InfiniteLine] = []
        self._shape: object = None
        self._field: Field | None = None
        self.ci.setContentsMargins(4, 6, 10, 2)
        self.scene().sigMouseMoved.connect(self._read_out)

    def show_curves(self, curves: list[Curve], log_y: bool) -> None:
        """New data for the same curves keeps the user's zoom."""
        self._curves, self._field = curves, None
        shape = [(curve.label, curve.plot) for curve in curves], log_y, self.theme
        if shape != self._shape:
            self._shape = shape
            self._build(curves, log_y)
        for trace, curve in zip(self.traces, curves, strict=True):
            trace.show(curve, log_y and not curve.plot.y_ticks)
        for axes in self.axes.values():
            axes.vb.updateAutoRange()

    def show_field(self, field: Field, is_logarithmic: bool) -> None:
        self._curves, self._field, shape = [], field, (field.plot, is_logarithmic, self.theme)
        if shape != self._shape:
            self._shape = shape
            self._empty()
            self.axes[field.plot] = self._add_axes(field.plot, 0, 1, False)
            self._heat_map = HeatMap(self.axes[field.plot], self.theme, is_logarithmic)
        self._heat_map.show(field)

    def _empty(self) -> None:
        for row in range(len(self.axes)):
            self.ci.layout.setRowMinimumHeight(row, 0)
        self.clear()
        self.setMinimumHeight(0)
        self.setBackground(self.theme.paper)
        self.axes, self.traces, self._cursors = {}, [], []

    def _build(self, curves: list[Curve], log_y: bool) -> None:
        self._empty()
        plots = list(dict.fromkeys(curve.plot for curve in curves))
        for row, plot in enumerate(plots):
            self.axes[plot] = self._add_axes(plot, row, len(plots), log_y)
        heights = [
            _TICK_HEIGHT * len(plot.y_ticks) + 16 if plot.y_ticks else _STACKED_HEIGHT for plot in plots
        ]
        for row, height in enumerate(heights):
            self.ci.layout.setRowMinimumHeight(
                row, height + _FOOT_HEIGHT * (row == len(plots) - 1) if len(plots) > 1 else 0
            )
        is_tall = len(plots) > 1 or any(plot.y_ticks for plot in plots)
        self.setMinimumHeight(sum(heights) + 6 * len(plots) + _FOOT_HEIGHT + 8 if is_tall else 0)
        counts = dict.fromkeys(plots, 0)
        for curve in curves:
            axes = self.axes[curve.plot]
            colour = self.theme.series[counts[curve.plot] % len(self.theme.series)]
            counts[curve.plot] += 1
            self.traces.append(_Trace(axes, colour))
            is_named = curve.style == "bars" or not curve.plot.y_ticks
            if is_named and sum(each.plot == curve.plot for each in curves) > 1:
                legend = axes.legend or axes.addLegend(
                    offset=(-8, -4 if curve.style == "bars" else 4),
                    labelTextColor=self.theme.text,
                    brush=f"{self.theme.paper}b0",
                    verSpacing=-6,
                )
                legend.addItem(self.traces[-1].line, escape(curve.label))

    def _add_axes(self, plot: Plot, row: int, rows: int, log_y: bool) -> pg.PlotItem:
        axes = self.addPlot(row=row, col=0, enableMenu=False)
        left, bottom = axes.getAxis("left"), axes.getAxis("bottom")
        for axis in (left, bottom):
            axis.setPen(self.theme.rule)
            axis.setTextPen(self.theme.muted)
            axis.enableAutoSIPrefix(False)
        axes.showGrid(x=True, y=not plot.y_ticks, alpha=0.35)
        if plot.y_ticks:
            left.setTicks([[(value, text[: 16 if rows > 1 else 36]) for value, text in plot.y_ticks]])
            self.ci.layout.setRowStretchFactor(row, 1 + len(plot.y_ticks) // 4)
        else:
            left.setLogMode(log_y)
            left.setLabel(
                escape(plot.y_label).replace(" (", "<br>(" if rows > 1 else " ("), color=self.theme.text
            )
        if row == rows - 1:
            bottom.setLabel(escape(plot.x_label), color=self.theme.text)
        else:
            bottom.setStyle(showValues=False)
        if rows > 1:
            left.setWidth(_AXIS_WIDTH + 16)
            axes.setMouseEnabled(y=False)
        if row:
            axes.setXLink(self.getItem(0, 0))
        return axes

    def show_cursor(self, x: float) -> None:
        for axes in list(self.axes.values())[len(self._cursors) :]:
            self._cursors.append(pg.InfiniteLine(pen=pg.mkPen(self.theme.muted)))
            axes.addItem(self._cursors[-1], ignoreBounds=True)
        for cursor in self._cursors:
            cursor.setValue(x)

    def _read_out(self, position: QPointF) -> None:
        for plot, axes in self.axes.items():
            if axes.vb.sceneBoundingRect().contains(position):
                self.moved.emit(axes.vb.mapSceneToView(position).x())
            if axes.vb.sceneBoundingRect().contains(position) and not plot.y_ticks:
                x, y = (point := axes.vb.mapSceneToView(position)).x(), point.y()
                curves = [curve for curve in self._curves if curve.plot == plot and len(curve.x)]
                texts = [_value_near(curve, x) for curve in curves[:4]]
                self.pointed.emit(value_at(self._field, x, y) if self._field else " · ".join(texts))

    def flatten(self) -> None:
        """Redraw the curves in pixels. Vector formats keep six digits, too few for an availability."""
        for trace in self.traces:
            frame = trace.line.getViewBox()
            window = QGraphicsPathItem()
            outline = QPainterPath()
            outline.addRect(frame.sceneBoundingRect())
            window.setPath(outline)
            window.setPen(Qt.PenStyle.NoPen)
            window.setFlag(QGraphicsItem.GraphicsItemFlag.ItemClipsChildrenToShape)
            window.setZValue(-0.5)
            self.scene().addItem(window)
            band = QGraphicsPathItem(trace.band.sceneTransform().map(trace.band.path()), window)
            band.setBrush(trace.band.brush())
            band.setPen(trace.band.pen())
            band.setVisible(not band.path().isEmpty())
            line = QGraphicsPathItem(trace.line.sceneTransform().map(trace.line.getPath()), window)
            pen = pg.mkPen(trace.line.opts["pen"])
            pen.setCosmetic(False)
            line.setPen(pen)
            trace.line.setOpacity(0)
            trace.band.setOpacity(0)


def _value_near(curve: Curve, x: float) -> str:
    if curve.style == "steps":
        index = max(int(np.searchsorted(curve.x, x, "right")) - 1, 0)
    else:
        index = int(np.argmin(np.abs(curve.x - x)))
    text = f"{curve.label} at {curve.x[index]:,.6g}: {number_text(curve.y[index])}"
    if curve.low is not None and curve.high is not None:
        text += f" ({number_text(curve.low[index])} to {number_text(curve.high[index])})"
    return text
