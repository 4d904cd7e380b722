"""What makes the window easy to use: menus that fit, help, readable plots, and a soft landing."""

import sys
import threading

import pytest
from builders import blocks, component, project
from PySide6.QtWidgets import QApplication, QLineEdit

from meantime.compute import warm_up
from meantime.models.declarations import Data, specs
from meantime.models.studies import Topic
from meantime.ui import preparation, tasks
from meantime.ui.application import ErrorReporter
from meantime.ui.settings import settings


def unit(**study):
    return project(blocks("S>A>E"), [component("A", "life", 10)], {"life": 990}, horizon=1000, **study)


def kinds_of(kind):
    return [kind, *(each for child in kind.__subclasses__() for each in kinds_of(child))]


def test_every_field_has_help_and_the_focus_shows_it(user):
    shown = [(kind.__name__, name, spec) for kind in kinds_of(Data) for name, spec in specs(kind).items()]
    assert [(kind, name) for kind, name, spec in shown if not (spec.help or spec.hidden)] == []
    user.open(unit())
    user.workspace.select([("studies", "study")])
    user.field("seed").setFocus()
    panel = user.window.properties
    assert "same digits" in panel.help.text()
    user.window.resize(user.window.width(), user.window.height() - 100)
    QApplication.processEvents()
    assert panel.help.geometry().bottom() == panel.rect().bottom()
    assert panel.help.width() + panel.verticalScrollBar().sizeHint().width() <= panel.width()


def test_studies_are_offered_by_question_and_only_where_they_fit(user):
    def offered(topic):
        user.window.menus.add_menu.aboutToShow.emit()
        return [each.text().split(":")[0] for each in menus[topic].actions() if each.isVisible()]

    menus = user.window.menus.add_menu.topics
    assert not offered(Topic.PERFORMANCE) and not menus[Topic.PERFORMANCE].menuAction().isVisible()
    user.open("gas-case-1")
    assert "Finite volumes" in offered(Topic.PERFORMANCE) and "Exact analysis" not in offered(
        Topic.PERFORMANCE
    )
    next(each for each in menus[Topic.CHANGE].actions() if each.text().startswith("Sweep")).trigger()
    assert user.project.studies[-1].kind == "sweep"


def test_an_earlier_run_is_laid_over_and_the_keys_read_values(user):
    user.open(unit(kind="exact"))
    panel = user.window.result_panels["Curves"]
    user.run()
    assert not panel.overlay.isVisible()
    user.workspace.edit("Change", lambda made: made.with_parameters({"life": 90}))
    user.run()
    user.click(panel.overlay)
    assert [each.line.getData()[1][-1] for each in panel.chart.traces] == pytest.approx([0.9, 0.99])
    assert panel.chart.legends[0].entries[1][0].endswith("1 run ago")
    panel.chart.setFocus()
    user.press("Right")
    assert user.window.statusBar().currentMessage().endswith(": 0.99")
    user.click(panel.log_x)
    assert panel.chart.traces[0].line.getData()[0][-1] == pytest.approx(3)


def test_the_chosen_device_is_kept_and_used(user):
    user.open(unit(samples=10))
    user.command("compute on a cluster")
    user.wait(QApplication.activeModalWidget)
    (dialog := QApplication.activeModalWidget()).findChild(QLineEdit).setText("no address")
    dialog.accept()
    user.wait(lambda: settings().device == "cluster")
    settings.cache_clear()
    user.window.run()
    assert "tcp://HOST:PORT" in user.answer("OK")
    user.command("compute on the cpu")
    user.wait(lambda: settings().device == "cpu")
    assert (user.run().device, user.workspace.result.result.device_note) == ("cpu", "")


def test_an_unexpected_error_gives_a_log_and_loses_no_work(user):
    user.open(unit())
    user.workspace.edit("Change", lambda made: made.with_parameters({"life": 5}))
    try:
        raise KeyError("<b>lost</b>")
    except KeyError:
        ErrorReporter(user.window)(*sys.exc_info())
    assert "<b>lost</b>" in user.answer("Copy the log")
    user.wait(lambda: "Traceback" in QApplication.clipboard().text())
    user.wait(user.window.files.autosave.copy.file.exists)
    assert user.window.files.autosave.copy.read().project == user.project


@pytest.mark.parametrize("code", [0, 1])
def test_engines_are_compiled_in_the_background_until_that_succeeds(user, monkeypatch, tmp_path, code):
    monkeypatch.setattr(warm_up, "cache_folder", lambda: tmp_path)
    monkeypatch.setattr(
        warm_up, "command_for", lambda part: [sys.executable, "-S", "-c", f"raise SystemExit({code})"]
    )
    monkeypatch.setattr(preparation, "_MILLISECONDS_AFTER_THE_START", 0)
    said = []
    work = preparation.Preparation(said.append)
    user.wait(lambda: said.count("") == (1 if code else len(warm_up.PARTS)))
    work.stop()
    assert warm_up.is_prepared() == (code == 0)


def test_garbage_is_destroyed_on_the_window_s_thread(user):
    class Cycle:
        def __init__(self):
            self.itself = self

        def __del__(self):
            threads.add(threading.current_thread())

    threads = set()
    work = tasks.in_thread(lambda: sum(bool(Cycle()) for _ in range(5000)))
    user.wait(lambda: work.done() and threads)
    assert threads == {threading.main_thread()}
