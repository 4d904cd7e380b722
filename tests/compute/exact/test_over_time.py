import math

import numpy as np
import pytest
from builders import assert_agrees, blocks, component, events, exponential, fixed, project, tree
from scipy import integrate, linalg

import meantime

ONE = blocks("S>a>E")
WEIBULL = {"kind": "weibull", "scale": 300, "shape": 2.5}
LOGNORMAL = {"kind": "lognormal", "mu": 2, "sigma": 1.5}


def exact(model, components, **more):
    return meantime.run(project(model, components, kind="exact", **more))


def erlang(stages, mean):
    return {"kind": "gamma", "shape": stages, "scale": mean / stages}


def test_the_bridge_gives_its_reference_value():
    assert meantime.run("bridge", "exact").measures["mean_unavailability"].value == pytest.approx(
        2.4139162e-4, rel=1e-7
    )


@pytest.mark.parametrize(
    ("life", "repair", "horizon"), [(100, 20, 500), (1e4, 0.5, 2e5), (1e7, 8, 1e4), (2, 1, 1e5)]
)
def test_the_renewal_equation_agrees_with_a_markov_chain_within_its_bounds(life, repair, horizon):
    rates = np.array([3 / life] * 3 + [2 / repair] * 2)
    generator = np.zeros((6, 6))
    generator[:5, :5] = np.roll(np.diag(rates), 1, axis=1) - np.diag(rates)
    generator[3:5, 5] = 1  # gathers the time down
    result = exact(ONE, [component("a", erlang(3, life), erlang(2, repair))], horizon=horizon, points=21)
    curve, mean = result.curves["unavailability"], result.measures["mean_unavailability"]
    rows = np.array([linalg.expm(generator * time)[0] for time in curve.x])
    assert curve.y == pytest.approx(rows[:, 3:5].sum(1), rel=1e-5, abs=1e-15)
    assert mean.low <= rows[-1, 5] / horizon <= mean.high < mean.low * (1 + 1e-5)


@pytest.mark.parametrize(
    "behaviour",
    [
        {"life": WEIBULL | {"shape": 0.5}, "repair": LOGNORMAL},
        {"life": {"kind": "uniform", "shortest": 100, "longest": 150}, "repair": fixed(30)},
        {"life": WEIBULL, "repair": LOGNORMAL, "test_interval": 40, "first_test": 15},
        {"life": exponential(200), "repair": fixed(70), "test_interval": 50},
        {"life": WEIBULL, "repair": fixed(0), "test_interval": 90, "first_test": 0},
    ],
)
def test_exact_and_simulated_curves_agree(behaviour):
    model, parts = tree(t="2 a b c"), [{"name": name, **behaviour} for name in "ab"] + events(c=0.2)
    computed, simulated = (
        exact(model, parts, horizon=997),
        meantime.run(project(model, parts, horizon=997, samples=400_000)),
    )
    for name, simulated_name in (("mean_unavailability",) * 2, ("availability",) * 2):
        assert_agrees(simulated.measures[simulated_name], computed.measures[name].value)
    curve, band = computed.curves["unavailability"], simulated.curves["unavailability"]
    assert (np.abs(np.interp(band.x, curve.x, curve.y) - band.y) < 1.25 * (band.high - band.low)).all()


def test_sharp_steps_get_a_warning():
    assert "steps too sharp" in exact(ONE, [component("a", fixed(100), 5)], horizon=1000).warnings[0]


def test_fixed_times_give_a_square_wave():
    result = exact(ONE, [component("a", fixed(100), fixed(10))], horizon=325)
    assert result.measures["mean_unavailability"].value == pytest.approx(25 / 325)
    assert result.measures["probability"].value == 1


def test_the_average_pfd_of_a_tested_pair():
    parts = [component(name, 1e5, fixed(0), test_interval=1000) for name in "ab"]
    measures = exact(tree(t="and a b"), parts, horizon=5000).measures
    truth = 1 + 2 * math.expm1(-0.01) / 0.01 - math.expm1(-0.02) / 0.02
    assert measures["average_pfd"].value == pytest.approx(truth, rel=1e-9)
    assert measures["probability"].value == pytest.approx(math.expm1(-0.01) ** 2, rel=1e-12)


def test_a_short_repair_after_a_test_is_not_missed():
    means = [
        exact(ONE, [component("a", 1e9, repair, test_interval=1e4)], horizon=1e5)
        .measures["average_pfd"]
        .value
        for repair in (fixed(0), 0.5)
    ]
    assert means[1] - means[0] == pytest.approx(9 * 1e-5 * 0.5 / 1e5, rel=1e-3)


def test_the_long_run_of_a_pair():
    measures = exact(blocks("S>a>E S>b>E"), [component(name, WEIBULL, LOGNORMAL) for name in "ab"]).measures
    life, repair = 300 * math.gamma(1.4), math.exp(2 + 1.5**2 / 2)
    down = repair / (life + repair)
    assert measures["long_run_unavailability"].value == pytest.approx(down**2)
    assert measures["long_run_failure_frequency"].value == pytest.approx(8766 * 2 * down / (life + repair))
    assert measures["long_run_mean_down_time"].value == pytest.approx(repair / 2)
    assert "reliability" not in measures  # with repairs, it is not the structure function of the blocks'


@pytest.mark.parametrize("scale", [1e-3, 1, 1e9])
def test_reliability_and_mttf_without_repairs(scale):
    measures = exact(
        tree(t="2 a b c"), [component(name, scale, None) for name in "abc"], horizon=scale
    ).measures
    assert measures["reliability"].value == pytest.approx(3 * math.exp(-2) - 2 * math.exp(-3))
    assert measures["mttf"].value == pytest.approx(scale * 5 / 6, rel=1e-9)


@pytest.mark.parametrize(
    ("life", "mean"),
    [
        (LOGNORMAL | {"sigma": 3}, math.exp(6.5)),
        (fixed(70), 70),
        ({"kind": "normal", "mean": 1e4, "deviation": 1}, 1e4),
        ({"kind": "never"}, None),
    ],
)
def test_the_mttf_of_awkward_laws(life, mean):
    measures = exact(
        blocks("S>a>E S>b>E"), [component("a", life, None), component("b", fixed(1e-6), None)]
    ).measures
    assert measures["mttf"].value == pytest.approx(mean or math.inf, rel=1e-7)


def test_a_group_splits_the_rate():
    parts = [component(name, WEIBULL, None, group="G") for name in "ab"]
    made = {"groups": [{"name": "G", "factors": [0.2]}], "horizon": 200}
    own, shared = (math.exp(-share * (200 / 300) ** 2.5) for share in (0.8, 0.2))
    truth = shared * (1 - (1 - own) ** 2)
    assert exact(tree(t="and a b"), parts, **made).measures["reliability"].value == pytest.approx(truth)
    assert_agrees(meantime.run(project(tree(t="and a b"), parts, **made)).measures["reliability"], truth)


def test_a_probability_may_be_a_formula_in_time():
    mean = exact(ONE, events(a="sin(time / 1 d)^2"), horizon=100).measures["mean_unavailability"].value
    assert mean == pytest.approx(integrate.quad(lambda t: math.sin(t / 24) ** 2, 0, 100)[0] / 100)
    with pytest.raises(meantime.MeantimeError, match=r'Component "a".* gives 2, which is no probability'):
        exact(ONE, events(a="time / 50"), horizon=100)
    with pytest.raises(meantime.MeantimeError, match="cannot be simulated"):
        meantime.run(project(ONE, events(a="time / 1e9")))


def test_the_long_run_simulation_of_trees():
    parts = [component("a", 100, 50), component("b", 100, 25)]
    measures = meantime.run(project(tree(t="xor a n", n="not b"), parts, kind="long-run")).measures
    assert_agrees(measures["mean_unavailability"], 1 / 3 * 0.2 + 2 / 3 * 0.8)
    assert_agrees(measures["failure_frequency"], 8766 * (1 / 150 + 1 / 125))
    tested = project(ONE, [component("a", 1000, fixed(0), test_interval=100)], kind="long-run")
    assert_agrees(meantime.run(tested).measures["mean_unavailability"], 1 + math.expm1(-0.1) / 0.1)
