"""Curves on one pair of axes, or on several stacked on one x axis."""

from html import escape

import pyqtgraph as pg
from PySide6.QtCore import QPointF, Qt, Signal
from PySide6.QtGui import QPainterPath
from PySide6.QtWidgets import QGraphicsItem, QGraphicsPathItem

from meantime.compute.results.result import Curve, Field, Plot
from meantime.ui.results.heat_map import HeatMap, value_at
from meantime.ui.results.scales import scales_of
from meantime.ui.results.traces import Trace
from meantime.ui.theme import Theme

_AXIS_WIDTH = 90
_TICK_HEIGHT, _STACKED_HEIGHT, _FOOT_HEIGHT = 17, 84, 44  # the least, where plots are stacked


class Chart(pg.GraphicsLayoutWidget):
    pointed = Signal(str)  # the values under the pointer
    moved = Signal(float)  # where it is along the x axis

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.theme = theme
        self.axes: dict[Plot, pg.PlotItem] = {}
        self.traces: list[Trace] = []
        self._curves: list[Curve] = []
        self._cursors: list[pg.InfiniteLine] = []
        self._shape: object = None
        self._field: Field | None = None
        self.ci.setContentsMargins(4, 6, 10, 2)
        self.scene().sigMouseMoved.connect(self._read_out)

    def show_curves(self, curves: list[Curve], log_y: bool) -> None:
        """New data for the same curves keeps the user's zoom."""
        self._curves, self._field = curves, None
        shape = [(curve.label, curve.plot, curve.style) for curve in curves], log_y, self.theme
        if shape != self._shape:
            self._shape = shape
            self._build(curves, log_y)
        for trace, curve in zip(self.traces, curves, strict=True):
            trace.show(curve)
        for axes in self.axes.values():
            axes.vb.updateAutoRange()

    def show_field(self, field: Field, is_logarithmic: bool) -> None:
        self._curves, self._field, shape = [], field, (field.plot, is_logarithmic, self.theme)
        if shape != self._shape:
            self._shape = shape
            self._empty()
            self.axes[field.plot] = self._add_axes(field.plot, 0, 1, field.plot.log_y)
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
            self.traces.append(Trace(axes, curve, colour, scales_of(curve.plot, log_y)))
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
        across, up = scales_of(plot, log_y)
        across.mark(bottom)
        axes.setAspectLocked(plot.is_drawing)
        axes.showGrid(x=not plot.is_drawing, y=not (plot.y_ticks or plot.is_drawing), alpha=0.35)
        if plot.y_ticks:
            left.setTicks([[(value, text[: 16 if rows > 1 else 36]) for value, text in plot.y_ticks]])
            self.ci.layout.setRowStretchFactor(row, 1 + len(plot.y_ticks) // 4)
        else:
            up.mark(left)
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
                place, pairs = axes.vb.mapSceneToView(position), zip(self.traces, self._curves, strict=True)
                drawn = [(trace, curve) for trace, curve in pairs if curve.plot == plot and len(curve.x)]
                texts = [trace.value_near(curve, place) for trace, curve in drawn[:4]]
                self.pointed.emit(value_at(self._field, place) if self._field else " · ".join(texts))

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
            trace.flatten(window)
