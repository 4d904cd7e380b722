import pytest
from builders import blocks, events, project
from PySide6.QtCore import QPointF


def test_an_optimisation_is_set_up_watched_and_applied(user, tmp_path):
    user.open(project(blocks("S>A>E S>B>E"), events(A="p", B=0.2), {"p": 0.1}, kind="exact", sets="none"))
    user.command("new optimisation")
    user.fill("objective", "probability + 0.001 / p")
    user.fill("population", "6")
    result, panel = user.run(), user.window.result_panels["Optimisation"]
    assert result.measures["best.p"].value == pytest.approx(0.005**0.5, rel=1e-4)
    assert panel.is_in_view and panel.titles(result) == ["Progress", "Designs", "Candidates"]
    assert "Best at" in panel.chart.traces[0].value_near(result.curves["best"], QPointF(1, 0))
    panel.write_picture(tmp_path / "progress.svg")
    assert (tmp_path / "progress.svg").stat().st_size > 5000
    user.click(panel.actions_bar.appliers[0])
    assert user.workspace.scope("p") == result.measures["best.p"].value
    user.press("Ctrl+Z")
    assert user.workspace.scope("p") == 0.1
    panel.tabs.setCurrentIndex(2)
    panel.table_view.selectRow(7)
    user.click(panel.actions_bar.appliers[0])
    assert user.workspace.scope("p") == result.tables["candidates"].rows[7][0]


def test_a_search_is_stopped_and_keeps_its_best(user):
    user.open("rikitake")
    user.press("F5")
    bar = user.window.result_panels["Optimisation"].actions_bar
    user.wait(bar.stop.isVisible)
    user.click(bar.stop)
    user.wait(lambda: not user.window.jobs.active)
    assert user.workspace.result.result.warnings[0].startswith("Stopped after")
    assert bar.appliers[0].isVisible() and not bar.stop.isVisible()
