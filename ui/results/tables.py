"""The Tables dock: every measure, the warnings, and the result's own tables."""

from PySide6.QtCore import QModelIndex

from meantime.compute.results.csv_export import Rows, measure_rows, table_rows
from meantime.compute.results.digits import measure_texts
from meantime.compute.results.result import Result, Table
from meantime.ui.jobs import Jobs
from meantime.ui.results.panel import ResultPanel
from meantime.ui.results.table_view import TableView

_MEASURES = "Measures"


def _tables(result: Result) -> dict[str, Table]:
    rows: Rows = [
        [each.label, *measure_texts(each), each.unit, name] for name, each in result.measures.items()
    ]
    tables = [
        Table(label=_MEASURES, columns=["Measure", "Value", "Interval", "Unit", "Name in scripts"], rows=rows)
    ]
    tables += result.tables.values()
    if result.warnings:
        tables.append(Table(label="Warnings", columns=["Warning"], rows=[[each] for each in result.warnings]))
    return {table.label: table for table in tables}


class TablesPanel(ResultPanel):
    def __init__(self, jobs: Jobs) -> None:
        self.view = TableView()
        super().__init__(jobs, self.view, self.view, "")
        self.view.selectionModel().currentRowChanged.connect(self._replay)

    def _replay(self, current: QModelIndex) -> None:
        if self.shows_replay and current.isValid():
            self.workspace.replayed.emit(self.view.table.rows[current.row()][0])

    def titles(self, result: Result) -> list[str]:
        return list(_tables(result))

    def draw(self, result: Result, title: str) -> None:
        self.view.show_table(_tables(result)[title])

    def rows(self, result: Result, title: str) -> Rows:
        return measure_rows(result) if title == _MEASURES else table_rows(_tables(result)[title])
