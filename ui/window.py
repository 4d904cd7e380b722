"""The main window: it joins the panels, and leads the user from one to another."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QCloseEvent
from PySide6.QtWidgets import QMainWindow, QStackedWidget

from meantime.compute.conversions import add_redrawn
from meantime.models.declarations import Place
from meantime.models.diagrams.diagram import Model
from meantime.models.editing import items
from meantime.models.editing.diagrams import nearest_selectable
from meantime.models.errors import LimitError, MeantimeError
from meantime.models.networks.generators import generated
from meantime.models.networks.network import Network
from meantime.models.project import ITEM_KINDS, Project, study_kind
from meantime.models.studies import Study, Topic
from meantime.ui import dialogs
from meantime.ui.bars import Notice, StatusBar, Toolbar
from meantime.ui.canvas.editor import DiagramEditor
from meantime.ui.commands import Commands
from meantime.ui.data_tables.importing import choose_table
from meantime.ui.docks.jobs import JobsPanel
from meantime.ui.docks.palette import PalettePanel
from meantime.ui.docks.problems import ProblemsPanel
from meantime.ui.docks.project import ProjectPanel
from meantime.ui.docks.properties import PropertiesPanel
from meantime.ui.equipment.panel import EquipmentPanel
from meantime.ui.files import Files
from meantime.ui.jobs import Jobs
from meantime.ui.menus import Menus
from meantime.ui.panel_layout import PanelLayout
from meantime.ui.results.panel import ResultPanel
from meantime.ui.results.plots import PlotsPanel
from meantime.ui.results.tables import TablesPanel
from meantime.ui.start_page import StartPage
from meantime.ui.tabs import DiagramTabs
from meantime.ui.tasks import in_thread, spawn
from meantime.ui.workspace import Workspace


class Window(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        self.workspace = workspace = Workspace()
        self.jobs, self.files, self.commands = Jobs(workspace), Files(self, workspace), Commands(self)
        self.start_page, self.tabs, self._centre = StartPage(), DiagramTabs(workspace), QStackedWidget()
        self._centre.addWidget(self.tabs)
        self._centre.addWidget(self.start_page)
        self.setCentralWidget(self._centre)
        self.notice = Notice(self._centre)
        self.project_panel, self.palette_panel = ProjectPanel(workspace), PalettePanel()
        self.properties, self.problems = PropertiesPanel(workspace), ProblemsPanel(workspace)
        self.equipment = EquipmentPanel(workspace)
        self.result_panels: dict[str, ResultPanel] = {
            "Curves": PlotsPanel(self.jobs, "curves", "This study has no curves. Its figures are in Tables."),
            "Throughput": PlotsPanel(
                self.jobs, "throughput", "Throughput comes from a plant's mission study."
            ),
            "Optimisation": PlotsPanel(self.jobs, "optimisation", "This study optimises nothing."),
            "Tables": TablesPanel(self.jobs),
        }
        self._is_leaving = False
        self._last_run: str | None = None
        self._panels = PanelLayout(
            self,
            left={"Project": self.project_panel, "Palette": self.palette_panel},
            right={"Properties": self.properties},
            below={
                **self.result_panels,
                "Jobs": JobsPanel(self.jobs),
                "Problems": self.problems,
                "Equipment": self.equipment,
            },
        )
        self.docks = self._panels.docks
        self.menus = Menus(self)
        self.toolbar = Toolbar(workspace, self.commands, self.menus.add_menu)
        self.addToolBar(self.toolbar)
        self.status = StatusBar(self.jobs)
        self.setStatusBar(self.status)
        self._connect()
        self._panels.recall()
        self._show_start_page(True)
        self._refresh()

    def _connect(self) -> None:
        workspace, perform = self.workspace, self.commands.perform
        for signal in (workspace.changed, workspace.saved, workspace.result_changed, self.jobs.changed):
            signal.connect(self._refresh)
        workspace.opened.connect(self._show_opened)
        workspace.changed.connect(self._follow_model)  # it may have a new name
        workspace.changed.connect(self._suit_panels)
        workspace.checked.connect(self._count_problems)
        workspace.refused.connect(self.notice.announce)
        workspace.shown.connect(self._show_item)
        workspace.revealed.connect(self._reveal)
        self.jobs.produced.connect(self._bring_result_forward)
        self.jobs.ended.connect(lambda: spawn(self.files.keep_results()))
        self.jobs.failed.connect(lambda study, error: spawn(self._tell_of_failure(study, error)))
        self.tabs.currentChanged.connect(self._follow_tab)
        self.tabs.menu_wanted.connect(self.menus.edit_menu.popup)
        self.tabs.import_wanted.connect(lambda name: perform(partial(self.import_table, name)))
        self.start_page.records_wanted.connect(lambda: perform(self.import_table))
        self.start_page.studies_wanted.connect(lambda topic: self._offer_studies(Topic(topic)))
        grid = self.equipment.view
        grid.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        grid.customContextMenuRequested.connect(
            lambda at: self.menus.grid_menu.popup(grid.viewport().mapToGlobal(at))
        )
        self.docks["Equipment"].visibilityChanged.connect(self.commands.update)
        self.project_panel.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        self.project_panel.customContextMenuRequested.connect(
            lambda at: self.menus.add_menu.popup(self.project_panel.mapToGlobal(at))
        )
        self.start_page.new_wanted.connect(self.add_model)
        self.start_page.open_wanted.connect(lambda read: perform(partial(self.files.open, read)))
        self.start_page.browse_wanted.connect(lambda: perform(self.files.choose_and_open))
        for panel in self.result_panels.values():
            if isinstance(panel, PlotsPanel):
                panel.pointed.connect(lambda text: self.statusBar().showMessage(text, 4000))

    @property
    def editor(self) -> DiagramEditor | None:
        return self.tabs.editor if self._centre.currentWidget() is self.tabs else None

    def _refresh(self) -> None:
        document, actions = self.workspace.document, self.commands.actions
        self.setWindowTitle(f"{self.workspace.name.replace('[*]', '[*][*]')}[*] – Meantime")
        self.setWindowModified(document.is_modified)
        for verb, label in (("Undo", document.undo_label), ("Redo", document.redo_label)):
            actions[verb].setText(f"{verb} {(label or '').lower()}".strip())
        self.commands.update()

    def _count_problems(self) -> None:
        count = len(self.workspace.problems)
        self.docks["Problems"].setWindowTitle(f"Problems ({count:,})" if count else "Problems")

    def _follow_tab(self) -> None:
        """Run should mean the diagram in view, so the study follows the tab."""
        editor, project = self.tabs.editor, self.workspace.project
        kinds = self.palette_panel.kinds
        self.palette_panel.serve(editor)
        if self.palette_panel.kinds not in ([], kinds):
            self._panels.fit_palette(self.palette_panel.maximumHeight())
        self._follow_model()
        self.commands.update()
        studies = [
            study.name
            for study in project.studies
            if editor and study.model_in(project) == editor.edits.model
        ]
        if studies and self.workspace.study not in studies:
            self.workspace.choose_study(studies[0])

    def _follow_model(self) -> None:
        self.status.glance.follow(editor.edits.model if (editor := self.tabs.editor) else None)

    def _show_opened(self) -> None:
        project = self.workspace.project
        self._show_start_page(not (project.models or project.studies or project.tables))
        self._panels.fit_palette(self.palette_panel.maximumHeight())
        self.workspace.choose_study(next(iter(project.named("studies")), None))  # whatever tab opened
        if project.components and not project.models:
            self.bring_forward("Equipment", with_focus=True)

    def toggle_start_page(self) -> None:
        self._show_start_page(not self._panels.is_put_away)

    def _show_start_page(self, is_shown: bool) -> None:
        self._panels.put_away(is_shown)
        self._suit_panels()
        self._centre.setCurrentWidget(self.start_page if is_shown else self.tabs)
        (self.editor or self.tabs.table_view or self.start_page.new).setFocus()
        self.commands.update()

    def _suit_panels(self) -> None:
        self._panels.suit(bool(self.workspace.project.models))

    def reset_panels(self) -> None:
        self._show_start_page(False)
        self._panels.reset()

    def bring_forward(self, title: str, with_focus: bool = False) -> None:
        if self._panels.is_put_away:
            self._show_start_page(False)
        self.docks[title].show()
        self.docks[title].raise_()
        if with_focus and (panel := self.docks[title].widget()):
            panel.setFocus()

    def _bring_result_forward(self) -> None:
        """After a rerun, the dock in front stays there if it has something to show and there is no search to watch."""
        is_rerun, self._last_run = self._last_run == self.workspace.study, self.workspace.study
        if kept := self.workspace.result:
            useful = {
                title: panel for title, panel in self.result_panels.items() if panel.titles(kept.result)
            }
            if "Optimisation" in useful and self.jobs.is_running(self.workspace.study):
                self.bring_forward("Optimisation")
            elif not (is_rerun and any(panel.is_in_view for panel in useful.values())):
                self.bring_forward(next(iter(useful)))

    async def _tell_of_failure(self, name: str, error: MeantimeError) -> None:
        study, message = (
            self.workspace.project.named("studies").get(name),
            f"The study cannot run.\n\n{error}",
        )
        if isinstance(error, LimitError) and study is not None:
            kind = study_kind(error.way_out)
            if await dialogs.ask(self, message, f"Add {kind.title.lower()}", "Close") != "Close":
                self._add(kind.title, lambda project: items.add_study_like(project, kind, study))
            return
        if any(problem.is_error for problem in self.workspace.problems):
            self.bring_forward("Problems")
        await dialogs.tell(self, message)

    def _show_item(self, place: Place) -> None:
        if place[0] == "studies":
            self.workspace.choose_study(place[1])
            study = self.workspace.project.study(place[1])
            if not self.tabs.show_model(study.model_in(self.workspace.project)):
                self.tabs.show_table(getattr(study, "table", None))
        elif place[0] == "tables":
            self.tabs.show_table(place[1])
        elif place[0] == "models":
            self.tabs.show_model(place[1])

    def _reveal(self, place: Place) -> None:
        if self._panels.is_put_away:
            self._show_start_page(False)
        item = nearest_selectable(
            self.workspace.project, place, self.editor.edits.model if self.editor else None
        )
        self.workspace.select([item])
        if item:
            self._show_item(item)
        if self.editor and item[:1] == ("models",):
            self.editor.setFocus()
            if len(item) == 4:
                self.editor.reveal(item[3])
        self.properties.focus_field(place)

    def edit_properties(self) -> None:
        self.bring_forward("Properties")
        self.properties.focus_first_field()

    async def import_equipment(self) -> None:
        if merged := await self.files.import_equipment():
            self.bring_forward("Equipment", with_focus=True)
            self.equipment.report(merged)

    async def import_table(self, into: str | None = None) -> None:
        if chosen := await choose_table(self, self.workspace.project, into):
            self._add("Imported table", chosen.added_to, focus=())
            if view := self.tabs.table_view:
                view.fit_columns()
                view.setFocus()

    def _add(
        self, what: str, add: Callable[[Project], tuple[Project, Place]], focus: Place = ("name",)
    ) -> None:
        self.workspace.apply_pending_input()
        project, place = add(self.workspace.project)
        self.workspace.document.commit(f"Add {what.lower()}", project)
        self._reveal(place + focus)

    def add_item(self, collection: str) -> None:
        kind = ITEM_KINDS[collection]
        item = kind(name=kind.first_name())
        self._add(item.title, lambda project: items.add_item(project, collection, item))

    def add_model(self, kind: type[Model]) -> None:
        self._add(kind.title, lambda project: items.add_model(project, kind), focus=())

    async def add_regular_network(self, shape: str, sizes: dict[str, int]) -> None:
        if numbers := await dialogs.ask_numbers(self, f"New {shape}", sizes):
            network = await in_thread(generated, f"{shape}:{'x'.join(map(str, numbers))}")
            self._add("Network", lambda project: items.add_model(project, Network, network), focus=())

    async def redraw(self, editor: DiagramEditor) -> None:
        self.workspace.apply_pending_input()
        before = self.workspace.project
        project, name = await in_thread(add_redrawn, before, editor.edits.model)
        if before is self.workspace.project:
            self._add("Redrawn diagram", lambda _: (project, ("models", name)), focus=())

    def _in_view(self) -> tuple[str | None, str | None]:
        """The model and the study."""
        study = (
            self.workspace.study if self.workspace.study in self.workspace.project.named("studies") else None
        )
        return self.editor.edits.model if self.editor else None, study

    def _offer_studies(self, topic: Topic) -> None:
        choices = self.start_page.new
        corner = choices.viewport().mapToGlobal(choices.visualItemRect(choices.currentItem()).bottomLeft())
        self.menus.add_menu.offer_fitting_studies()
        self.menus.add_menu.topics[topic].popup(corner)

    def can_add_study(self, kind: type[Study]) -> bool:
        return kind.first_values(self.workspace.project, *self._in_view()) is not None

    def add_study(self, kind: type[Study]) -> None:
        self._add(kind.title, lambda project: items.add_study(project, kind, *self._in_view()))

    def run(self) -> None:
        """Not while a field holds text that cannot be used: the run would not be of what the user sees."""
        if self.workspace.apply_pending_input() and self.workspace.study is not None:
            self.jobs.start(self.workspace.study)

    def closeEvent(self, event: QCloseEvent) -> None:
        self.workspace.apply_pending_input()
        if self.workspace.document.is_modified and not self._is_leaving:
            event.ignore()
            self.commands.perform(self._ask_and_close)
            return
        self.jobs.cancel_all()
        self.status.glance.follow(None)
        self.files.autosave.close()
        self._panels.remember()

    async def _ask_and_close(self) -> None:
        self._is_leaving = await self.files.may_discard()
        if self._is_leaving:
            self.close()
