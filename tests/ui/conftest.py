import asyncio

import pytest
import qasync
from PySide6.QtCore import QEvent
from user import User

from meantime.ui import recovery, tasks
from meantime.ui.application import prepare
from meantime.ui.garbage import collecting_here
from meantime.ui.settings import settings
from meantime.ui.window import Window


@pytest.fixture(scope="session")
def loop(qapp):
    made = qasync.QEventLoop(qapp, already_running=True)
    asyncio.set_event_loop(made)
    return made


@pytest.fixture
def new_user(qapp, qtbot, loop, monkeypatch):
    monkeypatch.setattr(recovery, "SECONDS_BETWEEN_COPIES", 0.05)
    settings.cache_clear()
    prepare(qapp)
    windows = []

    def make():
        windows.append(window := Window())
        window.showNormal()
        window.resize(1366, 740)
        window.reset_panels()
        window.toggle_start_page()
        with qtbot.waitActive(window):
            window.activateWindow()
        return User(qtbot, window)

    with collecting_here():
        yield make
    for window in windows:
        window.workspace.document.mark_saved(window.workspace.project)
        window.close()
    qtbot.waitUntil(lambda: not tasks.running, timeout=60_000)  # nothing may be left behind
    for window in windows:
        window.deleteLater()
    qapp.sendPostedEvents(None, QEvent.Type.DeferredDelete)


@pytest.fixture
def user(new_user):
    return new_user()
