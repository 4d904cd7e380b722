import math
from decimal import Decimal, localcontext

import numpy as np
import pytest
from builders import SHARED, assert_agrees, events, needs_shared, project, tree
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import chance_of, gate_occurs, random_gates

import meantime
from meantime.compute.rare_events.convolution import log_tail


def uneven_grid(seed, decades):
    data, random = meantime.to_dict(meantime.load("grid:6x6")), np.random.default_rng(seed)
    for link in data["models"][0]["links"]:
        link["failure_probability"] = 10 ** random.uniform(*decades)
    return meantime.from_dict(data)


@pytest.mark.parametrize("terminals", [["1", "36"], ["8", "29"], ["all"]])
@pytest.mark.parametrize("decades", [(-9, -1), (-4, -2), (-12, -3)])
def test_probabilities_that_differ_by_orders_of_magnitude(decades, terminals):
    made = uneven_grid(len(terminals[0]), decades)
    truth = meantime.run(made, terminals=terminals).measures["unreliability"].value
    result = meantime.run(made, "importance-sampling", samples=200_000, terminals=terminals)
    assert_agrees(result.measures["unreliability"], truth)
    assert result.measures["relative_error"].value < 0.01
    assert result.warnings == []


def test_permutation_with_uneven_rates():
    made = uneven_grid(1, (-5, -2))
    truth = meantime.run(made).measures["unreliability"].value
    assert_agrees(meantime.run(made, "permutation", samples=100_000).measures["unreliability"], truth)


@settings(max_examples=300)
@given(st.lists(st.floats(-7, 2.5).map(lambda power: 10**power), min_size=1, max_size=60))
def test_the_stable_convolution_equals_the_textbook_sum_in_long_arithmetic(steps):
    with localcontext(prec=700):
        rates = np.cumsum([Decimal(each) for each in steps])
        truth = sum(
            (-own).exp() * math.prod(other / (other - own) for other in rates if other != own)
            for own in rates
        )
        expected = float(truth.ln())
    assert log_tail(np.cumsum([0.0, *steps[1:]]), steps[0]) == pytest.approx(expected, abs=1e-7)


@settings(max_examples=30)
@given(st.booleans().flatmap(lambda is_coherent: st.tuples(st.just(is_coherent), random_gates(is_coherent))))
def test_fault_trees_are_sampled_too(case):
    (is_coherent, gates), p = case, dict(zip("abcdefg", (0.3, 0.01, 0.5, 1, 0, 0.9, 0.07), strict=True))
    truth = chance_of(lambda down: gate_occurs(gates, "g0", down), p)
    for method in ["crude", "importance-sampling"] + ["permutation"] * is_coherent:
        made = project(tree(top="g0", **gates), events(**p), kind="rare-event", method=method, samples=30_001)
        measure = meantime.run(made).measures["probability"]
        assert abs(measure.value - truth) <= 1.2 * (measure.high - measure.low) + 1e-7


@needs_shared
@pytest.mark.parametrize(
    ("name", "truth"),
    [("edf9206", 8.61500160702e-12), ("das9205", 1.38407735412e-08), ("das9601", 0.00423440288737)],
)
def test_public_trees_by_importance_sampling(name, truth):
    result = meantime.run(
        SHARED / "openpsa" / "aralia" / f"{name}.xml", "importance-sampling", samples=300_000
    )
    assert_agrees(result.measures["probability"], truth)


def test_no_failure_seen_gives_an_upper_bound():
    result = meantime.run("grid-network", "crude", parameters={"q": 1e-6}, samples=10_000)
    assert result.measures["unreliability"].value == 0 < result.measures["unreliability"].high < 4e-4
    assert "upper bound" in result.warnings[0]


def test_degenerate_weights_get_a_warning():
    made = meantime.load("grid-network")
    made = made.changed(studies=(made.studies[2].changed(sampling_probability=0.4),))
    assert "degenerated" in meantime.run(made, samples=100_000).warnings[0]


@pytest.mark.parametrize("study", ["crude", "importance-sampling", "permutation"])
def test_one_seed_gives_the_same_digits_on_any_number_of_threads(study):
    one, three = (
        meantime.run("dodecahedron", study, parameters={"q": 0.1}, samples=100_001, threads=each)
        for each in (1, 3)
    )
    assert one.measures == three.measures
    assert one.samples == 100_001
