"""NAME.meantime: UTF-8 JSON in a stable order."""

import json
from collections.abc import Callable
from itertools import chain
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from meantime.models.errors import MeantimeError, quoted
from meantime.models.places import cause_of
from meantime.models.project import Project
from meantime.models.storage.atomic import MAX_FILE_BYTES, naming_file, read_bytes, write_bytes
from meantime.models.storage.bulk import in_bulk
from meantime.models.tables.rows import Rows

SUFFIX = ".meantime"
FORMAT_VERSION = 1
# For each older version, the step that brings its data to the next.
MIGRATIONS: dict[int, Callable[[dict[str, Any]], dict[str, Any]]] = {}

MAX_JSON_DEPTH = 100

_TOO_DEEP = f"the file is damaged: it is nested too deeply, to more than {MAX_JSON_DEPTH} levels"
_LINE_WIDTH = 150
_MANY_ROWS = 100
_LEFT_OUT = [
    ("notes", ""),
    ("collapsed", False),
    ("one_way", False),
    ("groups", []),
    ("flows", []),
    ("resets", []),
    ("unit", ""),
    ("houses", []),
    *(
        (name, [])
        for name in (
            "crews",
            "spares",
            "duties",
            "profiles",
            "tables",
            "maintenance",
            "shutdowns",
            "phases",
            "failure_modes",
        )
    ),
]
_FIRST_KEYS = {"format_version": 0, "id": 1, "name": 2, "kind": 3}


def to_data(project: Project) -> dict[str, Any]:
    return {"format_version": FORMAT_VERSION, **project.model_dump(mode="json", exclude_none=True)}


def from_data(data: object) -> Project:
    if not isinstance(data, dict) or "format_version" not in data:
        raise MeantimeError('this is not a Meantime project: it has no "format_version"')
    version = data["format_version"]
    if type(version) is not int or version < 1:
        raise MeantimeError(f'"format_version" must be a whole number from 1, not {quoted(version)}')
    if version > FORMAT_VERSION:
        raise MeantimeError(
            f"saved by a newer Meantime (format version {version}; this one reads up to {FORMAT_VERSION}). "
            "Update Meantime to open it"
        )
    content = {key: value for key, value in data.items() if key != "format_version"}
    for older in range(version, FORMAT_VERSION):
        content = MIGRATIONS[older](content)
    try:
        return Project.model_validate(content)
    except ValidationError as error:
        raise MeantimeError(_explained(content, error)) from None


@in_bulk()
def to_text(project: Project) -> str:
    long = {index: table.rows for index, table in enumerate(project.tables) if len(table.rows) > _MANY_ROWS}
    tables = (each.changed(rows=()) if index in long else each for index, each in enumerate(project.tables))
    data = _tidied(to_data(project.model_copy(update={"tables": tuple(tables)})))
    for index, rows in long.items():  # they write themselves, far faster
        data["tables"][index]["rows"] = rows
    return _laid_out(data, "") + "\n"


@in_bulk()
def from_text(text: str | bytes) -> Project:
    if not text.strip():
        raise MeantimeError("the file is empty")
    try:
        data = json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        cut_short = error.pos >= len(error.doc.rstrip()) or error.msg.startswith("Unterminated")
        cause = (
            "the file is cut short" if cut_short else f"the file is damaged or not a project ({error.msg})"
        )
        raise MeantimeError(f"line {error.lineno}, column {error.colno}: {cause}") from None
    except UnicodeDecodeError as error:
        line = error.object[: error.start].count(b"\n") + 1
        raise MeantimeError(f"line {line}: the file is not UTF-8 text; save it as UTF-8") from None
    except RecursionError:
        raise MeantimeError(_TOO_DEEP) from None
    except ValueError:
        raise MeantimeError("the file is damaged: a number has too many digits") from None
    try:
        return from_data(data)
    except (MeantimeError, RecursionError):
        if _is_too_deep(data):  # no sound project is, so only a refused one pays for the search
            raise MeantimeError(_TOO_DEEP) from None
        raise


def _is_too_deep(data: object) -> bool:
    level: list[Any] = [data] if isinstance(data, dict | list) else []
    for _ in range(MAX_JSON_DEPTH):
        inside = chain.from_iterable(each.values() if type(each) is dict else each for each in level)
        level = [each for each in inside if type(each) is dict or type(each) is list]
    return bool(level)


def read_project(path: Path) -> Project:
    content = read_bytes(path)
    with naming_file(path):
        return from_text(content)


def write_project(project: Project, path: Path) -> None:
    content = to_text(project).encode()
    if len(content) > MAX_FILE_BYTES:
        raise MeantimeError(
            f"{path}: the project is larger than {MAX_FILE_BYTES // 2**20} MB and could not be opened again. "
            "Remove rows or columns from its data tables"
        )
    write_bytes(path, content)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            owner = found.get("name") or found.get("id")
            raise MeantimeError(f"{quoted(key)} is given twice" + (f" in {quoted(owner)}" if owner else ""))
        found[key] = value
    return found


def _explained(data: Any, error: ValidationError) -> str:
    """The first fault, at a path that gives items by their names."""
    detail = error.errors()[0]
    words = []
    for step in detail["loc"]:
        if isinstance(step, int) and isinstance(data, list | tuple):
            data = data[step]
            name = data.get("id", data.get("name")) if isinstance(data, dict) else None
            words.append(quoted(name) if name else f"item {step + 1}")
        elif isinstance(data, dict) and (step in data or step != data.get("kind")):
            words.append(str(step))
            data = data.get(step)
    plain_causes = {
        "extra_forbidden": "unknown field (misspelt, or from a newer Meantime)",
        "missing": "this field is missing",
        "tuple_type": "must be a list",
        "union_tag_not_found": '"kind" is missing',
    }
    cause = plain_causes.get(detail["type"]) or cause_of(detail)
    if detail["type"] == "union_tag_invalid":
        cause = (
            f"unknown kind {quoted(detail['ctx']['tag'])}; expected one of {detail['ctx']['expected_tags']}"
        )
    return f"{' › '.join(words)}: {cause}" if words else cause


def _tidied(value: Any) -> Any:
    if isinstance(value, dict):
        keys = sorted(value, key=lambda key: _FIRST_KEYS.get(key, len(_FIRST_KEYS)))
        return {key: _tidied(value[key]) for key in keys if (key, value[key]) not in _LEFT_OUT}
    if isinstance(value, list):
        return [_tidied(each) for each in value]
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 1e15 else value


def _is_long_table(value: Any) -> bool:
    return isinstance(value, list) and len(value) > 2 and isinstance(value[0], list)


def _laid_out(value: Any, indent: str) -> str:
    """JSON with one item to a line where it fits, so that an edit changes few lines."""
    inner = indent + "  "
    if (isinstance(value, list) and any(isinstance(each, dict) for each in value)) or _is_long_table(value):
        return "[\n" + ",\n".join(inner + _laid_out(each, inner) for each in value) + f"\n{indent}]"
    if isinstance(value, Rows):
        between = f",\n{inner}"
        rows = between.join(block.json_rows.replace("\n", between) for block in value.blocks)
        return f"[\n{inner}{rows}\n{indent}]"
    line = json.dumps(value, ensure_ascii=False, default=lambda rows: " " * _LINE_WIDTH)
    if isinstance(value, dict) and (len(line) > _LINE_WIDTH or not indent):
        lines = (f"{inner}{json.dumps(key)}: {_laid_out(each, inner)}" for key, each in value.items())
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    return line
