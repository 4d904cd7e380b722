"""Whatever a project can be written as."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from meantime.models.errors import MeantimeError, quoted
from meantime.models.project import Project
from meantime.models.storage.project_file import SUFFIX, write_project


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


TARGETS = [
    Target("Meantime project", (SUFFIX, ".json"), _write_own),
    Target("Open-PSA fault trees", (".xml",), _write_open_psa),
]


def write_as(project: Project, path: Path) -> list[str]:
    """Write in the format that the extension names. Returns what that format could not hold."""
    for target in TARGETS:
        if path.suffix.lower() in target.suffixes:
            return target.write(project, path)
    known = ", ".join(suffix for each in TARGETS for suffix in each.suffixes)
    raise MeantimeError(f"{path}: cannot write {quoted(path.suffix)} files; use one of {known}")
