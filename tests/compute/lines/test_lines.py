import math

import numpy as np
import pytest
from builders import assert_agrees, column, exponential, fixed
from scipy import linalg

import meantime
from meantime.models.editing.items import add_study
from meantime.models.lines.studies import LineStudy

QUEUE = meantime.load("closed-queue")
NEVER = {"kind": "never"}
FIGURES = ("utilisation", "throughput", "mean_jobs", "mean_wait", "long_wait_probability")


def line(base="exact", **settings):
    return QUEUE.changed(studies=(QUEUE.study(base).changed(**settings),))


@pytest.mark.parametrize(
    ("study", "parameters", "expected"),
    [
        ("exact", {"jobs": 1}, (0.722908, 0.389575, 0.655693, 1.316872, 0.050899)),
        ("exact", {"jobs": 2}, (0.855280, 0.521946, 1.384143, 2.409548, 0.141576)),
        ("exact", {}, (0.971209, 0.637875, 3.896417, 6.177959, 0.549803)),
        ("exact", {"jobs": 10}, (0.997549, 0.664216, 8.654550, 13.315158, 0.937280)),
        ("exact", {"jobs": 15}, (0.999784, 0.666451, 13.617321, 20.759315, 0.994207)),
        ("exact", {"theta1": 2}, (0.997601, 0.330934, 4.549549, 14.315314, 0.897647)),
        ("exact", {"jobs": 1, "theta1": 10}, (0.987679, 0.078588, 0.928405, 11.121545, 0.610611)),
        ("fails-only-when-busy", {"jobs": 1}, (2 / 3, 4 / 9, 2 / 3, 11 / 9, 0.048646)),
        ("fails-only-when-busy", {}, (0.965198, 0.643465, 3.971318, 6.278710, 0.561730)),
        ("exact", {"theta1": 0, "theta2": 0}, (62 / 63, 62 / 63, 4.095238, 4.095238, 0.309660)),
    ],
)
def test_recomputed_values_exactly_and_by_simulation(study, parameters, expected):
    exact = meantime.run(QUEUE, study, parameters=parameters).measures
    assert [exact[name].value for name in FIGURES] == pytest.approx(expected, abs=1e-6)
    simulated = meantime.run(
        line(study, method="simulation"), parameters=parameters, samples=100_000
    ).measures
    for name, measure in exact.items():
        if measure.value:
            assert_agrees(simulated[name], measure.value)


def test_simulated_curves_follow_the_exact_ones():
    exact, simulated = (meantime.run(QUEUE, name, samples=300_000).curves for name in ("exact", "simulation"))
    for name in ("wait", "jobs"):
        expected = np.interp(simulated[name].x, exact[name].x, exact[name].y)
        assert simulated[name].y == pytest.approx(expected, abs=0.008)


def test_a_fixed_repair():
    measures = meantime.run(QUEUE, "fixed-repair", samples=1_000_000).measures
    assert [measures[name].value for name in FIGURES[:2]] == pytest.approx([0.9753, 0.6424], abs=0.003)
    assert measures["mean_wait"].value == pytest.approx(6.040, rel=0.015)


@pytest.mark.parametrize(
    ("study", "mean", "transform"),
    [("fixed-work-resumes", 1.5, 0.286505), ("fixed-work-restarts", 1.946164, 0.256318)],
)
def test_the_completion_time_of_one_job(study, mean, transform):
    """One job that comes straight back: its stays are completion times, and a wait is the rest of one."""
    result = meantime.run(
        line(study, service_2=fixed(1e-9), life_2=NEVER), parameters={"jobs": 1}, samples=300_000
    )
    assert_agrees(result.measures["mean_stay"], mean)
    wait = result.curves["wait"]
    of_rest = 1 - np.trapezoid(np.exp(-wait.x) * wait.y, wait.x)
    assert 1 - mean * of_rest == pytest.approx(transform, abs=0.003)


def test_many_jobs_reach_the_slower_stations_pace():
    for parameters, pace in (({}, 2 / 3), ({"mu1": 100}, 4 / 3)):
        result = meantime.run(QUEUE, parameters={"jobs": 400, **parameters})
        assert result.measures["throughput"].value == pytest.approx(pace, rel=1e-12)
        wait = result.curves["wait"]
        if not parameters:
            assert np.trapezoid(wait.y, wait.x) == pytest.approx(result.measures["mean_wait"].value, rel=1e-5)


@pytest.mark.parametrize("wait", [0.01, 0.3, 50])
def test_the_wait_of_a_stiff_line_is_that_of_the_matrix_exponential(wait):
    jobs, serve, fail, mend = 30, 100, 0.01, 0.05
    parameters = {"jobs": jobs, "mu1": serve, "theta1": fail, "nu1": mend, "mu2": 1e12, "theta2": 0}
    rates = np.kron(np.eye(jobs), [[-serve - fail, fail], [mend, -mend]]) + np.kron(
        np.eye(jobs, k=1), [[serve, 0], [0, 0]]
    )
    expected = np.array([mend, fail]) / (mend + fail) @ linalg.expm(rates * wait)[:2].sum(axis=1)
    found = meantime.run(line(long_wait=wait), parameters=parameters).measures["long_wait_probability"]
    assert found.low <= expected <= found.high


def test_a_line_without_chance():
    made = line("simulation", service_1=fixed(3), service_2=fixed(1), life_1=NEVER, life_2=NEVER, jobs=1)
    measures = meantime.run(made, samples=1000).measures
    assert [measures[name].value for name in FIGURES[:4]] == pytest.approx([0.75, 0.25, 0.75, 9 / 8])


def test_threads_change_no_digit_and_a_sweep_rises():
    one, three = (meantime.run(QUEUE, "simulation", samples=300_000, threads=count) for count in (1, 3))
    assert one.measures == three.measures
    (table,) = meantime.run(QUEUE, "how-many-jobs").tables.values()
    throughputs = list(column(table, table.columns[1]).values())
    assert throughputs == sorted(throughputs)
    assert throughputs[4] == pytest.approx(0.637875, abs=1e-6)


def test_rare_breakdowns_are_told():
    result = meantime.run(line("simulation", life_1=exponential(2000)), samples=1000)
    assert "Station 1 broke down only" in result.warnings[0]


def test_a_new_study_runs_and_can_be_cancelled():
    made = add_study(meantime.from_dict({"format_version": 1}), LineStudy, None)[0]
    assert 0 < meantime.run(made).measures["throughput"].value < 100 / 110
    result = meantime.run(
        QUEUE, "simulation", samples=10**12, progress=lambda fraction, text: "samples" in text
    )
    assert "Cancelled" in result.warnings[0]
    assert math.isfinite(result.measures["throughput"].high)


@pytest.mark.parametrize(
    ("made", "cause"),
    [
        (line(repair_1=fixed(1)), "Station 1 repair: the exact chain needs exponential laws"),
        (line(repair_2=NEVER), "Station 2 repair: a repair that never ends"),
        (line("simulation", life_1=fixed(0)), "Station 1 life: must take some time"),
        (line(jobs=2.5), "whole number"),
        (line("fixed-work-restarts", life_1=fixed(0.5)), "life is too short for its service time"),
    ],
)
def test_bad_input_is_named(made, cause):
    with pytest.raises(meantime.MeantimeError, match=cause):
        meantime.run(made, threads=1)
