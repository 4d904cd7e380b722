"""The open diagrams, a tab each."""

from collections.abc import Callable

from PySide6.QtCore import QPoint, Qt, Signal
from PySide6.QtWidgets import QTabBar, QTabWidget, QToolButton

from meantime.models.diagrams.diagram import Diagram
from meantime.ui.canvas.editor import DiagramEditor
from meantime.ui.text import menu_text
from meantime.ui.theme import icon
from meantime.ui.workspace import Workspace


class DiagramTabs(QTabWidget):
    menu_wanted = Signal(QPoint)

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(documentMode=True, movable=True)
        self.workspace = workspace
        workspace.closing.connect(self._close_all)
        workspace.renamed.connect(self._follow_rename)
        workspace.changed.connect(self._refresh)
        workspace.selected.connect(lambda: self._for_each(DiagramEditor.show_selection))
        workspace.checked.connect(lambda: self._for_each(DiagramEditor.show_problems))
        for signal in (workspace.checked, workspace.result_changed):
            signal.connect(lambda: self._for_each(DiagramEditor.show_result))
        workspace.replayed.connect(lambda time: self._for_each(lambda editor: editor.show_result(time)))
        workspace.pending_input.append(lambda: all(editor.name_editor.finish() for editor in self.editors))

    @property
    def editors(self) -> list[DiagramEditor]:
        return [
            each for index in range(self.count()) if isinstance(each := self.widget(index), DiagramEditor)
        ]

    @property
    def editor(self) -> DiagramEditor | None:
        current = self.currentWidget()
        return current if isinstance(current, DiagramEditor) and self._exists(current.edits.model) else None

    def _for_each(self, act: Callable[[DiagramEditor], None]) -> None:
        for editor in self.editors:
            act(editor)

    def _exists(self, model: str) -> bool:
        return isinstance(self.workspace.project.named("models").get(model), Diagram)

    def show_model(self, model: str | None) -> DiagramEditor | None:
        if model is None or not self._exists(model):
            return None
        editor = next((each for each in self.editors if each.edits.model == model), None)
        if editor is None:
            made = editor = DiagramEditor(self.workspace, model)
            editor.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
            editor.customContextMenuRequested.connect(lambda at: self.menu_wanted.emit(made.mapToGlobal(at)))
            closer = QToolButton(autoRaise=True)
            closer.setIcon(icon("close"))
            closer.setFixedSize(18, 18)
            closer.setAccessibleName("Close tab")
            closer.clicked.connect(lambda: self._close(self.indexOf(made)))
            self.tabBar().setTabButton(
                self.addTab(editor, menu_text(model)), QTabBar.ButtonPosition.RightSide, closer
            )
        self.setCurrentWidget(editor)
        return editor

    def _close(self, index: int) -> None:
        if editor := self.widget(index):
            self.removeTab(index)
            editor.deleteLater()

    def _close_all(self) -> None:
        while self.count():
            self._close(0)

    def _show_something(self) -> None:
        project = self.workspace.project
        for model in [*(study.model_in(project) for study in project.studies), *project.named("models")]:
            if not self.count():
                self.show_model(model)

    def _follow_rename(self, collection: str, old: str, new: str) -> None:
        for editor in self.editors:
            if (collection, old) == ("models", editor.edits.model):
                editor.edits.model = new
                self.setTabText(self.indexOf(editor), menu_text(new))

    def _refresh(self) -> None:
        for editor in self.editors:
            if self._exists(editor.edits.model):
                editor.refresh()
            else:
                self._close(self.indexOf(editor))
        self._show_something()
