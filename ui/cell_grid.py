"""What all grids of editable cells share: their look, and how the keys move and finish an edit."""

from PySide6.QtCore import (
    QAbstractTableModel,
    QItemSelectionModel,
    QItemSelectionRange,
    QModelIndex,
    QPersistentModelIndex,
    Qt,
)
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QAbstractItemDelegate, QApplication, QFrame, QHeaderView, QTableView, QWidget

Index = QModelIndex | QPersistentModelIndex
Hint = QAbstractItemDelegate.EndEditHint


class CellGrid(QTableView):
    def __init__(self, model: QAbstractTableModel, name: str) -> None:
        super().__init__()
        self._is_committing = self._is_moving = False
        self.setModel(model)
        self.setAccessibleName(name)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setWordWrap(False)
        self.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        rows, columns = self.verticalHeader(), self.horizontalHeader()
        rows.setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        rows.setDefaultSectionSize(self.fontMetrics().height() + 6)
        columns.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        # With the view's selection, each repaint would ask every row whether its cell is selected.
        columns.setSelectionModel(QItemSelectionModel(model, self))
        columns.setResizeContentsPrecision(30)

    @property
    def was_refused(self) -> bool:
        """Whether the last text could not be used."""
        raise NotImplementedError

    @property
    def is_active(self) -> bool:
        """Whether it or a cell's editor has the focus."""
        focused = QApplication.focusWidget()
        return focused is not None and (focused is self or self.isAncestorOf(focused))

    def _areas(self) -> list[QItemSelectionRange]:
        """Far quicker than Qt's list of the selected cells."""
        selection = self.selectionModel().selection()
        return [selection.at(index) for index in range(selection.count())]

    def commitData(self, editor: QWidget) -> None:
        """An edit can move the selection, which asks for pending input again."""
        if not self._is_committing:
            self._is_committing = True
            try:
                super().commitData(editor)
            finally:
                self._is_committing = False

    def finish_editing(self) -> bool:
        editor = self.indexWidget(self.currentIndex())
        if editor is None or self._is_committing:
            return True
        self.commitData(editor)
        self.closeEditor(editor, Hint.NoHint)
        return not self.was_refused

    def closeEditor(self, editor: QWidget, hint: QAbstractItemDelegate.EndEditHint) -> None:
        """Enter goes on to the cell below."""
        super().closeEditor(editor, hint)
        below = self.currentIndex().siblingAtRow(self.currentIndex().row() + 1)
        if hint == Hint.SubmitModelCache and below.isValid() and not (self.was_refused or self._is_moving):
            self.setCurrentIndex(below)

    def currentChanged(self, current: Index, previous: Index) -> None:
        """Qt ends an edit here as Enter does, which would move one row too far."""
        self._is_moving = True
        super().currentChanged(current, previous)
        self._is_moving = False

    def keyPressEvent(self, event: QKeyEvent) -> None:
        is_editing = self.state() == QTableView.State.EditingState
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter) and not is_editing:
            self.edit_cell()
        elif event.key() == Qt.Key.Key_Space and event.modifiers() == Qt.KeyboardModifier.ControlModifier:
            self.select_column()
        else:
            super().keyPressEvent(event)

    def select_column(self) -> None:
        """Qt's own would toggle it while Ctrl is down."""
        flags = QItemSelectionModel.SelectionFlag
        self.selectionModel().select(self.currentIndex(), flags.ClearAndSelect | flags.Columns)

    def edit_cell(self) -> None:
        if self.currentIndex().isValid() and self.currentIndex().flags() & Qt.ItemFlag.ItemIsEditable:
            self.edit(self.currentIndex())
