"""New, open, save and export, with a question before any work is lost."""

import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from PySide6.QtWidgets import QWidget

from meantime.compute.results.csv_export import write_result
from meantime.compute.results.kept import read_kept, write_kept
from meantime.compute.targets import TARGETS, write_as, write_equipment
from meantime.models.editing.diagrams import with_undrawn_laid_out
from meantime.models.equipment.importing import SUFFIXES, merge_file
from meantime.models.equipment.merging import Merged
from meantime.models.errors import MeantimeError, quoted
from meantime.models.project import Project
from meantime.models.storage.project_file import SUFFIX, write_project
from meantime.models.storage.sources import FORMATS, Opened, open_source
from meantime.ui import dialogs
from meantime.ui.recovery import Autosave, abandoned_copies
from meantime.ui.results.panel import STALE
from meantime.ui.settings import settings
from meantime.ui.tasks import in_thread, spawn
from meantime.ui.workspace import Workspace

_MOST_WARNINGS_SHOWN = 6


class Files:
    def __init__(self, window: QWidget, workspace: Workspace) -> None:
        self.window, self.workspace = window, workspace
        self.autosave = Autosave(workspace)

    async def may_discard(self) -> bool:
        self.workspace.apply_pending_input()
        if not self.workspace.document.is_modified:
            return True
        question = f"Save the changes to {quoted(self.workspace.name)}?"
        answer = await dialogs.ask(self.window, question, "Save", "Discard", "Cancel")
        return await self.save() if answer == "Save" else answer == "Discard"

    async def new(self) -> None:
        if await self.may_discard():
            self.workspace.open(Opened(Project()), {})

    async def choose_and_open(self) -> None:
        kinds = {each.title: each.suffixes for each in FORMATS}
        if path := await dialogs.choose_source(self.window, "Open", kinds):
            await self.open(lambda: open_source(path))

    async def open(self, read: Callable[[], Opened]) -> None:
        """The file is read first, so that a bad one leaves the open work as it is."""
        opened = await in_thread(read)
        was_modified = self.workspace.document.is_modified
        if await self.may_discard():
            # The answer may have been to save, and to this very file.
            await self.show(await in_thread(read) if was_modified and opened.path else opened)

    async def show(self, opened: Opened, is_saved: bool = True) -> None:
        opened = replace(opened, project=await in_thread(with_undrawn_laid_out, opened.project))
        self.workspace.open(opened, await in_thread(read_kept, opened.path) if opened.path else {}, is_saved)
        if opened.path is not None:
            settings().note_recent(opened.path)
        await self._tell_of("Not everything could be used:", list(opened.warnings))

    async def _tell_of(self, heading: str, warnings: list[str]) -> None:
        if warnings:
            details = "\n".join(warnings) if len(warnings) > _MOST_WARNINGS_SHOWN else ""
            await dialogs.tell(self.window, "\n\n".join([heading, *warnings[:_MOST_WARNINGS_SHOWN]]), details)

    async def save(self) -> bool:
        return await (self.save_as() if self.workspace.path is None else self._save_to(self.workspace.path))

    async def save_as(self) -> bool:
        path = await dialogs.choose_target(
            self.window, "Save", self.workspace.name, {FORMATS[0].title: (SUFFIX,)}
        )
        return path is not None and await self._save_to(path)

    async def _save_to(self, path: Path) -> bool:
        workspace = self.workspace
        workspace.apply_pending_input()
        project, results = workspace.project, workspace.results
        await in_thread(write_project, project, path)
        settings().note_recent(path)
        if results is workspace.results:  # otherwise another project is open by now
            workspace.document.mark_saved(project)
            workspace.path, workspace.name = path, path.stem
            workspace.saved.emit()
            await self.keep_results()
        return True

    async def keep_results(self) -> None:
        if (path := self.workspace.path) is not None:
            studies = self.workspace.project.named("studies")
            results = {name: kept for name, kept in self.workspace.results.items() if name in studies}
            try:
                await in_thread(write_kept, results, path)
            except MeantimeError as error:
                self.workspace.refused.emit(f"The results were not kept. {error}")

    async def export_project(self) -> None:
        kinds = {each.title: each.suffixes for each in TARGETS}
        if path := await dialogs.choose_target(self.window, "Export project", self.workspace.name, kinds):
            await self._tell_of(
                "The file lacks some things:", await in_thread(write_as, self.workspace.project, path)
            )

    async def import_equipment(self) -> Merged | None:
        path = await dialogs.choose_source(self.window, "Import equipment", {"Equipment lists": SUFFIXES})
        if path is None:
            return None
        self.workspace.apply_pending_input()
        before = self.workspace.project
        merged = await in_thread(merge_file, before, path)
        if before is not self.workspace.project:
            raise MeantimeError(f"The project changed while {quoted(path.name)} was read. Import it again.")
        self.workspace.document.commit("Import equipment", merged.project)
        return merged

    async def export_equipment(self) -> None:
        self.workspace.apply_pending_input()
        kinds = {"Excel workbook": (".xlsx",), "CSV": (".csv",)}
        name = f"{self.workspace.name} equipment"
        if path := await dialogs.choose_target(self.window, "Export equipment", name, kinds):
            await self._tell_of(
                "The file lacks some things:", await in_thread(write_equipment, self.workspace.project, path)
            )

    async def export_result(self) -> None:
        kept, study = self.workspace.result, self.workspace.study
        if (
            kept
            and study
            and (folder := await dialogs.choose_folder(self.window, "Folder for the CSV files"))
        ):
            warnings = [STALE] * self.workspace.is_stale(study) + kept.result.warnings
            await in_thread(write_result, kept.result.model_copy(update={"warnings": warnings}), folder)

    async def offer_recovery(self) -> None:
        for copy in abandoned_copies():
            try:
                opened = await in_thread(copy.read)
            except MeantimeError as error:
                kept_as = copy.set_aside()
                spawn(
                    dialogs.tell(
                        self.window, f"Unsaved work cannot be recovered. {error}\n\nIt is kept as {kept_as}"
                    )
                )
                continue
            when = time.strftime("%Y-%m-%d %H:%M", time.localtime(copy.file.stat().st_mtime))
            question = f"Meantime stopped with unsaved changes to {quoted(opened.name)}, last made on {when}."
            answer = await dialogs.ask(self.window, question, "Recover", "Discard", "Later")
            if answer == "Discard":
                copy.discard()
            elif answer == "Recover" and await self.may_discard():
                await self.show(opened, is_saved=False)
                await self.autosave.write()
                copy.discard()
                return
