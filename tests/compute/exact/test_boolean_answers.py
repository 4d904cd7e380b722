import math

import pytest
from builders import blocks, column, events, project, tree
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import chance_of, gate_occurs, minimal, random_block_diagrams, random_gates, reaches_end, subsets

import meantime

PROBABILITY = st.sampled_from([0, 1, 1e-12, 1e-3, 0.5, 1 - 1e-9]) | st.floats(0.01, 0.99)


def exact(model, probabilities, **more):
    return meantime.run(project(model, events(**probabilities), kind="exact", **more))


def listed_sets(table):
    return [frozenset(row[-1].split(", ")) - {""} for row in table.rows]


@settings(max_examples=250)
@given(st.booleans().flatmap(random_gates), st.fixed_dictionaries(dict.fromkeys("abcdefg", PROBABILITY)))
def test_random_trees_agree_with_enumeration(gates, p):
    result = exact(tree(top="g0", **gates), p, listed=200)
    cuts = {down for down in subsets(p) if gate_occurs(gates, "g0", down)}
    top = chance_of(cuts.__contains__, p)
    assert result.measures["probability"].value == pytest.approx(top, rel=1e-12, abs=0)
    assert result.measures["availability"].value == pytest.approx(
        chance_of(lambda down: down not in cuts, p), rel=1e-12, abs=0
    )
    paths = {frozenset(p) - down for down in subsets(p) if down not in cuts}
    for kind, truth in (("cut", minimal(cuts)), ("path", minimal(paths))):
        table = result.tables[f"{kind}_sets"]
        assert result.measures[f"minimal_{kind}_sets"].value == len(truth) == len(table.rows)
        assert set(listed_sets(table)) == truth
        chances = [row[0] for row in table.rows]
        assert chances == pytest.approx(sorted(chances, reverse=True), rel=1e-9, abs=0)
    if top == 0 or "importance" not in result.tables:
        return
    table = result.tables["importance"]
    for name, birnbaum in column(table, "Birnbaum").items():
        if_up, if_down = (chance_of(cuts.__contains__, p | {name: state}) for state in (0, 1))
        assert birnbaum == pytest.approx(if_down - if_up, abs=1e-13 * max(if_up, if_down))
        assert column(table, "RAW")[name] == pytest.approx(if_down / top, rel=1e-8, abs=0)
        assert column(table, "RRW")[name] == pytest.approx(
            top / if_up if if_up else math.inf, rel=1e-8, abs=0
        )
        if "Fussell-Vesely" in table.columns:
            own = [cut for cut in minimal(cuts) if name in cut]
            union = chance_of(lambda down, own=own: any(cut <= down for cut in own), p)
            assert column(table, "Fussell-Vesely")[name] == pytest.approx(union / top, rel=1e-8, abs=0)


@given(
    random_gates(True),
    st.fixed_dictionaries(dict.fromkeys("abcdefg", st.floats(0.01, 0.99))),
    st.integers(1, 4),
)
def test_a_short_list_holds_the_likeliest_sets(gates, p, count):
    whole, short = (
        exact(tree(top="g0", **gates), p, listed=each).tables["cut_sets"].rows for each in (200, count)
    )
    assert [row[0] for row in short] == pytest.approx([row[0] for row in whole[:count]])


@given(random_block_diagrams())
def test_random_block_diagrams_agree_with_enumeration_also_when_redrawn(diagram):
    p = dict(zip("abcde", (0.1, 0.2, 0.3, 0.4, 0.5), strict=True))
    made, truth = (
        project(diagram, events(**p), kind="exact"),
        chance_of(lambda down: not reaches_end(diagram, down), p),
    )
    for _ in range(3 if 0 < truth < 1 - 1e-9 else 1):
        assert meantime.run(made, made.studies[-1].name).measures["probability"].value == pytest.approx(truth)
        made = meantime.redraw(made, made.models[-1].name) if 0 < truth < 1 - 1e-9 else made


@given(random_gates(True))
def test_a_tree_redrawn_as_blocks_keeps_its_cut_sets(gates):
    made = meantime.redraw(
        project(tree(top="g0", **gates), events(**dict.fromkeys("abcdefg", 0.1)), kind="exact")
    )
    before, after = (
        set(listed_sets(meantime.run(made, study.name).tables["cut_sets"])) for study in made.studies
    )
    assert before == after


def test_a_tree_with_a_negation_is_not_redrawn():
    with pytest.raises(meantime.MeantimeError, match="a failure can mend"):
        meantime.redraw(project(tree(t="xor a b"), events(a=0.1, b=0.1)))


@pytest.mark.parametrize(
    ("model", "p", "truth"),
    [
        (tree(t="and x y", x="or a b", y="or a c"), dict.fromkeys("abc", 0.1), 0.109),
        (tree(t="2 a b c"), dict.fromkeys("abc", 0.2), 0.104),
        (blocks("S>a>b>E"), {"a": 0, "b": 0.1}, 0.1),
        (blocks("S>a>E S>b>E"), {"a": 1, "b": 0.9}, 0.9),
        (tree(t="and a b c"), dict.fromkeys("abc", 1e-100), 1e-300),
    ],
)
def test_known_traps(model, p, truth):
    assert exact(model, p).measures["probability"].value == pytest.approx(truth, rel=1e-14, abs=0)


def test_any_gate_can_be_the_top():
    model = tree(t="and x c", x="or a b")
    assert exact(model, dict.fromkeys("abc", 0.1), gate="x").measures["probability"].value == pytest.approx(
        0.19
    )


def test_each_definition_of_importance_has_its_own_name():
    table = exact(tree(t="or a x", x="and b c"), dict.fromkeys("abc", 0.1)).tables["importance"]
    figures = [column(table, name)["b"] for name in ("Fussell-Vesely", "Diagnostic", "Criticality")]
    assert figures == pytest.approx([0.091743, 0.174312, 0.082569], abs=5e-7)


def test_an_event_in_every_cut_set_has_an_infinite_worth():
    result = exact(tree(t="and a x", x="or b c"), dict.fromkeys("abc", 0.1))
    assert column(result.tables["importance"], "RRW")["a"] == math.inf
    assert "Infinity" in result.to_dict()["tables"]["importance"]["rows"][0]


def test_the_example_of_kvassay_levashenko_and_zaitseva():
    result = exact(blocks("S>x1>x2>E x1>x3>E"), {"x1": 0.1, "x2": 0.3, "x3": 0.35})
    assert result.measures["availability"].value == pytest.approx(0.8055)
    for heading, truth in {
        "Structural": (0.75, 0.25, 0.25),
        "Modified structural": (1, 0.5, 0.5),
        "Birnbaum": (0.895, 0.315, 0.27),
        "Criticality": (0.460154, 0.485861, 0.485861),
    }.items():
        found = column(result.tables["importance"], heading)
        assert [found[name] for name in ("x1", "x2", "x3")] == pytest.approx(truth, abs=5e-7)
    assert result.tables["polynomial"].rows == [[1, "x1 × x2"], [1, "x1 × x3"], [-1, "x1 × x2 × x3"]]
    critical = sorted((row[0], row[2]) for row in result.tables["critical_states"].rows)
    assert critical == [("x1", "nothing else"), ("x1", "x2"), ("x1", "x3"), ("x2", "x3"), ("x3", "x2")]


def test_each_column_of_a_matrix_equals_the_tree_with_those_states():
    gates = {"t": "or x y", "x": "and a h1 n2", "y": "and b c h2 n1", "n1": "not h1", "n2": "not h2"}
    model, p = tree(houses=["h1", "h2"], **gates), {"a": 0.1, "b": 0.2, "c": 0.3}
    modes = {"none": [], "first": ["h1"], "second": ["h2"], "both": ["h1", "h2"]}
    columns = [{"name": name, "true_houses": true} for name, true in modes.items()]
    result = meantime.run(
        project(model, events(**p), houses={"h1": True, "h2": True}, kind="house-matrix", modes=columns)
    )
    for (name, true), truth in zip(modes.items(), (0, 0.1, 0.06, 0), strict=True):
        alone = exact(model, p, houses={house: house in true for house in ("h1", "h2")})
        assert (
            result.measures[f"probability.{name}"].value
            == alone.measures["probability"].value
            == pytest.approx(truth)
        )
        assert result.tables[f"cut_sets.{name}"].rows == alone.tables["cut_sets"].rows
    assert result.warnings == [
        f'Mode "{name}": The top event cannot occur: there is no cut set.' for name in ("none", "both")
    ]
    assert column(result.tables["modes"], "second")["h2"] == "true"


@pytest.mark.parametrize(
    ("model", "factors", "all_three"),
    [
        ("beta-factor", [0.1], 0.1),
        ("multiple-greek-letter", [0.1, 0.3], 0.03),
        ("alpha-factor", [0.9, 0.07, 0.03], 0.09 / 1.13),
    ],
)
def test_a_group_keeps_each_members_total_and_gives_the_shared_part(model, factors, all_three):
    members = [each | {"group": "G"} for each in events(a=1e-9, b=1e-9, c=1e-9)]
    for gate, truth in (("or a", 1e-9), ("and a b c", 1e-9 * all_three)):
        made = project(
            tree(t=gate), members, groups=[{"name": "G", "model": model, "factors": factors}], kind="exact"
        )
        assert meantime.run(made).measures["probability"].value == pytest.approx(truth, rel=1e-7, abs=0)
