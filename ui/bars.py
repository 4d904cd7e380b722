"""The toolbar and the status bar."""

from PySide6.QtCore import QSize, Qt, QTimer
from PySide6.QtWidgets import QMenu, QProgressBar, QStatusBar, QToolBar, QToolButton, QWidget

from meantime.ui.commands import Commands
from meantime.ui.docks.jobs import show_progress
from meantime.ui.forms.editors import Chooser
from meantime.ui.glance import Glance
from meantime.ui.jobs import Jobs
from meantime.ui.text import Banner, Label
from meantime.ui.theme import icon
from meantime.ui.workspace import Workspace

_MILLISECONDS_OF_NOTICE = 7000


class Toolbar(QToolBar):
    def __init__(self, workspace: Workspace, commands: Commands, add_menu: QMenu) -> None:
        super().__init__("Toolbar", movable=False)
        self.setObjectName("Toolbar")
        self.workspace = workspace
        self.setIconSize(QSize(20, 20))
        self.toggleViewAction().setVisible(False)
        for group in (
            ("Start page", "Open…", "Save"),
            ("Undo", "Redo"),
            ("Lay out automatically", "Fit diagram"),
        ):
            self.addActions([commands.actions[name] for name in group])
            self.addSeparator()
        adding = QToolButton(popupMode=QToolButton.ToolButtonPopupMode.InstantPopup)
        adding.setText("Add")
        adding.setIcon(icon("plus"))
        adding.setMenu(add_menu)
        self.addWidget(adding)
        self.addSeparator()
        self.addWidget(Label(" Study  "))
        self.studies = Chooser(self._choose)
        self.studies.setFixedWidth(200)
        self.studies.setAccessibleName("Study")
        self.addWidget(self.studies)
        commands.actions["Run"].setIcon(icon("play", "#12a37f"))
        running = [commands.actions[name] for name in ("Run", "Cancel", "Write report…")]
        running[-1].setIconText("Report")
        self.addActions(running)
        for button in (adding, *map(self.widgetForAction, running)):
            if isinstance(button, QToolButton):
                button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        workspace.changed.connect(self._refresh)
        workspace.result_changed.connect(self._refresh)

    def _refresh(self) -> None:
        names = self.workspace.project.named("studies")
        self.studies.offer([(name, name) for name in names], self.workspace.study, "None yet")

    def _choose(self, study: str) -> None:
        self.workspace.select([("studies", study)])
        self.workspace.shown.emit(("studies", study))


class StatusBar(QStatusBar):
    def __init__(self, jobs: Jobs) -> None:
        super().__init__()
        self.jobs = jobs
        self.activity, self.progress = Label(tone="muted"), QProgressBar(textVisible=False)
        self.progress.setFixedSize(160, 12)
        self.addPermanentWidget(self.activity)
        self.addPermanentWidget(self.progress)
        self.preparing = Label(tone="muted")
        self.preparing.setToolTip("This happens once. You can work and run studies meanwhile.")
        self.preparing.setContentsMargins(8, 0, 8, 0)
        self.addPermanentWidget(self.preparing)
        self.glance = Glance(jobs.workspace)
        self.addPermanentWidget(self.glance)
        jobs.changed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        active = self.jobs.active
        self.progress.setVisible(bool(active))
        self.activity.say(f"Running {active[0].study}: {active[0].activity}" if active else "")
        if active:
            show_progress(self.progress, active[0])


class Notice(Banner):
    """Says for a few seconds, over the top of a widget, why something was not done."""

    def __init__(self, over: QWidget) -> None:
        super().__init__()
        self._over = over
        self.setParent(over)
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self._timer = QTimer(self, singleShot=True, interval=_MILLISECONDS_OF_NOTICE)
        self._timer.timeout.connect(self.hide)
        self.hide()

    def announce(self, text: str) -> None:
        self.say(text)
        width = min(self._over.width() - 40, self.fontMetrics().horizontalAdvance(text) + 24)
        self.setGeometry((self._over.width() - width) // 2, 36, width, self.heightForWidth(width))
        self.raise_()
        self._timer.start()
