"""What every result dock has: the headline figures, warnings, and a choice of views."""

from collections.abc import Awaitable, Callable

from PySide6.QtCore import QSignalBlocker
from PySide6.QtWidgets import QHBoxLayout, QTabBar, QToolButton, QVBoxLayout, QWidget

from meantime.compute.results.csv_export import Rows, write_rows
from meantime.compute.results.result import Result
from meantime.ui import dialogs
from meantime.ui.jobs import UNFINISHED, Jobs
from meantime.ui.results.actions import ResultActions
from meantime.ui.results.headline import Headline
from meantime.ui.results.table_view import TableView
from meantime.ui.tasks import in_thread, spawn
from meantime.ui.text import Banner, Label, menu_text, tooltip
from meantime.ui.theme import icon

STALE = "Stale: the model has changed since these results. Run the study again (F5)."
_MOST_WARNINGS_SHOWN = 2


class ResultPanel(QWidget):
    def __init__(self, jobs: Jobs, view: QWidget, table_view: TableView, nothing_text: str) -> None:
        super().__init__()
        self.jobs, self.workspace = jobs, jobs.workspace
        self._nothing_text = nothing_text
        self.is_in_view = False
        self._titles: list[str] = []
        self._drawn: tuple[Result, str] | None = None
        self.headline, self.banner = Headline(), Banner()
        self.placeholder = Label(tone="muted", wrap=True)
        self.placeholder.setMargin(12)
        self.tabs = QTabBar(documentMode=True, expanding=False, drawBase=False)
        self.tools = QHBoxLayout()
        self.tools.setSpacing(2)
        self.tools.addWidget(self.tabs, 1)
        self.content = QWidget()
        views = QVBoxLayout(self.content)
        views.addLayout(self.tools)
        views.addWidget(view, 1)
        row, column = QHBoxLayout(), QVBoxLayout(self)
        self.actions_bar = ResultActions(jobs, table_view)
        left = QVBoxLayout()
        left.addWidget(self.headline, 1)
        left.addWidget(self.actions_bar)
        row.addLayout(left)
        row.addWidget(self.content, 1)
        row.addWidget(self.placeholder, 1)
        column.addWidget(self.banner)
        column.addLayout(row, 1)
        for layout in (views, column):
            layout.setContentsMargins(0, 0, 0, 0)
            layout.setSpacing(0)
        self.add_tool("file-delimited-outline", "Export this as CSV…", self.export_csv)
        self.setFocusProxy(self.tabs)
        self.tabs.currentChanged.connect(self.refresh)
        self.workspace.result_changed.connect(self.refresh)
        self.workspace.checked.connect(self.refresh)

    def titles(self, result: Result) -> list[str]:
        """The views that this panel has of a result."""
        raise NotImplementedError

    def draw(self, result: Result, title: str) -> None:
        raise NotImplementedError

    def rows(self, result: Result, title: str) -> Rows:
        raise NotImplementedError

    def add_tool(
        self, icon_name: str, text: str, run: Callable[[], Awaitable[None]] | None = None
    ) -> QToolButton:
        async def use() -> None:
            if run is not None:
                await dialogs.reporting_errors(self, run())

        button = QToolButton(autoRaise=True)
        button.setIcon(icon(icon_name))
        button.setToolTip(text)
        button.setAccessibleName(text)
        button.clicked.connect(lambda: spawn(use()))
        self.tools.insertWidget(1, button)
        return button

    @property
    def title(self) -> str:
        return self._titles[self.tabs.currentIndex()] if self._titles else ""

    @property
    def shows_replay(self) -> bool:
        kept = self.workspace.result
        return kept is not None and kept.result.replay is not None and kept.result.replay.title == self.title

    def refresh(self) -> None:
        kept, study = self.workspace.result, self.workspace.study
        titles = self.titles(kept.result) if kept else []
        if titles != self._titles:
            before, self._titles = self.title, titles
            with QSignalBlocker(self.tabs):
                while self.tabs.count():
                    self.tabs.removeTab(0)
                for title in titles:
                    self.tabs.addTab(menu_text(title))
                self.tabs.setCurrentIndex(titles.index(before) if before in titles else 0)
        self.headline.setVisible(kept is not None)
        self.content.setVisible(bool(titles))
        self.placeholder.say(
            "" if titles else self._nothing_text if kept else "Run a study (F5) to see its results here."
        )
        self.actions_bar.refresh()
        if kept is None or study is None:
            self.banner.say("")
            return
        is_stale = self.workspace.is_stale(study)
        self.headline.show_result(kept.result, is_stale)
        warnings = [
            each for each in kept.result.warnings if each != UNFINISHED or not self.jobs.is_running(study)
        ]
        self._show_warnings([STALE] * is_stale + warnings)
        is_drawn = self._drawn is not None and self._drawn[0] is kept.result and self._drawn[1] == self.title
        if titles and not is_drawn and self.is_in_view:
            self._drawn = kept.result, self.title
            self.draw(*self._drawn)
            self.actions_bar.refresh()

    def _show_warnings(self, warnings: list[str]) -> None:
        more = len(warnings) - _MOST_WARNINGS_SHOWN
        ending = f" And {more} more: see Tables." if more > 0 else ""
        self.banner.say("\n".join(warnings[:_MOST_WARNINGS_SHOWN]) + ending)
        self.banner.setToolTip(tooltip(*warnings[:20]))

    def follow_dock(self, is_in_view: bool) -> None:
        """Nothing is drawn while another dock's tab is in front."""
        self.is_in_view = is_in_view
        self.refresh()

    async def export_csv(self) -> None:
        if (kept := self.workspace.result) is None:
            return
        rows = self.rows(kept.result, self.title)
        if path := await dialogs.choose_target(self, "Export as CSV", self.title, {"CSV": (".csv",)}):
            await in_thread(write_rows, rows, path)
