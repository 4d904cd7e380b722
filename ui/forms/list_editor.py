"""A list of items inside another: choose one, and a form edits it."""

from typing import TYPE_CHECKING, Any

from PySide6.QtCore import QSignalBlocker
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QHBoxLayout, QListWidget, QPushButton

from meantime.models.declarations import Named, specs
from meantime.models.editing.items import unused_name
from meantime.models.places import find
from meantime.ui.forms.editors import Binding, NestingEditor
from meantime.ui.theme import problem_icon

if TYPE_CHECKING:
    from meantime.ui.forms.form import Form

_MOST_ROWS_SHOWN = 6


class ListEditor(NestingEditor):
    def __init__(self, binding: Binding, kind: type[Named], form: "Form") -> None:
        self.list = QListWidget()
        super().__init__(binding, self.list, form)
        self._kind, self._items = kind, list[Named]()
        self.adder, self.remover = QPushButton(f"Add {kind.title.lower()}"), QPushButton("Remove")
        self.adder.clicked.connect(self._add)
        self.remover.clicked.connect(self._remove)
        self.list.currentRowChanged.connect(self._choose)
        buttons = QHBoxLayout()
        buttons.addWidget(self.adder, 1)
        buttons.addWidget(self.remover)
        self.column.insertLayout(1, buttons)

    def show_values(self, values: list[Any]) -> None:
        self.setEnabled(len(values) == 1)
        self._items, row = list(values[0]) if len(values) == 1 else [], self.list.currentRow()
        with QSignalBlocker(self.list):
            self.list.clear()
            self.list.addItems([item.name for item in self._items])
            self.list.setCurrentRow(min(max(row, 0), len(self._items) - 1))
        self.list.setFixedHeight(
            min(len(self._items), _MOST_ROWS_SHOWN) * max(self.list.sizeHintForRow(0), 0) + 6
        )
        self.list.setVisible(bool(self._items))
        self.remover.setEnabled(bool(self._items))
        self._show_chosen()

    def _place(self, item: Named) -> tuple[str, ...]:
        return *self.binding.places[0], self.binding.name, item.name

    def _show_chosen(self) -> None:
        self.form.show_items([self._place(self._items[self.list.currentRow()])] if self._items else [])

    def _choose(self, row: int) -> None:
        self.form.apply_pending()
        with QSignalBlocker(self.list):
            self.list.setCurrentRow(row)
        self._show_chosen()

    def reveal(self, place: tuple[str, ...]) -> None:
        for row, item in enumerate(self._items):
            if place[: len(own := self._place(item))] == own:
                self.list.setCurrentRow(row)

    def show_problems(self) -> None:
        super().show_problems()
        for row, item in enumerate(self._items):
            own = self._place(item)
            found = next(
                (each for each in self.binding.workspace.problems if each.place[: len(own)] == own), None
            )
            self.list.item(row).setIcon(QIcon() if found is None else problem_icon(found.is_error))

    def _add(self) -> None:
        taken = {item.name for item in self._items}
        name = unused_name(self._kind.first_name(), taken, self._kind.separator)
        if specs(self._kind)["name"].names_variable:
            variables = find(self.binding.workspace.project, self.binding.places[0][:2]).variables
            name = next((each.name for each in variables if each.name not in taken), name)
        if collection := specs(self._kind)["name"].refers_to:
            name = next(
                (each for each in self.binding.workspace.project.named(collection) if each not in taken), name
            )
        if table_field := specs(self._kind)["name"].column_of:
            project = self.binding.workspace.project
            table = project.named("tables").get(
                getattr(find(project, self.binding.places[0][:2]), table_field)
            )
            name = next((each for each in getattr(table, "headings", ())[1:] if each not in taken), name)
        if self.commit((*self._items, self._kind(name=name))):
            self.list.setCurrentRow(len(self._items) - 1)
            self.form.controls()[0].setFocus()

    def _remove(self) -> None:
        row = self.list.currentRow()
        self.form.show_items([])
        self.commit((*self._items[:row], *self._items[row + 1 :]))
