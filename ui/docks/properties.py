"""Forms for whatever is selected."""

from itertools import pairwise

from PySide6.QtCore import Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QApplication, QFrame, QScrollArea, QVBoxLayout, QWidget

from meantime.models.declarations import Place
from meantime.models.diagrams.diagram import Element
from meantime.models.places import find_all
from meantime.ui.forms.form import Form
from meantime.ui.text import Label
from meantime.ui.workspace import Workspace


class Section(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.heading, self.remark = Label(size=1.05, bold=True), Label(wrap=True)
        self.form = Form(workspace)
        self.places: list[Place] = []
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 8)
        for widget in (self.heading, self.remark, self.form):
            layout.addWidget(widget)


class PropertiesPanel(QScrollArea):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.workspace = workspace
        self.sections: list[Section] = []
        self._titles: list[str] = []
        content = QWidget()
        self._column = QVBoxLayout(content)
        self._column.addStretch()
        self.setWidget(content)
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setMinimumWidth(270)
        self.help = Label(tone="muted", size=0.95, wrap=True)
        self.help.setParent(self)
        self.help.setMargin(6)
        self.help.hide()
        if isinstance(application := QApplication.instance(), QApplication):
            application.focusChanged.connect(self._show_help)
        workspace.selected.connect(self.refresh)
        workspace.changed.connect(self.refresh)
        workspace.checked.connect(self._show_problems)
        workspace.pending_input.append(self._apply_pending)
        self.refresh()

    def _show_help(self) -> None:
        """That of the field with the focus, at the foot."""
        focused = QApplication.focusWidget()
        text = focused.accessibleDescription() if focused and self.isAncestorOf(focused) else ""
        self.help.say(text)
        self._place_help()
        if focused and text and not QApplication.mouseButtons():
            self.ensureWidgetVisible(focused, 0, 8)

    def _place_help(self) -> None:
        width = self.width() - self.verticalScrollBar().sizeHint().width()  # which may come at any time
        height = self.help.heightForWidth(width) if self.help.text() else 0
        self.help.setGeometry(0, self.height() - height, width, height)
        if height != self.viewportMargins().bottom():
            self.setViewportMargins(0, 0, 0, height)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._place_help()

    def _groups(self) -> dict[str, list[Place]]:
        """The selected items by their class, then the items that they show."""
        project = self.workspace.project
        items = find_all(project, self.workspace.selection or [()])
        shown = (item.shown for item in items.values() if isinstance(item, Element) and item.shown)
        groups: dict[str, list[Place]] = {}
        for place, item in (items | find_all(project, shown)).items():
            if item.shown_fields() or len(items) == 1:
                groups.setdefault(item.title, []).append(place)
        return groups

    def refresh(self) -> None:
        groups = list(self._groups().items())
        if (titles := [title for title, _ in groups]) != self._titles:
            self._titles = titles
            self.verticalScrollBar().setValue(0)
        while len(self.sections) < len(groups):
            self.sections.append(Section(self.workspace))
            self._column.insertWidget(len(self.sections) - 1, self.sections[-1])
        for index, section in enumerate(self.sections):
            title, section.places = groups[index] if index < len(groups) else ("", [])
            section.heading.setText(
                title if len(section.places) == 1 else f"{title} ({len(section.places):,} selected)"
            )
            section.form.show_items(section.places)
            section.setVisible(bool(section.places))
        self._show_problems()
        self._order_tabs()

    def _order_tabs(self) -> None:
        """Editors come and go, and Qt would visit them in the order of their making."""
        controls = [control for section in self.sections for control in section.form.controls()]
        for first, second in pairwise(controls):
            QWidget.setTabOrder(first, second)

    def _show_problems(self) -> None:
        for section in self.sections:
            section.form.show_problems()
            places = set(section.places)
            found = next((each for each in self.workspace.problems if each.place in places), None)
            section.remark.say(
                found.message if found else "", "error" if found and found.is_error else "warning"
            )

    def _apply_pending(self) -> bool:
        outcomes = [section.form.apply_pending() for section in self.sections]
        return all(outcomes)

    def focus_field(self, place: Place) -> None:
        for section in self.sections:
            if editor := section.form.editor_at(place):
                editor.setFocus(Qt.FocusReason.TabFocusReason)
                self.ensureWidgetVisible(editor)

    def focus_first_field(self) -> None:
        if controls := self.sections[0].form.controls():
            controls[0].setFocus(Qt.FocusReason.TabFocusReason)
