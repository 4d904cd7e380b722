"""The project's models, studies, components and parameters, as a tree."""

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QAbstractItemView, QFrame, QTreeWidget, QTreeWidgetItem

from meantime.models.declarations import Named, Place, specs
from meantime.models.editing.items import remove_items
from meantime.models.parameters import Parameter
from meantime.models.project import Project
from meantime.ui.forms.editors import value_text
from meantime.ui.text import tooltip
from meantime.ui.theme import icon
from meantime.ui.workspace import Workspace

_ICONS = {
    "models": "sitemap-outline",
    "studies": "flask-outline",
    "tables": "table",
    "parameters": "variable",
    "groups": "link-variant",
    "houses": "home-outline",
    "crews": "account-hard-hat-outline",
    "spares": "package-variant-closed",
    "duties": "swap-horizontal",
    "profiles": "chart-timeline-variant",
    "components": "cog-outline",
}
_PLACE = Qt.ItemDataRole.UserRole


def _text(item: Named) -> str:
    if not isinstance(item, Parameter):
        return item.name
    return f"{item.name} ← {item.study}" if item.study else f"{item.name} = {value_text(item.value)}"


class ProjectPanel(QTreeWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.workspace = workspace
        self.rows: dict[Place, QTreeWidgetItem] = {}
        self._texts: dict[str, list[str]] = {}
        self.setHeaderHidden(True)
        self.setUniformRowHeights(True)
        self.setIndentation(12)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setSelectionMode(QAbstractItemView.SelectionMode.ExtendedSelection)
        self.groups = {name: QTreeWidgetItem(self, [specs(Project)[name].label]) for name in _ICONS}
        font = self.font()
        font.setBold(True)
        for name, group in self.groups.items():
            group.setFont(0, font)
            group.setExpanded(name != "components")
        self.itemSelectionChanged.connect(self._tell_selection)
        workspace.changed.connect(self._refresh)
        workspace.selected.connect(self._show_selection)

    def _refresh(self) -> None:
        with QSignalBlocker(self):
            for collection, group in self.groups.items():
                items = getattr(self.workspace.project, collection)
                group.setHidden(not items and collection not in ("models", "studies"))
                if (texts := list(map(_text, items))) == self._texts.get(collection):
                    continue
                self._texts[collection], picture = texts, icon(_ICONS[collection], when_selected="white")
                group.takeChildren()
                self.rows = {place: row for place, row in self.rows.items() if place[0] != collection}
                rows = [QTreeWidgetItem([text]) for text in texts]
                for item, row in zip(items, rows, strict=True):
                    row.setIcon(0, picture)
                    row.setToolTip(0, tooltip(item.name, item.title))
                    row.setData(0, _PLACE, [collection, item.name])
                    self.rows[collection, item.name] = row
                group.addChildren(rows)
        self._show_selection()

    def _selected_places(self) -> list[Place]:
        return [tuple(place) for row in self.selectedItems() if (place := row.data(0, _PLACE))]

    def _tell_selection(self) -> None:
        places = self._selected_places()
        self.workspace.select(places)
        if len(places) == 1 and places[0][0] in ("models", "studies", "tables"):
            self.workspace.shown.emit(places[0])

    def _show_selection(self) -> None:
        wanted = [place for place in self.workspace.selection if place in self.rows]
        if set(wanted) != set(self._selected_places()):
            with QSignalBlocker(self):
                self.clearSelection()
                for place in wanted:
                    self.rows[place].setSelected(True)

    def delete_selected(self) -> None:
        places = self._selected_places()
        self.workspace.edit("Delete", lambda project: remove_items(project, places))
