"""Curves on one pair of axes, or on several stacked on one x axis."""

from collections.abc import Iterator
from contextlib import contextmanager
from html import escape
from typing import Self

import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, Qt, Signal
from PySide6.QtGui import QKeyEvent, QPainterPath, QPen
from PySide6.QtWidgets import QApplication, QGraphicsItem, QGraphicsPathItem

from meantime.compute.results.result import Curve, Plot
from meantime.compute.results.views import Shown
from meantime.ui.results.axis import Axis
from meantime.ui.results.heat_map import HeatMap, value_at
from meantime.ui.results.legend import Legend
from meantime.ui.results.scales import scales_of
from meantime.ui.results.traces import Trace
from meantime.ui.theme import LIGHT, Theme

_AXIS_WIDTH = 90
_TICK_HEIGHT, _STACKED_HEIGHT, _FOOT_HEIGHT = 14, 84, 44  # the least, where plots are stacked
_DASHES = (Qt.PenStyle.SolidLine, Qt.PenStyle.DashLine, Qt.PenStyle.DashDotLine, Qt.PenStyle.DotLine)
_CURSOR_STEPS = {Qt.Key.Key_Left: -0.02, Qt.Key.Key_Right: 0.02}
_ZOOMS = {Qt.Key.Key_Plus: 0.8, Qt.Key.Key_Equal: 0.8, Qt.Key.Key_Minus: 1.25}


class Chart(pg.GraphicsLayoutWidget):
    pointed = Signal(str)  # the values at the cursor
    moved = Signal(float)  # where it is along the x axis

    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.theme, self.shown = theme, Shown()
        self.axes: dict[Plot, pg.PlotItem] = {}
        self.traces: list[Trace] = []
        self.legends: list[Legend] = []
        self._curves: list[Curve] = []
        self._cursors: list[pg.InfiniteLine] = []
        self._shape: object = None
        self.ci.setContentsMargins(4, 6, 10, 2)
        self.setAccessibleName("Plot")
        self.scene().sigMouseMoved.connect(self._read_out)

    @classmethod
    @contextmanager
    def on_paper(cls, shown: Shown, size: tuple[int, int], like: "Chart | None" = None) -> Iterator[Self]:
        """On white and out of sight, over the ranges that another chart is zoomed to."""
        chart = cls(LIGHT)
        try:
            chart.setAttribute(Qt.WidgetAttribute.WA_DontShowOnScreen)
            chart.draw(shown)
            chart.resize(size[0], max(size[1], chart.minimumHeight() + 30))
            chart.show()
            for plot, axes in chart.axes.items():
                axes.hideButtons()
                if like is not None:
                    axes.setRange(like.axes[plot].viewRect(), padding=0)
            for _ in range(2):  # an axis learns its width only when it is painted
                chart.grab()
                QApplication.sendPostedEvents(None, QEvent.Type.LayoutRequest)
            chart._flatten()
            yield chart
        finally:
            chart.hide()
            chart.deleteLater()

    def draw(self, shown: Shown) -> None:
        """New data for the same curves keeps the user's zoom."""
        self.shown, field = shown, shown.field
        self._curves = [curve for run in (shown.curves, *shown.earlier) for curve in run]
        looks = [(curve.label, curve.plot, curve.style) for curve in self._curves]
        if (shape := (looks, field and field.plot, shown.log_y, shown.log_x, self.theme)) != self._shape:
            self._shape = shape
            self._empty()
            if field is None:
                self._build()
            else:
                self.axes[field.plot] = self._add_axes(field.plot, 0, 1, field.plot.log_y)
                self._heat_map = HeatMap(self.axes[field.plot], self.theme, shown.log_y)
        if field is not None:
            self._heat_map.show(field)
        for trace, curve in zip(self.traces, self._curves, strict=False):
            trace.show(curve)
        for axes in self.axes.values():
            axes.vb.updateAutoRange()

    def _empty(self) -> None:
        for row in range(len(self.axes)):
            self.ci.layout.setRowMinimumHeight(row, 0)
        self.clear()
        self.setMinimumHeight(0)
        self.setBackground(self.theme.paper)
        self.axes, self.traces, self._cursors, self.legends = {}, [], [], []

    def _build(self) -> None:
        curves, log_y = self._curves, self.shown.log_y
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
        pens = self._pens()
        for curve, pen in zip(curves, pens, strict=True):
            self.traces.append(
                Trace(self.axes[curve.plot], curve, pen, scales_of(curve.plot, log_y, self.shown.log_x))
            )
        for plot, axes in self.axes.items():
            own = [(curve, pen) for curve, pen in zip(curves, pens, strict=True) if curve.plot == plot]
            if len(own) > 1 and (not plot.y_ticks or any(curve.style == "bars" for curve, _ in own)):
                self._add_legend(axes, own)
        self._wrap_legends()

    def _pens(self) -> list[QPen]:
        """A curve keeps its colour from run to run. Dashes tell earlier runs, and curves beyond the colours."""
        pens, colours = [], self.theme.series
        for age, run in enumerate((self.shown.curves, *self.shown.earlier)):
            counts = dict.fromkeys(self.axes, 0)
            for curve in run:
                turn, index = divmod(counts[curve.plot], len(colours))
                counts[curve.plot] += 1
                style = _DASHES[(age + turn) % len(_DASHES)]
                pens.append(pg.mkPen(colours[index], width=1.0 if age else 1.6, style=style))
        return pens

    def _add_legend(self, axes: pg.PlotItem, entries: list[tuple[Curve, QPen]]) -> None:
        self.legends.append(legend := Legend(axes, self.theme.text))
        for curve, pen in entries:
            legend.add(curve.label, pen, curve.style == "points")
        axes.layout.removeItem(axes.titleLabel)
        axes.layout.setRowMaximumHeight(0, 200)
        axes.layout.addItem(legend, 0, 1)
        legend.widthChanged.connect(self._wrap_legends)

    def _wrap_legends(self) -> None:
        for legend in self.legends:
            legend.wrap_to(max(legend.width(), 200))

    def _add_axes(self, plot: Plot, row: int, rows: int, log_y: bool) -> pg.PlotItem:
        own = {side: Axis(side) for side in ("left", "bottom")}
        axes = self.addPlot(row=row, col=0, enableMenu=False, axisItems=own)
        left, bottom = axes.getAxis("left"), axes.getAxis("bottom")
        for axis in (left, bottom):
            axis.setPen(self.theme.rule)
            axis.setTextPen(self.theme.muted)
            axis.enableAutoSIPrefix(False)
        across, up = scales_of(plot, log_y, self.shown.log_x)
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
            cursor.show()

    def _read_out(self, position: QPointF) -> None:
        for plot, axes in self.axes.items():
            if axes.vb.sceneBoundingRect().contains(position):
                self._point_at(plot, axes.vb.mapSceneToView(position))

    def _point_at(self, plot: Plot, place: QPointF) -> None:
        self.show_cursor(place.x())
        self.moved.emit(place.x())
        if self.shown.field:
            self.pointed.emit(value_at(self.shown.field, place))
        elif not plot.y_ticks:
            pairs = zip(self.traces, self._curves, strict=True)
            drawn = [(trace, curve) for trace, curve in pairs if curve.plot == plot and len(curve.x)]
            self.pointed.emit(" · ".join(trace.value_near(curve, place) for trace, curve in drawn[:4]))

    def leaveEvent(self, event: QEvent) -> None:
        for cursor in self._cursors:
            cursor.hide()
        super().leaveEvent(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if not self.axes or event.key() not in (*_CURSOR_STEPS, *_ZOOMS, Qt.Key.Key_Home):
            event.ignore()
            return
        (plot, axes), key = list(self.axes.items())[-1], Qt.Key(event.key())
        area = axes.viewRect()
        x = self._cursors[0].value() if self._cursors else area.center().x()
        if key in _ZOOMS:
            axes.vb.scaleBy(x=_ZOOMS[key], center=QPointF(x, 0))
        elif key in _CURSOR_STEPS:
            x = min(max(x + _CURSOR_STEPS[key] * area.width(), area.left()), area.right())
            self._point_at(plot, QPointF(x, area.center().y()))
        else:
            for each in self.axes.values():
                each.enableAutoRange()

    def _flatten(self) -> None:
        """Redraw the curves in pixels. Vector formats keep six digits, too few for an availability."""
        for trace in self.traces:
            frame = trace.line.getViewBox()
            window = QGraphicsPathItem()
            outline = QPainterPath()
            outline.addRect(frame.sceneBoundingRect())
            window.setPath(outline)
            window.setPen(Qt.PenStyle.NoPen)
            window.setFlag(QGraphicsItem.GraphicsItemFlag.ItemClipsChildrenToShape)
            window.setZValue(trace.line.zValue() / 4 - 0.5)
            self.scene().addItem(window)
            trace.flatten(window)
