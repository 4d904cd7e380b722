"""What all panels share: the open project, the selection, its problems and its results."""

from collections.abc import Callable, Iterable
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from meantime.compute.results.kept import KeptResult
from meantime.compute.results.result import Result
from meantime.models.checks import find_problems
from meantime.models.declarations import Place, Problem
from meantime.models.dependencies import fingerprint
from meantime.models.editing.document import Document
from meantime.models.editing.items import renamed_item
from meantime.models.errors import MeantimeError
from meantime.models.places import find_all
from meantime.models.project import Project
from meantime.models.storage.sources import Opened
from meantime.ui.tasks import Refresher, in_thread

_EARLIER_RUNS = 3


class Workspace(QObject):
    closing = Signal()  # another project is about to take this one's place
    opened = Signal()
    renamed = Signal(str, str, str)  # collection, old name, new name; comes before `changed`
    changed = Signal()
    saved = Signal()
    checked = Signal()  # problems and staleness are up to date
    selected = Signal()
    result_changed = Signal()  # the current study, or its result
    shown = Signal(object)  # a model or a study that should come forward
    revealed = Signal(object)  # any place, to be shown, selected and given the focus
    replayed = Signal(float)  # a moment of the current result's sample history
    refused = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.document = Document()
        self.project = self.document.project
        self.scope = self.project.scope()
        self.path: Path | None = None
        self.name = "Untitled"
        self.selection: list[Place] = []
        self.study: str | None = None
        self.results: dict[str, KeptResult] = {}
        self.earlier: dict[str, list[Result]] = {}  # by study, the latest first
        self.problems: list[Problem] = []
        # Each applies text that was typed but not yet entered, and says whether it could.
        self.pending_input: list[Callable[[], bool]] = []
        self.checker = Refresher(self._check, delay=0.03)
        self._fingerprints: dict[str, str] = {}
        self.document.listeners.append(self._follow_document)

    def open(self, opened: Opened, results: dict[str, KeptResult], is_saved: bool = True) -> None:
        self.closing.emit()
        self.path, self.name = opened.path, opened.name or "Untitled"
        self.project, self.results, self.earlier = opened.project, results, {}
        self.selection, self.problems, self.study, self._fingerprints = [], [], None, {}
        self.document.reset(opened.project, is_saved)
        self.opened.emit()
        self.result_changed.emit()

    def edit(self, label: str, change: Callable[[Project], Project]) -> bool:
        """One undo step. A refusal is shown to the user and changes nothing."""
        try:
            self.document.commit(label, change(self.project))
        except MeantimeError as error:
            self.refused.emit(str(error))
            return False
        return True

    def apply_pending_input(self) -> bool:
        outcomes = [apply() for apply in self.pending_input]
        return all(outcomes)

    def select(self, places: Iterable[Place]) -> None:
        places = list(places)
        if places != self.selection:
            self.apply_pending_input()
            self.selection = list(find_all(self.project, places))
            self.selected.emit()

    def choose_study(self, name: str | None) -> None:
        if name != self.study:
            self.study = name
            self.result_changed.emit()

    def keep_result(self, study: str, kept: KeptResult, is_new_run: bool) -> None:
        if is_new_run and study in self.results:
            self.earlier[study] = [self.results[study].result, *self.earlier.get(study, [])][:_EARLIER_RUNS]
        self.results[study] = kept
        if study == self.study:
            self.result_changed.emit()

    @property
    def result(self) -> KeptResult | None:
        return None if self.study is None else self.results.get(self.study)

    def is_stale(self, study: str) -> bool:
        kept = self.results.get(study)
        return kept is not None and self._fingerprints.get(study, kept.fingerprint) != kept.fingerprint

    def _follow_document(self) -> None:
        before, self.project = self.project, self.document.project
        self.scope = self.project.scope()
        if rename := renamed_item(before, self.project):
            self._follow_rename(*rename)
        self.selection = list(find_all(self.project, self.selection))
        self.changed.emit()
        if self.study not in self.project.named("studies"):
            self.choose_study(next(iter(self.project.named("studies")), None))
        self.checker.request()

    def _follow_rename(self, collection: str, old: str, new: str) -> None:
        self.selection = [
            (collection, new, *place[2:]) if place[:2] == (collection, old) else place
            for place in self.selection
        ]
        if collection == "studies":
            self.study = new if self.study == old else self.study
            if old in self.results:
                self.results[new], self.earlier[new] = self.results.pop(old), self.earlier.pop(old, [])
        self.renamed.emit(collection, old, new)

    async def _check(self) -> None:
        project = self.project
        found = await in_thread(
            lambda: (
                find_problems(project),
                {study.name: fingerprint(project, study) for study in project.studies},
            )
        )
        if project is self.project:
            self.problems, self._fingerprints = found
            self.checked.emit()
