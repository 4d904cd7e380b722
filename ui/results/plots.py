"""The Curves, Throughput and Optimisation docks."""

from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QEvent, QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import (
    QFrame,
    QHBoxLayout,
    QScrollArea,
    QSlider,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from meantime.compute.results.csv_export import Rows, curve_rows, field_rows, table_rows
from meantime.compute.results.result import Curve, Panel, Result, Table
from meantime.compute.results.views import Shown, View, views_of
from meantime.ui import dialogs
from meantime.ui.jobs import Jobs
from meantime.ui.pictures import PICTURE_FORMATS, write_picture
from meantime.ui.results.panel import ResultPanel
from meantime.ui.results.scales import has_free_scales
from meantime.ui.results.table_view import NO_TABLE, TableView
from meantime.ui.text import Label
from meantime.ui.theme import current_theme

if TYPE_CHECKING:
    from meantime.ui.results.chart import Chart

_EXPORT_SIZE = (900, 500)


class PlotsPanel(ResultPanel):
    pointed = Signal(str)  # the values at the cursor

    def __init__(self, jobs: Jobs, panel: Panel, nothing_text: str) -> None:
        self._panel = panel
        self._log_scales: dict[str, tuple[bool, bool]] = {}  # by title: of y, and of x
        self._view = View([], [])
        self._scrolling = scrolling = QScrollArea(widgetResizable=True)
        self.table_view = TableView()
        scrolling.setFrameShape(QFrame.Shape.NoFrame)
        self.slider, self.frame_label = QSlider(Qt.Orientation.Horizontal), Label()
        self.slider.setPageStep(1)
        self.slider.setAccessibleName("Time")
        self.slider.setTickPosition(QSlider.TickPosition.TicksBelow)
        self.slider.valueChanged.connect(lambda: self._show())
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
        self.log_x = self._add_switch("alpha-x-box-outline", "Logarithmic x axis", self._switch_scale)
        self.log_scale = self._add_switch("math-log", "Logarithmic scale of the values", self._switch_scale)
        self.overlay = self._add_switch("layers-outline", "Show earlier runs too", self._show)
        self.workspace.replayed.connect(
            lambda time: self.chart.show_cursor(time) if self.shows_replay else None
        )

    @cached_property
    def chart(self) -> "Chart":
        from meantime.ui.results.chart import Chart  # pyqtgraph would slow the start

        self._scrolling.setWidget(chart := Chart(current_theme()))
        chart.pointed.connect(self.pointed)
        chart.moved.connect(lambda time: self.workspace.replayed.emit(time) if self.shows_replay else None)
        return chart

    def _add_switch(self, icon_name: str, text: str, switched: Callable[[], None]) -> QToolButton:
        button = self.add_tool(icon_name, text)
        button.setCheckable(True)
        button.clicked.connect(switched)
        return button

    def titles(self, result: Result) -> list[str]:
        return [*views_of(result, self._panel), *self._tables(result)]

    def _tables(self, result: Result) -> dict[str, Table]:
        return {table.label: table for table in result.tables.values() if table.panel == self._panel}

    def draw(self, result: Result, title: str) -> None:
        self._view = view = views_of(result, self._panel).get(title, View([], []))
        usual = view.is_logarithmic, any(each.plot.log_x for each in view.curves)
        for button, is_on in zip(
            (self.log_scale, self.log_x), self._log_scales.get(title, usual), strict=True
        ):
            button.setChecked(is_on)
        with QSignalBlocker(self.slider):
            self.slider.setRange(0, max(len(view.fields) - 1, 0))
            self.slider.setValue(self.slider.maximum())
        self._frame_bar.setVisible(len(view.fields) > 1)
        is_plot, are_free = any(view), [has_free_scales(each.plot) for each in view.curves]
        for widget in (self._scrolling, self._picture_tool):
            widget.setVisible(is_plot)
        self.log_scale.setVisible(bool(view.fields) or any(are_free))
        self.log_x.setVisible(bool(are_free) and all(are_free) and not self.shows_replay)
        self.overlay.setVisible(any(self._earlier_curves()))
        self.table_view.setVisible(not is_plot)
        self.table_view.show_table(NO_TABLE if is_plot else self._tables(result)[title])
        self._show()

    def _earlier_curves(self) -> list[list[Curve]]:
        plots, runs = {each.plot for each in self._view.curves if not each.plot.y_ticks}, []
        for age, result in enumerate(self.workspace.earlier.get(self.workspace.study or "", []), 1):
            label = f"{age} run{'s' * (age > 1)} ago"
            runs.append(
                [
                    curve.model_copy(update={"label": f"{curve.label}, {label}", "low": None, "high": None})
                    for curve in result.curves.values()
                    if curve.plot in plots and curve.style in ("line", "steps")
                ]
            )
        return runs

    def _show(self) -> None:
        if self._view.fields:
            field = self._view.fields[self.slider.value()]
            self.frame_label.setText(field.label)
            self.chart.draw(Shown(field=field, log_y=self.log_scale.isChecked()))
        else:
            earlier = self._earlier_curves() if self.overlay.isChecked() else []
            self.chart.draw(
                Shown(self._view.curves, None, self.log_scale.isChecked(), self.log_x.isChecked(), earlier)
            )

    def rows(self, result: Result, title: str) -> Rows:
        if (view := views_of(result, self._panel).get(title)) is None:
            return table_rows(self._tables(result)[title])
        return field_rows(view.fields[self.slider.value()]) if view.fields else curve_rows(view.curves)

    def _switch_scale(self) -> None:
        self._log_scales[self.title] = self.log_scale.isChecked(), self.log_x.isChecked()
        self._show()

    async def export_picture(self) -> None:
        if path := await dialogs.choose_target(self, "Export plot", self.title, PICTURE_FORMATS):
            self.write_picture(path)

    def write_picture(self, path: Path) -> None:
        with self.chart.on_paper(self.chart.shown, _EXPORT_SIZE, like=self.chart) as chart:
            write_picture(chart.scene(), chart.sceneRect(), path)

    def changeEvent(self, event: QEvent) -> None:
        if (
            event.type() == QEvent.Type.PaletteChange
            and self._drawn
            and self.chart.theme is not current_theme()
        ):
            self.chart.theme = current_theme()
            self._show()
        super().changeEvent(event)
