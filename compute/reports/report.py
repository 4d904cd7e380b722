"""The words and tables of a report."""

import tomllib
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from meantime.compute.reports.inputs import data_table, input_tables
from meantime.compute.results.csv_export import Rows, measure_rows, table_rows
from meantime.compute.results.digits import measure_texts
from meantime.compute.results.result import Result, Table
from meantime.compute.results.workbook import write_workbook
from meantime.models.dependencies import needed_by
from meantime.models.diagrams.diagram import Diagram
from meantime.models.errors import quoted
from meantime.models.project import Project
from meantime.models.studies import Study
from meantime.models.tables.data_table import DataTable
from meantime.resources import FOLDER, VERSION


def assumptions_by_kind() -> dict[str, dict[str, list[str]]]:
    return tomllib.loads((FOLDER / "reports" / "assumptions.toml").read_text(encoding="utf-8"))


@dataclass
class Report:
    """The project must be the one that gave the result."""

    project: Project
    study: Study
    result: Result

    def __post_init__(self) -> None:
        project, study, result = self.project, self.study, self.result
        self._used = {("studies", study.name): study, **needed_by(project, study)}
        self.title, self.warnings = project.name or study.model_in(project) or study.name, result.warnings
        self.subtitle = f"{study.title} {quoted(study.name)}: {study.question}"
        self.notes = [each for each in (project.notes, study.notes) if each]
        self.tables = [each for each in result.tables.values() if each.rows]
        stated = [name for name in ("seed", "samples") if getattr(result, name) is not None]
        self.inputs = input_tables(project, study, ["notes", *stated])
        self.data = [data_table(each) for each in self._used.values() if isinstance(each, DataTable)]
        if result.linked:
            values: Rows = [[name, value] for name, value in result.linked.items()]
            self.inputs.append(
                Table(label="Linked parameters in this run", columns=["Name", "Value"], rows=values)
            )
        facts: Rows = [
            ["Method", result.method],
            ["Samples drawn", result.samples],
            ["Seed", None if result.seed is None else str(result.seed)],
            ["Computed on", f"{result.device}, in {result.seconds:.3g} s"],
            ["Version", f"Meantime {VERSION}"],
            ["Written", datetime.now().astimezone().strftime("%Y-%m-%d %H:%M %Z")],
        ]
        self.method = Table(label="", columns=[], rows=[row for row in facts if row[1] is not None])

    @property
    def diagram_names(self) -> list[str]:
        return [each.name for each in self._used.values() if isinstance(each, Diagram)]

    @property
    def figures(self) -> Table:
        ordered = sorted(self.result.measures.items(), key=lambda item: not item[1].headline)
        rows: Rows = [[each.label or name, *measure_texts(each), each.unit] for name, each in ordered]
        return Table(label="", columns=["Measure", "Value", "Interval", "Unit"], rows=rows)

    @property
    def assumptions(self) -> list[str]:
        known, texts = assumptions_by_kind(), []
        for (collection, _), item in self._used.items():
            by_kind = known.get(collection, {}).get(getattr(item, "kind", ""))
            texts += by_kind or known["collections"].get(collection, [])
        return list(dict.fromkeys(texts))

    def write_workbook(self, path: Path) -> None:
        about: Rows = [[self.title], [self.subtitle], *self.method.rows]
        about += [["Assumption", each] for each in self.assumptions]
        sheets = [("Measures", measure_rows(self.result)), ("About", about)]
        sheets += [
            (table.label, [[table.label], *table_rows(table)])
            for table in (*self.tables, *self.inputs, *self.data)
        ]
        write_workbook(sheets, path)
