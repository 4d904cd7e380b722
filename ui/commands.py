"""A command is declared once, and appears in menus, the toolbar and the command search."""

import inspect
from collections.abc import Callable

from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QWidget

from meantime.ui import dialogs
from meantime.ui.search_menu import Entry, SearchMenu
from meantime.ui.tasks import spawn
from meantime.ui.text import tooltip
from meantime.ui.theme import icon


class Commands:
    def __init__(self, window: QWidget) -> None:
        self.window = window
        self.actions: dict[str, QAction] = {}
        self._conditions: dict[QAction, Callable[[], object]] = {}
        self._costly: dict[QAction, Callable[[], object]] = {}

    def add(
        self,
        text: str,
        run: Callable[[], object],
        keys: str = "",
        icon_name: str = "",
        when: Callable[[], object] | None = None,
    ) -> QAction:
        """`run` may be a coroutine function. Several shortcuts are separated by "; "."""
        action = self.actions[text] = QAction(text, self.window)
        action.setShortcuts(QKeySequence.listFromString(keys) if keys else [])
        action.setToolTip(tooltip(f"{text} ({keys.split('; ')[0]})" if keys else text))
        if icon_name:
            action.setIcon(icon(icon_name))
        action.triggered.connect(lambda: self.perform(run))
        if when is not None:
            self._conditions[action] = when
        self.window.addAction(action)
        return action

    def perform(self, run: Callable[[], object]) -> None:
        if inspect.isawaitable(work := run()):
            spawn(dialogs.reporting_errors(self.window, work))

    def offer_only(self, action: QAction, when: Callable[[], object]) -> None:
        """For a condition that costs too much to ask after every edit."""
        self._costly[action] = when

    def update(self) -> None:
        for action, condition in self._conditions.items():
            action.setEnabled(bool(condition()))

    def update_before_listing(self) -> None:
        for action, condition in self._costly.items():
            action.setEnabled(bool(condition()))

    def search(self) -> None:
        self.update_before_listing()
        entries = [
            Entry(f"{text}    {action.shortcut().toString()}", action.icon(), action.trigger)
            for text, action in self.actions.items()
            if action.isEnabled()
        ]
        menu = SearchMenu(self.window, "Find a command…", entries, width=420)
        menu.pop_up(self.window.mapToGlobal(self.window.rect().center() - menu.rect().center()))
