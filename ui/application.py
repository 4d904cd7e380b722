"""Starts Qt, with asyncio on its event loop."""

import asyncio
import platform
import signal
import sys
import traceback
from types import TracebackType

import qasync
from PySide6.QtCore import QTimer
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QApplication

from meantime.models.storage.sources import Opened
from meantime.resources import FOLDER
from meantime.ui import dialogs
from meantime.ui.garbage import collecting_here
from meantime.ui.preparation import Preparation
from meantime.ui.settings import settings
from meantime.ui.tasks import spawn
from meantime.ui.theme import apply_theme, prepare_look
from meantime.ui.window import Window


def prepare(application: QApplication) -> None:
    application.setApplicationName("Meantime")
    application.setDesktopFileName("meantime")
    application.setWindowIcon(QIcon(str(FOLDER / "icons" / "meantime.svg")))
    prepare_look(application, settings().theme)
    application.styleHints().colorSchemeChanged.connect(lambda: apply_theme(settings().theme))
    # Each call from Qt into Python waits this long for a thread that is checking or compiling.
    sys.setswitchinterval(0.0005)


class ErrorReporter:
    """One dialog at a time: a fault in painting would otherwise open them without end."""

    def __init__(self, window: Window) -> None:
        self._window = window
        self._dialog: asyncio.Task[None] | None = None

    def __call__(self, kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        log = "".join(traceback.format_exception(kind, error, trace))
        print(log, file=sys.stderr)
        if self._dialog is None or self._dialog.done():
            self._dialog = spawn(self._tell(f"{kind.__name__}: {error}"[:200], log))

    async def _tell(self, cause: str, log: str) -> None:
        log = f"Meantime {QApplication.applicationVersion()}, {platform.platform()}\n{log}"
        text = f"Meantime met an unexpected error. Your work is still open. Please report it with the log.\n\n{cause}"
        if (
            await dialogs.ask(self._window, text, "Copy the log", "Close", details=log, icon=dialogs.WARNING)
            != "Close"
        ):
            QApplication.clipboard().setText(log)


async def _begin(window: Window, opened: Opened | None) -> None:
    if opened is not None:
        await window.files.show(opened)
    await window.files.offer_recovery()


def show_window(opened: Opened | None, version: str) -> None:
    application = QApplication(sys.argv[:1])
    application.setApplicationVersion(version)
    prepare(application)
    loop = qasync.QEventLoop(application)
    asyncio.set_event_loop(loop)
    window = Window()
    sys.excepthook = ErrorReporter(window)
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # unsaved work has its recovery copy
    window.show()
    QTimer.singleShot(0, lambda: window.commands.perform(lambda: _begin(window, opened)))
    preparation = Preparation(window.status.preparing.say)
    with loop, collecting_here():
        loop.run_forever()
    preparation.stop()
