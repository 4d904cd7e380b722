import math

import numpy as np
import pytest
from builders import assert_agrees
from scipy import optimize, special, stats

import meantime


def rated(condition, variables=None, tables=(), **study):
    """By default of two standard normal variables, a and b. A variable is (mean, deviation, law)."""
    variables = variables or {"a": (0, 1), "b": (0, 1)}
    listed = [
        {"name": name, **dict(zip(("mean", "deviation", "law"), given, strict=False))}
        for name, given in variables.items()
    ]
    limits = [{"name": "g", "condition": condition}]
    study = {
        "name": "study",
        "kind": "limit-states",
        "variables": listed,
        "limits": limits,
        "samples": 20_000,
        **study,
    }
    return meantime.run(meantime.from_dict({"format_version": 1, "tables": tables, "studies": [study]}))


def correlated(*rows):
    table = {"name": "Pairs", "headings": ["first", "second", "correlation"], "rows": rows}
    return {"tables": [table], "correlations": "Pairs"}


@pytest.mark.parametrize("strength", [-2, 1, 13, 41])
def test_a_linear_limit_has_its_closed_form(strength):
    result = rated("load <= strength", {"load": (1, 3), "strength": (strength, 4)})
    beta, table = (strength - 1) / 5, result.tables["design_points"]
    columns = dict(zip(table.columns, zip(*table.rows, strict=True), strict=True))
    assert result.measures["beta.g"].value == pytest.approx(beta, abs=1e-6)
    assert_agrees(result.measures["failure_probability"], special.ndtr(-beta))
    assert columns["Design point"] == pytest.approx([1 + 1.8 * beta] * 2, abs=1e-4)
    assert columns["α"] == pytest.approx([0.6, -0.8], abs=1e-4)
    assert columns["σ ∂β/∂mean"] == pytest.approx([-0.6, 0.8], abs=1e-4)
    assert columns["σ ∂β/∂σ"] == pytest.approx([-0.36 * beta, -0.64 * beta], abs=1e-3)
    assert result.warnings == []


def weibull(spread):
    shape = optimize.brentq(
        lambda k: stats.weibull_min(k).std() / stats.weibull_min(k).mean() - spread, 1, 50
    )
    return stats.weibull_min(shape, scale=10 / math.gamma(1 + 1 / shape))


@pytest.mark.parametrize(
    ("law", "peer"),
    [
        ("lognormal", stats.lognorm(math.sqrt(math.log(1.04)), scale=10 / math.sqrt(1.04))),
        ("gumbel", stats.gumbel_r(10 - np.euler_gamma * math.sqrt(24) / math.pi, math.sqrt(24) / math.pi)),
        ("weibull", weibull(0.2)),
        ("gamma", stats.gamma(25, scale=0.4)),
        ("uniform", stats.uniform(10 - math.sqrt(12), math.sqrt(48))),
    ],
)
def test_each_law_has_its_tails(law, peer):
    assert (peer.mean(), peer.std()) == pytest.approx((10, 2))
    for condition, chance in (("x <= 13.3", peer.sf(13.3)), ("x > 6.8", peer.cdf(6.8))):
        measures = rated(condition, {"x": (10, 2, law), "idle": (1, 0, law)}, samples=2000).measures
        assert measures["form_probability.g"].value == pytest.approx(chance, rel=1e-4)
        assert_agrees(measures["probability.g"], chance)


def test_correlated_variables():
    measures = rated("a + b <= 5", **correlated(["a", "b", 0.6])).measures
    assert measures["beta"].value == pytest.approx(5 / math.sqrt(3.2), abs=1e-6)
    assert_agrees(measures["sampled_beta.g"], 5 / math.sqrt(3.2))


@pytest.mark.parametrize(
    ("condition", "beta", "chance", "cause"),
    [
        ("a >= -3 and a <= 3", 3, 2 * special.ndtr(-3), "around 2 points"),
        ("a^2 + b^2 <= 16", 4, math.exp(-8), "points"),
    ],
)
def test_sampling_tells_where_form_is_wrong(condition, beta, chance, cause):
    result = rated(condition)
    assert result.measures["beta"].value == pytest.approx(beta, abs=1e-4)
    assert_agrees(result.measures["failure_probability"], chance)
    assert "sampling gives a lower index than FORM" in result.warnings[0]
    assert cause in result.warnings[0]


def test_a_nearer_point_than_the_one_the_medians_lead_to_is_found():
    assert rated("min(4 - a, 10 * (3 - b)) >= 0").measures["beta"].value == pytest.approx(3, abs=1e-6)


@pytest.mark.parametrize(
    ("condition", "chance", "cause"),
    [
        ("a <= 1 or b <= 1.5", special.ndtr(-1) * special.ndtr(-1.5), "has a corner"),
        ("floor(a) <= 1.5", special.ndtr(-2), "does not change with any random variable"),
        ("if(a < 2, 5 - a, -1 - a) >= 0", special.ndtr(-2), "jumps"),
        ("2 + sin(a) >= 0", 0, "no values at which its margin changes sign"),
    ],
)
def test_form_that_does_not_converge_names_the_cause_and_sampling_stands_in(condition, chance, cause):
    result = rated(condition)
    assert result.warnings[-1].startswith('Limit "g": FORM does not converge: ')
    assert cause in result.warnings[-1]
    assert "beta" not in result.measures
    assert_agrees(result.measures["failure_probability"], chance)


def test_a_limit_out_of_reach_is_no_fault():
    result = rated("a <= 1000")
    assert (result.measures["beta"].value, result.warnings) == (37, [])
    assert "or more" in result.measures["beta"].remark


def test_a_limit_that_only_looks_out_of_reach_is_found():
    assert rated("exp(a) <= 3000").measures["beta"].value == pytest.approx(math.log(3000), abs=1e-6)


def test_samples_without_a_value_fail_and_are_told():
    result = rated("sqrt(2 + a) + b / 10 <= 2.5")
    assert_agrees(result.measures["failure_probability"], special.ndtr(-2))
    assert any("its formula has no value" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("condition", "settings", "cause"),
    [
        ("a - b", {}, "must be an inequality"),
        ("a <= time", {}, "cannot depend on time"),
        ("a <= c", {}, 'no parameter, variable or state "c"'),
        ("sqrt(a - 1) <= 2", {}, 'Limit "g": its formula has no value at the variables\' means'),
        ("x <= 2", {"variables": {"x": (-1, 1, "lognormal")}}, "must be above 0 for a lognormal law"),
        ("p <= 2", {"definitions": [{"name": "p", "value": "p + a"}]}, "definitions form a cycle"),
        (
            "a <= 2",
            {
                "variables": dict.fromkeys("abc", (0, 1)),
                **correlated(["a", "b", 0.8], ["b", "c", 0.8], ["a", "c", -0.5]),
            },
            'not positive definite: the correlations among "a", "b", "c" contradict',
        ),
    ],
)
def test_bad_input_is_named(condition, settings, cause):
    with pytest.raises(meantime.MeantimeError, match=cause):
        rated(condition, **settings)


def test_the_welded_beam_and_the_component_that_it_feeds():
    rating = meantime.run("welded-beam", "rating")
    indices = [rating.measures[f"beta.{name}"].value for name in ("shear", "bending", "geometry", "buckling")]
    assert indices == pytest.approx([3.015, 3.277, 3.006, 3.120], abs=0.002)
    chance = rating.measures["failure_probability"].value
    assert special.ndtr(-min(indices)) < chance < special.ndtr(-np.array(indices)).sum()
    assert meantime.run("welded-beam", "hoist").measures["probability"].value == pytest.approx(
        1 - 0.998 * (1 - chance)
    )
    assert meantime.run("welded-beam", "rating", threads=3).measures == rating.measures
