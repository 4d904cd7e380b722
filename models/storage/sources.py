"""Whatever can be opened as a project."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from meantime.models.errors import MeantimeError, listed, quoted
from meantime.models.life_data.importing import fit_project, records_in
from meantime.models.networks.generators import GENERATORS, generated
from meantime.models.networks.graphml import read_graphml
from meantime.models.networks.link_tables import find_links, read_links
from meantime.models.networks.records import network_project
from meantime.models.open_psa.reader import read_open_psa
from meantime.models.project import Project, study_kind
from meantime.models.storage.atomic import naming_file, read_bytes
from meantime.models.storage.bulk import in_bulk
from meantime.models.storage.project_file import SUFFIX, read_project
from meantime.models.studies import Topic
from meantime.models.tables.grids import grids_in
from meantime.resources import example_paths


@dataclass(frozen=True)
class Opened:
    project: Project
    path: Path | None = None  # None for an example or an import: saving asks where
    name: str = ""
    warnings: tuple[str, ...] = ()  # what an import could not use


@dataclass(frozen=True)
class Format:
    title: str
    suffixes: tuple[str, ...]
    read: Callable[[Path], Opened]


def _read_own(path: Path) -> Opened:
    return Opened(read_project(path), path, path.stem)


def _imported(read: Callable[[bytes, str], tuple[Project, list[str]]], path: Path) -> Opened:
    content = read_bytes(path)
    with naming_file(path):
        project, warnings = read(
            content, "".join(filter(str.isprintable, path.stem)).strip()[:100] or "Imported"
        )
    return Opened(project, name=path.stem, warnings=tuple(f"{path.name}, {each}" for each in warnings))


@in_bulk()
def _read_any_table(content: bytes, name: str) -> tuple[Project, list[str]]:
    grids = grids_in(content)
    try:
        return read_links(grids, name)
    except MeantimeError:
        if find_links(grids) or (records := records_in(grids, name)) is None:
            raise
    return fit_project(records.table, {}), records.warnings


FORMATS = [
    Format("Meantime projects", (SUFFIX, ".json"), _read_own),
    Format("Open-PSA fault trees", (".xml",), partial(_imported, lambda content, _: read_open_psa(content))),
    Format(
        "Tables of links or of failures, adjacency matrices",
        (".csv", ".tsv", ".txt", ".xlsx", ".xls"),
        partial(_imported, _read_any_table),
    ),
    Format("GraphML networks", (".graphml",), partial(_imported, read_graphml)),
]


def _format_of(path: Path) -> Format | None:
    return next((each for each in FORMATS if path.suffix.lower() in each.suffixes), None)


def example_titles() -> dict[str, tuple[str, Topic]]:
    """By name, with the topic of the first study. Parsing all the files would slow the start."""
    found = {}
    for name, path in example_paths().items():
        text = path.read_text(encoding="utf-8")
        title, kind = _first(text, "name"), _first(text.rpartition('\n  "studies": ')[2], "kind")
        found[name] = title, study_kind(kind).topic
    return found


def _first(text: str, key: str) -> str:
    return json.JSONDecoder().raw_decode(text.partition(f'"{key}": ')[2])[0]


def open_example(name: str) -> Opened:
    return Opened(read_project(example_paths()[name]), name=name)


def open_source(source: str | Path) -> Opened:
    """Open a file, or else the example or the regular network of that name."""
    path, examples = Path(source), example_paths()
    if isinstance(source, str) and source in examples and not path.is_file():
        return open_example(source)
    if isinstance(source, str) and source.startswith(GENERATORS) and not path.is_file():
        return Opened(network_project(generated(source)), name=source.replace(":", "-"))
    if not path.suffix and len(path.parts) == 1 and not path.exists():
        raise MeantimeError(
            f"{quoted(source)} is neither a file nor an example; the examples are {listed(list(examples), 50)}"
        )
    return (_format_of(path) or FORMATS[0]).read(path)
