import numpy as np
import pytest
from builders import assert_agrees, component, fixed, plant, project, tank, unit
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.csgraph import maximum_flow

import meantime

NEVER = {"kind": "never"}


def events(model, parts, horizon):
    rows = meantime.run(project(model, parts, horizon=horizon, samples=2)).tables["history"].rows
    return [(pytest.approx(row[0]), row[1], row[2], pytest.approx(row[3])) for row in rows[1:-1]]


@given(
    st.lists(st.integers(1, 20), min_size=6, max_size=6),
    st.sets(st.tuples(*[st.integers(0, 5)] * 2), max_size=9),
)
def test_delivery_is_the_maximum_flow(capacities, crossings):
    pairs = sorted({(0, 2), (1, 3), (2, 4), (3, 5)} | {(a, b) for a, b in crossings if a != b})
    text = "S>u0 S>u1 u4>D u5>D " + " ".join(f"u{a}>u{b}" for a, b in pairs)
    model = plant(text, 1000, **{f"u{index}": each for index, each in enumerate(capacities)})
    result = meantime.run(project(model, [component(f"u{index}", NEVER) for index in range(6)], samples=2))
    graph = np.zeros((14, 14), np.int32)
    graph[range(6), range(6, 12)] = capacities
    graph[12, [0, 1]] = graph[[10, 11], 13] = 1000
    for a, b in pairs:
        graph[6 + a, b] = 1000
    assert result.measures["mean_throughput"].value == pytest.approx(
        maximum_flow(sparse.csr_array(graph), 12, 13).flow_value
    )


@pytest.mark.parametrize(("refill", "full_at"), [("spare-capacity", 42), ("at-once", 30)])
def test_a_tank_covers_an_outage_and_refills(refill, full_at):
    model = plant("S>A>T>D", A=150, T=tank("T", 600, refill=refill))
    assert events(model, [component("A", fixed(20), fixed(10))], 45) == [
        (20, "A", "fails", 100),
        (26, "T", "is empty", 0),
        (30, "A", "is repaired", 100),
        (full_at, "T", "is full", 100),
    ]


def test_tanks_are_drawn_and_filled_by_priority_within_their_limits():
    model = plant("S>A>T>U>D", A=200, T=tank("T", 200, priority=2, max_draw=40), U=tank("U", 300))
    assert events(model, [component("A", fixed(20), fixed(10))], 40) == [
        (20, "A", "fails", 100),
        (23, "U", "is empty", 40),
        (28, "T", "is empty", 0),
        (30, "A", "is repaired", 100),
        (33, "U", "is full", 100),
        (35, "T", "is full", 100),
    ]


def test_a_tank_cannot_deliver_through_a_failed_unit():
    model = plant("S>T>A>D", A=100, T=tank("T", 600))
    assert events(model, [component("A", fixed(20), fixed(10))], 25) == [(20, "A", "fails", 0)]


def test_a_unit_ages_faster_only_while_it_runs_flat_out():
    model = plant("S>A>D S>B>D", A=80, B=unit("B", 80, flat_out_factor=4))
    parts = [component("A", fixed(20), fixed(5)), component("B", fixed(50), fixed(100))]
    assert events(model, parts, 40)[2] == (35, "B", "fails", 80)  # 20 + 4 × 5 + 10 hours of its life


def test_partial_capacity_in_the_long_run():
    parts = [component(each, 90, 10) for each in "AB"]
    result = meantime.run(project(plant("S>A>D S>B>D", A=60, B=60), parts, kind="long-run", samples=200_000))
    assert_agrees(result.measures["availability"], 0.81)
    assert_agrees(result.measures["production_availability"], 0.81 + 0.18 * 0.6)
    assert_agrees(result.measures["total_loss_frequency"], 0.01 * 0.2 * 8766)


def test_a_buffered_unit_matches_the_fluid_model():
    """Up, the level rises at r; down, it falls at d. The density is exponential, with a mass at each bound."""
    fail, mend, r, d, volume = 1 / 100, 1 / 10, 20, 100, 1500
    slope = mend / d - fail / r
    empty, full = r / mend, r * np.exp(slope * volume) / fail
    between = (1 + r / d) * np.expm1(slope * volume) / slope
    made = project(plant("S>A>T>D", A=120, T=tank("T", volume)), [component("A", 100, 10)], kind="long-run")
    assert_agrees(meantime.run(made).measures["mean_unavailability"], empty / (empty + full + between))


def test_the_distribution_of_throughput():
    parts = [component("A", fixed(30), fixed(10)), component("B", NEVER)]
    result = meantime.run(project(plant("S>A>D S>B>D", A=60, B=60), parts, horizon=80, samples=2))
    curve = result.curves["throughput_duration"]
    assert (curve.x.tolist(), curve.y.tolist()) == ([0, 0.75, 1], [100, 60, 60])
