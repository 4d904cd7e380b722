import math

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, optimize, stats

import meantime
from meantime.compute.maintenance.failures import cumulative_hazard
from meantime.models.editing.items import add_study
from meantime.models.errors import MeantimeError
from meantime.models.laws.distribution import Distribution, Family
from meantime.models.maintenance.studies import AnyMaintenanceStudy

from .cases import changed, values

WEIBULL = {"kind": "weibull", "scale": 100, "shape": 3}


def run(life, policy="age", **fields):
    fields = {"preventive_cost": 1, "failure_cost": 10, "component": None, **fields}
    return meantime.run(changed("bearing-replacement", "age", life=life, policy=policy, **fields))


@pytest.mark.parametrize(
    ("life", "peer"),
    [
        ({**WEIBULL, "location": 20}, stats.weibull_min(3, 20, 100)),
        ({"kind": "lognormal", "mu": 4, "sigma": 0.4}, stats.lognorm(0.4, scale=math.exp(4))),
        ({"kind": "gamma", "shape": 4, "scale": 10}, stats.gamma(4, scale=10)),
        ({"kind": "normal", "mean": 100, "deviation": 10}, stats.norm(100, 10)),
        ({"kind": "uniform", "shortest": 0, "longest": 50}, stats.uniform(0, 50)),
        ({"kind": "triangular", "shortest": 0, "likeliest": 40, "longest": 50}, stats.triang(0.8, 0, 50)),
    ],
)
def test_age_replacement_of_each_law(life, peer):
    ages = np.linspace(0, peer.mean(), 20_001)
    costs = (1 + 9 * peer.cdf(ages[1:])) / integrate.cumulative_trapezoid(peer.sf(ages), ages)
    interval, cost = values(run(life), "interval", "cost_rate")
    assert cost == approx(costs.min(), rel=1e-7)
    assert interval == approx(ages[1:][costs.argmin()], rel=1e-3)


@pytest.mark.parametrize("policy", ["age", "block", "minimal-repair"])
def test_a_fixed_life_is_replaced_just_before_it_ends(policy):
    interval, cost = values(run({"kind": "fixed", "time": 50}, policy), "interval", "cost_rate")
    assert interval < 50
    assert [interval, cost] == approx([50, 1 / 50])


def test_block_replacement_of_two_stages():
    def cost(time):
        return (1 + 10 * (time / 2 - 1 / 4 + math.exp(-2 * time) / 4)) / time

    life, best = {"kind": "gamma", "shape": 2, "scale": 1}, optimize.minimize_scalar(cost, bounds=(0.1, 3))
    assert values(run(life, "block"), "interval", "cost_rate") == approx([best.x, best.fun], rel=1e-4)
    given = run(life, "block", interval=150).measures["cost_rate"]
    assert given.low <= cost(150) <= given.high < given.low * 1.001


def test_minimal_repair_has_a_closed_form():
    best = 100 * (1 / 20) ** (1 / 3)
    assert values(run(WEIBULL, "minimal-repair"), "interval", "cost_rate") == approx([best, 1.5 / best])


def test_the_gamma_hazard_holds_where_survival_underflows():
    ages = np.array([1e-3, 5, 600, 700, 5000])
    assert cumulative_hazard(Distribution(Family.GAMMA, 1, 2), ages) == approx(ages - np.log1p(ages))


@pytest.mark.parametrize(
    ("life", "policy", "cost"),
    [
        ({"kind": "exponential", "mean": 10}, "age", 10),
        ({"kind": "exponential", "mean": 10}, "block", 10),
        ({"kind": "exponential", "mean": 10}, "minimal-repair", 10),
        ({**WEIBULL, "shape": 0.6}, "age", 10),
        ({**WEIBULL, "shape": 0.6}, "block", 10),
        (WEIBULL, "age", 1),
        ({"kind": "gamma", "shape": 2, "scale": 1}, "block", 3.9),  # it pays from 4 on
    ],
)
def test_it_says_when_replacing_never_pays(life, policy, cost):
    result = run(life, policy, failure_cost=cost)
    assert result.measures["interval"].value == math.inf
    assert "never pays" in result.warnings[0]


@pytest.mark.parametrize(("study", "due"), [("age", "by-age"), ("block", "by-calendar")])
def test_the_proposal_gives_the_component_its_task(study, due):
    project = meantime.load("bearing-replacement")
    result = meantime.run(project, study)
    proposal = result.proposals[0]
    (task,) = proposal.applied_to(proposal.applied_to(project)).component("Bearing").maintenance
    assert (task.due, task.cost, task.interval) == (
        due,
        400,
        approx(result.measures["interval"].value, rel=1e-4),
    )


@pytest.mark.parametrize(
    ("life", "fields", "message"),
    [
        (None, {}, "either a component or a life law"),
        ({"kind": "never"}, {}, "longer than zero, and ends"),
        (WEIBULL, {"policy": "block", "interval": 1e6}, "at most 100 mean lives"),
        ({"kind": "fixed", "time": 5}, {"policy": "minimal-repair", "interval": 6}, "no unit reaches"),
    ],
)
def test_refusals(life, fields, message):
    with pytest.raises(MeantimeError, match=message):
        run(life, **fields)


@pytest.mark.parametrize("kind", AnyMaintenanceStudy.__args__)
def test_a_new_study_runs_at_once(kind):
    project, (_, name) = add_study(meantime.load("bridge"), kind, "Bridge")
    assert any(measure.headline for measure in meantime.run(project, name).measures.values())
