import pytest
from builders import component, events, project, tree

import meantime
from meantime.models.editing import clipboard, items

ABC = events(a=0.1, b=0.1, c=0.1)


def grouped(*members, **group):
    parts = [each | {"group": "G"} for each in members]
    return project(tree(t="and a b"), parts, groups=[{"name": "G", **group}])


@pytest.mark.parametrize(
    ("made", "message"),
    [
        (project(tree(t="or x", x="and y a", y="or x b"), ABC), "is an input of itself"),
        (project(tree(t="4 a b c"), ABC), "needs 4 inputs but has 3"),
        (project(tree(t="xor a b c"), ABC), r"takes 2 input\(s\) but has 3"),
        (project(tree(t="or a x", x="and"), ABC), "has no input"),
        (project(tree(t="or a", u="or b"), ABC), "several top gates"),
        (project(tree(t="or a"), ABC, gate="x"), 'has no gate "x"'),
        (project(tree(t="or a"), [component("a", 10, None, test_interval=5)]), "needs a repair law"),
        (grouped(*events(a=0.1, b=0.2)), '"b" differs from "a"'),
        (grouped(*ABC, model="alpha-factor", factors=[0.9, 0.1]), "3 members need 3 factor"),
        (grouped(*ABC, factors=[1.5]), "must be at most 1"),
    ],
)
def test_faults_stop_a_study(made, message):
    with pytest.raises(meantime.MeantimeError, match=message):
        meantime.run(made)


def test_a_renamed_gate_keeps_its_transfers_and_studies():
    other = tree("Other", u="or x")
    other["nodes"][1] = {"id": "u.0", "kind": "transfer", "tree": "System", "gate": "x"}
    made = project([tree(top="x", t="and x c", x="or a b"), other], ABC, kind="exact", gate="x")
    renamed = items.rename(made, ("models", "System", "nodes", "x"), "Either")
    assert meantime.check(renamed) == []
    assert renamed.study().gate == renamed.models[0].top == renamed.models[1].nodes[1].gate == "Either"


def test_transfers_inside_a_pasted_branch_follow_the_copy():
    made = project(tree(t="and x c", x="or a b"), ABC)
    clipping = clipboard.copy_elements(made, "System", {node.id for node in made.models[0].nodes})
    pasted, ids = clipboard.paste(made, "System", clipping, (0, 0))
    assert [node.gate for node in pasted.models[0].nodes if node.id in ids and node.kind == "transfer"] == [
        "x 2"
    ]
