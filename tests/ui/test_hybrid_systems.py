from PySide6.QtWidgets import QApplication


def lit(user):
    return {each.element.label for each in user.window.editor.drawing.nodes.values() if each.shade}


def test_a_model_is_written_with_help_as_one_types(user):
    user.command("new hybrid")
    editors = user.window.properties.sections[0].form.editors
    user.click(editors["variables"].adder)
    user.fill("variables.name", "wear")
    line = user.field("variables.flow")
    line.setFocus()
    user.qtbot.keyClicks(line, "2 * wor")
    assert line._completer.model().stringList() == ["working"]
    assert 'no parameter, variable or state "wor"' in line.parentWidget().remark.text()
    user.qtbot.keyClicks(line, "king")
    QApplication.processEvents()
    assert user.workspace.apply_pending_input()
    assert user.diagram.variables[0].flow == "2 * working"


def test_the_history_lights_up_the_states(user):
    user.open("holdup-tank")
    user.workspace.select([("studies", "simulation")])
    user.fill("samples", "100")
    result = user.run()
    tables = user.window.result_panels["Tables"]
    user.window.bring_forward("Tables")
    tables.tabs.setCurrentIndex(1)
    tables.view.selectRow(len(result.tables["history"].rows) - 1)
    assert any("stuck" in label for label in lit(user))
    tables.view.selectRow(0)
    assert lit(user) == {"p1_on", "p2_off", "valve_on", "intact"}


def test_a_plant_is_opened_as_a_hybrid_system(user):
    user.open("gas-case-2")
    user.command("open as hybrid")
    user.wait(lambda: user.diagram.kind == "hybrid")
    user.settle()
    assert user.workspace.problems == []
    assert user.workspace.study == "hybrid mission"
