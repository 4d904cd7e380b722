"""What the centre shows for a project with neither diagrams nor tables."""

from PySide6.QtWidgets import QFrame, QScrollArea, QVBoxLayout, QWidget

from meantime.models.project import Project
from meantime.ui.text import Label


class TitlePage(QScrollArea):
    def __init__(self) -> None:
        super().__init__(widgetResizable=True)
        self.title, self.notes = Label(size=1.5, bold=True, wrap=True), Label(wrap=True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setWidget(content := QWidget())
        column = QVBoxLayout(content)
        column.setContentsMargins(24, 18, 24, 18)
        column.setSpacing(10)
        column.addWidget(self.title)
        column.addWidget(self.notes)
        column.addWidget(
            Label("Choose a study under Project to see its settings. F5 runs it.", "muted", wrap=True)
        )
        column.addStretch()

    def show_project(self, project: Project) -> None:
        self.title.say(project.name)
        self.notes.say(project.notes)
