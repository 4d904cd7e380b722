"""Loads what the start left out, while the user draws. Another process compiles the engines if no set-up has."""

from collections.abc import Callable
from importlib import import_module

from PySide6.QtCore import QProcess, QTimer

from meantime.compute import warm_up
from meantime.models.project import Project
from meantime.ui.tasks import in_thread, spawn

_MILLISECONDS_AFTER_THE_START = 500


class Preparation:
    def __init__(self, say: Callable[[str], None]) -> None:
        self._say, self._part, self._process = say, 0, QProcess()
        self._process.setStandardOutputFile(QProcess.nullDevice())
        self._process.setStandardErrorFile(QProcess.nullDevice())  # the run that needs the engine will tell
        self._process.finished.connect(self._go_on)
        self._process.errorOccurred.connect(lambda: say(""))
        QTimer.singleShot(_MILLISECONDS_AFTER_THE_START, lambda: spawn(self._begin()))

    async def _begin(self) -> None:
        await in_thread(Project.model_rebuild)
        if not await in_thread(warm_up.is_prepared):
            self._start()
        for module in ("ui.results.chart", "compute.simulation.mission"):  # with pyqtgraph, numba and scipy
            await in_thread(import_module, f"meantime.{module}")

    def _start(self) -> None:
        program, *arguments = warm_up.command_for(self._part)
        self._say(f"Compiling engines, {self._part + 1} of {len(warm_up.PARTS)}")
        self._process.start(program, arguments)

    def _go_on(self, code: int, status: QProcess.ExitStatus) -> None:
        self._say("")
        if code == 0 and status == QProcess.ExitStatus.NormalExit:
            self._part += 1
            if self._part < len(warm_up.PARTS):
                self._start()
            else:
                warm_up.note_prepared()

    def stop(self) -> None:
        self._process.blockSignals(True)
        self._process.kill()
        self._process.waitForFinished()
