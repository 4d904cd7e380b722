"""One editor for each type of field. An editor edits the same field of one item or of many."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, get_origin

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QKeyEvent, QWheelEvent
from PySide6.QtWidgets import QCheckBox, QComboBox, QPlainTextEdit, QSizePolicy, QVBoxLayout, QWidget

from meantime.models.declarations import Place, Spec
from meantime.models.diagrams.diagram import NamedNode
from meantime.models.editing.items import set_values
from meantime.models.errors import MeantimeError
from meantime.models.expressions.evaluation import Scope
from meantime.models.expressions.parser import ExpressionError
from meantime.models.expressions.vocabulary import FUNCTIONS, TIME
from meantime.models.places import find
from meantime.ui.forms.expression_line import ExpressionLine
from meantime.ui.text import Label
from meantime.ui.workspace import Workspace

if TYPE_CHECKING:
    from meantime.ui.forms.form import Form

VARIOUS = "Various"


@dataclass
class Binding:
    """A field of the items at some places."""

    workspace: Workspace
    places: list[Place]
    name: str
    spec: Spec
    types: list[Any]  # those that the field may hold

    @property
    def is_optional(self) -> bool:
        return type(None) in self.types

    @property
    def scope(self) -> Scope:
        model = find(self.workspace.project, self.places[0][:2]) if self.places else None
        return self.workspace.scope.within(model.local_names() if model else [])

    def set(self, value: Any, inner: Place = ()) -> None:
        project = set_values(self.workspace.project, self.places, (self.name, *inner), value)
        self.workspace.document.commit(f"Change {self.spec.label.lower()}", project)


class Editor(QWidget):
    is_wide = False  # goes below its label, not beside it

    def __init__(self, binding: Binding, control: QWidget) -> None:
        super().__init__()
        self.binding, self.control = binding, control
        self.remark = Label(size=0.9, wrap=True)
        self.remark.hide()
        self.column = QVBoxLayout(self)
        self.column.setContentsMargins(0, 0, 0, 0)
        self.column.setSpacing(2)
        self.column.addWidget(control)
        self.column.addWidget(self.remark)
        self.setFocusProxy(control)
        control.setAccessibleName(binding.spec.label)

    def show_values(self, values: list[Any]) -> None:
        raise NotImplementedError

    def apply_pending(self) -> bool:
        """Enter what was typed. False if it cannot be used."""
        return True

    def drop_pending(self) -> None:
        pass

    def show_problems(self) -> None:
        places = {(*place, self.binding.name) for place in self.binding.places}
        found = next((each for each in self.binding.workspace.problems if each.place in places), None)
        if found is None:
            self.remark.say(self.hint(), "muted")
        else:
            self.remark.say(found.message, "error" if found.is_error else "warning")

    def hint(self) -> str:
        return ""

    def commit(self, value: Any) -> bool:
        try:
            self.binding.set(value)
        except MeantimeError as error:
            self.refuse(error)
            return False
        return True

    def refuse(self, error: MeantimeError) -> None:
        self.remark.say(str(error), "error")
        self.binding.workspace.refused.emit(f"Not applied. {error}")


class NestingEditor(Editor):
    """Holds a form for what is inside its field."""

    is_wide = True

    def __init__(self, binding: Binding, control: QWidget, form: "Form") -> None:
        super().__init__(binding, control)
        self.form = form
        self.column.setSpacing(4)
        self.column.insertWidget(1, form)
        form.setContentsMargins(10, 0, 0, 0)

    def apply_pending(self) -> bool:
        return self.form.apply_pending()

    def show_problems(self) -> None:
        super().show_problems()
        self.form.show_problems()

    def reveal(self, place: Place) -> None:
        """Let the form show what holds a place."""


def common(values: list[Any]) -> bool:
    return all(value == values[0] for value in values)


def value_text(value: Any) -> str:
    if isinstance(value, tuple):
        return "; ".join(map(value_text, value))
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return "" if value is None else str(value)


def typed_value(text: str, spec: Spec, types: list[Any]) -> Any:
    """What a text stands for in a field. Whether it fits is for the field to say."""
    text = text.strip()
    if not text and type(None) in types:
        return None
    if get_origin(types[0]) is tuple:
        return tuple(typed_value(each, spec, [str]) for each in text.split(";") if each.strip())
    if int in types:
        text = re.sub(r"(?<=\d)[ ,_](?=\d{3}\b)", "", text)
        if re.fullmatch(r"[-+]?[0-9]{1,30}", text):
            return int(text)
    if (spec.is_quantity or int in types) and re.fullmatch(
        r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?", text
    ):
        return int(float(text)) if int in types and float(text).is_integer() else float(text)
    return text


class LineEditor(Editor):
    """Names, short texts, whole numbers, expressions, and lists of them."""

    def __init__(self, binding: Binding) -> None:
        self.line = ExpressionLine(self._known_names if binding.spec.is_quantity else list)
        super().__init__(binding, self.line)
        self._shown = ""
        self.line.editingFinished.connect(self.apply_pending)
        self.line.textEdited.connect(self.show_problems)
        self.line.installEventFilter(self)

    def _known_names(self) -> list[str]:
        scope, spec = self.binding.scope, self.binding.spec
        if spec.is_figure:
            return [*self._measure_names(), *scope.names, *FUNCTIONS]
        own = [*scope.local_names, TIME] if spec.is_formula else [TIME] * spec.of_time
        return [*own, *scope.names, *FUNCTIONS]

    def _measure_names(self) -> list[str]:
        """As the last run of the inner study gave them."""
        workspace = self.binding.workspace
        kept = workspace.results.get(
            getattr(find(workspace.project, self.binding.places[0][:2]), "study", "")
        )
        return list(kept.result.measures) if kept else []

    @property
    def _is_pending(self) -> bool:
        return self.line.text() != self._shown

    def show_values(self, values: list[Any]) -> None:
        text = value_text(values[0]) if common(values) else ""
        if text != self._shown or not self._is_pending:
            self._shown = text
            if text != self.line.text():
                self.line.setText(text)
                self.line.setCursorPosition(0)
        self.line.setPlaceholderText(self.binding.spec.empty if common(values) else VARIOUS)

    def apply_pending(self) -> bool:
        if not self._is_pending:
            return True
        before, self._shown = self._shown, self.line.text()
        if self.commit(typed_value(self.line.text(), self.binding.spec, self.binding.types)):
            return True
        self._shown = before
        return False

    def drop_pending(self) -> None:
        self.line.setText(self._shown)

    def show_problems(self) -> None:
        """While an expression is typed, its value or its fault."""
        if not self._is_pending:
            super().show_problems()
        elif self.binding.spec.is_quantity and self.line.text().strip():
            try:
                value = typed_value(self.line.text(), self.binding.spec, self.binding.types)
                each_value = value if isinstance(value, tuple) else [value]
                refusals = (self.binding.spec.refusal(each, self.binding.scope) for each in each_value)
                refusal = next(filter(None, refusals), None)
            except ExpressionError as error:
                refusal = str(error)
            self.remark.say(refusal or self.hint(), "error" if refusal else "muted")

    def hint(self) -> str:
        value = typed_value(self.line.text(), self.binding.spec, self.binding.types)
        if not self.binding.spec.is_quantity or not isinstance(value, str):
            return ""
        try:
            number, power = self.binding.workspace.scope.evaluate(value)
        except ExpressionError:
            return ""
        return f"= {number:,.7g} {self.binding.spec.unit or {1: 'h', -1: '/h'}.get(int(power or 0), '')}"

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if isinstance(event, QKeyEvent) and event.key() == Qt.Key.Key_Escape and self._is_pending:
            self.drop_pending()
            self.show_problems()
            return True
        return False


class NotesEditor(Editor):
    is_wide = True

    def __init__(self, binding: Binding) -> None:
        self.text = QPlainTextEdit(tabChangesFocus=True)
        super().__init__(binding, self.text)
        self.text.setFixedHeight(6 * self.fontMetrics().height() + 8)
        self.text.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.text.installEventFilter(self)

    def show_values(self, values: list[Any]) -> None:
        if not self.text.document().isModified():
            self.text.setPlainText(values[0] if common(values) else "")
            self.text.setPlaceholderText("" if common(values) else VARIOUS)

    def apply_pending(self) -> bool:
        if self.text.document().isModified() and not self.commit(self.text.toPlainText()):
            return False
        self.drop_pending()
        return True

    def drop_pending(self) -> None:
        self.text.document().setModified(False)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.FocusOut:
            self.apply_pending()
        return False


class TickEditor(Editor):
    def __init__(self, binding: Binding) -> None:
        self.box = QCheckBox()
        super().__init__(binding, self.box)
        self.box.clicked.connect(lambda: self.commit(self.box.checkState() != Qt.CheckState.Unchecked))

    def show_values(self, values: list[Any]) -> None:
        self.box.setTristate(False)
        if common(values):
            self.box.setChecked(values[0])
        else:
            self.box.setCheckState(Qt.CheckState.PartiallyChecked)


class Chooser(QComboBox):
    """A drop-down list of (text, value) that a passing mouse wheel does not change."""

    def __init__(self, choose: Callable[[Any], object]) -> None:
        super().__init__()
        self.options: list[tuple[str, Any]] = []
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMaxVisibleItems(20)
        self.activated.connect(lambda index: choose(self.options[index][1]))

    def offer(self, options: list[tuple[str, Any]], current: Any, otherwise: str = "") -> None:
        if options != self.options:
            self.options = options
            self.clear()
            self.addItems([text for text, _ in options])
        self.setPlaceholderText(otherwise)
        self.setCurrentIndex(next((index for index, each in enumerate(options) if each[1] == current), -1))

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


class ChoiceEditor(Editor):
    """One of a few words, or the name of another item of the project."""

    def __init__(self, binding: Binding) -> None:
        self.chooser = Chooser(self.commit)
        super().__init__(binding, self.chooser)

    def show_values(self, values: list[Any]) -> None:
        binding = self.binding
        options: list[tuple[str, Any]] = [(binding.spec.empty, None)] if binding.is_optional else []
        if collection := binding.spec.refers_to:
            names = binding.workspace.project.named(collection)
            options += [(name, name) for name in names if (collection, name) != binding.places[0][:2]]
        elif binding.spec.names_variable:
            options += [
                (each.name, each.name)
                for each in find(binding.workspace.project, binding.places[0][:2]).variables
            ]
        elif binding.spec.column_of:
            project, place = binding.workspace.project, binding.places[0]
            holders = (find(project, place), find(project, place[:2]))
            name = next(filter(None, (getattr(each, binding.spec.column_of, None) for each in holders)), "")
            options += [(each, each) for each in getattr(project.named("tables").get(name), "headings", ())]
        elif binding.spec.node_of:
            project, place = binding.workspace.project, binding.places[0]
            model = project.named("models").get(
                getattr(find(project, place), binding.spec.node_of) or place[1]
            )
            options += [
                (node.name, node.name) for node in getattr(model, "nodes", ()) if isinstance(node, NamedNode)
            ]
        else:
            words = [each for each in binding.types if isinstance(each, str)]
            options += [(word.replace("-", " ").capitalize(), word) for word in words]
        if common(values):
            self.chooser.offer(options, values[0], str(values[0]))
        else:
            self.chooser.offer(options, ..., VARIOUS)
