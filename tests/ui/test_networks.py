import pytest
from PySide6.QtWidgets import QDialog


def test_a_network_is_drawn_with_parallel_links_and_coloured(user):
    user.command("new network")
    user.fill("link_failure_probability", "0.1")
    user.link("Source", "Terminal")
    user.link("Terminal", "Source")
    assert user.run().measures["unreliability"].value == pytest.approx(0.01)
    first, second = user.window.editor.drawing.links.values()
    assert first.shade.strength == 1
    assert first.item.path().boundingRect().height() < 1 < second.item.path().boundingRect().height()


def test_a_ring_is_generated(user):
    user.command("new ring")
    user._dialog(QDialog).accept()
    user.wait(lambda: user.project.models)
    assert len(user.diagram.links) == 8


def test_test_data_are_edited_in_a_list(user):
    user.open("tested-bridge")
    user.workspace.select([("studies", "signature")])
    user.field("tests").setCurrentRow(1)
    user.fill("tests.failure_times", "1; 2 d")
    assert user.project.study().tests[1].failure_times == (1, "2 d")
    user.click(user.field("tests").parentWidget().remover)
    assert [each.name for each in user.project.study().tests] == ["T1", "T3"]
