import math
import threading

import numpy as np
import pytest
from builders import (
    GAS,
    assert_agrees,
    blocks,
    column,
    component,
    exponential,
    fixed,
    plant,
    project,
    tank,
    unit,
)
from scipy import stats

import meantime
from meantime.compute.context import CancelledError, RunContext
from meantime.compute.runner import run_study

LOSSES = (
    "mean_unavailability",
    "production_unavailability",
    "total_loss_frequency",
    "nominal_loss_frequency",
    "mean_cycle",
)
NEVER = {"kind": "never"}


def assured(model, components, shared=None, **study):
    return meantime.run(
        project(model, components, shared=shared, **{"kind": "production", "samples": 2, **study})
    )


def lost_by(result, heading="Lost (product)"):
    return {
        cause: pytest.approx(lost) for cause, lost in column(result.tables["causes"], heading).items() if lost
    }


@pytest.mark.parametrize("case", GAS)
def test_the_weighted_long_run_is_unbiased_on_the_gas_cases(case):
    measures = meantime.run(f"gas-case-{case}", "long-run-weighted").measures
    for name, truth in zip(LOSSES, GAS[case], strict=True):
        assert_agrees(measures[name], truth)


@pytest.mark.parametrize(
    ("example", "study"),
    [("gas-case-4", "mission"), ("bridge", "simulation"), ("tested-bridge", None), ("safety-loop", None)],
)
def test_both_event_loops_agree(example, study):
    made = meantime.load(example)
    settings = {"model": made.study(study).model, "horizon": made.mission_time(), "samples": 4000}
    data = meantime.to_dict(made) | {
        "studies": [{"name": kind, "kind": kind, **settings} for kind in ("mission", "production")]
    }
    plain, full = (
        meantime.run(meantime.from_dict(data), kind).measures for kind in ("mission", "production")
    )
    for name in plain.keys() & {*LOSSES, "reliability", "failure_frequency"}:
        assert abs(plain[name].value - full[name].value) <= 1.5 * max(
            each[name].high - each[name].low for each in (plain, full)
        )


def test_losses_go_to_the_causes_that_matter():
    """B (half of the flow) is down from 10 to 40, A (all of it) from 20 to 30, and the spare of C from 5 to 55."""
    times = {"A": (20, 10), "B": (10, 30), "C": (5, 50)}
    parts = [component(name, fixed(life), fixed(repair)) for name, (life, repair) in times.items()]
    parts += [component(name, NEVER) for name in "FG"]
    result = assured(plant("S>A>B>j>C>D A>F>j j>G>D", A=100, B=50, F=50, C=100, G=100), parts, horizon=45)
    assert lost_by(result) == {"A": 1000, "B": 1000}
    assert result.measures["lost_production"].value == pytest.approx(2000)


def test_planned_and_unplanned_losses_with_restarts_and_costs():
    model = plant("S>A>D", A=80) | {
        "restart_delay": fixed(2),
        "shutdowns": [{"name": "stop", "interval": None, "first": 50, "length": 10, "cost": 500}],
    }
    part = component(
        "A", fixed(20), fixed(5), ages="while-system-runs", repair_cost=70, crew="crew", spares="kit"
    )
    shared = {
        "crews": [{"name": "crew", "call_out": fixed(1), "hourly_cost": 3}],
        "spares": [{"name": "kit", "stock": 1, "lead_time": fixed(29), "unit_cost": 11}],
    }
    result = assured(model, [part], shared, horizon=70, loss_cost=2)
    # It fails at 20 and runs from 28; it fails at 48, gets its spare at 49, is repaired by 55 and runs from 62.
    assert lost_by(result) == {
        "A": 80 * 8,
        "Planned shutdowns": 1000,
        "Restarts after planned stops": 200,
        "Restarts after failures": 200,
        "Too little capacity": 20 * 56,
    }
    values = {name: each.value for name, each in result.measures.items()}
    expected = {
        "planned_loss": 12 / 70,
        "waiting_for_spares": 1,
        "stock_outs": 1,
        "cost_of_repairs": 140,
        "cost_of_crews": 36,
    }
    expected |= {"cost_of_spares": 22, "cost_of_maintenance": 500, "cost_of_loss": 6320, "total_cost": 7018}
    assert {name: values[name] for name in expected} == pytest.approx(expected)
    assert column(result.tables["crews"], "Load") == {"crew": pytest.approx(12 / 70)}
    assert column(result.tables["stages"], "Lost share")["Waiting for a spare"] == pytest.approx(0.8 / 70)


def test_years_and_discounting():
    task = {
        "name": "overhaul",
        "due": "by-calendar",
        "interval": "1 yr",
        "first": "1.5 yr",
        "length": fixed("0.1 yr"),
        "cost": 1000,
    }
    tested = component("A", NEVER, maintenance=[task]) | {
        "life": exponential(1e30),
        "test_interval": "1 yr",
        "test_cost": 10,
    }
    result = assured(blocks("S>A>E"), [tested], horizon="2.25 yr", discount_rate="10 %", loss_cost=1)
    assert column(result.tables["years"], "Availability") == pytest.approx({1: 1, 2: 0.9, 3: 1})
    assert column(result.tables["years"], "Cost, not discounted") == pytest.approx(
        {1: 0, 2: 1010 + 876.6, 3: 10}
    )
    assert result.measures["cost_of_maintenance"].value == pytest.approx(
        1000 / 1.1**1.5 + 10 / 1.1 + 10 / 1.21
    )
    assert result.measures["cost_of_loss"].value == pytest.approx(
        8766 * (1.1**-1.5 - 1.1**-1.6) / math.log(1.1)
    )
    assert result.measures["reliability"].value == 1 and result.measures["unplanned_loss"].value == 0


def test_profiles_several_demands_and_a_tank():
    """For 10 h the supply is 100 and the demands 60 and 20; for 10 h more it is 50, and they are 60 and 40."""
    nodes = {
        "S": {"kind": "supply", "name": "S", "capacity": 100, "profile": "decline"},
        "D": {"kind": "demand", "name": "Firm", "rate": 60},
        "X": {"kind": "demand", "name": "Spot", "rate": 20, "profile": "peak", "priority": 2},
        "T": tank("T", 1000, initial_fill=0),
    }
    profiles = [
        {"name": "decline", "times": [0, 10], "factors": [1, 0.5]},
        {"name": "peak", "times": [0, 10], "factors": [1, 2], "period": 20},
    ]
    result = assured(
        plant("S>A>T>D T>X", A=200, **nodes),
        [component("A", NEVER)],
        {"profiles": profiles},
        horizon=20,
        points=5,
    )
    assert result.measures["production_availability"].value == pytest.approx(1 - 300 / 1800)
    assert result.measures["mean_throughput"].value == pytest.approx(75)
    assert column(result.tables["demands"], "Production availability") == pytest.approx(
        {"Firm": 1 - 60 / 1200, "Spot": 1 - 240 / 600}
    )
    assert result.curves["throughput"].y == pytest.approx([80, 80, 100, 50, 50])


def test_phases_of_a_plant_share_their_tank():
    filling = plant("S>A>T>D", demand=10, A=30, T=tank("T", 1000, initial_fill=0))
    drawing = plant("S>A>T>D", demand=50, A=unit("A", 0), T=tank("T", 1000)) | {"name": "Night"}
    phases = [{"name": "day", "length": 10}, {"name": "night", "length": 10, "diagram": "Night"}]
    result = assured([filling, drawing], [component("A", NEVER)], phases=phases, horizon=40)
    assert result.measures["production_availability"].value == pytest.approx(0.5)


def test_percentiles():
    life = {"kind": "uniform", "shortest": 50, "longest": 100}
    result = assured(blocks("S>A>E"), [component("A", life, None)], horizon=100, samples=20_000)
    for name, truth in {"p90": 0.55, "p50": 0.75, "p10": 0.95}.items():
        assert (
            result.measures[name].low < truth < result.measures[name].high < result.measures[name].low + 0.02
        )
    curve = result.curves["exceedance"]
    assert np.abs(curve.y - (1 - curve.x / 2)).max() < 0.01


def test_a_crew_s_load_and_waiting_are_those_of_the_queue():
    parts = [component(name, 100, 20, crew="crew") for name in "AB"]
    result = assured(blocks("S>A>E S>B>E"), parts, {"crews": [{"name": "crew"}]}, horizon=1e6, samples=20)
    assert_agrees(result.measures["waiting_for_crews"], 1e6 * 0.08 / 1.48)
    assert column(result.tables["crews"], "Load")["crew"] == pytest.approx(0.48 / 1.48, rel=0.01)


def test_stock_outs_follow_palm_s_theorem():
    """Failures are nearly Poisson, since a stock-out's wait is short beside the many lives."""
    parts = [component(f"P{n}", 1e5, fixed(0), spares="kit") for n in range(20)]
    shared = {"spares": [{"name": "kit", "stock": 1, "lead_time": fixed(200)}]}
    result = assured(
        blocks("S>" + ">".join(each["name"] for each in parts) + ">E"),
        parts,
        shared,
        horizon=1e6,
        samples=500,
    )
    assert_agrees(result.measures["stock_outs"], 200 * stats.poisson.sf(0, 0.04))


def test_the_platform_s_losses_sum_to_the_total_on_any_number_of_threads():
    one, two = (meantime.run("offshore-platform", samples=32, threads=threads) for threads in (1, 2))
    assert one.measures == two.measures
    values, causes = {name: each.value for name, each in one.measures.items()}, one.tables["causes"]
    assert sum(column(causes, "Share of the demand").values()) == pytest.approx(
        values["production_unavailability"], rel=1e-9
    )
    assert sum(row[4] for row in causes.rows if row[1] == "planned") == pytest.approx(
        values["planned_loss"], rel=1e-9
    )
    years = one.tables["years"]
    made, wanted = (sum(column(years, each).values()) for each in ("Production", "Demand"))
    assert made / wanted == pytest.approx(values["production_availability"], rel=1e-9)


def test_scenarios_share_their_luck():
    parts = [component("A", 100, exponential("mend")), component("B", 50, 10)]
    scenarios = [{"name": "Quicker", "values": [{"name": "mend", "value": "0.95 * mend"}]}, {"name": "Same"}]
    result = assured(
        blocks("S>A>B>E"),
        parts,
        parameters={"mend": 10},
        kind="scenarios",
        scenarios=scenarios,
        horizon=300,
        samples=20_000,
    )

    def availability(mend):
        times = np.linspace(0, 300, 30_001)
        up = [
            (1 / b + np.exp(-(1 / a + 1 / b) * times) / a) / (1 / a + 1 / b)
            for a, b in ((100, mend), (50, 10))
        ]
        return np.trapezoid(up[0] * up[1], times) / 300

    base, change = result.measures["availability"], result.measures["Quicker.availability.change"]
    assert_agrees(base, availability(10))
    assert_agrees(change, availability(9.5) - availability(10))
    assert change.high - change.low < (base.high - base.low) / 5
    assert result.measures["Same.availability.change"].value == 0
    assert result.warnings == ["No history's loss differed in: Same. A rarer effect would not show."]
    scenarios[0]["values"][0]["value"] = -1
    with pytest.raises(meantime.MeantimeError, match=r'Scenario "Quicker": .*"A"'):
        assured(blocks("S>A>B>E"), parts, parameters={"mend": 10}, kind="scenarios", scenarios=scenarios)


def test_cancel_works_inside_one_history():
    made, context = (
        project(blocks("S>A>E"), [component("A", 1e-3, 1e-3)], kind="production", horizon="100 yr"),
        RunContext(),
    )
    threading.Timer(0.3, context.cancel).start()
    with pytest.raises(CancelledError):
        run_study(made, made.study(), context)
