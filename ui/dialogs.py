"""Dialogs to await. `exec()` would start a second event loop and break the running tasks."""

import asyncio
import re
from collections.abc import Awaitable, Mapping
from functools import partial
from pathlib import Path
from typing import Self, TypeVar

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QFormLayout,
    QLineEdit,
    QMessageBox,
    QProgressDialog,
    QSpinBox,
    QWidget,
)

from meantime.models.errors import MeantimeError, quoted
from meantime.ui.settings import settings
from meantime.ui.text import Label

T = TypeVar("T")
NEWS, WARNING = QMessageBox.Icon.Information, QMessageBox.Icon.Warning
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
    await ask(parent, text, "OK", details=details, icon=WARNING)


async def ask_numbers(parent: QWidget, title: str, defaults: Mapping[str, int]) -> list[int] | None:
    boxes = {label: QSpinBox(minimum=1, maximum=100_000, value=each) for label, each in defaults.items()}
    return [box.value() for box in boxes.values()] if await _filled(parent, title, boxes) else None


async def ask_text(parent: QWidget, title: str, label: str, text: str, example: str) -> str | None:
    line = QLineEdit(text, placeholderText=example)
    line.setMinimumWidth(260)
    return line.text().strip() if await _filled(parent, title, {label: line}) else None


async def _filled(parent: QWidget, title: str, controls: Mapping[str, QWidget]) -> bool:
    dialog = QDialog(parent.window())
    dialog.setWindowTitle(title)
    rows = QFormLayout(dialog)
    for label, control in controls.items():
        rows.addRow(label, control)
    buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel)
    buttons.accepted.connect(dialog.accept)
    buttons.rejected.connect(dialog.reject)
    rows.addRow(buttons)
    loose = controls.values()  # they must outlive the dialog, to be read
    dialog.finished.connect(lambda: [each.setParent(None) for each in loose])
    return await answered(dialog)


class Busy(QProgressDialog):
    """Stands before the window for the length of a `with` block."""

    def __init__(self, parent: QWidget, text: str) -> None:
        super().__init__("", "Cancel", 0, 0, parent.window(), autoClose=False, autoReset=False)
        self.setWindowTitle("Meantime")
        self.setLabel(label := Label(text))
        self.setMinimumWidth(380)
        self.say, self.is_cancelled = label.setText, False
        self.canceled.connect(partial(setattr, self, "is_cancelled", True))
        self.rejected.connect(self.canceled)

    def __enter__(self) -> Self:
        self.open()
        return self

    def __exit__(self, *_: object) -> None:
        self.accept()
        self.deleteLater()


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
    return path if await may_replace(parent, path) else None


async def may_replace(parent: QWidget, path: Path) -> bool:
    question = f"{quoted(path.name)} exists. Replace it?"
    return not path.exists() or await ask(parent, question, "Replace", "Cancel") == "Replace"
