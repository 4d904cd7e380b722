from itertools import product

import numpy as np
import pytest
from builders import blocks, component, project, tree
from scipy import stats

import meantime

FIGURE_2 = blocks("S>a1>a2>a3>E a1>b1>b2>E a2>b3>b2 b1>b3>a3")
TYPED = [component(name, 5, None, type=name[0]) for name in ("a1", "a2", "a3", "b1", "b2", "b3")]


def signature(result):
    return {tuple(row[:-1]): row[-1] for row in result.tables["signature"].rows}


def test_table_1():
    found = signature(meantime.run("tested-bridge"))
    expected = {(2, 0, 1): 1 / 3, (2, 1, 1): 2 / 3} | {
        (first, second, 1): 1 for first in (3, 4) for second in (0, 1)
    }
    assert found == pytest.approx(dict.fromkeys(product(range(5), range(2), range(2)), 0) | expected)


def test_table_3():
    found = signature(meantime.run(project(FIGURE_2, TYPED, kind="signature")))
    ninths = [[0, 0, 0, 0], [0, 0, 1, 3], [0, 0, 4, 6], [9, 9, 9, 9]]
    assert found == pytest.approx({index: value / 9 for index, value in np.ndenumerate(ninths)})


@pytest.mark.parametrize(
    ("first", "second", "lower", "upper"),
    [
        ([2, 4], [1, 3], [0.5533, 0.4578, 0.1478, 0.1, 0], [1, 1, 0.5533, 0.4578, 0.1478]),
        ([1, 3], [2, 4], [0.5533, 0.23, 0.1478, 0, 0], [1, 0.6667, 0.5533, 0.23, 0.1478]),
    ],
)
def test_table_4(first, second, lower, upper):
    tests = [{"name": "a", "failure_times": first}, {"name": "b", "failure_times": second}]
    band = meantime.run(project(FIGURE_2, TYPED, kind="signature", horizon=4, points=5, tests=tests)).curves[
        "predictive"
    ]
    assert (band.low, band.high) == (pytest.approx(lower, abs=5e-5), pytest.approx(upper, abs=5e-5))


@pytest.mark.parametrize("time", [0.7, 2.5, 3.3])
def test_the_bayesian_bounds_equal_a_search_over_the_priors(time):
    made = meantime.load("tested-bridge")
    study = made.study().changed(horizon=time, points=2)
    result = meantime.run(made.changed(studies=(study,)))
    weights = []
    for size, test in zip((4, 1, 1), study.tests, strict=True):
        spell, alive = (
            sum(each <= time for each in test.prior_times),
            sum(each > time for each in test.failure_times),
        )
        priors = product(
            np.linspace(test.least_strength, test.most_strength, 21),
            np.linspace(test.prior_low[spell], test.prior_high[spell], 3),
        )
        weights.append(
            [
                stats.betabinom.pmf(
                    range(size + 1), size, n * y + alive + 1e-12, n * (1 - y) + 4 - alive + 1e-12
                )
                for n, y in priors
            ]
        )
    values = np.einsum(
        "ijk,ai,bj,ck->abc", np.reshape(list(signature(result).values()), (5, 2, 2)), *weights, optimize=True
    )
    assert result.measures["bayesian_lower"].value == pytest.approx(values.min(), abs=1e-5)
    assert result.measures["bayesian_upper"].value == pytest.approx(values.max(), abs=1e-5)


def test_the_grid_with_three_types_gives_its_exact_reliability():
    (model,) = meantime.to_dict(meantime.load("grid:6x6"))["models"]
    for index, link in enumerate(model["links"]):
        link["failure_probability"] = (0.1, 1e-3, 1e-7)[index % 3]
    by_signature, exact = (
        meantime.run(project(model, parameters={"q": 0}, kind=kind)) for kind in ("signature", "exact")
    )
    assert len(signature(by_signature)) == 21**3
    assert by_signature.measures["unreliability"].value == pytest.approx(
        exact.measures["unreliability"].value, rel=1e-11
    )


@pytest.mark.parametrize(
    ("made", "message"),
    [
        (project(tree(t="xor a1 a2"), TYPED, kind="signature"), "never mend"),
        (project(FIGURE_2, TYPED, kind="signature", tests=[{"name": "c"}]), 'no type "c"'),
        (
            project(FIGURE_2, [component("a1", 9, None, type="a"), *TYPED[1:]], kind="signature"),
            "different laws",
        ),
    ],
)
def test_what_has_no_signature_is_refused(made, message):
    with pytest.raises(meantime.MeantimeError, match=message):
        meantime.run(made)
