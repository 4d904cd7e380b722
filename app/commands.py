"""The subcommands. People script against them: see docs/command-line.md before changing anything."""

import csv
import json
import unicodedata
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated
from warnings import catch_warnings

import typer

import meantime
from meantime import terminal
from meantime.compute import warm_up
from meantime.compute.context import RunContext, available_cores
from meantime.compute.conversions import add_redrawn
from meantime.compute.results.csv_export import make_folder, write_result
from meantime.compute.targets import write_as, write_equipment
from meantime.doctor import examine
from meantime.models.equipment.importing import merge_file
from meantime.models.equipment.merging import Merged
from meantime.models.errors import MeantimeError, quoted
from meantime.models.life_data.importing import fit_project, read_records
from meantime.models.life_data.studies import LifeFitStudy
from meantime.models.project import Project
from meantime.models.storage.atomic import write_text
from meantime.models.storage.project_file import SUFFIX, read_project, write_project
from meantime.models.storage.sources import open_example, open_source
from meantime.models.studies import Study
from meantime.models.tables.importing import read_table, with_table
from meantime.resources import example_paths

commands = typer.Typer(
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
    help="A workbench for reliability engineers. `meantime [SOURCE]` opens the window.",
)
Source = Annotated[str, typer.Argument(help="A project file, a file to import, or an example's name.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print the result as JSON, and nothing else.")]
Out = Annotated[
    Path | None, typer.Option(metavar="FOLDER", help="Write a report, and CSV and JSON files, here.")
]
Sheet = Annotated[str | None, typer.Option(metavar="NAME", help="Of a workbook.")]
Terminals = Annotated[
    str | None,
    typer.Option(metavar="A,B", help='The nodes of a network to connect, the source first; or "all".'),
]


@commands.command()
def examples() -> None:
    """List the bundled examples and their studies."""
    table = terminal.grid("example", "what it is", "studies")
    table.columns[0].no_wrap = True
    for name in example_paths():
        project = open_example(name).project
        table.add_row(name, project.name, ", ".join(study.name for study in project.studies))
    terminal.console().print(table)


@commands.command()
def run(
    source: Source,
    study: Annotated[str | None, typer.Option(metavar="NAME", help="By default, the first.")] = None,
    settings: Annotated[
        list[str] | None, typer.Option("--set", metavar="PARAMETER=VALUE", help="Repeat it for several.")
    ] = None,
    samples: Annotated[
        float | None, typer.Option(metavar="N", help="Exactly this many histories, cycles or samples.")
    ] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="Replaces the study's seed.")] = None,
    threads: Annotated[int | None, typer.Option(metavar="N", help="By default, one for each core.")] = None,
    device: Annotated[str, typer.Option(metavar="auto|cpu|gpu", help="Where to compute.")] = "auto",
    cluster: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to spread the work over.")
    ] = None,
    terminals: Terminals = None,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """Run a study and print its result."""
    opened = open_source(source)
    project = opened.project.with_parameters(dict(map(_setting, settings or [])))
    chosen = project.study(study)
    project = _with_terminals(project, chosen.model_in(project), terminals)
    context = RunContext(
        seed, _whole(samples), available_cores() if threads is None else threads, device, cluster=cluster
    )
    _run_and_print(project, chosen, context, opened.warnings, as_json, out)


def _run_and_print(
    project: Project,
    chosen: Study,
    context: RunContext,
    warnings: Sequence[str],
    as_json: bool,
    out: Path | None,
) -> None:
    if out is not None:
        make_folder(out)  # before the work, not after it
    try:
        result = terminal.run_with_progress(project, chosen, context)
    except MeantimeError:
        terminal.warn(warnings)  # what an import left out may be the cause
        raise
    result.warnings[:0] = warnings
    text = json.dumps(result.to_dict())
    if as_json:
        print(text)
    else:
        terminal.print_result(result)
    if out is not None:
        write_result(result, out)
        write_text(out / "result.json", text + "\n")
        with catch_warnings(record=True) as caught:
            meantime.export_report(result.model_copy(update={"project": project}), out)
        terminal.warn(str(each.message) for each in caught if each.category is meantime.MeantimeWarning)
    if context.is_cancelled:
        raise typer.Exit(terminal.INTERRUPTED)


@commands.command()
def fit(
    table: Annotated[Path, typer.Argument(help="Failure records, as CSV or xlsx.")],
    law: Annotated[str | None, typer.Option(metavar="NAME", help="By default, the best by AICc.")] = None,
    shape: Annotated[float | None, typer.Option(metavar="BETA", help="A known Weibull shape.")] = None,
    columns: Annotated[
        list[str] | None,
        typer.Option("--column", metavar="ROLE=HEADING", help="Such as time=Hours; repeat it for several."),
    ] = None,
    sheet: Sheet = None,
    unit: Annotated[str | None, typer.Option(metavar="hours|days|…", help="Of the times.")] = None,
    one_means: Annotated[str | None, typer.Option(metavar="failed|suspended", help="A status of 1.")] = None,
    date_order: Annotated[str | None, typer.Option(metavar="day-first|month-first")] = None,
    records_end: Annotated[str | None, typer.Option(metavar="DATE", help="For empty end dates.")] = None,
    age: Annotated[str | None, typer.Option(metavar="TIME", help="Give the reliability at it.")] = None,
    as_json: AsJson = False,
    out: Out = None,
) -> None:
    """Fit a life law to a table of failures and suspensions."""
    roles = LifeFitStudy.column_fields()
    named = {
        role.strip().lower(): heading for role, _, heading in (each.partition("=") for each in columns or [])
    }
    if faulty := [role for role, heading in named.items() if role not in roles or not heading]:
        raise MeantimeError(
            f"--column {quoted(faulty[0])}: write ROLE=HEADING, with one of {', '.join(roles)}"
        )
    settings = {"law": law, "shape": shape, "unit": unit, "one_means": one_means, "date_order": date_order}
    settings |= {"records_end": records_end, "age": age, **named}
    records = read_records(table, sheet, settings)
    project = fit_project(records.table, settings)
    _run_and_print(project, project.study(), RunContext(), records.warnings, as_json, out)


@commands.command()
def table(
    file: Annotated[Path, typer.Argument(help="CSV or xlsx.")],
    columns: Annotated[str | None, typer.Option(metavar="A,B", help="By default, all.")] = None,
    sheet: Sheet = None,
    into: Annotated[
        Path | None, typer.Option(metavar="PROJECT", help="Keep it in this project file, which may be new.")
    ] = None,
    name: Annotated[
        str | None,
        typer.Option("--name", metavar="NAME", help="By default, the file's. It replaces its namesake."),
    ] = None,
) -> None:
    """Preview a file as a data table, or import it into a project."""
    imported = read_table(file, None if columns is None else _names(columns), sheet, name)
    terminal.print_preview(imported.table)
    terminal.warn(imported.warnings)
    if into is not None:
        if into.suffix.lower() not in (SUFFIX, ".json"):
            raise MeantimeError(f"--into {into}: only a {SUFFIX} file holds data tables")
        write_project(with_table(read_project(into) if into.exists() else Project(), imported.table), into)


@commands.command()
def convert(
    source: Source,
    target: Annotated[Path, typer.Argument(help="Its extension chooses the format.")],
    redraw: Annotated[
        str | None,
        typer.Option(metavar="MODEL", help="Add this model in its other form."),
    ] = None,
    terminals: Terminals = None,
    equipment: Annotated[
        Path | None, typer.Option(metavar="TABLE", help="First merge this equipment list, CSV or xlsx.")
    ] = None,
    as_equipment: Annotated[
        bool, typer.Option("--as-equipment", help="Write the equipment list, even of a network.")
    ] = False,
) -> None:
    """Write a project in another format, or an example to a file."""
    opened = open_source(source)
    merged = Merged(opened.project) if equipment is None else merge_file(opened.project, equipment)
    project = merged.project if redraw is None else add_redrawn(merged.project, redraw)[0]
    if terminals is not None:
        project = _with_terminals(project, project.study().model_in(project), terminals)
    write = write_equipment if as_equipment else write_as
    terminal.warn([*opened.warnings, *merged.remarks, *write(project, target)])


@commands.command()
def doctor() -> None:
    """Report versions and devices. With a GPU, also check it against the CPU and time both."""
    if not examine():
        raise typer.Exit(1)


@commands.command()
def prepare(part: Annotated[int | None, typer.Option(hidden=True)] = None) -> None:
    """Compile the engines now, so that no first run waits for them."""
    if part is None:
        warm_up.compile_all()
    else:
        warm_up.compile_part(part)


def _with_terminals(project: Project, model: str | None, text: str | None) -> Project:
    return project if text is None else project.with_terminals(model, _names(text))


def _names(text: str) -> list[str]:
    names = next(
        csv.reader([unicodedata.normalize("NFC", " ".join(text.splitlines()))], skipinitialspace=True), []
    )
    return [name.strip() for name in names]


def _setting(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise MeantimeError(f"--set {quoted(text)}: write PARAMETER=VALUE")
    return name.strip(), value


def _whole(samples: float | None) -> int | None:
    """Takes 1e6 as well as 1000000."""
    if samples is not None and not samples.is_integer():
        raise MeantimeError(f"--samples must be a whole number, not {samples:g}")
    return None if samples is None else int(samples)
