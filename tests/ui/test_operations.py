import pytest
from builders import blocks, component, project
from PySide6.QtWidgets import QPushButton


def push(user, text):
    user.click(
        next(
            each
            for each in user.window.properties.findChildren(QPushButton)
            if each.text() == text and each.isVisible()
        )
    )


def test_a_crew_a_mode_and_a_scenario_are_added_in_the_window(user):
    made = project(
        blocks("S>A>E S>B>E"), [component("A", 100, 20), component("B", 100, 20)], {"other": 1, "teams": 1}
    )
    user.open(made)
    user.command("new crew")
    user.fill("size", "teams")
    for name in "AB":
        user.click_row(user.window.project_panel, "System")
        user.workspace.select([("components", name)])
        user.fill("crew", "Crew 1")
    push(user, "Add mode")
    user.fill("failure_modes.name", "Leak")
    user.fill("failure_modes.life", "Never")
    assert user.project.component("B").failure_modes[0].name == "Leak"

    user.command("new scenarios")
    user.fill("horizon", "1 yr")
    push(user, "Add scenario")
    user.fill("scenarios.name", "Two")
    push(user, "Add value")
    user.fill("scenarios.values.name", "teams")
    user.fill("scenarios.values.value", "2")
    change = user.run().measures["Two.availability.change"]
    assert change.value == pytest.approx(0.08 / 1.48 - 1 / 36, rel=0.05)
