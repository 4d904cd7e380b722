"""A copy of unsaved work, kept up to date so that a crash loses at most a few seconds."""

import json
import secrets
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from PySide6.QtCore import QLockFile

from meantime.models.errors import MeantimeError
from meantime.models.project import Project
from meantime.models.storage.atomic import read_bytes, write_text
from meantime.models.storage.folders import state_folder
from meantime.models.storage.project_file import SUFFIX, read_project, write_project
from meantime.models.storage.sources import Opened
from meantime.ui.tasks import Refresher, in_thread
from meantime.ui.workspace import Workspace

SECONDS_BETWEEN_COPIES = 2.0


class Copy:
    """An ordinary project file, a note of where it came from, and a lock that its window holds."""

    def __init__(self, file: Path) -> None:
        self.file, self._origin = file, file.with_suffix(".origin")
        self.lock = QLockFile(str(file.with_suffix(".lock")))
        self.lock.setStaleLockTime(0)  # only a dead owner frees it, never its age

    def write(self, project: Project, name: str, path: Path | None) -> None:
        write_text(self._origin, json.dumps([name, path and str(path)]))
        write_project(project, self.file)

    def read(self) -> Opened:
        project = read_project(self.file)
        try:
            name, path = json.loads(read_bytes(self._origin))
            return Opened(project, path and Path(path), str(name))
        except (MeantimeError, ValueError, TypeError):
            return Opened(project, name="Recovered")

    def set_aside(self) -> Path:
        """Keep a copy that cannot be read, but offer it no more."""
        return self.file.replace(self.file.with_suffix(".damaged"))

    def discard(self) -> None:
        for path in (self.file, self._origin):
            with suppress(OSError):
                path.unlink()


def _folder() -> Path:
    return state_folder() / "recovery"


def abandoned_copies() -> Iterator[Copy]:
    """Those whose window is gone, the latest first. Each stays locked until the next is asked for."""
    for file in sorted(_folder().glob(f"[!.]*{SUFFIX}"), key=lambda file: -file.stat().st_mtime):
        copy = Copy(file)
        if copy.lock.tryLock(0):
            try:
                yield copy
            finally:
                copy.lock.unlock()


class Autosave:
    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        with suppress(OSError):
            _folder().mkdir(parents=True, exist_ok=True)
        self.copy = Copy(_folder() / f"{secrets.token_hex(8)}{SUFFIX}")
        self.copy.lock.tryLock(0)
        self._is_closed = False
        self._refresher = Refresher(self._keep_up, SECONDS_BETWEEN_COPIES)
        workspace.changed.connect(self._refresher.request)
        workspace.saved.connect(self._refresher.request)
        workspace.saved.connect(self.copy.discard)

    async def write(self) -> None:
        await in_thread(self.copy.write, self.workspace.project, self.workspace.name, self.workspace.path)

    async def _keep_up(self) -> None:
        if self.workspace.document.is_modified and not self._is_closed:
            try:
                await self.write()
            except MeantimeError as error:
                self.workspace.refused.emit(f"Autosave failed. {error}")
        if self._is_closed or not self.workspace.document.is_modified:
            self.copy.discard()

    def close(self) -> None:
        self._is_closed = True
        self.copy.discard()
        self.copy.lock.unlock()
