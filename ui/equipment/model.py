"""The equipment list as Qt's table model, with one blank row at its end for a new component."""

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, Qt, Signal
from PySide6.QtGui import QColor

from meantime.models.declarations import Place, Problem
from meantime.models.equipment.columns import COLUMNS, NAME_COLUMNS, OWN, ROW_KINDS
from meantime.models.equipment.editing import type_in
from meantime.models.equipment.merging import Merged
from meantime.models.equipment.rows import Entry
from meantime.models.project import Project
from meantime.ui.equipment.arrangement import Arrangement
from meantime.ui.results.table_view import Index
from meantime.ui.text import tooltip
from meantime.ui.theme import current_theme, problem_icon
from meantime.ui.workspace import Workspace

Role = Qt.ItemDataRole
_READ_ONLY = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable
_EDITABLE = _READ_ONLY | Qt.ItemFlag.ItemIsEditable
_FLAGS = {kind: [_EDITABLE if kind in each.fields else _READ_ONLY for each in COLUMNS] for kind in ROW_KINDS}
_COLUMN_OF = {
    (kind, field.name): index for index, each in enumerate(COLUMNS) for kind, field in each.fields.items()
}
_LAW_HELP = "A mean, such as 2 yr, or a law, such as weibull(scale=2 yr, shape=1.5)."


class EquipmentModel(QAbstractTableModel):
    merged = Signal(object)
    marked = Signal()  # not `dataChanged`, which would wipe what is being typed

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.workspace, self.arrangement = workspace, Arrangement()
        self.entries: list[Entry] = []
        self.names_rows = False  # in the row headings
        self.was_refused = False  # the text last typed
        self._components = workspace.project.components
        self._problems: dict[tuple[Place, int], Problem] = {}
        self._icons = {is_error: problem_icon(is_error) for is_error in (True, False)}
        self._roles: dict[int, Callable[[Entry, int], Any]] = {
            Role.DisplayRole: self._text,
            Role.EditRole: self._text,
            Role.ToolTipRole: self._tooltip,
            Role.DecorationRole: self._icon,
            Role.BackgroundRole: self._background,
            Role.ForegroundRole: self._foreground,
        }
        workspace.renamed.connect(self._follow_rename)
        workspace.changed.connect(self._follow_project)
        workspace.checked.connect(self._mark_problems)

    def rowCount(self, parent: Index | None = None) -> int:
        return len(self.entries) + 1

    def columnCount(self, parent: Index | None = None) -> int:
        return len(COLUMNS)

    def flags(self, index: Index) -> Qt.ItemFlag:
        row = index.row()
        return _FLAGS[self.entries[row].row_kind if 0 <= row < len(self.entries) else OWN][index.column()]

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        if orientation == Qt.Orientation.Vertical:
            return self._row_heading(section) if role == Role.DisplayRole else None
        column = COLUMNS[section]
        if role == Role.ToolTipRole:
            field = column.first
            unit = f"Without a unit: {field.spec.unit}." if field.spec.unit else ""
            empty = f"Empty: {field.spec.empty.lower()}." if field.spec.empty else ""
            return tooltip(field.spec.help, _LAW_HELP if field.laws else unit, empty)
        return column.heading if role == Role.DisplayRole else None

    def _row_heading(self, row: int) -> str:
        if row >= len(self.entries):
            return "+"
        return f"{row + 1}  {' › '.join(self.entries[row].place[1::2])}" if self.names_rows else str(row + 1)

    def data(self, index: Index, role: int = 0) -> Any:
        if (give := self._roles.get(role)) is None:
            return None
        if index.row() < len(self.entries):
            return give(self.entries[index.row()], index.column())
        if index.column() == 0 and role == Role.ForegroundRole:
            return QColor(current_theme().muted)
        return "Type or paste here" if index.column() == 0 and role == Role.DisplayRole else None

    def _text(self, entry: Entry, column: int) -> str:
        return entry.text(COLUMNS[column])

    def _tooltip(self, entry: Entry, column: int) -> str:
        problem, field = self._problems.get((entry.place, column)), COLUMNS[column].fields.get(entry.row_kind)
        return tooltip(
            self._text(entry, column) or (field.spec.empty if field else ""),
            problem.message if problem else "",
        )

    def _icon(self, entry: Entry, column: int) -> Any:
        problem = self._problems.get((entry.place, column))
        return problem and self._icons[problem.is_error]

    def _background(self, entry: Entry, column: int) -> QColor | None:
        if problem := self._problems.get((entry.place, column)):
            theme = current_theme()
            return theme.tinted(theme.error if problem.is_error else theme.warning)
        return None if entry.row_kind in COLUMNS[column].fields else QColor(current_theme().window)

    def _foreground(self, entry: Entry, column: int) -> QColor | None:
        return None if entry.row_kind in COLUMNS[column].fields else QColor(current_theme().muted)

    def setData(self, index: Index, value: Any, role: int = 0) -> bool:
        row, column, text = index.row(), COLUMNS[index.column()], str(value).strip()
        label = f"Change {column.heading.lower()}" if row < len(self.entries) else "Add component"
        self.was_refused = text != (self.data(index, Role.EditRole) or "") and not self.apply(
            label, lambda project: type_in(project, self.entries, row, column, text)
        )
        return not self.was_refused

    def apply(self, label: str, merge: Callable[[Project], Merged]) -> bool:
        outcomes: list[Merged] = []

        def change(project: Project) -> Project:
            outcomes.append(merge(project))
            return outcomes[0].project

        if is_done := self.workspace.edit(label, change):
            self.merged.emit(outcomes[0])
        return is_done

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        is_falling = order == Qt.SortOrder.DescendingOrder
        self.arrangement.sort(self.workspace.project, COLUMNS[column] if column >= 0 else None, is_falling)
        self._rearrange()

    def filter(self, words: str) -> None:
        self.arrangement.filter(self.workspace.project, words)
        self._rearrange()

    def _rearrange(self) -> None:
        self.beginResetModel()
        self.entries = self.arrangement.entries(self.workspace.project)
        self.endResetModel()

    def _follow_rename(self, collection: str, old: str, new: str) -> None:
        if collection == "components":
            self.arrangement.rename(old, new)

    def _follow_project(self) -> None:
        """Rows are inserted and removed, not reset, so that the view keeps its place."""
        if self.workspace.project.components is self._components:
            return
        self._components = self.workspace.project.components
        before, after = self.entries, self.arrangement.entries(self.workspace.project)
        pairs = enumerate(zip(before, after, strict=False))
        first = next(
            (row for row, (old, new) in pairs if old.place != new.place), min(len(before), len(after))
        )
        first += first == len(before)  # the blank row becomes the new one, and so keeps the cursor
        last = first + abs(len(after) - len(before)) - 1
        if len(after) > len(before):
            self.beginInsertRows(QModelIndex(), first, last)
            self.entries = after
            self.endInsertRows()
        elif len(after) < len(before):
            self.beginRemoveRows(QModelIndex(), first, last)
            self.entries = after
            self.endRemoveRows()
        self.entries = after
        self.dataChanged.emit(self.index(0, 0), self.index(len(after), len(COLUMNS) - 1))

    def _mark_problems(self) -> None:
        self._problems = {}
        for problem in self.workspace.problems:  # errors come first
            if problem.place[0] == "components":
                is_inner = len(problem.place) > 3 and problem.place[2] in ROW_KINDS
                depth, kind = (4, problem.place[2]) if is_inner else (2, OWN)
                own_name = COLUMNS.index(NAME_COLUMNS[kind])
                column = _COLUMN_OF.get((kind, "".join(problem.place[depth : depth + 1])), own_name)
                self._problems.setdefault((problem.place[:depth], column), problem)
        self.marked.emit()
