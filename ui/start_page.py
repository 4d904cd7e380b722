"""The first screen: something new, an example, or a recent file."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QGridLayout, QListWidget, QListWidgetItem, QWidget

from meantime.models.project import MODEL_KINDS
from meantime.models.storage.sources import example_titles, open_example, open_source
from meantime.models.studies import Topic
from meantime.ui.settings import settings
from meantime.ui.text import Label, tooltip
from meantime.ui.theme import icon


class Choices(QListWidget):
    """A list whose entries act on one click, or on Enter."""

    def __init__(self, name: str) -> None:
        super().__init__()
        self._acts: dict[int, Callable[[], object]] = {}
        self.setAccessibleName(name)
        self.setSpacing(3)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.viewport().setCursor(Qt.CursorShape.PointingHandCursor)
        self.itemClicked.connect(self._act)
        self.itemActivated.connect(self._act)

    def offer(self, icon_name: str, text: str, details: str, act: Callable[[], object]) -> None:
        QListWidgetItem(icon(icon_name), text, self).setToolTip(tooltip(details))
        self._acts[self.count() - 1] = act

    def add_heading(self, text: str) -> None:
        heading, font = QListWidgetItem(text, self), self.font()
        font.setBold(True)
        heading.setFont(font)
        heading.setFlags(Qt.ItemFlag.ItemIsEnabled)

    def _act(self, item: QListWidgetItem) -> None:
        if self.isVisible() and item.isSelected():
            self.clearSelection()  # a double click acts once
            self._acts[self.row(item)]()


class StartPage(QWidget):
    new_wanted = Signal(object)  # a kind of model
    open_wanted = Signal(object)  # a function that reads a project
    browse_wanted = Signal()
    records_wanted = Signal()
    studies_wanted = Signal(object)  # a topic

    def __init__(self) -> None:
        super().__init__()
        self.new, self.examples, self.recent = Choices("New"), Choices("Examples"), Choices("Recent files")
        for kind in MODEL_KINDS:
            self.new.offer("plus", kind.title, kind.purpose, partial(self.new_wanted.emit, kind))
        details = "Import a CSV file or a workbook of failures, and fit a life law."
        self.new.offer("table-arrow-left", "Failure records…", details, self.records_wanted.emit)
        for topic in (Topic.MAINTENANCE, Topic.RECORDS, Topic.SPECIAL):
            details = "Studies that need no diagram."
            self.new.offer("flask-outline", topic.value, details, partial(self.studies_wanted.emit, topic))
        examples = sorted(example_titles().items(), key=lambda item: item[1])
        for topic in Topic:
            self.examples.add_heading(topic.value)
            for name, (title, _) in (each for each in examples if each[1][1] == topic):
                opening = partial(self.open_wanted.emit, partial(open_example, name))
                self.examples.offer("book-open-outline", title, f"meantime {name}", opening)
        grid = QGridLayout(self)
        grid.setContentsMargins(40, 24, 40, 30)
        grid.setHorizontalSpacing(24)
        grid.addWidget(Label("Meantime", size=2.4, bold=True), 0, 0, 1, 3)
        motto = Label("Draw a system, say how its parts fail, and learn what it delivers.", "muted", 1.15)
        motto.setContentsMargins(0, 0, 0, 14)
        grid.addWidget(motto, 1, 0, 1, 3)
        for column, (choices, width) in enumerate(((self.new, 3), (self.examples, 7), (self.recent, 3))):
            grid.addWidget(Label(choices.accessibleName(), size=1.15, bold=True), 2, column)
            grid.addWidget(choices, 3, column)
            grid.setColumnStretch(column, width)

    def showEvent(self, event: QShowEvent) -> None:
        self.recent.clear()
        for path in map(Path, settings().recent):
            opening = partial(self.open_wanted.emit, partial(open_source, path))
            self.recent.offer("file-outline", path.stem, str(path), opening)
        self.recent.offer("folder-open-outline", "Open another file…", "", self.browse_wanted.emit)
