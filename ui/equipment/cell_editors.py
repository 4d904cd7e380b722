"""What opens in a cell: a list of choices, or a line of text."""

from PySide6.QtCore import QAbstractItemModel, Qt
from PySide6.QtWidgets import QComboBox, QLineEdit, QStyledItemDelegate, QStyleOptionViewItem, QWidget

from meantime.models.equipment.columns import COLUMNS
from meantime.ui.forms.expression_line import ExpressionLine
from meantime.ui.results.table_view import Index
from meantime.ui.workspace import Workspace


class CellEditors(QStyledItemDelegate):
    def __init__(self, workspace: Workspace, parent: QWidget) -> None:
        super().__init__(parent)
        self.workspace = workspace

    def createEditor(self, parent: QWidget, option: QStyleOptionViewItem, index: Index) -> QWidget:
        field = COLUMNS[index.column()].first
        if field.words or field.spec.refers_to:
            names = field.words or list(self.workspace.project.named(field.spec.refers_to))
            box = QComboBox(parent, editable=True, insertPolicy=QComboBox.InsertPolicy.NoInsert)
            box.addItems([""] * (field.default is None) + [field.text(name) for name in names])
            box.view().setMinimumWidth(box.view().sizeHintForColumn(0) + 24)
            if field.spec.refers_to:
                box.setCompleter(None)  # type: ignore[arg-type]  # a new name may be the start of a known one
            box.activated.connect(lambda: self._finish(box))
            return box
        line = ExpressionLine(
            lambda: [*field.laws, *self.workspace.scope.names] if field.holds_numbers else []
        )
        line.setParent(parent)
        line.setMaxLength(2**20)  # Qt would cut long notes short
        return line

    def _finish(self, editor: QWidget) -> None:
        self.commitData.emit(editor)
        self.closeEditor.emit(editor)

    def setEditorData(self, editor: QWidget, index: Index) -> None:
        text = index.data(Qt.ItemDataRole.EditRole) or ""
        if isinstance(editor, QComboBox):
            editor.setCurrentIndex(editor.findText(text))
        _line_of(editor).setText(text)
        _line_of(editor).selectAll()

    def setModelData(self, editor: QWidget, model: QAbstractItemModel, index: Index) -> None:
        model.setData(index, _line_of(editor).text())


def _line_of(editor: QWidget) -> QLineEdit:
    line = editor.lineEdit() if isinstance(editor, QComboBox) else editor
    assert isinstance(line, QLineEdit)
    return line
