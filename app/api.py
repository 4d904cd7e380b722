"""The public Python API."""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from meantime.compute.context import RunContext, available_cores
from meantime.compute.conversions import add_redrawn
from meantime.compute.reports.page import html_of
from meantime.compute.reports.report import Report
from meantime.compute.results.csv_export import make_folder, write_result
from meantime.compute.results.result import Result
from meantime.compute.runner import run_study
from meantime.compute.targets import write_as, write_equipment
from meantime.models.checks import find_problems, problem_text
from meantime.models.equipment.importing import merge_file
from meantime.models.errors import MeantimeError as MeantimeError
from meantime.models.life_data.importing import fit_project, read_records
from meantime.models.project import Project
from meantime.models.storage.atomic import write_text
from meantime.models.storage.project_file import from_data, to_data
from meantime.models.storage.sources import open_source
from meantime.models.tables.data_table import DataTable
from meantime.models.tables.importing import Imported, read_table, table_of, with_table
from meantime.resources import example_paths

Source = str | PathLike[str]
Columns = Mapping[str, Any]  # lists or arrays of cells, by heading


class MeantimeWarning(UserWarning):
    """Something that an import could not use or had to create, or an export could not hold."""


def _warn(messages: Iterable[str]) -> None:
    for message in messages:
        warnings.warn(message, MeantimeWarning, stacklevel=3)


def examples() -> list[str]:
    """The names of the bundled examples."""
    return list(example_paths())


def load(source: Source) -> Project:
    """Read a project file or a file to import, or open an example by its name."""
    opened = open_source(source if isinstance(source, str) else Path(source))
    _warn(opened.warnings)
    return opened.project


def save(project: Project, path: Source) -> None:
    """Write a project in the format that the extension names. A failure leaves the old file whole."""
    _warn(write_as(project, Path(path)))


def import_equipment(project: Project, table: Source) -> Project:
    """A copy with the rows of a CSV file or a workbook merged into its components, by name."""
    merged = merge_file(project, Path(table))
    _warn(merged.remarks)
    return merged.project


def import_table(
    project: Project,
    table: Source | Columns,
    name: str | None = None,
    *,
    columns: Sequence[str] | None = None,
    sheet: str | None = None,
) -> Project:
    """A copy with a data table from a CSV file, a workbook, or cells by heading. It replaces one of the same name."""
    if isinstance(table, str | PathLike):
        imported = read_table(Path(table), columns, sheet, name)
        _warn(imported.warnings)
        return with_table(project, imported.table)
    return with_table(project, table_of(table, name or DataTable.first_name(), columns))


def fit(
    table: Source | Columns, law: str | None = None, *, sheet: str | None = None, **settings: Any
) -> Result:
    """Fit a life law to failure records, by default the best. The settings are fields of a life-data fit."""
    if isinstance(table, str | PathLike):
        records = read_records(Path(table), sheet, settings)
    else:
        records = Imported(table_of(table, "records"), [])
    result = run(fit_project(records.table, {"law": law, **settings}))
    result.warnings[:0] = records.warnings
    return result


def export_equipment(project: Project, path: Source) -> None:
    """Write the components as a .csv or .xlsx table that `import_equipment` reads."""
    _warn(write_equipment(project, Path(path)))


def from_dict(data: Mapping[str, Any]) -> Project:
    """Build a project from data in the file format, `format_version` included."""
    return from_data(dict(data))


def to_dict(project: Project) -> dict[str, Any]:
    """A project as data in the file format: a copy, free to change."""
    return to_data(project)


def check(project: Project) -> list[str]:
    """The project's problems, errors first, each as "error: place: cause" or "warning: place: cause"."""
    return [
        f"{'error' if problem.is_error else 'warning'}: {problem_text(project, problem)}"
        for problem in find_problems(project)
    ]


def redraw(project: Project, model: str | None = None) -> Project:
    """A copy that also holds a block diagram as a fault tree, the reverse, or a plant as a hybrid system.

    The model is by default that of the first study. The new one comes last, and so do its studies.
    """
    return add_redrawn(project, model or project.study().model_in(project) or "")[0]


def run(
    source: Project | Source,
    study: str | None = None,
    *,
    parameters: Mapping[str, float | str] | None = None,
    samples: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    device: str = "auto",
    cluster: str | None = None,
    terminals: Sequence[str] | None = None,
    progress: Callable[[float | None, str], bool | None] | None = None,
) -> Result:
    """Run a study, by default the project's first.

    `progress(fraction, text)` is called now and then. If it returns True, the study stops and keeps what it has.
    """
    project = (source if isinstance(source, Project) else load(source)).with_parameters(parameters or {})
    if terminals is not None:
        names = [terminals] if isinstance(terminals, str) else list(map(str, terminals))
        project = project.with_terminals(project.study(study).model_in(project), names)
    context = RunContext(
        seed, samples, available_cores() if threads is None else threads, device, cluster=cluster
    )
    if progress is not None:
        context.on_progress = lambda step: (
            context.cancel() if progress(step.fraction, step.text) is True else None
        )
    return run_study(project, project.study(study), context).model_copy(update={"project": project})


def export_report(result: Result, folder: Source) -> list[Path]:
    """Write report.html, report.pdf and report.xlsx in a folder. Returns their paths."""
    if result.project is None:
        raise MeantimeError("A report needs a result that `run` or `fit` returned")
    make_folder(Path(folder))
    report, path = Report(result.project, result.project.study(result.study), result), Path(folder) / "report"
    report.write_workbook(path.with_suffix(".xlsx"))
    try:
        from meantime.ui.reports.writing import write_pages_without_a_window
    except ImportError as error:  # a server may lack the system's libraries for Qt
        _warn([f"The report has no pictures and no PDF, since Qt cannot be loaded: {error}"])
        write_text(path.with_suffix(".html"), html_of(report))
        return [path.with_suffix(each) for each in (".html", ".xlsx")]
    write_pages_without_a_window(report, path)
    return [path.with_suffix(each) for each in (".html", ".pdf", ".xlsx")]


def export_csv(result: Result, folder: Source) -> list[Path]:
    """Write the measures, and each curve and table, as CSV files in a folder. Returns their paths."""
    return write_result(result, Path(folder))
