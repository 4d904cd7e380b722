"""The project's problems. A click goes to the place."""

from PySide6.QtWidgets import QFrame, QListWidget, QListWidgetItem

from meantime.models.checks import problem_text
from meantime.models.declarations import Problem
from meantime.ui.theme import problem_icon
from meantime.ui.workspace import Workspace

_MOST_SHOWN = 200


class ProblemsPanel(QListWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.workspace = workspace
        self._shown: list[Problem] = []
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setWordWrap(True)
        self.itemClicked.connect(self._go_to)
        self.itemActivated.connect(self._go_to)
        workspace.checked.connect(self._refresh)

    def _refresh(self) -> None:
        problems, icons = self.workspace.problems, {each: problem_icon(each) for each in (True, False)}
        self._shown = problems[:_MOST_SHOWN]
        self.clear()
        for problem in self._shown:
            QListWidgetItem(icons[problem.is_error], problem_text(self.workspace.project, problem), self)
        if len(problems) > _MOST_SHOWN:
            self.addItem(f"and {len(problems) - _MOST_SHOWN:,} more")
        elif not problems:
            QListWidgetItem("No problems.", self)

    def _go_to(self, item: QListWidgetItem) -> None:
        if self.row(item) < len(self._shown):
            self.workspace.revealed.emit(self._shown[self.row(item)].place)
