import math

import numpy as np
import pytest
from builders import assert_agrees
from pytest import approx
from scipy import integrate, special

import meantime
from meantime.compute.maintenance.wear.process import life_moments, time_failed, visits
from meantime.models.errors import MeantimeError

from .cases import changed, values

CYCLE = ("inspections", "corrective_share", "downtime", "cycle_length")


def run(study, parameters=None, **fields):
    return meantime.run(changed("gamma-wear", study, **fields), parameters=parameters)


@pytest.mark.parametrize(
    ("wear", "mean", "deviation"),
    [(0, 16.4998, 6.6527), (5, 11.4981, 5.4126), (10, 6.4808, 3.8101), (14, 2.2797, 1.8206)],
)
def test_remaining_life(wear, mean, deviation):
    result = run("remaining-life", wear=wear)
    assert values(result, "mean_life", "deviation") == approx([mean, deviation], abs=0.001)
    assert special.gammaincc(result.measures["safe_life"].value / 3, (15 - wear) / 3) == approx(0.1)


@pytest.mark.parametrize("room", [1e-9, 1e-3, 0.3, 5, 80, 1e4])
def test_integrals_over_time_agree_with_adaptive_quadrature(room):
    def integral(function, end):
        return integrate.quad(function, 0, end, points=[min(room, end / 2)], epsrel=1e-11, limit=200)[0]

    end = room + 12 * math.sqrt(room) + 40
    mean = integral(lambda time: special.gammainc(time, room), end)
    square = integral(lambda time: 2 * time * special.gammainc(time, room), end)
    assert np.ravel(life_moments(room)) == approx([mean, math.sqrt(square - mean**2)], rel=5e-8)
    failed = integral(lambda time: special.gammaincc(time, room), mean)
    assert time_failed(np.array([room]), mean) == approx(failed, rel=1e-7)


@pytest.mark.parametrize("interval", [0.02, 0.7, 1, 1.3, 2, 4, 17, 60])
def test_visits_equal_their_sum(interval):
    wear = np.array([1e-20, 1e-4, 0.5, 7, 39, 41, 500])
    terms = special.gammainc(interval * np.arange(1, 800 / interval)[:, None], wear)
    assert visits(interval, wear) == approx(1 + terms.sum(0), rel=1e-8)


@pytest.mark.parametrize(
    ("policy", "cost", "cycle"),
    [
        ("threshold", 6.4328, [2.8153, 0.2145, 0.3403, 12.950]),
        ("predictive", 6.0859, [1.6816, 0.2058, 0.3393, 12.682]),
    ],
)
def test_published_policies_by_both_methods(policy, cost, cycle):
    exact, simulated = run(f"published-{policy}"), run(f"simulated-{policy}")
    assert exact.measures["cost_rate"].value == approx(cost, abs=0.005)
    assert values(exact, *CYCLE) == approx(cycle, rel=0.002)
    for name in ("cost_rate", *CYCLE):
        assert_agrees(simulated.measures[name], exact.measures[name].value)


@pytest.mark.parametrize(
    ("parameters", "fields"),
    [
        ({"alpha": 0.01, "beta": 0.01}, {}),
        ({"alpha": 30, "beta": 25}, {"margin": 0.3}),
        ({}, {"interval": 0.3, "threshold": 12, "margin": 0}),
        ({}, {"threshold": 0}),
        ({}, {"threshold": 15, "interval": 40}),
    ],
)
def test_the_methods_agree_far_from_the_example(parameters, fields):
    exact = run("published-predictive", parameters, **fields)
    simulated = run("simulated-predictive", parameters, samples=40_000, **fields)
    for name in ("cost_rate", "downtime", "cycle_length"):
        if simulated.measures[name].half_width > 1e-9:
            assert_agrees(simulated.measures[name], exact.measures[name].value)


@pytest.mark.parametrize(
    ("parameters", "threshold", "predictive"),
    [
        ({}, [6.4273, 4.72, 8.79], [6.0831, 5.84, 5.66, 4.98]),
        ({"alpha": 0.2, "beta": 0.2}, [6.6862, 4.50, 8.84], [6.4568, 5.07, 6.50, 5.83]),
    ],
)
def test_best_policies(parameters, threshold, predictive):
    first = values(run("best-threshold", parameters), "cost_rate", "interval", "threshold")
    second = values(run("best-predictive", parameters), "cost_rate", "interval", "threshold", "margin")
    assert [first[0], second[0]] == approx([threshold[0], predictive[0]], abs=0.005)
    assert first[1:] == approx(threshold[1:], abs=0.2)
    assert second[1:] == approx(predictive[1:], abs=0.3)
    if not parameters:
        assert 100 * (1 - second[0] / first[0]) == approx(5.36, abs=0.1)


def test_steady_wear_is_best_replaced_at_the_first_inspection():
    """That is periodic replacement, which has a formula. Two inspections a life are a false valley."""
    times = np.linspace(0, 20, 4001)
    failed = special.gammaincc(30 * times, 450)
    costs = (55 + 50 * failed + 25 * integrate.cumulative_trapezoid(failed, times, initial=0))[1:] / times[1:]
    result = run("best-threshold", {"alpha": 30, "beta": 30})
    assert result.measures["cost_rate"].value == approx(costs.min(), rel=1e-5)


def test_a_given_part_of_a_policy_is_kept():
    result = run("best-threshold", threshold=9.1478)
    assert result.measures["threshold"].value == approx(9.1478)
    assert 6.4273 < result.measures["cost_rate"].value < 6.43284


def test_it_says_when_nothing_pays():
    result = run("best-threshold", {"downtime_cost": 1})
    assert values(result, "cost_rate", "interval") == [approx(1), math.inf]
    assert "No policy pays" in result.warnings[0]


def test_cancelling_keeps_the_best_policy():
    result = meantime.run("gamma-wear", progress=lambda _, text: text.startswith("Least cost"))
    assert result.warnings[0].startswith("Cancelled")
    assert 6.4273 < result.measures["cost_rate"].value < 6.5


def test_one_seed_gives_one_result_on_any_threads():
    one, two, other = (
        meantime.run(
            "gamma-wear", "simulated-predictive", samples=45_000, seed=seed, threads=threads
        ).measures
        for seed, threads in ((3, 1), (3, 2), (4, 2))
    )
    assert one == two != other


@pytest.mark.parametrize(
    ("study", "fields", "message"),
    [
        ("best-threshold", {"threshold": 16}, "Threshold: must not be above"),
        ("best-threshold", {"interval": 1e-9}, "Inspect every: the interval must be"),
        ("simulated-threshold", {"interval": 1e-4}, "use quadrature"),
        ("remaining-life", {"wear": 15}, "has failed"),
        ("remaining-life", {"beta": 1e9}, "β times this"),
    ],
)
def test_refusals(study, fields, message):
    with pytest.raises(MeantimeError, match=message):
        run(study, **fields)
