from itertools import product

import pytest
from builders import blocks, component, project
from hypothesis import given, settings
from oracles import is_top_true, random_block_diagrams, reaches_end

import meantime
from meantime.models.structures.logic import structure_of
from meantime.models.structures.parts import Part


@settings(max_examples=300)
@given(random_block_diagrams())
def test_any_directed_graph_agrees_with_a_search(diagram):
    made = project(diagram, [component(name) for name in "abcde"])
    structure = structure_of(made, made.models[0].name)
    for states in product([False, True], repeat=5):
        failed = {name for name, state in zip("abcde", states, strict=True) if state}
        assert is_top_true(structure, {Part(name) for name in failed}) != reaches_end(diagram, failed)


@pytest.mark.parametrize(("separate", "parts"), [(False, 2), (True, 4)])
def test_a_subdiagram_is_the_same_equipment_unless_it_is_a_separate_copy(separate, parts):
    shown = {"kind": "subdiagram", "diagram": "Train", "separate": separate}
    made = project(
        [blocks("S>x>E S>y>E", x=shown, y=shown), blocks("S>A>B>E", "Train")],
        [component("A"), component("B")],
    )
    structure = structure_of(made, made.models[0].name)
    assert len(structure.events) == parts
    assert is_top_true(structure, {structure.events[0]}) != separate


def test_a_long_series_needs_no_recursion():
    names = [f"b{index}" for index in range(3000)]
    made = project(blocks(">".join(["S", *names, "E"])), map(component, names))
    structure = structure_of(made, made.models[0].name)
    assert [(k, len(inputs)) for k, inputs in structure.gates()] == [(1, 3000)]


@pytest.mark.parametrize(
    ("models", "message"),
    [
        (blocks("S>A>E", B={"kind": "block", "component": "A"}), 'Block "A": not connected'),
        (blocks("S>A>v>E", v={"kind": "vote", "k": 2}), "needs 2 inputs but has 1"),
        (blocks("S>Z>E"), '"Z" is not among the project\'s components'),
        (
            [
                blocks("S>x>E", x={"kind": "subdiagram", "diagram": "Inner"}),
                blocks("S>x>E", "Inner", x={"kind": "subdiagram", "diagram": "System"}),
            ],
            "diagrams contain each other in a cycle",
        ),
    ],
)
def test_a_faulty_diagram_stops_the_run(models, message):
    with pytest.raises(meantime.MeantimeError, match=message):
        meantime.run(project(models, [component("A")]))
