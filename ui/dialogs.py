"""Dialogs to await. `exec()` would start a second event loop and break the running tasks."""

import asyncio
import re
from collections.abc import Awaitable, Mapping
from functools import partial
from pathlib import Path
from typing import TypeVar

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QFormLayout,
    QMessageBox,
    QSpinBox,
    QWidget,
)

from meantime.models.errors import MeantimeError, quoted
from meantime.ui.settings import settings

T = TypeVar("T")
FileKinds = Mapping[str, tuple[str, ...]]  # suffixes by title


async def answered(dialog: QDialog) -> bool:
    """Whether it was accepted."""
    closed: asyncio.Future[int] = asyncio.get_event_loop().create_future()
    dialog.finished.connect(lambda code: None if closed.done() else closed.set_result(code))
    dialog.open()
    try:
        return await closed == QDialog.DialogCode.Accepted
    finally:
        dialog.deleteLater()


async def ask(
    parent: QWidget,
    text: str,
    *answers: str,
    details: str = "",
    icon: QMessageBox.Icon = QMessageBox.Icon.Question,
) -> str:
    """The first answer is the default, and the last is what Escape gives."""
    box = QMessageBox(icon, "Meantime", "", parent=parent.window())
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(text)
    box.setDetailedText(details)
    role = QMessageBox.ButtonRole
    buttons = [
        box.addButton(each, role.RejectRole if each == answers[-1] else role.AcceptRole) for each in answers
    ]
    box.setDefaultButton(buttons[0])
    box.setEscapeButton(buttons[-1])
    await answered(box)
    return next(
        (each for each, button in zip(answers, buttons, strict=True) if button is box.clickedButton()),
        answers[-1],
    )


async def tell(parent: QWidget, text: str, details: str = "") -> None:
    await ask(parent, text, "OK", details=details, icon=QMessageBox.Icon.Warning)


async def ask_numbers(parent: QWidget, title: str, defaults: Mapping[str, int]) -> list[int] | None:
    dialog, numbers = QDialog(parent.window()), dict(defaults)
    dialog.setWindowTitle(title)
    rows = QFormLayout(dialog)
    for label, number in defaults.items():
        box = QSpinBox(minimum=1, maximum=100_000, value=number)
        box.valueChanged.connect(partial(numbers.__setitem__, label))
        rows.addRow(label, box)
    buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel)
    buttons.accepted.connect(dialog.accept)
    buttons.rejected.connect(dialog.reject)
    rows.addRow(buttons)
    return list(numbers.values()) if await answered(dialog) else None


async def reporting_errors(parent: QWidget, work: Awaitable[T]) -> T | None:
    try:
        return await work
    except MeantimeError as error:
        await tell(parent, str(error))
        return None


def _file_dialog(parent: QWidget, title: str, kinds: FileKinds) -> QFileDialog:
    dialog = QFileDialog(parent.window(), title, settings().folder)
    dialog.setNameFilters([f"{name} ({' '.join('*' + each for each in kinds[name])})" for name in kinds])
    return dialog


async def _chosen(dialog: QFileDialog) -> Path | None:
    if not await answered(dialog):
        return None
    path = Path(dialog.selectedFiles()[0])
    settings().folder = str(path.parent)
    return path


async def choose_source(parent: QWidget, title: str, kinds: FileKinds) -> Path | None:
    everything = tuple(suffix for suffixes in kinds.values() for suffix in suffixes)
    dialog = _file_dialog(parent, title, {"All that can be read": everything, **kinds, "All files": ("",)})
    dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
    return await _chosen(dialog)


async def choose_folder(parent: QWidget, title: str) -> Path | None:
    dialog = QFileDialog(parent.window(), title, settings().folder)
    dialog.setFileMode(QFileDialog.FileMode.Directory)
    return await _chosen(dialog)


async def choose_target(parent: QWidget, title: str, name: str, kinds: FileKinds) -> Path | None:
    """A name without one of the suffixes gets that of the chosen kind."""
    dialog = _file_dialog(parent, title, kinds)
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.selectFile(re.sub(r"[^\w -]+", "_", name))
    path = await _chosen(dialog)
    if path is None or any(path.name.lower().endswith(suffixes) for suffixes in kinds.values()):
        return path
    chosen = list(kinds.values())[max(dialog.nameFilters().index(dialog.selectedNameFilter()), 0)]
    path = path.with_name(path.name + chosen[0])
    if (
        path.exists()
        and await ask(parent, f"{quoted(path.name)} exists. Replace it?", "Replace", "Cancel") == "Cancel"
    ):
        return None
    return path
