"""The open diagrams and data tables, a tab each."""

from collections.abc import Callable

from PySide6.QtCore import QPoint, Qt, Signal
from PySide6.QtWidgets import QTabBar, QTabWidget, QToolButton, QWidget

from meantime.models.diagrams.diagram import Diagram
from meantime.ui.canvas.editor import DiagramEditor
from meantime.ui.data_tables.editor import TableEditor
from meantime.ui.data_tables.view import DataView
from meantime.ui.text import menu_text
from meantime.ui.theme import icon
from meantime.ui.title_page import TitlePage
from meantime.ui.workspace import Workspace


class DiagramTabs(QTabWidget):
    menu_wanted = Signal(QPoint)
    import_wanted = Signal(str)  # the table to replace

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

        workspace.pending_input.append(lambda: all(each.view.finish_editing() for each in self.tables))

    @property
    def tables(self) -> list[TableEditor]:
        return [each for each in map(self.widget, range(self.count())) if isinstance(each, TableEditor)]

    @property
    def table_view(self) -> DataView | None:
        return (
            current.view
            if isinstance(current := self.currentWidget(), TableEditor) and self.isVisible()
            else None
        )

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
            self._add(editor, model)
        self.setCurrentWidget(editor)
        return editor

    def show_table(self, name: str | None) -> None:
        if name is not None and name in self.workspace.project.named("tables"):
            editor = next((each for each in self.tables if each.view.table.name == name), None)
            if editor is None:
                self._add(editor := TableEditor(self.workspace, name), name)
                editor.import_wanted.connect(self.import_wanted)
            self.setCurrentWidget(editor)

    def _add(self, page: QWidget, title: str) -> None:
        if isinstance(self.widget(0), TitlePage):
            self._close(0)
        closer = QToolButton(autoRaise=True)
        closer.setIcon(icon("close"))
        closer.setFixedSize(18, 18)
        closer.setAccessibleName("Close tab")
        closer.clicked.connect(lambda: self._close(self.indexOf(page)))
        self.tabBar().setTabButton(
            self.addTab(page, menu_text(title)), QTabBar.ButtonPosition.RightSide, closer
        )

    def _close(self, index: int) -> None:
        if editor := self.widget(index):
            self.removeTab(index)
            editor.deleteLater()

    def _close_all(self) -> None:
        while self.count():
            self._close(0)

    def _show_something(self) -> None:
        project = self.workspace.project
        if not self.count() and project.studies and project.study().model_in(project) is None:
            self.show_table(getattr(project.study(), "table", None))
        for model in [*(study.model_in(project) for study in project.studies), *project.named("models")]:
            if not self.count():
                self.show_model(model)
        if not self.count() and project.tables:
            self.show_table(project.tables[0].name)
        if not self.count() and (project.studies or project.name or project.notes):
            self._add(TitlePage(), "Project")
        if isinstance(page := self.widget(0), TitlePage):
            if project.tables or any(map(self._exists, project.named("models"))):
                self._close(0)
                self._show_something()
            else:
                page.show_project(project)

    def _follow_rename(self, collection: str, old: str, new: str) -> None:
        for each in self.tables:
            if (collection, old) == ("tables", each.view.table.name):
                each.view.table.name = new
                self.setTabText(self.indexOf(each), menu_text(new))
        for editor in self.editors:
            if (collection, old) == ("models", editor.edits.model):
                editor.edits.model = new
                self.setTabText(self.indexOf(editor), menu_text(new))

    def _refresh(self) -> None:
        for each in self.tables:
            if each.view.table.name in self.workspace.project.named("tables"):
                each.refresh()
            else:
                self._close(self.indexOf(each))
        for editor in self.editors:
            if self._exists(editor.edits.model):
                editor.refresh()
            else:
                self._close(self.indexOf(editor))
        self._show_something()
