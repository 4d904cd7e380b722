"""Whatever a project can be written as."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from meantime.compute.results.csv_export import Rows, write_rows
from meantime.compute.results.workbook import write_workbook
from meantime.models.checks import require_sound
from meantime.models.equipment.rows import equipment_rows
from meantime.models.errors import MeantimeError, listed, quoted
from meantime.models.networks.graphml import graphml_of
from meantime.models.networks.link_tables import link_rows, matrix_rows
from meantime.models.networks.network import Network
from meantime.models.project import Project
from meantime.models.storage.project_file import SUFFIX, write_project
from meantime.models.storage.xml_file import write_xml

_TABLE_SUFFIXES = (".csv", ".xlsx")
_LONGEST_WORKBOOK_CELL = 32_767


class Target(NamedTuple):
    title: str
    suffixes: tuple[str, ...]
    write: Callable[[Project, Path], list[str]]  # returns what the format could not hold


def _write_own(project: Project, path: Path) -> list[str]:
    write_project(project, path)
    return []


def _write_open_psa(project: Project, path: Path) -> list[str]:
    from meantime.compute.open_psa.writer import write_open_psa  # scipy would slow the start

    return write_open_psa(project, path)


def _write_network(
    write: Callable[[Project, Network, list[str], Path], None], project: Project, path: Path
) -> list[str]:
    networks = [model for model in project.models if isinstance(model, Network)]
    if not networks:
        raise MeantimeError(f"{path}: this format holds a network, and the project has none")
    require_sound(project, ("models", networks[0].name))
    warnings = [f"Only the network {quoted(networks[0].name)} is written."] * (len(project.models) > 1)
    write(project, networks[0], warnings, path)
    return warnings


def _write_table(
    rows_of: Callable[[Project, Network, list[str]], Rows],
    project: Project,
    network: Network,
    warnings: list[str],
    path: Path,
) -> None:
    _write_sheet(network.name, rows_of(project, network, warnings), path)


def _write_sheet(title: str, rows: Rows, path: Path) -> None:
    if path.suffix.lower() == ".xlsx":
        write_workbook([(title, rows)], path)
    else:
        write_rows(rows, path)


def write_equipment(project: Project, path: Path) -> list[str]:
    """Returns what the format could not hold."""
    if path.suffix.lower() not in _TABLE_SUFFIXES:
        raise MeantimeError(f"{path}: an equipment list is written as {' or '.join(_TABLE_SUFFIXES)}")
    rows = equipment_rows(project.components)
    _write_sheet("Equipment", rows, path)
    return [
        f"A text of {quoted(row[0])} is cut to the {_LONGEST_WORKBOOK_CELL:,} characters that a cell holds."
        for row in (rows if path.suffix.lower() == ".xlsx" else ())
        if any(isinstance(cell, str) and len(cell) > _LONGEST_WORKBOOK_CELL for cell in row)
    ]


def _write_links_or_equipment(project: Project, path: Path) -> list[str]:
    if any(isinstance(model, Network) for model in project.models):
        return _write_network(partial(_write_table, link_rows), project, path)
    return write_equipment(project, path)


def _write_graphml(project: Project, network: Network, warnings: list[str], path: Path) -> None:
    write_xml(graphml_of(project, network, warnings), path)


TARGETS = [
    Target("Meantime project", (SUFFIX, ".json"), _write_own),
    Target("Open-PSA fault trees", (".xml",), _write_open_psa),
    Target(
        "Adjacency matrix",
        (".matrix.csv", ".matrix.xlsx"),
        partial(_write_network, partial(_write_table, matrix_rows)),
    ),
    Target("Table of links, or else of equipment", _TABLE_SUFFIXES, _write_links_or_equipment),
    Target("GraphML network", (".graphml",), partial(_write_network, _write_graphml)),
]


def _links_lost(project: Project, target: Target) -> list[str]:
    linked = [each.name for each in project.parameters if each.study]
    if not linked or target.write is _write_own:
        return []
    return [
        f"Only a project file keeps a link to a study; elsewhere the field Value stands for {listed(linked)}."
    ]


def write_as(project: Project, path: Path) -> list[str]:
    """Write in the format that the extension names. Returns what that format could not hold."""
    for target in TARGETS:
        if path.name.lower().endswith(target.suffixes):
            return target.write(project, path) + _links_lost(project, target)
    known = ", ".join(suffix for each in TARGETS for suffix in each.suffixes)
    raise MeantimeError(f"{path}: cannot write {quoted(path.suffix)} files; use one of {known}")
