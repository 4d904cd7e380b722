"""Progress and results in a terminal. Users' text is printed as it is, never as markup."""

import re
import signal
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor, wait

from rich.console import Console
from rich.progress import BarColumn, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.progress import Progress as ProgressBar
from rich.table import Table

from meantime.compute.context import Progress, RunContext
from meantime.compute.results.digits import cell_text, measure_texts, provenance
from meantime.compute.results.result import Result
from meantime.compute.runner import run_study
from meantime.models.project import Project
from meantime.models.studies import Study
from meantime.models.tables import data_table
from meantime.models.tables.data_table import DataTable

BAD_INPUT, INTERRUPTED = 2, 130  # exit codes
_LONGEST_TABLE_SHOWN = 25
_ROWS_PREVIEWED = 10


def console(stderr: bool = False) -> Console:
    made = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not made.is_terminal:
        made.width = 200
    return made


def tell(message: str) -> None:
    """A line on standard error, without control characters from a file."""
    console(stderr=True).print(re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", "?", message), soft_wrap=True)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        tell(f"warning: {warning}")


def run_with_progress(project: Project, study: Study, context: RunContext) -> Result:
    """Ctrl+C stops the study and keeps what it has."""
    errors = console(stderr=True)
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
    )
    usual = signal.signal(signal.SIGINT, lambda *_: context.cancel())
    try:
        with ProgressBar(*columns, console=errors, transient=True, disable=not errors.is_terminal) as bar:
            task = bar.add_task(study.name, total=None)

            def show(step: Progress) -> None:
                bar.update(task, description=step.text, total=step.fraction and 1, completed=step.fraction)

            context.on_progress = show
            # Python handles signals in the main thread only, and not while that is inside a kernel.
            with ThreadPoolExecutor(1) as pool:
                job = pool.submit(run_study, project, study, context)
                while not job.done():
                    wait([job], timeout=0.2)
            return job.result()
    finally:
        signal.signal(signal.SIGINT, usual)


def grid(*columns: str) -> Table:
    table = Table(box=None, pad_edge=False)
    for column in columns:
        table.add_column(column, overflow="fold")
    return table


def print_preview(data: DataTable) -> None:
    table = grid(*data.headings)
    for row in data.rows[:_ROWS_PREVIEWED]:
        table.add_row(*("".join(filter(str.isprintable, data_table.cell_text(cell))) for cell in row))
    console().print(f"{data.name}: {len(data.rows):,} rows\n", table)


def print_result(result: Result) -> None:
    out = console()
    out.print(f"{result.study}: {provenance(result)}\n", soft_wrap=True)
    table = grid("measure", "value", "interval", "unit")
    for name, measure in result.measures.items():
        table.add_row(name, *measure_texts(measure), measure.unit, style="bold" if measure.headline else None)
    out.print(table)
    unseen = list(result.curves) + list(result.fields)
    for name, each in result.tables.items():
        if len(each.rows) > _LONGEST_TABLE_SHOWN:
            unseen.append(name)
            continue
        table = grid(*each.columns)
        for row in each.rows:
            table.add_row(*map(cell_text, row))
        out.print(f"\n{each.label}", table)
    if unseen:
        out.print(f"\n{len(unseen)} more curves and tables: see --out FOLDER or --json.")
    warn(result.warnings)
