"""The Curves, Throughput and Optimisation docks."""

from pathlib import Path

from PySide6.QtCore import QEvent, QSignalBlocker, Qt
from PySide6.QtWidgets import QApplication, QFrame, QHBoxLayout, QScrollArea, QSlider, QVBoxLayout, QWidget

from meantime.compute.results.csv_export import Rows, curve_rows, field_rows, table_rows
from meantime.compute.results.result import Curve, Field, Panel, Result, Table
from meantime.ui import dialogs
from meantime.ui.jobs import Jobs
from meantime.ui.pictures import PICTURE_FORMATS, write_picture
from meantime.ui.results.chart import Chart
from meantime.ui.results.panel import ResultPanel
from meantime.ui.results.table_view import NO_TABLE, TableView
from meantime.ui.text import Label
from meantime.ui.theme import LIGHT, current_theme

_EXPORT_SIZE = (900, 500)


class PlotsPanel(ResultPanel):
    def __init__(self, jobs: Jobs, panel: Panel, nothing_text: str) -> None:
        self.chart, self._panel = Chart(current_theme()), panel
        self._log_scales: dict[str, bool] = {}
        self._curves: list[Curve] = []
        self._fields: list[Field] = []
        self._scrolling = scrolling = QScrollArea(widgetResizable=True)
        self.table_view = TableView()
        scrolling.setFrameShape(QFrame.Shape.NoFrame)
        scrolling.setWidget(self.chart)
        self.slider, self.frame_label = QSlider(Qt.Orientation.Horizontal), Label()
        self.slider.setPageStep(1)
        self.slider.setAccessibleName("Time")
        self.slider.setTickPosition(QSlider.TickPosition.TicksBelow)
        self.slider.valueChanged.connect(lambda: self._show_on(self.chart))
        self.frame_label.setMinimumWidth(130)
        self._frame_bar, view = QWidget(), QWidget()
        row, column = QHBoxLayout(self._frame_bar), QVBoxLayout(view)
        row.setContentsMargins(12, 2, 12, 2)
        row.addWidget(self.frame_label)
        row.addWidget(self.slider, 1)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addWidget(scrolling, 1)
        column.addWidget(self.table_view, 1)
        column.addWidget(self._frame_bar)
        super().__init__(jobs, view, self.table_view, nothing_text)
        self._picture_tool = self.add_tool(
            "image-outline", "Export this plot as PNG, SVG or PDF…", self.export_picture
        )
        self.log_scale = self.add_tool("math-log", "Logarithmic scale")
        self.log_scale.setCheckable(True)
        self.log_scale.clicked.connect(self._switch_scale)
        self.chart.moved.connect(
            lambda time: self.workspace.replayed.emit(time) if self.shows_replay else None
        )
        self.workspace.replayed.connect(
            lambda time: self.chart.show_cursor(time) if self.shows_replay else None
        )

    def _by_title(self, result: Result) -> dict[str, list[Curve]]:
        found: dict[str, list[Curve]] = {}
        for curve in result.curves.values():
            if curve.plot.panel == self._panel:
                found.setdefault(curve.plot.group or curve.plot.title, []).append(curve)
        return found

    def _fields_of(self, result: Result, title: str) -> list[Field]:
        return [field for field in result.fields.values() if field.plot.title == title]

    def titles(self, result: Result) -> list[str]:
        of_fields = (field.plot.title for field in result.fields.values() if field.plot.panel == self._panel)
        return [*self._by_title(result), *dict.fromkeys(of_fields), *self._tables(result)]

    def _tables(self, result: Result) -> dict[str, Table]:
        return {table.label: table for table in result.tables.values() if table.panel == self._panel}

    def draw(self, result: Result, title: str) -> None:
        self._curves, self._fields = self._by_title(result).get(title, []), self._fields_of(result, title)
        self.log_scale.setChecked(self._log_scales.get(title, any(each.plot.log_y for each in self._curves)))
        with QSignalBlocker(self.slider):
            self.slider.setRange(0, max(len(self._fields) - 1, 0))
            self.slider.setValue(self.slider.maximum())
        self._frame_bar.setVisible(len(self._fields) > 1)
        is_plot = bool(self._curves or self._fields)
        for widget in (self._scrolling, self._picture_tool, self.log_scale):
            widget.setVisible(is_plot)
        self.log_scale.setEnabled(not any(each.plot.paper or each.plot.is_drawing for each in self._curves))
        self.table_view.setVisible(not is_plot)
        self.table_view.show_table(NO_TABLE if is_plot else self._tables(result)[title])
        self._show_on(self.chart)

    def _show_on(self, chart: Chart) -> None:
        if self._fields:
            self.frame_label.setText(self._fields[self.slider.value()].label)
            chart.show_field(self._fields[self.slider.value()], self.log_scale.isChecked())
        else:
            chart.show_curves(self._curves, self.log_scale.isChecked())

    def rows(self, result: Result, title: str) -> Rows:
        if fields := self._fields_of(result, title):
            return field_rows(fields[self.slider.value()])
        curves = self._by_title(result).get(title)
        return curve_rows(curves) if curves else table_rows(self._tables(result)[title])

    def _switch_scale(self, is_log: bool) -> None:
        self._log_scales[self.title] = is_log
        self._show_on(self.chart)

    async def export_picture(self) -> None:
        if path := await dialogs.choose_target(self, "Export plot", self.title, PICTURE_FORMATS):
            self.write_picture(path)

    def write_picture(self, path: Path) -> None:
        """On white, at a size fit for a report, over the ranges that the user has zoomed to."""
        chart = Chart(LIGHT)
        chart.setAttribute(Qt.WidgetAttribute.WA_DontShowOnScreen)
        chart.resize(*_EXPORT_SIZE)
        self._show_on(chart)
        chart.show()
        for copy, shown in zip(chart.axes.values(), self.chart.axes.values(), strict=True):
            copy.setRange(shown.viewRect(), padding=0)
            copy.hideButtons()
        for _ in range(2):  # an axis learns its width only when it is painted
            chart.grab()
            QApplication.sendPostedEvents(None, QEvent.Type.LayoutRequest)
        chart.flatten()
        try:
            write_picture(chart.scene(), chart.sceneRect(), path)
        finally:
            chart.deleteLater()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange and self.chart.theme is not current_theme():
            self.chart.theme = current_theme()
            self._show_on(self.chart)
        super().changeEvent(event)
