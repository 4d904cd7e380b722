"""The last results of a project, kept in a file beside it. Losing them costs only a rerun."""

from pathlib import Path

from pydantic import BaseModel, ConfigDict, TypeAdapter

from meantime.compute.results.result import Result
from meantime.models.errors import MeantimeError
from meantime.models.storage.atomic import read_bytes, write_text
from meantime.resources import VERSION


class KeptResult(BaseModel, defer_build=True):
    result: Result
    fingerprint: str  # of the study and all it used; another one means that the result is stale
    version: str = VERSION  # of the Meantime that computed it


_BY_STUDY = TypeAdapter(dict[str, KeptResult], config=ConfigDict(defer_build=True))


def _beside(project_path: Path) -> Path:
    return project_path.with_suffix(".meantime-results")


def write_kept(results: dict[str, KeptResult], project_path: Path) -> None:
    if results or _beside(project_path).exists():
        write_text(_beside(project_path), _BY_STUDY.dump_json(results).decode())


def read_kept(project_path: Path) -> dict[str, KeptResult]:
    try:
        return _BY_STUDY.validate_json(read_bytes(_beside(project_path)))
    except (MeantimeError, ValueError, TypeError):
        return {}
