"""Variables that settle are held without steps, and only then: a pole is no place to settle."""

import math

import numpy as np
import pytest
from builders import assert_agrees, hybrid, project

import meantime
from meantime.compute.hybrid.simulator import Simulator
from meantime.compute.hybrid.support import Plan

# One shape of model, so that it compiles once. The clock moves only if `tick` says so.
FLOW = "pull * (goal + clock - x) * x + pole / (2.5 - x)"
USUAL = {"start": 1, "pull": 0, "goal": 2, "tick": 0, "pole": 0, "hazard": 0, "level": 1e9}


def settling(horizon, **values):
    model = hybrid(
        [("a", "b", {"rate": "hazard * x^2"}), ("c", "high", {"guard": "x >= level"})],
        {
            "failed": ("integral", "b"),
            "last": ("distribution", "x"),
            "area": ("integral", "x"),
            "above": ("integral", "high"),
        },
        [{"name": "x", "initial": "start", "flow": FLOW}, {"name": "clock", "flow": "tick"}],
        c="initial",
    )
    samples = 20_000 if values.get("hazard") else 2
    return project(model, parameters=USUAL | values, horizon=horizon, samples=samples)


def measures(horizon, **values):
    return meantime.run(settling(horizon, **values)).measures


def test_a_quick_variable_settles_and_drives_its_hazard_and_its_integral():
    """By steps alone, each of these histories would need a billion."""
    found = measures(1000, pull=2e6, hazard=5e-4)
    assert found["last"].value == pytest.approx(2, rel=1e-11)
    assert found["area"].value == pytest.approx(2000 - math.log(2) / 2e6, rel=1e-11)
    assert_agrees(found["failed"], 1000 + math.expm1(-2) / 2e-3)


def test_a_settled_variable_needs_few_turns():
    made = settling(1000, pull=2e6)
    plan = Plan(0, False, np.array([1000.0]), np.zeros(4, np.int64), most_turns=100)
    _, is_whole = Simulator(made.models[0], made.scope()).run(plan, 0, 1, np.zeros(1, np.int64))
    assert is_whole


def test_a_level_just_short_of_the_equilibrium_is_crossed_and_one_just_beyond_it_is_not():
    assert 970 < measures(1000, pull=0.5, level=2 - 1e-7)["above"].value < 990
    assert measures(1000, pull=0.5, level=2 + 1e-5)["above"].value == 0


def test_an_unstable_equilibrium_is_left():
    assert measures(40, pull=-1, start=2 - 1e-9)["last"].value == pytest.approx(0, abs=1e-6)


def test_a_slow_variable_is_not_hurried_to_an_equilibrium_within_its_tolerance():
    moved = measures(10, pull=5e-3, start=2 - 1e-6)["last"].value - (2 - 1e-6)
    assert moved == pytest.approx(-1e-6 * math.expm1(-0.1), rel=1e-5)


def test_an_equilibrium_that_moves_is_followed():
    assert measures(1000, pull=1, start=2, tick=1e-5)["last"].value == pytest.approx(2.01 - 5e-6, abs=3e-6)


@pytest.mark.parametrize("horizon", [1.12501, 1000])
def test_a_pole_ends_the_run_with_its_variable_and_its_time(horizon):
    """(2.5 - x)² = 2.25 - 2 t, so there is no solution after 1.125 h."""
    with pytest.raises(meantime.MeantimeError, match=r'at 1\.12(5|4999)\d* h: variable "x" or its flow'):
        measures(horizon, pole=1)


def test_a_pole_is_no_equilibrium():
    with pytest.raises(meantime.MeantimeError, match='variable "x" or its flow has no finite value'):
        measures(1000, pole=1, start=2.5 - 1e-9)


def test_a_run_that_stops_short_of_a_pole_has_its_value():
    assert measures(1.12, pole=1)["last"].value == pytest.approx(2.4, rel=1e-5)
