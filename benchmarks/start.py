"""From a cold Python to a window that shows an example, beside the import of Qt and pyqtgraph alone."""

import os
import subprocess
import sys
import time
from functools import partial
from tempfile import TemporaryDirectory

from harness import best_seconds, report

IMPORTS = "import os, PySide6.QtWidgets, pyqtgraph; os._exit(0)"
# It ends as soon as the start page or the diagram has been painted, and the event loop is free.
WINDOW = """
import os
from PySide6.QtCore import QTimer
from meantime.ui.{module} import {widget} as Widget
paint = Widget.paintEvent
Widget.paintEvent = lambda *arguments: (paint(*arguments), QTimer.singleShot(0, lambda: os._exit(0)))[0]
from meantime.cli import main
main({arguments})
"""


def seconds(script: str) -> float:
    with TemporaryDirectory() as home:
        start = time.perf_counter()
        subprocess.run(
            [sys.executable, "-P", "-c", script], env=os.environ | {"MEANTIME_HOME": home}, check=True
        )
        return time.perf_counter() - start


if __name__ == "__main__":
    imports, empty, example = best_seconds(
        partial(seconds, IMPORTS),
        partial(seconds, WINDOW.format(module="start_page", widget="Choices", arguments=[])),
        partial(
            seconds, WINDOW.format(module="canvas.editor", widget="DiagramEditor", arguments=["gas-case-4"])
        ),
    )
    report("start page, time over the imports'", empty / imports, "≤ 2", f"{empty:.2f} s and {imports:.2f} s")
    report("gas-case-4 drawn, time over the imports'", example / imports, "", f"{example:.2f} s")
