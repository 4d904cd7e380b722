import math

import numpy as np
import pytest
from builders import assert_agrees, column
from scipy import special

import meantime
from meantime.models.editing.items import add_study
from meantime.models.limit_states.studies import DesignStudy, LimitStateStudy, RegionStudy, TrussStudy
from meantime.models.places import replaced

TURN = np.linspace(0, 2 * np.pi, 10_001)
CENTRING = meantime.load("design-centring")


def project(condition, cost="size", low=0, high=20, parameters=(), **outer):
    """x has the mean `size`, and a and b the mean 0; all are normal with the deviation 1."""
    means = {"x": "size", "a": 0, "b": 0}
    inner = {
        "name": "limits",
        "kind": "limit-states",
        "variables": [{"name": name, "mean": mean, "deviation": 1} for name, mean in means.items()],
        "limits": [{"name": "g", "condition": condition}],
        "cost": cost,
        "samples": 5000,
    }
    ranges = [{"name": "size", "low": low, "high": high, **outer.pop("more", {})}]
    outer = {"name": "design", "kind": "reliable-design", "study": "limits", "ranges": ranges, **outer}
    parameters = [{"name": "size", "value": 1}, *parameters]
    return meantime.from_dict({"format_version": 1, "parameters": parameters, "studies": [outer, inner]})


@pytest.mark.parametrize(
    ("made", "best"),
    [
        (project("x >= 2 + a"), 2 + 3 * math.sqrt(2)),
        (project("x >= 2 + a", target=0), 2),
        (project("x >= 2 + a", low=0.01, high=1000, more={"logarithmic": True}), 2 + 3 * math.sqrt(2)),
        (project("x >= 2 and x <= 12", cost="-size"), 9),
        (project("size >= a + 0.5 * b^2"), 5),  # the plain iteration stays at the saddle, 3
        (project("size >= a - 0.5 * (b - 1)^2"), np.max(3 * np.cos(TURN) - (3 * np.sin(TURN) - 1) ** 2 / 2)),
        (project("min(size - a, 5 * (size - 1 - b)) >= 0"), 4),
    ],
)
def test_designs_with_known_answers(made, best):
    assert meantime.run(made).measures["best.size"].value == pytest.approx(best, abs=2e-3)


def test_the_welded_beam():
    beam, previews = meantime.load("welded-beam"), []
    result = meantime.run(beam, samples=5000, progress=lambda fraction, text: previews.append(text))
    assert result.measures["cost"].value == pytest.approx(2.5913, abs=5e-5)
    assert list(column(result.tables["design"], "Best").values()) == pytest.approx(
        [5.730, 200.90, 210.60, 6.239], rel=0.002
    )
    assert result.curves["progress"].plot.panel == "optimisation"
    assert "Generation 2" in previews
    applied = meantime.run(result.proposals[0].applied_to(beam), "rating", samples=2).measures
    assert 3 <= applied["beta"].value < 3.001
    assert result.warnings == []


def test_the_ten_bar_truss():
    result = meantime.run("ten-bar-truss", samples=6000)
    assert 665 < result.measures["mass"].value <= 665.7
    assert result.measures["beta.mode_1"].value == pytest.approx(3, abs=0.001)
    assert 'Limit "mode_3": sampling gives a lower index than FORM' in "".join(result.warnings)
    assert 'Limit "mode_3" misses the target' in "".join(result.warnings[:2])


def test_a_truss_can_be_designed_by_its_shape():
    made = add_study(
        meantime.from_dict({"format_version": 1, "parameters": [{"name": "rise"}]}), TrussStudy, None
    )[0]
    nodes = [list(row) for row in made.table("Nodes").rows]
    nodes[2][2] = "ridge"
    changes = {
        ("tables", "Nodes", "rows"): nodes,
        ("studies", "truss", "definitions"): [{"name": "ridge", "value": "rise"}],
    }
    made, place = add_study(replaced(made, changes), DesignStudy, None, "truss")
    result = meantime.run(made, place[1], samples=2)
    rise = result.measures["best.rise"].value
    assert result.measures["beta"].value == pytest.approx(3, abs=1e-3)
    assert (
        meantime.run(made, "truss", parameters={"rise": 0.99 * rise}, samples=2).measures["beta"].value < 2.99
    )


def test_a_cancelled_design_keeps_its_best_and_says_so():
    result = meantime.run(project("x >= 2"), progress=lambda fraction, text: text == "Generation 2")
    assert result.warnings[0].startswith("Cancelled")
    assert result.measures["best.size"].value > 4.99


def test_a_linked_parameter_is_resolved_unless_the_design_changes_it():
    link = {"name": "demand", "value": 9, "study": "source", "measure": "cost"}
    made = project("x >= demand", parameters=[link])
    source = LimitStateStudy(name="source", limits=[{"name": "g"}], cost=4)
    assert meantime.run(replaced(made, {("studies", "source"): source})).measures[
        "cost"
    ].value == pytest.approx(7, abs=1e-3)
    with pytest.raises(meantime.MeantimeError, match='"demand" comes from a study that depends on "size"'):
        meantime.run(replaced(made, {("studies", "source"): source.changed(cost="size")}))


@pytest.mark.parametrize(
    ("made", "cause"),
    [
        (project("x >= 19", generations=5), 'no design was found that reaches the index 3; .* for "g"'),
        (project("x >= 2", cost=None), "a cost to minimise"),
        (project("x >= 2", cost="sqrt(-1 - size)", generations=2), "Cost: the formula has no value"),
        (project("x >= 30", kind="acceptability-region"), 'no cell is acceptable: "g" never holds'),
        (project("x >= 3", kind="acceptability-region", more={"cells": 1e8}), "use fewer"),
    ],
)
def test_bad_input_is_named(made, cause):
    with pytest.raises(meantime.MeantimeError, match=cause):
        meantime.run(made)


@pytest.mark.parametrize(
    ("study", "cells", "margin", "best"),
    [
        ("triangle", 600, 8, ["9, 9", "9, 10", "10, 9"]),
        ("triangle-diamond", 600, 10, ["11, 11", "11, 12", "12, 11", "13, 11"]),
        ("divider", 483, 5, 17),
        ("divider-diamond", 483, 10, ["25, 25", "26, 26", "27, 27", "28, 28"]),
        ("ball", 4945, 6, ["11, 11, 11"]),
        ("ball-diamond", 4945, 10, ["11, 11, 11"]),
    ],
)
def test_acceptability_regions(study, cells, margin, best):
    result = meantime.run(CENTRING, study, samples=2)
    assert (result.measures["acceptable_cells"].value, result.measures["margin"].value) == (cells, margin)
    found = list(column(result.tables["best_cells"], "Cell").values())
    assert (len(found) if study == "divider" else found) == best


def test_volumes_centroids_and_the_map():
    triangle, divider = (meantime.run(CENTRING, name, samples=2) for name in ("triangle", "divider"))
    found = [triangle.measures[name].value for name in ("volume", "centroid.x", "centroid.y", "room.x")]
    assert found == pytest.approx([6, 1.33167, 1.00167, 0.8], abs=1e-5)
    assert [divider.measures[f"centroid.R{each}"].value for each in "12"] == pytest.approx(
        [5.20340] * 2, abs=1e-5
    )
    assert triangle.fields["margin"].values[9][8] == 8


def test_the_yield_at_the_best_centre():
    made = project("x >= 3 and x <= 7", high=10, kind="acceptability-region", more={"cells": 25})
    result = meantime.run(made)
    assert result.proposals[0].parameters == {"size": 5}
    assert_agrees(result.measures["yield"], 1 - 2 * special.ndtr(-2))


def test_new_studies_run():
    made = add_study(meantime.from_dict({"format_version": 1}), LimitStateStudy, None)[0]
    assert meantime.run(made, samples=5000).measures["beta"].value > 3
    assert DesignStudy.first_values(meantime.load("bridge"), None, "exact") is None
    for kind in (DesignStudy, RegionStudy):
        made, place = add_study(project("x >= -2.2"), kind, None, "design")
        assert 0.5 < meantime.run(made, place[1]).measures["best.size"].value < 2
