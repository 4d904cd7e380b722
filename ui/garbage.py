"""Collects cycles of garbage on the window's thread alone.

Python would do it on any thread, and Qt crashes if a study's thread destroys a scene that still has events waiting.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

from PySide6.QtCore import QTimer

_MILLISECONDS_BETWEEN_LOOKS = 250


def _collect_what_is_due() -> None:
    due = [count > threshold for count, threshold in zip(gc.get_count(), gc.get_threshold(), strict=True)]
    if due[0]:
        gc.collect(2 if due[2] else 1 if due[1] else 0)


@contextmanager
def collecting_here() -> Iterator[None]:
    timer = QTimer(interval=_MILLISECONDS_BETWEEN_LOOKS)
    timer.timeout.connect(_collect_what_is_due)
    timer.start()
    gc.disable()
    try:
        yield
    finally:
        timer.stop()
        gc.enable()
