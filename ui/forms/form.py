"""A form for one or many items of the same class."""

from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFormLayout, QWidget

from meantime.models.declarations import Data, Named, Place, specs
from meantime.models.laws.kinds import Law
from meantime.models.places import find_all
from meantime.ui.forms.editors import (
    Binding,
    ChoiceEditor,
    Editor,
    LineEditor,
    NestingEditor,
    NotesEditor,
    TickEditor,
)
from meantime.ui.forms.law_editor import LawEditor
from meantime.ui.forms.list_editor import ListEditor
from meantime.ui.forms.matrix_editor import MatrixEditor
from meantime.ui.text import Label, tooltip
from meantime.ui.workspace import Workspace


def possible_types(annotation: Any) -> list[Any]:
    """The members of a union, or the words of a Literal."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return possible_types(arguments[0])
    if origin in (Union, UnionType):
        return [each for member in arguments for each in possible_types(member)]
    return list(arguments) if origin is Literal else [annotation]


def _editor_for(binding: Binding) -> Editor:
    first = binding.types[0]
    if isinstance(first, type) and issubclass(first, Law):
        return LawEditor(binding, Form(binding.workspace))
    if (
        get_origin(first) is tuple
        and isinstance(kind := get_args(first)[0], type)
        and issubclass(kind, Named)
    ):
        is_set = len(specs(kind)) == 2 and any(
            spec.refers_to for name, spec in specs(kind).items() if name != "name"
        )
        return MatrixEditor(binding, kind) if is_set else ListEditor(binding, kind, Form(binding.workspace))
    if (
        binding.spec.refers_to
        or binding.spec.node_of
        or (binding.spec.column_of and get_origin(first) is not tuple)
        or binding.spec.names_variable
        or isinstance(first, str)
    ):
        return ChoiceEditor(binding)
    if first is bool:
        return TickEditor(binding)
    return NotesEditor(binding) if binding.spec.multiline else LineEditor(binding)


class Form(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.workspace = workspace
        self.editors: dict[str, Editor] = {}
        self._shape: tuple[type[Data], list[str]] | None = None
        self._labels: dict[str, Label] = {}
        self._places: list[Place] = []
        self._rows = QFormLayout(self)
        self._rows.setContentsMargins(0, 0, 0, 0)
        self._rows.setVerticalSpacing(5)
        self._rows.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        self._rows.setLabelAlignment(Qt.AlignmentFlag.AlignLeft)
        self._rows.setRowWrapPolicy(QFormLayout.RowWrapPolicy.WrapLongRows)

    def show_items(self, places: list[Place]) -> None:
        """The editors stay while they fit, so that the focus does too."""
        items = list(find_all(self.workspace.project, places).values())
        shared = (
            [name for name in items[0].shown_fields() if name != "name" or len(items) == 1] if items else []
        )
        shape = (type(items[0]), shared) if items else None
        idle = set(shared).intersection(*(item.idle_fields(self.workspace.project) for item in items))
        if shape != self._shape:
            self._rebuild(shape)
        for name, editor in self.editors.items():
            if places != self._places:
                editor.drop_pending()
            editor.binding.places = places
            editor.show_values([getattr(item, name) for item in items])
            editor.show_problems()
            self._rows.setRowVisible(editor, name not in idle)
            if editor.is_wide:
                self._rows.setRowVisible(self._labels[name], name not in idle)
        self._places = places

    def _rebuild(self, shape: tuple[type[Data], list[str]] | None) -> None:
        for editor in self.editors.values():
            editor.drop_pending()
        while self._rows.count():
            if (row := self._rows.takeAt(0)) and (widget := row.widget()):
                widget.hide()
                widget.deleteLater()  # one of them may be sending the signal that led here
        while self._rows.rowCount():
            self._rows.removeRow(0)
        self._shape, self.editors = shape, {}
        if shape is None:
            return
        kind, names = shape
        for name in names:
            spec = specs(kind)[name]
            types = possible_types(kind.model_fields[name].annotation)
            editor = self.editors[name] = _editor_for(Binding(self.workspace, [], name, spec, types))
            editor.control.setObjectName(name)
            editor.control.setToolTip(tooltip(spec.help))
            editor.control.setAccessibleDescription(spec.help)
            label = self._labels[name] = Label(spec.heading)
            label.setToolTip(tooltip(spec.help))
            if editor.is_wide:
                self._rows.addRow(label)
                self._rows.addRow(editor)
            else:
                self._rows.addRow(label, editor)

    def apply_pending(self) -> bool:
        outcomes = [editor.apply_pending() for editor in list(self.editors.values())]
        return all(outcomes)

    def show_problems(self) -> None:
        for editor in self.editors.values():
            editor.show_problems()

    def editor_at(self, place: Place) -> Editor | None:
        """The innermost editor on the way to a place."""
        for name, editor in self.editors.items():
            if any(place[: len(own) + 1] == (*own, name) for own in self._places):
                if not isinstance(editor, NestingEditor):
                    return editor
                editor.reveal(place)
                return editor.form.editor_at(place) or editor
        return None

    def controls(self) -> list[QWidget]:
        """From top to bottom."""
        return [
            control
            for editor in self.editors.values()
            for control in (
                editor.control,
                *(editor.form.controls() if isinstance(editor, NestingEditor) else ()),
            )
        ]
