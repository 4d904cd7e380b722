"""The window's commands, and where they appear."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

from PySide6.QtGui import QAction, QActionGroup
from PySide6.QtWidgets import QApplication, QMenu

from meantime.models.blocks.diagram import BlockDiagram
from meantime.models.diagrams.diagram import Diagram
from meantime.models.equipment.columns import ROW_KINDS
from meantime.models.fault_trees.tree import FaultTree
from meantime.models.plants.plant import Plant
from meantime.ui import dialogs
from meantime.ui.add_menu import AddMenu
from meantime.ui.canvas.editor import DiagramEditor
from meantime.ui.equipment.view import EquipmentView
from meantime.ui.pictures import PICTURE_FORMATS, write_diagram
from meantime.ui.reports.command import write_report
from meantime.ui.results.table_view import TableView
from meantime.ui.settings import Device, settings
from meantime.ui.theme import apply_theme

if TYPE_CHECKING:
    from meantime.ui.window import Window

_KEYS_HELP = """On a diagram:

Add a node: drag it from the palette, or press Space
Link: drag from a port to a node, or to empty canvas
Splice: drop a node on a link
Select several: Shift and click, or Shift and drag
Pan: drag the canvas. Zoom: the wheel
Rename: F2, or a double click
Move: the arrow keys
Next element: Page Down, with Shift to add it
Cancel a drag: Escape

On a plot:

Read values: the pointer, or Left and Right
Zoom: the wheel, or + and −. Home shows all

Anywhere:

Find a command: Ctrl+Shift+P
Go to a panel: Ctrl+1 to Ctrl+9. F6 returns to the diagram"""
_DEVICES = {
    "auto": "Compute on the best device",
    "cpu": "Compute on the CPU",
    "gpu": "Compute on the GPU",
    "cluster": "Compute on a cluster…",
}


class Menus:
    def __init__(self, window: "Window") -> None:
        self.window, self.add = window, window.commands.add
        self.add_menu = AddMenu(window)
        self.edit_menu = self._edit_menu()
        menus = (
            self._file_menu(),
            self.edit_menu,
            self.add_menu,
            self._view_menu(),
            self._run_menu(),
            self._help_menu(),
        )
        for menu in menus:
            window.menuBar().addMenu(menu)
        self.grid_menu = self._grid_menu()

    def _menu(self, title: str, *groups: list[QAction]) -> QMenu:
        menu = QMenu(title, self.window)
        for group in groups:
            menu.addActions(group)
            menu.addSeparator()
        return menu

    def _one_of(
        self, texts: Mapping[str, str], chosen: str, choose: Callable[[Any], object]
    ) -> list[QAction]:
        group = QActionGroup(self.window)
        for choice, text in texts.items():
            action = group.addAction(self.add(text, partial(choose, choice)))
            action.setCheckable(True)
            action.setChecked(choice == chosen)
        return group.actions()

    def _on_diagram(
        self,
        text: str,
        run: Callable[[DiagramEditor], object],
        keys: str = "",
        icon: str = "",
        of: type[Diagram] = Diagram,
    ) -> QAction:
        window = self.window

        def applies() -> bool:
            return window.editor is not None and isinstance(window.editor.edits.diagram, of)

        return self.add(text, lambda: window.editor and run(window.editor), keys, icon, applies)

    def _on_grid_or_diagram(
        self,
        text: str,
        on_grid: Callable[[EquipmentView], object],
        on_diagram: Callable[[DiagramEditor], object],
        keys: str,
        icon: str = "",
    ) -> QAction:
        """The equipment list gets the command while it has the focus. A data table has methods of the same names."""
        window, grid = self.window, self.window.equipment.view

        def run() -> object:
            if window.tabs.table_view and not grid.is_active:
                return getattr(window.tabs.table_view, on_grid.__name__)()
            return on_grid(grid) if grid.is_active else window.editor and on_diagram(window.editor)

        return self.add(
            text, run, keys, icon, lambda: window.editor or window.tabs.table_view or grid.isVisible()
        )

    def _on_grid(self, text: str, run: Callable[[EquipmentView], object], icon: str = "") -> QAction:
        def run_in_view() -> None:
            self.window.bring_forward("Equipment")
            run(self.window.equipment.view)

        return self.add(text, run_in_view, icon_name=icon)

    def _grid_menu(self) -> QMenu:
        """The equipment list's context menu. Its buttons are some of the same commands."""
        actions = self.window.commands.actions
        rows = [
            self._on_grid(
                f"Add {kind.title.lower()} row", partial(EquipmentView.add_row, row_kind=name), "plus"
            )
            for name, kind in ROW_KINDS.items()
        ]
        rows.append(self._on_grid("Remove equipment rows", EquipmentView.remove_rows, "minus"))
        files = [actions["Import equipment…"], actions["Export equipment…"]]
        words = [*(kind.title for kind in ROW_KINDS.values()), "Remove", "Import…", "Export…"]
        for action, word in zip(rows + files, words, strict=True):
            action.setIconText(word)
        self.window.equipment.offer(rows + files)
        ranges = [
            self._on_grid("Copy cells with headings", partial(EquipmentView.copy, with_headings=True)),
            self._on_grid("Fill cells down", EquipmentView.fill_down),
        ]
        return self._menu("", [actions[name] for name in ("Cut", "Copy", "Paste", "Delete")], ranges, rows)

    def _file_menu(self) -> QMenu:
        window, files = self.window, self.window.files
        return self._menu(
            "&File",
            [
                self.add("New project", files.new, "Ctrl+N", "file-outline"),
                self.add("Open…", files.choose_and_open, "Ctrl+O", "folder-open-outline"),
                self.add("Start page", window.toggle_start_page, "Alt+Home", "home-outline"),
            ],
            [
                self.add("Save", files.save, "Ctrl+S", "content-save-outline"),
                self.add("Save as…", files.save_as, "Ctrl+Shift+S"),
            ],
            [
                self.add(
                    "Write report…",
                    self._write_report,
                    "Ctrl+P",
                    "file-chart-outline",
                    lambda: window.workspace.study,
                ),
                self._on_diagram("Export diagram as picture…", self._export_diagram),
                self.add("Export result as CSV…", files.export_result, when=lambda: window.workspace.result),
                self.add("Export project…", files.export_project),
            ],
            [
                self.add("Import data table…", window.import_table, "Ctrl+I", "table-arrow-left"),
                self.add("Import equipment…", window.import_equipment, icon_name="table-arrow-left"),
                self.add("Export equipment…", files.export_equipment, icon_name="table-arrow-right"),
            ],
            [self.add("Quit", window.close, "Ctrl+Q")],
        )

    async def _write_report(self) -> None:
        await write_report(self.window, self.window.jobs)

    async def _export_diagram(self, editor: DiagramEditor) -> None:
        project, diagram = self.window.workspace.project, editor.edits.diagram
        if path := await dialogs.choose_target(self.window, "Export diagram", diagram.name, PICTURE_FORMATS):
            write_diagram(project, diagram, path)

    def _edit_menu(self) -> QMenu:
        document, on_diagram = self.window.workspace.document, self._on_diagram
        on_either, grid = self._on_grid_or_diagram, EquipmentView
        return self._menu(
            "&Edit",
            [
                self.add("Undo", document.undo, "Ctrl+Z", "undo", lambda: document.undo_label),
                self.add("Redo", document.redo, "Ctrl+Shift+Z; Ctrl+Y", "redo", lambda: document.redo_label),
            ],
            [
                on_either(
                    "Cut", grid.cut, lambda editor: editor.edits.copy(cut=True), "Ctrl+X", "content-cut"
                ),
                self.add("Copy", self._copy, "Ctrl+C", "content-copy"),
                on_either("Paste", grid.paste, lambda editor: editor.paste(), "Ctrl+V", "content-paste"),
                on_diagram("Paste as the same components", lambda editor: editor.paste(True), "Ctrl+Shift+V"),
                on_either("Duplicate", grid.fill_down, lambda editor: editor.edits.duplicate(), "Ctrl+D"),
                self.add("Delete", self._delete, "Del", "delete-outline"),
            ],
            [
                on_either("Select all", grid.selectAll, lambda editor: editor.edits.select_all(), "Ctrl+A"),
                on_either("Rename", grid.edit_cell, lambda editor: editor.rename(), "F2"),
                self.add("Edit properties", self.window.edit_properties, "F4"),
                on_diagram("Link selected nodes", lambda editor: editor.edits.link_selected(), "Ctrl+K"),
            ],
            [
                on_diagram("Align in a column", lambda editor: editor.edits.align("x")),
                on_diagram("Align in a row", lambda editor: editor.edits.align("y")),
                on_diagram("Lay out automatically", lambda editor: editor.lay_out(), "Ctrl+L", "auto-fix"),
            ],
            [
                on_diagram("Change node to…", lambda editor: editor.offer_kinds(), "Ctrl+G"),
                on_diagram(
                    "Collapse or expand gate",
                    lambda editor: editor.edits.switch_collapsed(),
                    "Ctrl+E",
                    of=FaultTree,
                ),
                on_diagram("Expand all gates", lambda editor: editor.edits.expand_all(), of=FaultTree),
                on_diagram("Redraw as a block diagram", self.window.redraw, of=FaultTree),
                on_diagram("Redraw as a fault tree", self.window.redraw, of=BlockDiagram),
                on_diagram("Open as hybrid system", self.window.redraw, of=Plant),
            ],
        )

    def _copy(self) -> None:
        if isinstance(focused := QApplication.focusWidget(), TableView | EquipmentView):
            focused.copy()
        elif self.window.tabs.table_view:
            self.window.tabs.table_view.copy()
        elif self.window.editor:
            self.window.editor.edits.copy()

    def _delete(self) -> None:
        """Only where the focus is, so that a stray key deletes nothing out of sight."""
        if self.window.project_panel.hasFocus():
            self.window.project_panel.delete_selected()
        elif self.window.equipment.view.hasFocus():
            self.window.equipment.view.delete()
        elif (table := self.window.tabs.table_view) and table.hasFocus():
            table.delete()
        elif self.window.editor and self.window.editor.hasFocus():
            self.window.editor.edits.delete()

    def _view_menu(self) -> QMenu:
        window, on_diagram = self.window, self._on_diagram
        snap = self.add("Snap to grid", self._switch_snap, icon_name="grid")
        snap.setCheckable(True)
        snap.setChecked(settings().snaps)
        themes = {choice: f"{choice.capitalize()} theme" for choice in ("system", "light", "dark")}
        keys = {title: f"Ctrl+{number}" for number, title in enumerate(window.docks, 1)}
        panels = [
            self.add(f"Show {title}", partial(window.bring_forward, title, True), shortcut)
            for title, shortcut in (keys | {"Equipment": "Ctrl+Shift+E"}).items()
        ]
        return self._menu(
            "&View",
            [
                on_diagram("Zoom in", lambda editor: editor.zoom_by(1.25), "Ctrl++; Ctrl+="),
                on_diagram("Zoom out", lambda editor: editor.zoom_by(0.8), "Ctrl+-"),
                on_diagram("Fit diagram", lambda editor: editor.fit(), "Ctrl+0", "fit-to-screen-outline"),
                on_diagram("Go to diagram", lambda editor: editor.setFocus(), "F6"),
                snap,
            ],
            [*panels, self.add("Reset panels", window.reset_panels)],
            self._one_of(themes, settings().theme, self._choose_theme),
        )

    def _switch_snap(self) -> None:
        settings().snaps = not settings().snaps

    def _choose_theme(self, choice: Literal["system", "light", "dark"]) -> None:
        settings().theme = choice
        apply_theme(choice)

    def _run_menu(self) -> QMenu:
        window = self.window
        return self._menu(
            "&Run",
            [
                self.add("Run", window.run, "F5; Ctrl+R", "play", lambda: window.workspace.study),
                self.add("Cancel", window.jobs.cancel_all, "Shift+F5", "stop", lambda: window.jobs.active),
            ],
            self._one_of(_DEVICES, settings().device, self._choose_device),
        )

    async def _choose_device(self, choice: Device) -> None:
        chosen = settings()
        if choice != "cluster":
            chosen.device = choice
        elif address := await dialogs.ask_text(
            self.window, "Dask cluster", "Scheduler", chosen.cluster, "tcp://HOST:8786"
        ):
            chosen.device, chosen.cluster = choice, address
        self.window.commands.actions[_DEVICES[chosen.device]].setChecked(True)
        chosen.store()

    def _help_menu(self) -> QMenu:
        about = f"Meantime {QApplication.applicationVersion()}\nA workbench for reliability engineers."
        return self._menu(
            "&Help",
            [
                self.add("Find a command…", self.window.commands.search, "Ctrl+Shift+P"),
                self.add("Mouse and keys", partial(dialogs.ask, self.window, _KEYS_HELP, "OK"), "F1"),
                self.add("About Meantime", partial(dialogs.ask, self.window, about, "OK")),
            ],
        )
