"""The Curves, Throughput and Optimisation docks."""

from pathlib import Path

from PySide6.QtCore import QEvent, Qt
from PySide6.QtWidgets import QApplication, QFrame, QScrollArea

from meantime.compute.results.csv_export import Rows, curve_rows
from meantime.compute.results.result import Curve, Panel, Result
from meantime.ui import dialogs
from meantime.ui.jobs import Jobs
from meantime.ui.pictures import PICTURE_FORMATS, write_picture
from meantime.ui.results.chart import Chart
from meantime.ui.results.panel import ResultPanel
from meantime.ui.theme import LIGHT, current_theme

_EXPORT_SIZE = (900, 500)


class PlotsPanel(ResultPanel):
    def __init__(self, jobs: Jobs, panel: Panel, nothing_text: str) -> None:
        self.chart, self._panel = Chart(current_theme()), panel
        self._log_scales: dict[str, bool] = {}
        self._curves: list[Curve] = []
        scrolling = QScrollArea(widgetResizable=True)
        scrolling.setFrameShape(QFrame.Shape.NoFrame)
        scrolling.setWidget(self.chart)
        super().__init__(jobs, scrolling, nothing_text)
        self.add_tool("image-outline", "Export this plot as PNG, SVG or PDF…", self.export_picture)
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

    def titles(self, result: Result) -> list[str]:
        return list(self._by_title(result))

    def draw(self, result: Result, title: str) -> None:
        self._curves = self._by_title(result)[title]
        self.log_scale.setChecked(self._log_scales.get(title, self._curves[0].plot.log_y))
        self.chart.show_curves(self._curves, self.log_scale.isChecked())

    def rows(self, result: Result, title: str) -> Rows:
        return curve_rows(self._by_title(result)[title])

    def _switch_scale(self, is_log: bool) -> None:
        self._log_scales[self.title] = is_log
        self.chart.show_curves(self._curves, is_log)

    async def export_picture(self) -> None:
        if path := await dialogs.choose_target(self, "Export plot", self.title, PICTURE_FORMATS):
            self.write_picture(path)

    def write_picture(self, path: Path) -> None:
        """On white, at a size fit for a report, over the ranges that the user has zoomed to."""
        chart = Chart(LIGHT)
        chart.setAttribute(Qt.WidgetAttribute.WA_DontShowOnScreen)
        chart.resize(*_EXPORT_SIZE)
        chart.show_curves(self._curves, self.log_scale.isChecked())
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
            self.chart.show_curves(self._curves, self.log_scale.isChecked())
        super().changeEvent(event)
