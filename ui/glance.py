"""The exact availability of the open diagram, which follows every edit."""

from meantime.compute.context import RunContext
from meantime.models.dependencies import fingerprint
from meantime.models.errors import MeantimeError
from meantime.models.fault_trees.tree import Gate
from meantime.models.places import find
from meantime.models.project import Project
from meantime.models.studies import STRUCTURE_KINDS
from meantime.ui.tasks import Refresher, in_thread
from meantime.ui.text import Label
from meantime.ui.workspace import Workspace


class Glance(Label):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.workspace = workspace
        self.setAccessibleName("Exact availability")
        self.setContentsMargins(8, 0, 8, 0)
        self.refresher = Refresher(self._refresh, delay=0.05)
        self._model: str | None = None
        self._asked: tuple[Project, str, str | None] | None = None
        self._context = RunContext()
        self._last: tuple[object, str] = None, ""
        workspace.changed.connect(self._ask)
        workspace.selected.connect(self._ask)

    def follow(self, model: str | None) -> None:
        self._model = model
        self._ask()

    def _question(self) -> tuple[Project, str, str | None] | None:
        project, selection = self.workspace.project, self.workspace.selection
        model = project.named("models").get(self._model or "")
        if model is None or model.kind not in STRUCTURE_KINDS:
            return None
        selected = (
            find(project, selection[0])
            if len(selection) == 1 and selection[0][1:2] == (model.name,)
            else None
        )
        return project, model.name, selected.name if isinstance(selected, Gate) else None

    def _ask(self) -> None:
        before, now = self._asked, self._question()
        if before is None or now is None or before[0] is not now[0] or before[1:] != now[1:]:
            self._asked = now
            self._context.cancel()
            self.say("" if now is None else "Exact availability: …")  # the old figure may be wrong by now
            if now is not None:
                self.refresher.request()

    async def _refresh(self) -> None:
        if (asked := self._asked) is not None:
            self._context = RunContext()
            text = await in_thread(self._answer, *asked, self._context)
            if asked is self._asked:
                self.say(text)

    def _answer(self, project: Project, model: str, gate: str | None, context: RunContext) -> str:
        mark = (
            fingerprint(project, project.model(model)),
            gate,
            project.mission_time(model),
            project.parameters,
        )
        if mark != self._last[0]:
            from meantime.compute.exact.glance import at_a_glance  # numba would slow the start

            try:
                self._last = (
                    mark,
                    (f"{gate[:40]}: " if gate else "") + at_a_glance(project, model, gate, context),
                )
            except MeantimeError:
                return "Exact availability: not until the problems are mended"
        return self._last[1]
