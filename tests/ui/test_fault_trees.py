import pytest
from builders import events, project, tree
from PySide6.QtCore import QPointF, Qt

import meantime
from meantime.compute.exact import study
from meantime.models.errors import LimitError


def glance(user):
    label = user.window.status.glance
    user.wait(lambda: not label.refresher.is_busy)
    return label.text()


def add_event(user, name, probability):
    user.press("E")
    user.type(name)
    user.fill("life", "Probability")
    user.fill("life.probability", probability)
    user.press("F6")


def test_a_tree_is_drawn_by_keys_and_its_answer_follows_each_edit(user):
    user.command("new fault tree")
    user.press("PgDown")
    add_event(user, "Pump", "0.1")
    assert "0.9 (down 0.1)" in glance(user)
    user.press("A")
    user.type("Both valves")
    assert "problems" in glance(user)
    add_event(user, "V1", "0.2")
    add_event(user, "V2", "0.5")
    assert user.joined() == {"Pump>Top event", "Both valves>Top event", "V1>Both valves", "V2>Both valves"}
    assert "down 0.19" in glance(user)
    user.click(user.canvas, user.at("Both valves", dy=-15))
    assert glance(user).startswith("Both valves: Exact availability: 0.9 ")
    user.press("Ctrl+G")
    user.type("or gate")
    user._return_to_window()
    assert "down 0.6" in glance(user)
    assert user.run().measures["probability"].value == pytest.approx(0.64)


def test_importance_colours_the_diagram_until_it_is_stale(user):
    user.open(project(tree(t="or a b"), events(a=0.1, b=0.001), kind="exact"))
    user.run()
    assert user.figure("a").shade.strength == 1 > 0.02 > user.figure("b").shade.strength
    user.workspace.select([("components", "b")])
    user.fill("life.probability", "0.5")
    user.settle()
    assert user.figure("a").shade is None


def test_a_branch_collapses_moves_along_and_opens_again(user):
    user.open("safety-loop")
    user.click(user.canvas, user.at("Flow is not stopped", dy=-15))
    before = user.figure("Valve 1").element.y
    user.press("Ctrl+E", "Down")
    assert "Valve 1" not in [each.element.label for each in user.window.editor.drawing.nodes.values()]
    gate = user.figure("Flow is not stopped")
    user.click(user.canvas, user.window.editor.mapFromScene(gate.item.pos() + QPointF(0, 52)))
    assert user.figure("Valve 1").element.y == before + 20


def test_the_matrix_is_edited_as_a_table(user):
    user.open("cooling-modes")
    user.workspace.select([("studies", "modes")])
    table = user.field("modes")
    table.setFocus()
    table.setCurrentCell(2, 1)
    user.press("Space")
    assert table.item(2, 1).checkState() == Qt.CheckState.Checked
    table.item(0, 1).setText("Both out")
    user.click(table.parentWidget().adder)
    result = user.run()
    assert result.measures["probability.Both out"].value == 1
    assert result.tables["modes"].columns[1:] == ["Power", "Both out", "B out", "Shutdown", "Mode 1"]


def test_factors_are_typed_as_a_list(user):
    user.open("cooling-modes")
    user.workspace.select([("groups", "Pumps")])
    user.fill("factors", "0.9; 10 %")
    assert meantime.to_dict(user.project)["groups"][0]["factors"] == [0.9, "10 %"]


def test_a_limit_offers_a_simulation(user, monkeypatch):
    def refuse(*_):
        raise LimitError("Too large")

    monkeypatch.setattr(study, "build_diagram", refuse)
    user.open(project(tree(t="or a"), events(a=0.1), kind="exact", horizon=55))
    user.press("F5")
    assert "Too large" in user.answer("Add rare-event sampling")
    user.wait(lambda: user.workspace.study == "rare-event")
    assert user.project.study("rare-event").horizon == 55


def test_a_block_diagram_is_redrawn_as_a_tree(user):
    user.open("bridge")
    before = glance(user)
    user.command("redraw as a fault")
    user.wait(lambda: user.diagram.kind == "fault-tree")
    assert glance(user) == before == "Exact long-run availability: 0.9997488 (down 0.0002512)"
