import pytest

import meantime
from meantime.models.dependencies import fingerprint
from meantime.models.diagrams.layout import laid_out
from meantime.models.editing import diagrams, items
from meantime.models.editing.clipboard import copy_elements, paste
from meantime.models.project import Project

BRIDGE = meantime.load("bridge")


def test_renaming_carries_every_use_along():
    project = items.rename(BRIDGE, ("parameters", "life_scale"), "eta")
    project = items.rename(project, ("components", "A"), "Pump")
    project = items.rename(project, ("models", "Bridge"), "Net")
    assert project.component("Pump").life.scale == "eta"
    assert meantime.run(project, samples=500).measures == meantime.run(BRIDGE, samples=500).measures


def test_what_is_in_use_cannot_be_removed():
    with pytest.raises(meantime.MeantimeError, match='"life_scale" is still used by Component "A"'):
        items.remove_items(BRIDGE, [("parameters", "life_scale")])


@pytest.mark.parametrize(("same", "shown"), [(False, "A 2"), (True, "A")])
def test_a_pasted_block_is_other_equipment_unless_the_same_is_asked_for(same, shown):
    project, (node,) = paste(BRIDGE, "Bridge", copy_elements(BRIDGE, "Bridge", {"a"}), (0, 0), same)
    assert project.model("Bridge").nodes_by_id()[node].component == shown
    assert project.component(shown).life == BRIDGE.component("A").life


def test_pasting_into_another_project_brings_laws_and_parameters():
    empty, (_, model) = items.add_model(Project(), type(BRIDGE.models[0]))
    project, _ = paste(empty, model, copy_elements(BRIDGE, "Bridge", {"a", "d"}), (0, 0))
    assert list(project.named("components")) == ["A", "D"]
    assert project.scope()("life_scale") == 1000
    assert len(project.model(model).links) == 1


def test_only_what_matters_makes_a_result_stale():
    def mark(project):
        return fingerprint(project, project.studies[0])

    assert mark(diagrams.move_nodes(BRIDGE, "Bridge", {"a": (5, 5)})) == mark(BRIDGE)
    assert mark(BRIDGE.with_parameters({"life_shape": 2})) != mark(BRIDGE)


def test_the_layout_runs_from_left_to_right():
    positions = laid_out(BRIDGE.models[0])
    assert all(positions[link.source][0] < positions[link.target][0] for link in BRIDGE.models[0].links)
