"""Panning and editing a large diagram in the real window."""

import asyncio
import os
import tempfile
import time

import qasync
from harness import paired_blocks, report
from PySide6.QtCore import QPoint
from PySide6.QtWidgets import QApplication

from meantime.models.storage.sources import Opened
from meantime.ui.application import prepare
from meantime.ui.canvas.editor import DiagramEditor
from meantime.ui.window import Window

BLOCKS, FRAMES = 2000, 120


def frames_per_second(editor: DiagramEditor, repaints_all: bool) -> float:
    start = time.perf_counter()
    for frame in range(FRAMES):
        editor.pan(QPoint(9, 5) * (1 if frame // 20 % 2 else -1))
        if repaints_all:
            editor.viewport().update()
        QApplication.processEvents()
    return FRAMES / (time.perf_counter() - start)


def main() -> None:
    application = QApplication([])
    prepare(application)
    asyncio.set_event_loop(qasync.QEventLoop(application, already_running=True))
    window = Window()
    window.show()
    project, start = paired_blocks(BLOCKS), time.perf_counter()
    window.workspace.open(Opened(project), {})
    application.processEvents()
    report(f"seconds to show {BLOCKS:,} blocks", time.perf_counter() - start)
    while window.workspace.checker.is_busy:
        application.processEvents()
    editor = window.editor
    assert editor is not None
    for name, zoom in (("all in view", editor.zoom), ("smallest text", 0.34), ("full size", 1.0)):
        editor.zoom_by(zoom / editor.zoom)
        application.processEvents()
        whole = f"{frames_per_second(editor, True):.0f} when all is repainted"
        report(f"frames a second in a pan, {name}", frames_per_second(editor, False), "≥ 30", whole)
    start = time.perf_counter()
    editor.edits.move(["Block 7a"], (20, 0))
    report("seconds for one edit", time.perf_counter() - start)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home:
        os.environ["MEANTIME_HOME"] = home
        main()
