import math

import numpy as np
import pytest
from builders import assert_agrees, blocks, component, fixed, project
from scipy import linalg, stats

import meantime

WEIBULL = {"kind": "weibull", "scale": 100, "shape": 2}
WEIBULL_MEAN = 100 * math.gamma(1.5)


def one_unit(life=100, repair=25, **study):
    return project(blocks("S>A>E"), [component("A", life, repair)], **study)


def mean_unavailability(horizon):
    return 0.2 * (1 + math.expm1(-0.05 * horizon) / (0.05 * horizon))


def test_one_repaired_unit():
    result = meantime.run(one_unit(horizon=200, points=11, samples=200_000))
    down = mean_unavailability(200)
    assert_agrees(result.measures["mean_unavailability"], down)
    assert_agrees(result.measures["failure_frequency"], (1 - down) / 100 * 8766)
    assert_agrees(result.measures["mean_up_time"], 100)
    assert_agrees(result.measures["reliability"], math.exp(-2))
    times = np.linspace(0, 200, 11)
    for name, truth in (
        ("availability", 0.8 + 0.2 * np.exp(-0.05 * times)),
        ("reliability", np.exp(-times / 100)),
    ):
        curve = result.curves[name]
        assert np.all(np.abs(curve.y - truth) <= curve.high - curve.low)


def test_repairs_make_a_redundant_pair_outlast_its_structure_function():
    made = project(
        blocks("S>A>E S>B>E"), [component(each, 100, 10) for each in "AB"], horizon=300, samples=100_000
    )
    survival = linalg.expm(300 * np.array([[-0.02, 0.02], [0.1, -0.11]]))[0].sum()
    assert_agrees(meantime.run(made).measures["reliability"], survival)
    assert survival > 3 * (1 - (1 - math.exp(-3)) ** 2)


def test_event_times_are_exact():
    parts = [component("A", fixed(100), fixed(10)), component("B", fixed(120), fixed(10))]
    result = meantime.run(project(blocks("S>A>B>E"), parts, horizon=300, samples=2))
    # A is down from 100 and 210, B from 120 and 250.
    assert result.measures["availability"].value == pytest.approx(260 / 300, rel=1e-14)
    assert [row[0] for row in result.tables["history"].rows] == [
        0,
        100,
        110,
        120,
        130,
        210,
        220,
        250,
        260,
        300,
    ]


def test_a_repair_that_takes_no_time_still_counts_as_a_failure():
    result = meantime.run(one_unit(repair=fixed(0), horizon=1000, samples=20_000))
    assert result.measures["availability"].value == 1
    assert_agrees(result.measures["failure_frequency"], 87.66)


@pytest.mark.parametrize("count", [5, 40])
def test_k_out_of_n_in_the_long_run(count):
    names = [f"b{index}" for index in range(count)]
    diagram = blocks(" ".join(f"S>{each}>v" for each in names) + " v>E", v={"kind": "vote", "k": count - 2})
    result = meantime.run(
        project(diagram, [component(each, 190, 10) for each in names], kind="long-run", samples=100_000)
    )
    assert_agrees(result.measures["mean_unavailability"], stats.binom.sf(2, count, 0.05))
    assert_agrees(
        result.measures["failure_frequency"], stats.binom.pmf(2, count, 0.05) * (count - 2) / 190 * 8766
    )


def test_batch_means_where_lives_age():
    result = meantime.run(one_unit(WEIBULL, kind="long-run"))
    assert (result.method, result.warnings) == ("batch means", [])
    assert_agrees(result.measures["availability"], WEIBULL_MEAN / (WEIBULL_MEAN + 25))
    assert_agrees(result.measures["mean_down_time"], 25)


def test_batches_that_are_too_short_are_warned_of():
    warnings = meantime.run(one_unit(WEIBULL, kind="long-run", batch_length=5, batches=20_000)).warnings
    assert any("too short" in each for each in warnings)
    assert any("correlated" in each for each in warnings)


@pytest.mark.parametrize(
    ("made", "truth"),
    [
        (one_unit(horizon=200, points=2, samples=400), mean_unavailability(200)),
        (one_unit(kind="long-run", samples=1000), 0.2),
        (one_unit(WEIBULL, kind="long-run", batches=32), 25 / (WEIBULL_MEAN + 25)),
    ],
    ids=["mission", "cycles", "batches"],
)
def test_intervals_cover_the_truth_95_times_in_100(made, truth):
    measures = [
        meantime.run(made, seed=seed, threads=1).measures["mean_unavailability"] for seed in range(600)
    ]
    covered = sum(each.low <= truth <= each.high for each in measures)
    assert stats.binom.ppf(0.0005, 600, 0.95) <= covered <= stats.binom.ppf(0.9995, 600, 0.95)


def test_a_target_precision_stops_the_run_early():
    result = meantime.run(one_unit(kind="long-run", samples=10**9, precision="0.5 %"))
    down = result.measures["mean_unavailability"]
    assert result.samples < 10**6
    assert 0.002 < (down.high - down.low) / 2 / down.value <= 0.005
    assert (
        "not reached" in meantime.run(one_unit(kind="long-run", samples=100, precision="0.5 %")).warnings[0]
    )


def test_no_failure_seen_gives_a_bound_and_a_warning():
    result = meantime.run(one_unit(life=1e12, horizon=10, samples=1000))
    assert result.measures["mean_unavailability"].high > 0
    assert "No failure was seen" in result.warnings[0]


def test_a_cancelled_run_keeps_what_it_has():
    result = meantime.run(
        one_unit(kind="long-run", samples=10**12), progress=lambda fraction, _: bool(fraction)
    )
    assert result.warnings[0].startswith("Cancelled after")
    assert_agrees(result.measures["availability"], 0.8)


def test_the_long_run_refuses_what_is_never_repaired():
    with pytest.raises(meantime.MeantimeError, match=r'not repaired stays down: "A"'):
        meantime.run(one_unit(repair=None, kind="long-run"))
