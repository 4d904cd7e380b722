import math
from random import Random

import numpy as np
import pytest
from builders import blocks, column, component, fixed, project
from hypothesis import given, settings
from oracles import random_block_diagrams, reaches_end, subsets
from pytest import approx
from scipy import optimize

import meantime
from meantime.compute.context import RunContext
from meantime.compute.maintenance.grouping.criticality import Criticality, members
from meantime.compute.maintenance.grouping.jobs import Item
from meantime.compute.maintenance.grouping.partitions import best_of_all, total
from meantime.compute.runner import run_study
from meantime.models.errors import MeantimeError
from meantime.models.laws.distribution import Distribution, Family
from meantime.models.structures.logic import structure_of

from .cases import changed, values

EXAMPLE = "grouped-maintenance"
INTERVALS = [
    348.747,
    352.194,
    434.417,
    471.753,
    310.385,
    390.056,
    379.203,
    444.849,
    385.202,
    367.788,
    371.721,
    612.399,
]


def run(study, **fields):
    return meantime.run(changed(EXAMPLE, study, **fields))


def groups(result, heading):
    table = result.tables["groups"]
    return {
        frozenset(int(name[1:]) for name in row[1].split(", ")): row[table.columns.index(heading)]
        for row in table.rows
    }


def keyed(*pairs):
    return {frozenset(group): value for group, value in pairs}


def worn(name, scale=100, length=0, **more):
    """Its failures cost 10 and its job 10, with the set-up of 5, so that its best interval is its scale."""
    task = {"name": "Job", "cost": 5, "length": fixed(length)}
    life = {"kind": "weibull", "scale": scale, "shape": 2}
    return {**component(name, life, fixed(0), repair_cost=5, maintenance=[task]), **more}


def plan(diagram, components, **fields):
    return meantime.run(
        project(blocks(diagram), components, kind="grouping", planned_setup=5, repair_setup=5, **fields)
    )


def test_each_component_alone():
    result = run("published-groups")
    table = result.tables["components"]
    intervals, rates, failures = (
        column(table, each) for each in ("Best interval (h)", "Cost an hour", "Cost of a failure")
    )
    assert [intervals[f"C{number}"] for number in range(1, 13)] == approx(INTERVALS, abs=0.01)
    assert [rates[name] for name in ("C1", "C3", "C5", "C12")] == approx(
        [1.2080, 3.9690, 3.8339, 0.5148], abs=0.0005
    )
    assert [failures[name] for name in ("C5", "C6", "C7")] == approx([150.2, 143.8, 102.4])
    assert result.measures["cost_rate"].value == approx(24.3990, abs=0.001)
    assert result.measures["ungrouped_cost"].value == approx(14941.92, abs=0.5)


def test_given_groups():
    result, parts = run("published-groups"), ([1, 4, 5, 6, 7, 10], [2, 9, 11], [3, 8, 12])
    assert groups(result, "Date (h)") == approx(
        keyed(*zip(parts, (367.085, 368.56, 448.01), strict=True)), abs=0.02
    )
    assert groups(result, "Saving") == approx(
        keyed(*zip(parts, (286.45, 29.00, 19.52), strict=True)), abs=0.02
    )
    assert result.tables["groups"].rows[0][6:9] == approx([75, 28.550, -240], abs=0.01)
    assert result.measures["saving"].value == approx(334.97, abs=0.05)
    assert run("harmful-group").measures["saving"].value == approx(-164.45, abs=0.02)


@pytest.mark.parametrize("study", ["exact", "genetic"])
def test_the_best_partition(study):
    result, parts = run(study), ([1, 5, 6, 7], [2, 9, 10, 11], [3, 4, 8, 12])
    assert groups(result, "Date (h)") == approx(
        keyed(*zip(parts, (358.63, 368.38, 451.60), strict=True)), abs=0.05
    )
    assert groups(result, "Saving") == approx(
        keyed(*zip(parts, (270.03, 44.00, 33.97), strict=True)), abs=0.05
    )
    assert result.measures["saving"].value == approx(348.01, abs=0.05)
    assert result.curves["stopping"].start == approx([358.63] * 4, abs=0.05)


@pytest.mark.parametrize("shape", [0.7, 2, 200])
def test_failures_by_calendar_age_allow_for_repairs(shape):
    item = Item("a", Distribution(Family.WEIBULL, 100, shape), False, repair_time=0.8, failure_cost=1)
    running = np.array([0, 30, 99, 101, 103])
    failures = (running / 100) ** shape
    assert item.failures(running + 0.8 * failures) == approx(failures, rel=1e-4, abs=1e-9)


def partitions(jobs):
    if not jobs:
        yield []
        return
    for rest in partitions(jobs[1:]):
        yield [jobs[0], *rest]
        for index in range(len(rest)):
            yield [*rest[:index], rest[index] | jobs[0], *rest[index + 1 :]]


@pytest.mark.parametrize("seed", range(5))
def test_the_exact_search_equals_enumeration(seed):
    random = Random(seed)
    savings = [random.gauss(0, 1) * (group.bit_count() - 1) for group in range(128)]
    best = max(sum(savings[group] for group in each) for each in partitions([1 << job for job in range(7)]))
    found = best_of_all(savings.__getitem__, 7, RunContext())
    assert (sum(found), total(savings.__getitem__, found)) == (127, approx(best))


@settings(max_examples=12)
@given(random_block_diagrams())
def test_criticality_agrees_with_walking_the_diagram(diagram):
    structure = structure_of(project(diagram, [component(name) for name in "abcde"]), "System")
    names, criticality = [part.component for part in structure.events], Criticality(structure)
    for stopped in map(set, subsets(names)):
        stops, exposed = criticality.effect(sum(1 << names.index(name) for name in stopped))
        assert stops != reaches_end(diagram, stopped)
        fatal = {
            name
            for name in names
            if reaches_end(diagram, {name}) and not reaches_end(diagram, stopped | {name})
        }
        assert {names[index] for index in members(exposed)} == (set() if stops else fatal)


def test_lost_redundancy_by_hand():
    """a and b are in series, beside c, which has no job. Together they expose c once, not twice."""
    spare = component("c", {"kind": "weibull", "scale": 50, "shape": 2}, fixed(0.5))

    def failures(time):  # the root of x + (x / 50)² / 2 = time
        return (100 * (math.sqrt(0.25 + time / 5000) - 0.5)) ** 2

    def exposure(date, length):
        return 30 * 0.5 * (failures(date + length) - failures(date))

    def loss(date):
        return sum(
            10 * ((date - due) / scale) ** 2 for due, scale in zip(dues, (100, 120), strict=True)
        ) + exposure(date, 3)

    dues = [math.hypot(100, 2) - 2, math.hypot(120, 3) - 3]
    best = optimize.minimize_scalar(loss, bounds=(50, 150))
    result = plan("S>a>b>E S>c>E", [worn("a", 100, 2), worn("b", 120, 3), spare], unplanned_downtime=30)
    assert result.tables["groups"].rows[0][2] == approx(best.x, abs=1e-3)
    assert result.measures["saving"].value == approx(
        5 + exposure(dues[0], 2) + exposure(dues[1], 3) - best.fun
    )


def test_a_partner_is_still_replaced_after_its_last_planned_job():
    def added(**fields):
        components = [worn("a", 500, 2), worn("b", 500, 2), worn("c", 70, repair=fixed(0.5))]
        result = plan(
            "S>a>b>E S>c>E", components, unplanned_downtime=30, search="given", given_groups="a, b", **fields
        )
        return column(result.tables["groups"], "Added unplanned downtime").values()

    # The date is found to about 1e-5 h, and the term changes by 0.012 an hour.
    assert sum(added()) == approx(sum(added(plan_until=600)), abs=1e-6)
    assert sum(added()) < 0


def test_a_moved_job_carries_the_next_one_with_it():
    result = plan(
        "S>a>b>E", [worn("a", 100), worn("b", 120)], plan_until=210, search="given", given_groups="a, b"
    )
    date = (100 / 100**2 + 120 / 120**2) / (1 / 100**2 + 1 / 120**2)
    assert column(result.tables["jobs"], "Planned (h)") == approx({"a": date, "b": date, "a #2": date + 100})


def test_repeated_groups_are_costed_by_their_true_intervals():
    result = plan("S>a>b>E", [worn("a", 100), worn("b", 110)], plan_until=230)
    first, second = column(result.tables["groups"], "Date (h)").values()
    moving = sum(
        10 * ((span - scale) / scale) ** 2 for span in (first, second - first) for scale in (100, 110)
    )
    assert result.measures["saving"].value == approx(10 - moving)


def test_initial_ages_bring_jobs_forward():
    result = plan("S>a>b>E", [worn("a", initial_age=130), worn("b", initial_age=90)])
    assert column(result.tables["jobs"], "Due (h)") == approx({"a": 0, "b": 10}, abs=1e-4)
    assert column(result.tables["jobs"], "Planned (h)") == approx({"a": 0, "b": 0}, abs=1e-4)


def test_partners_that_overlap_are_reported():
    result = plan("S>a>E S>b>E", [worn("a", 100, 5), worn("b", 101, 5)], planned_downtime=50)
    assert result.measures["groups"].value == 2
    assert "overlap and stop the system" in result.warnings[0]


def test_components_that_do_not_wear_get_no_job():
    result = plan("S>a>E", [component("a")], job_cost=3)
    assert values(result, "saving") == [0]
    assert 'never pays for "a"' in result.warnings[1]


def test_one_seed_gives_one_plan():
    first, second = (run("genetic", generations=1, seed=7, plan_until=700) for _ in range(2))
    assert (first.tables, first.seed) == (second.tables, 7)
    assert first.curves["median"].y == second.curves["median"].y


def test_previews_show_the_search_and_cancelling_keeps_the_best():
    whole, previews = meantime.load(EXAMPLE), []

    def watch(step):
        if step.preview:
            previews.append(step.preview)
            context.cancel()

    context = RunContext(on_progress=watch, wants_previews=True)
    result = run_study(whole, whole.study("genetic"), context)
    assert previews[0].curves["best"].plot.panel == "optimisation"
    assert result.measures["saving"].value == previews[0].measures["saving"].value > 0
    assert result.warnings[0].startswith("Cancelled")


def test_a_cancelled_exact_search_keeps_a_plan():
    result = meantime.run(EXAMPLE, "exact", progress=lambda _, text: "costed" in text)
    assert 0 < result.measures["saving"].value < 348.02
    assert result.measures["saving"].remark == "of the best plan found"


def test_the_proposal_dates_the_tasks():
    applied = run("published-groups").proposals[0].applied_to(meantime.load(EXAMPLE))
    task = applied.component("C4").maintenance[0]
    assert [task.first, task.interval] == approx([367.085, 473.753], abs=0.02)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"given_groups": "C1, C99"}, '"C99" is not among the jobs'),
        ({"given_groups": "C1, C2; C1"}, '"C1" is named twice'),
        ({"given_groups": "C1, C1 #2", "plan_until": 800}, "no date in common"),
        ({"search": "exact", "plan_until": 1300}, "up to 16 jobs"),
        ({"plan_until": 1e9}, "more than 500 jobs"),
    ],
)
def test_refusals(fields, message):
    with pytest.raises(MeantimeError, match=message):
        run("published-groups", **fields)
