"""The project being edited: its history, and who listens to it."""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from meantime.models.project import Project

MAX_UNDO_STEPS = 1000


class Step(NamedTuple):
    label: str
    project: Project


class Document:
    """Projects are immutable and share what they have in common, so undo simply keeps the old ones."""

    def __init__(self, project: Project | None = None) -> None:
        self.listeners: list[Callable[[], None]] = []
        self.project = project or Project.model_construct()  # building its validator would slow the start
        self._saved: Project | None = self.project
        self._past: deque[Step] = deque(maxlen=MAX_UNDO_STEPS)
        self._future: deque[Step] = deque()

    @property
    def is_modified(self) -> bool:
        return self.project is not self._saved

    @property
    def undo_label(self) -> str | None:
        return self._past[-1].label if self._past else None

    @property
    def redo_label(self) -> str | None:
        return self._future[-1].label if self._future else None

    def reset(self, project: Project, is_saved: bool = True) -> None:
        self._past.clear()
        self._future.clear()
        self._saved = project if is_saved else None
        self._show(project)

    def mark_saved(self, project: Project) -> None:
        self._saved = project

    def commit(self, label: str, project: Project) -> None:
        """Make an edited project the current one, as one undo step. No change is no step."""
        if project != self.project:
            self._past.append(Step(label, self.project))
            self._future.clear()
            self._show(project)

    def undo(self) -> None:
        self._travel(self._past, self._future)

    def redo(self) -> None:
        self._travel(self._future, self._past)

    def _travel(self, source: deque[Step], target: deque[Step]) -> None:
        if source:
            step = source.pop()
            target.append(Step(step.label, self.project))
            self._show(step.project)

    def _show(self, project: Project) -> None:
        self.project = project
        for listener in self.listeners:
            listener()
