"""Studies run on a thread, one after another, while the window watches."""

import asyncio
import time
from dataclasses import dataclass, field
from typing import Literal

from PySide6.QtCore import QObject, Signal

from meantime.compute.compile_clock import compile_clock
from meantime.compute.context import CancelledError, Progress, RunContext
from meantime.compute.results.kept import KeptResult
from meantime.compute.results.result import Result
from meantime.compute.runner import run_study
from meantime.models.dependencies import fingerprint
from meantime.models.errors import MeantimeError
from meantime.models.project import Project
from meantime.ui.settings import settings
from meantime.ui.tasks import in_thread, spawn
from meantime.ui.workspace import Workspace

_SECONDS_BETWEEN_LOOKS = 0.08
UNFINISHED = "The run had not finished when these figures were taken."


def _chosen_context() -> RunContext:
    if settings().device == "cluster":
        return RunContext(wants_previews=True, cluster=settings().cluster)
    return RunContext(wants_previews=True, device=settings().device)


@dataclass(eq=False)
class Job:
    study: str
    project: Project  # as it was when Run was pressed
    context: RunContext = field(default_factory=_chosen_context)
    state: Literal["waiting", "running", "done", "cancelled", "failed"] = "waiting"
    fraction: float | None = None
    text: str = ""
    seconds: float = 0.0
    preview: Result | None = None

    @property
    def is_active(self) -> bool:
        return self.state in ("waiting", "running")

    @property
    def activity(self) -> str:
        return (
            "Loading or compiling the engine"
            if self.state == "running" and compile_clock.is_compiling
            else self.text
        )

    def take_progress(self, step: Progress) -> None:
        """Called on the job's thread, so it touches nothing of Qt."""
        self.fraction, self.text = step.fraction, step.text
        if step.preview is not None:
            self.preview = step.preview


class Jobs(QObject):
    changed = Signal()
    produced = Signal()  # a job has its first figures to show
    ended = Signal()
    failed = Signal(str, object)  # the study, and the error

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.workspace = workspace
        self.jobs: list[Job] = []
        self._turn = asyncio.Lock()
        workspace.closing.connect(self._forget)
        workspace.renamed.connect(self._follow_rename)

    @property
    def active(self) -> list[Job]:
        return [job for job in self.jobs if job.is_active]

    def is_running(self, study: str | None) -> bool:
        return any(job.study == study and job.state == "running" for job in self.jobs)

    def start(self, study: str) -> Job:
        """A new run of a study overtakes one that is under way."""
        for job in self.active:
            if job.study == study:
                job.context.cancel()
        job = Job(study, self.workspace.project)
        self.jobs.append(job)
        self.changed.emit()
        spawn(self._run(job, study))
        return job

    def cancel_all(self) -> None:
        for job in self.active:
            job.context.cancel()

    def cancel_running(self) -> None:
        for job in self.jobs:
            if job.state == "running":
                job.context.cancel()

    def _forget(self) -> None:
        self.cancel_all()
        self.jobs = []
        self.changed.emit()

    def _follow_rename(self, collection: str, old: str, new: str) -> None:
        for job in self.jobs:
            if (collection, old) == ("studies", job.study):
                job.study = new

    async def _run(self, job: Job, study: str) -> None:
        async with self._turn:
            try:
                job.context.raise_if_cancelled()
                job.state = "running"
                await self._watch(job, study)
                job.state = "cancelled" if job.context.is_cancelled else "done"
            except CancelledError as error:
                job.state, job.text = "cancelled", str(error)
            except MeantimeError as error:
                job.state, job.text = "failed", str(error)
                self.failed.emit(job.study, error)
            finally:
                if job.is_active:
                    job.state, job.text = "failed", "An unexpected error"
                job.preview = None
                self.changed.emit()
                self.workspace.result_changed.emit()
                self.ended.emit()

    async def _watch(self, job: Job, name: str) -> None:
        study, start = job.project.study(name), time.monotonic()
        job.context.on_progress = job.take_progress
        mark = await in_thread(fingerprint, job.project, study)
        work = in_thread(run_study, job.project, study, job.context)
        shown, is_done = None, False
        while not is_done:
            await asyncio.wait([work], timeout=_SECONDS_BETWEEN_LOOKS)
            is_done = work.done()
            job.seconds = time.monotonic() - start
            newest = work.result() if is_done else job.preview
            if newest is not None and newest is not shown:
                # A preview may be exported or saved, so it says what it is.
                labelled = {"study": name, "warnings": [UNFINISHED]}
                result = newest if is_done else newest.model_copy(update=labelled)
                self._show(job, KeptResult(result=result, fingerprint=mark), is_first=shown is None)
                shown = newest
            self.changed.emit()

    def _show(self, job: Job, kept: KeptResult, is_first: bool) -> None:
        if job in self.jobs:  # otherwise another project is open by now
            self.workspace.keep_result(job.study, kept, is_new_run=is_first)
            if is_first and job.study == self.workspace.study:
                self.produced.emit()
