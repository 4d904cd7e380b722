"""Drives the real window with mouse and keys."""

from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QComboBox, QFileDialog, QLineEdit, QMessageBox, QWidget

from meantime.models.storage.sources import Opened, open_source
from meantime.ui import tasks

LEFT, NO_KEY = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
SHIFT = Qt.KeyboardModifier.ShiftModifier


class User:
    def __init__(self, qtbot, window):
        self.qtbot, self.window, self.workspace = qtbot, window, window.workspace

    @property
    def project(self):
        return self.workspace.project

    @property
    def canvas(self):
        return self.window.editor.viewport()

    @property
    def diagram(self):
        return self.window.editor.edits.diagram

    def wait(self, condition, seconds=120):
        self.qtbot.waitUntil(lambda: bool(condition()), timeout=1000 * seconds)

    def settle(self):
        self.wait(lambda: not self.workspace.checker.is_busy)

    def open(self, source):
        opened = open_source(source) if isinstance(source, str) else Opened(source)
        task = tasks.spawn(self.window.files.show(opened))
        self.wait(task.done)
        self.settle()

    def press(self, *shortcuts):
        for shortcut in shortcuts:
            combination = QKeySequence(shortcut)[0]
            target = QApplication.focusWidget() or self.window
            QTest.keyClick(target, combination.key(), combination.keyboardModifiers())
            QApplication.processEvents()

    def type(self, text):
        QTest.keyClicks(QApplication.focusWidget(), text)
        self.press("Return")

    def click(self, widget, position=None, keys=NO_KEY):
        QTest.mouseClick(widget, LEFT, keys, widget.rect().center() if position is None else position)
        QApplication.processEvents()

    def click_row(self, view, text):
        (item,) = view.findItems(text, Qt.MatchFlag.MatchContains | Qt.MatchFlag.MatchRecursive)[:1]
        view.scrollToItem(item)
        self.click(view.viewport(), view.visualItemRect(item).center())

    def drag(self, widget, start, end, keys=NO_KEY, release=True):
        QTest.mousePress(widget, LEFT, keys, start)
        for position in ((start + end) / 2, end):
            QTest.mouseMove(widget, position)
        if release:
            QTest.mouseRelease(widget, LEFT, keys, end)
        QApplication.processEvents()

    def drag_from_palette(self, title, position):
        palette = self.window.palette_panel
        start = palette.visualItemRect(palette.findItems(title, Qt.MatchFlag.MatchExactly)[0]).center()
        self.drag(
            palette.viewport(), start, palette.viewport().mapFromGlobal(self.canvas.mapToGlobal(position))
        )

    def figure(self, label):
        return next(each for each in self.window.editor.drawing.nodes.values() if each.element.label == label)

    def at(self, label, dx=0, dy=0):
        return self.window.editor.mapFromScene(self.figure(label).item.pos()) + QPoint(dx, dy)

    def port(self, label, is_output=True):
        return self.window.editor.mapFromScene(self.figure(label).ports()[is_output])

    def link(self, source, target):
        self.drag(self.canvas, self.port(source), self.at(target))

    def joined(self):
        nodes = self.diagram.nodes_by_id()
        return {f"{nodes[link.source].label}>{nodes[link.target].label}" for link in self.diagram.links}

    def field(self, path):
        """The control of "capacity" or "life.mean" in the Properties dock."""
        widget = self.window.properties
        for name in path.split("."):
            control = next(each for each in widget.findChildren(QWidget, name) if each.isVisible())
            widget = control.parentWidget()
        return control

    def fill(self, path, text):
        control = self.field(path)
        control.setFocus()
        if isinstance(control, QComboBox):
            control.showPopup()
            row = control.model().index(control.findText(text), 0)
            control.view().setCurrentIndex(row)
            QTest.keyClick(control.view(), Qt.Key.Key_Return)
            self._return_to_window()
        else:
            self.press("Ctrl+A", "Backspace")
            self.type(text)

    def command(self, words):
        self.press("Ctrl+Shift+P")
        self.type(words)
        self._return_to_window()

    def _dialog(self, kind):
        def shown():
            return [each for each in self.window.findChildren(kind) if each.isVisible()]

        self.wait(shown)
        return shown()[0]

    def _return_to_window(self):
        """Off screen there is no window manager to do it."""
        QApplication.processEvents()
        if self.window.isVisible() and not QApplication.activeModalWidget():
            self.window.activateWindow()
        QApplication.processEvents()

    def answer(self, text):
        """Returns the message."""
        box = self._dialog(QMessageBox)
        message = box.text()
        self.click(next(button for button in box.buttons() if button.text() == text))
        self._return_to_window()
        return message

    def choose_file(self, path):
        line = self._dialog(QFileDialog).findChild(QLineEdit, "fileNameEdit")
        line.clear()
        QTest.keyClicks(line, str(path))
        QTest.keyClick(line, Qt.Key.Key_Return)
        self._return_to_window()

    def run(self):
        count = len(self.window.jobs.jobs)
        self.press("F5")
        self.wait(lambda: len(self.window.jobs.jobs) > count and not self.window.jobs.active)
        self.settle()  # until the last edit is checked, even a new result counts as stale
        return self.workspace.result.result
