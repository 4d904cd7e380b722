"""A line of text that completes the name being typed."""

import re
from collections.abc import Callable

from PySide6.QtCore import QStringListModel
from PySide6.QtWidgets import QCompleter, QLineEdit

_LAST_NAME = re.compile(r"(?:^|[-+*/^(,<>=]|\b(?:and|or|not) )\s*([^\W\d]\w*)$")


class ExpressionLine(QLineEdit):
    def __init__(self, names: Callable[[], list[str]]) -> None:
        super().__init__()
        self._names = names
        self._completer: QCompleter | None = None
        self.textEdited.connect(self._suggest)

    def _typed_name(self) -> str:
        """Not a unit after a number: "3 d" wants no "demand"."""
        found = _LAST_NAME.search(self.text()[: self.cursorPosition()])
        return found[1] if found else ""

    def _suggest(self) -> None:
        typed = self._typed_name()
        names = [name for name in self._names() if typed and name.startswith(typed)]
        if typed in names or not names:
            if self._completer is not None and (popup := self._completer.popup()):
                popup.hide()
            return
        if self._completer is None:
            self._completer = QCompleter(self)
            self._completer.setWidget(self)
            self._completer.activated.connect(self._complete)
        self._completer.setModel(QStringListModel(names, self._completer))
        self._completer.complete()

    def _complete(self, name: str) -> None:
        self.insert(name[len(self._typed_name()) :])
