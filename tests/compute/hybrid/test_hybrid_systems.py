import math
import threading

import numpy as np
import pytest
from builders import GAS, assert_agrees, fixed, hybrid, project
from scipy import integrate

import meantime
from meantime.compute.context import RunContext
from meantime.compute.hybrid.generation import Generator
from meantime.compute.runner import run_study
from meantime.models.editing import items
from meantime.models.hybrid.equations import Equations

TABLE = {
    ("holdup-tank", 2): {
        "overflow": [0.2017, 0.3631, 0.4372, 0.4703, 0.4856],
        "dry_out": [0.0233, 0.0669, 0.0956, 0.1105, 0.1179],
    },
    ("heated-tank", 1): {
        "overflow": [0.1763, 0.3090, 0.3802, 0.4180, 0.4386],
        "dry_out": [0.0195, 0.0464, 0.0641, 0.0739, 0.0789],
        "overheating": [0.1184, 0.1760, 0.1925, 0.1973, 0.1987],
    },
    ("heated-tank", 2): {
        "overflow": [0.3288, 0.4407, 0.4733, 0.4840, 0.4878],
        "dry_out": [0.0566, 0.0861, 0.0938, 0.0956, 0.0961],
        "overheating": [0.1412, 0.1618, 0.1636, 0.1638, 0.1638],
    },
}


@pytest.mark.parametrize(("example", "scale"), TABLE)
def test_the_tanks_match_the_table_at_all_five_times(example, scale):
    result = meantime.run(example, parameters={"rate_scale": scale}, samples=200_000)
    for name, truths in TABLE[example, scale].items():
        curve = result.curves[name]
        assert (np.abs(curve.y[40::40] - truths) < (curve.high - curve.low)[40::40]).all()


def test_the_unit_and_its_reservoir():
    assert_agrees(meantime.run("unit-and-reservoir", "simulation").measures["cumulative_production"], 99505.6)


@pytest.mark.parametrize("case", GAS)
def test_the_gas_plants_as_hybrid_systems(case):
    measures = meantime.run(
        meantime.redraw(meantime.load(f"gas-case-{case}")), "hybrid long-run", samples=5_000_000
    ).measures
    names = "availability", "production_availability", "total_loss_frequency", "nominal_loss_frequency"
    for name, truth in zip(names, GAS[case][:4], strict=True):
        assert_agrees(measures[name], 1 - truth if "availability" in name else truth)


def test_a_semi_markov_model_with_a_branch():
    links = [
        ("a", "fork", {"delay": {"kind": "weibull", "scale": 100, "shape": 2}}),
        ("fork", "b", {"weight": 0.3}),
        ("fork", "c", {}),
        ("b", "a", {"delay": {"kind": "lognormal", "mean": 40, "deviation": 30}}),
        ("c", "a", {"delay": fixed(10), "pace": 2}),
    ]
    model = hybrid(links, {"up": ("time-average", "a"), "majors": ("frequency", "b")}, fork="branch")
    made = project(model, kind="long-run", samples=200_000)
    measures, life = meantime.run(made).measures, 100 * math.gamma(1.5)
    assert_agrees(measures["up"], life / (life + 15.5))
    assert_agrees(measures["majors"], 8766 * 0.3 / (life + 15.5))
    assert meantime.run(made, threads=3).measures == meantime.run(made, threads=1).measures
    model["links"][1]["weight"] = 1.2
    with pytest.raises(meantime.MeantimeError, match='branch after transition "a → Branch"'):
        meantime.run(project(model))


def one_of_everything(**parameters):
    """One shape for many tests, so that it is compiled once."""
    values = {
        "hazard": 0,
        "wave": 0,
        "push": 0,
        "square": 0,
        "swing": 0,
        "again": 0,
        "fall": 0,
        "ceiling": 1e300,
    } | parameters
    variables = [
        {
            "name": "x",
            "initial": 1,
            "flow": "swing * v + square * x^2 + if(x > 2, -push, push)",
            "lower": "-ceiling",
            "upper": "ceiling",
        },
        {"name": "v", "flow": "-swing * x"},
        {"name": "z", "initial": 3, "flow": "-fall * z"},
    ]
    links = [
        ("a", "b", {"rate": "hazard * (1 + wave * sin(time))"}),
        ("b", "a", {"rate": "hazard"}),
        ("a", "a", {"guard": "again"}),
    ]
    observers = {
        "down": ("probability", "b"),
        "last": ("mean", "x"),
        "area": ("integral", "z"),
        "dips": ("count", "x < -0.5"),
        "low": ("integral", "z < 1"),
        "spread": ("distribution", "b"),
    }
    return project(
        hybrid(links, observers, variables),
        parameters=values,
        horizon=10,
        samples=100_000 if values["hazard"] else 2,
        points=11,
    )


def test_a_time_dependent_markov_model():
    result = meantime.run(one_of_everything(hazard=0.2, wave=1))
    solved = integrate.solve_ivp(
        lambda t, p: 0.2 * (1 + math.sin(t)) * (1 - p) - 0.2 * p, (0, 10), [0], t_eval=range(11), rtol=1e-9
    )
    curve = result.curves["down"]
    assert (np.abs(curve.y - solved.y[0]) <= curve.high - curve.low).all()
    assert result.curves["spread"].y[:-1].sum() == pytest.approx(1)


def test_flows_and_crossings_against_closed_forms():
    measures = meantime.run(one_of_everything(swing=2, fall=0.5)).measures
    assert measures["last"].value == pytest.approx(math.cos(20), abs=2e-5)
    assert measures["dips"].value == 3
    assert measures["area"].value == pytest.approx(-6 * math.expm1(-5), rel=1e-12)
    assert measures["low"].value == pytest.approx(10 - 2 * math.log(3), rel=1e-12)
    assert meantime.run(one_of_everything(square=1, ceiling=5)).measures["last"].value == 5


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"again": 1}, 'at 0 h: transition "a → a" fires again and again'),
        ({"push": 0.5}, r'at 2[.\d]* h: a comparison in Variable "x".* chatters'),
        ({"hazard": 1e-9, "wave": 2}, r'at [345][.\d]* h: the rate of transition "a → b" is -'),
        ({"hazard": -1}, 'at 0 h: the rate of transition "a → b" is -1'),
        ({"square": 1}, r'at (1|0.9999|1.0000)\d* h: variable "x" or its flow has no finite value'),
        ({"fall": -200}, 'variable "z" or its flow has no finite value'),
    ],
)
def test_faults_name_their_cause_and_time(parameters, message):
    with pytest.raises(meantime.MeantimeError, match=message):
        meantime.run(one_of_everything(**parameters))


def test_cancel_works_inside_one_long_history():
    meantime.run(one_of_everything())
    made, context = one_of_everything(swing=1e8), RunContext()
    threading.Timer(0.5, context.cancel).start()
    with pytest.raises(meantime.MeantimeError, match="Cancelled"):
        run_study(made, made.study(), context)


def test_simultaneous_events_follow_their_order():
    links = [
        ("a", "late", {"delay": fixed(2)}),
        (
            "a",
            "b",
            {"guard": "time >= 2", "resets": [{"name": "x", "value": "y"}, {"name": "y", "value": "x"}]},
        ),
        ("a", "c", {"guard": "time >= 2"}),
        ("b", "c", {"guard": "x > y"}),
        ("b", "end", {"guard": "x > y"}),
    ]
    model = hybrid(
        links,
        {"swapped": ("mean", "10 * x + y")},
        [{"name": "x", "initial": 1}, {"name": "y", "initial": 2}],
        end="top-event",
    )
    result = meantime.run(project(model, horizon=5, samples=2))
    assert [row[:2] for row in result.tables["history"].rows] == [[0, "start"], [2, "a → b"], [2, "b → end"]]
    assert result.measures["swapped"].value == 21


def test_the_generated_text_holds_nothing_of_the_user_and_no_value():
    def source(made):
        names = Generator(Equations(made.models[0], made.scope())).names()
        return str({name: getattr(each, "text", each) for name, each in names.items()})

    made = meantime.load("heated-tank")
    renamed = items.rename(
        made.with_parameters({"flow": 0}), ("models", "Tank", "variables", "level"), "height"
    )
    assert meantime.check(renamed) == []
    assert source(renamed) == source(made)
    assert "temperature" not in source(made)


@pytest.mark.parametrize(
    ("flow", "message"),
    [
        ('__import__("os")', "is not allowed"),
        ("x.real", "there is no parameter, variable or state"),
        ("x + 9^9^9", "too large"),
        ("y", 'no parameter, variable or state "y"'),
        ("if(x, 1, 0)", "no condition by itself"),
        ("x == 1", "cannot be compared by =="),
    ],
)
def test_bad_formulas_are_refused(flow, message):
    with pytest.raises(meantime.MeantimeError, match=message):
        meantime.run(project(hybrid([], {"o": ("mean", "x")}, [{"name": "x", "flow": flow}])))


def test_forty_components_too_many_for_registers():
    links = [
        link
        for index in range(40)
        for link in (
            (f"up{index}", f"down{index}", {"rate": 0.01 * (index + 1)}),
            (f"down{index}", f"up{index}", {"delay": {"kind": "exponential", "mean": 2}}),
        )
    ]
    observers = {"working": ("mean", " + ".join(f"up{index}" for index in range(40)))}
    made = project(hybrid(links, observers, **{f"up{index}": "initial" for index in range(40)}), horizon=3)
    assert not Generator(Equations(made.models[0], made.scope())).names()["IS_SMALL"]
    rates = 0.01 * np.arange(1, 41)
    truth = ((0.5 + rates * np.exp(-3 * (rates + 0.5))) / (rates + 0.5)).sum()
    assert_agrees(meantime.run(made, samples=20_000).measures["working"], truth)


def test_a_formula_needs_no_value_beyond_a_bound():
    """A tank drains by Torricelli's law, and is empty after 4 h."""
    tank = {"name": "x", "initial": 4, "flow": "-sqrt(x)", "lower": 0}
    model = hybrid([("a", "b", {"rate": "0.1 * x"})], {"failed": ("probability", "b")}, [tank])
    assert_agrees(meantime.run(project(model, horizon=9)).measures["failed"], 1 - math.exp(-1.6 / 3))
