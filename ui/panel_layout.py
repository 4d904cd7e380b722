"""Where the docks are and how large, from one start to the next."""

from collections.abc import Mapping

from PySide6.QtCore import QByteArray, QSize, Qt
from PySide6.QtWidgets import QDockWidget, QMainWindow, QTabWidget, QWidget

from meantime.ui.results.panel import ResultPanel
from meantime.ui.settings import settings

Area = Qt.DockWidgetArea
Panels = Mapping[str, QWidget]  # by title


def _text(state: QByteArray) -> str:
    return bytes(state.toBase64().data()).decode()


class PanelLayout:
    def __init__(self, window: QMainWindow, left: Panels, right: Panels, below: Panels) -> None:
        self._window, self.docks = window, dict[str, QDockWidget]()
        self._put_away: QByteArray | None = None
        self._has_diagrams = True
        window.setCorner(Qt.Corner.BottomRightCorner, Area.RightDockWidgetArea)
        window.setTabPosition(Area.BottomDockWidgetArea, QTabWidget.TabPosition.South)
        areas = Area.LeftDockWidgetArea, Area.RightDockWidgetArea, Area.BottomDockWidgetArea
        for area, panels in zip(areas, (left, right, below), strict=True):
            for title, panel in panels.items():
                dock = self.docks[title] = QDockWidget(title)
                dock.setObjectName(title)
                dock.setWidget(panel)
                window.addDockWidget(area, dock)
                if isinstance(panel, ResultPanel):
                    dock.visibilityChanged.connect(panel.follow_dock)
        for title in list(below)[1:]:
            window.tabifyDockWidget(self.docks["Curves"], self.docks[title])
        self.docks["Curves"].raise_()

    def recall(self) -> None:
        """Once the window has its bars."""
        window, room = self._window, self._window.screen().availableSize()
        window.resize(room.boundedTo(QSize(1600, 1000)))
        if window.height() == room.height():
            window.setWindowState(Qt.WindowState.WindowMaximized)
        self._size_docks()
        self._first = window.saveState()
        window.restoreGeometry(QByteArray.fromBase64(settings().geometry.encode()))
        window.restoreState(QByteArray.fromBase64(settings().layout.encode()))
        self._has_diagrams = settings().has_diagrams

    def remember(self) -> None:
        kept = settings()
        kept.geometry, kept.has_diagrams = _text(self._window.saveGeometry()), self._has_diagrams
        kept.layout = _text(self._put_away or self._window.saveState())
        kept.store()

    def reset(self) -> None:
        self._window.restoreState(self._first)
        self._size_docks()

    @property
    def is_put_away(self) -> bool:
        return self._put_away is not None

    def put_away(self, is_wanted: bool) -> None:
        if is_wanted and self._put_away is None:
            self._put_away = self._window.saveState()
            for dock in self.docks.values():
                dock.hide()
        elif not is_wanted and self._put_away is not None:
            self._window.restoreState(self._put_away)
            self._put_away = None

    def suit(self, has_diagrams: bool) -> None:
        """Results get more room where there is nothing to draw."""
        if not self.is_put_away and has_diagrams != self._has_diagrams:
            self._has_diagrams = has_diagrams
            self._size_results()

    def fit_palette(self, height: int) -> None:
        wanted = min(height + 20, round(0.25 * self._window.height()))
        self._window.resizeDocks([self.docks["Palette"]], [wanted], Qt.Orientation.Vertical)

    def _size_docks(self) -> None:
        sides = [self.docks["Project"], self.docks["Properties"]]
        self._window.resizeDocks(sides, [200, 300], Qt.Orientation.Horizontal)
        self._size_results()

    def _size_results(self) -> None:
        height = round((0.41 if self._has_diagrams else 0.58) * self._window.height())
        self.docks["Palette"].setVisible(self._has_diagrams)
        self._window.resizeDocks([self.docks["Curves"]], [height], Qt.Orientation.Vertical)
