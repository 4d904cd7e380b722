"""What a cluster's worker does."""

import hashlib
import pickle
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from meantime import compute, models
from meantime.compute.backends.agreement import agree
from meantime.compute.backends.placement import Placement, Run, WorkPrepared
from meantime.compute.context import RunContext
from meantime.compute.runner import function_for
from meantime.models.errors import MeantimeError
from meantime.models.project import Project, study_kind
from meantime.models.storage.project_file import from_data
from meantime.resources import VERSION

# Gives the function that does one item of a study's work.
Preparer = Callable[[Project, Any, RunContext], Callable[[Any], Any]]

_preparing = threading.Lock()


@cache
def build_mark() -> str:
    """It differs between any two installations that could give different figures."""
    digest = hashlib.sha256()
    for package in (compute, models):
        folder = Path(package.__path__[0])
        for path in sorted(folder.rglob("*.py"), key=Path.as_posix):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "numba"))
    return f"Meantime {VERSION} (source {digest.hexdigest()[:8]}; {libraries})"


@dataclass(frozen=True)
class Job:
    key: str
    mark: str
    prepare: Preparer
    project: dict[str, Any]
    study: dict[str, Any]
    seed: int | None
    samples: int | None
    proof: Any  # an item and the client's result for it, which the worker must reproduce


def pack(value: Any) -> bytes:
    """Dask would search containers for tasks, and the scheduler would have to import our classes."""
    return pickle.dumps(value)


def prepare_samples(project: Project, study: Any, context: RunContext) -> Callable[[tuple[int, int]], Any]:
    """Runs the study up to its sampling. Pilots and tuning have fixed seeds, so they end as the client's did."""
    context.run = Run(project, study, is_on_worker=True)
    try:
        function_for(project, study)(project, study, context)
    except WorkPrepared as prepared:
        (work,) = prepared.args
        return lambda chunk: work(*chunk)
    raise MeantimeError("A worker found nothing to sample")


@lru_cache(maxsize=2)
def _prepared(packed: bytes) -> Callable[[Any], Any]:
    job: Job = pickle.loads(packed)
    if job.mark != build_mark():  # it may have joined since the check
        raise MeantimeError(f"A worker of the cluster has {build_mark()}, and this machine has {job.mark}")
    study = study_kind(job.study["kind"]).model_validate(job.study)
    context = RunContext(job.seed, job.samples, 1, "cpu", placement=Placement())
    work = job.prepare(from_data(job.project), study, context)
    if job.proof is not None and not agree(job.proof[1], work(job.proof[0])):
        raise MeantimeError("A worker of the cluster gets other sums than this machine from the same samples")
    return work


def serve(job: bytes, items: bytes) -> tuple[list[Any], float]:
    """The results, and the seconds that they took."""
    with _preparing:
        work = _prepared(job)
    start = time.perf_counter()
    return [work(item) for item in pickle.loads(items)], time.perf_counter() - start
