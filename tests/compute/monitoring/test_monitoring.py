import math

import numpy as np
import pytest
from builders import assert_agrees
from pytest import approx
from records import limits, studied, values
from scipy import stats

import meantime


@pytest.mark.parametrize(
    ("shift", "threshold", "lengths", "at_10", "at_11"),
    [
        (1.5, 17.974394, [124.81, 20.860], (0.0144, 18.68), (0.0196, 18.60)),
        (3, 8.987197, [58.530, 6.3947], (0.1076, 5.828), (0.1233, 5.822)),
        (4.5, 5.991465, [46.960, 3.3892], (0.1587, 3.199), (0.1771, 3.199)),
        (6, 4.493598, [46.724, 2.2342], (0.1687, 2.166), (0.1870, 2.166)),
    ],
)
def test_cusum_against_the_recomputed_table(shift, threshold, lengths, at_10, at_11):
    for change_at, (false_alarm, delay) in ((10, at_10), (11, at_11)):
        result = meantime.run("change-detection", parameters={"shift": shift, "change_at": change_at})
        assert values(result, "threshold upper_reference lower_reference") == approx(
            [threshold, 10 + shift / 2, 10 - shift / 2]
        )
        assert values(result, "arl0 arl1") == approx(lengths, rel=1e-4)
        # These two were simulated, a million times each.
        assert result.measures["false_alarm_probability"].value == approx(false_alarm, abs=1.2e-3)
        assert result.measures["delay"].value == approx(delay, rel=3e-3)


def test_charts_of_readings_and_solved_thresholds():
    result = meantime.run("change-detection")
    assert list(result.curves["upper"].y) == [0, 0.5, 0, 0, 2.5, 6, 6.5, 11]
    assert result.tables["alarms"].rows == [[8, "upper", 5, 14.25]]
    assert values(meantime.run("change-detection", "one-sided"), "arl0 arl1") == approx(
        [335.37, 8.3832], rel=1e-4
    )
    shewhart = meantime.run("change-detection", "shewhart", parameters={"change_at": 26})
    assert values(shewhart, "arl0 arl1 false_alarm_probability") == approx(
        [370.398, 43.895, 0.065353], rel=1e-5
    )
    solved = meantime.run(studied("control-chart", watches="downwards", run_length=335.3676))
    assert solved.measures["threshold"].value == approx(4, rel=1e-6)
    assert values(
        meantime.run("change-detection", "for-few-false-alarms"), "false_alarm_probability"
    ) == approx([0.01])


def test_readings_that_break_the_chart_s_assumptions_are_reported():
    readings = 10 + 0.2 * np.random.default_rng(1).standard_normal(100)
    assert "do not hold" in meantime.run(studied("control-chart", {"x": readings})).warnings[0]


def test_the_filters_on_a_random_walk():
    exact = meantime.run("filter-checks", "kalman")
    assert exact.curves["state.x"].y == approx([0.25, 0.614286, 0.729787, 1.073955, 1.437225], abs=1e-6)
    assert exact.measures["variance.x"].value == approx(0.392281, abs=1e-6)
    for study in ("particle", "ensemble"):
        assert values(meantime.run("filter-checks", study), "state.x variance.x") == approx(
            [1.437225, 0.392281], abs=0.035
        )


@pytest.mark.parametrize(
    ("size", "samples", "model_error", "errors"),
    [
        (1, 150, 0.00983740, {"ensemble": 0.00047}),
        (4, 100, 3.010137, {"particle": 0.92, "ensemble": 0.146}),
        (16, 30, 15.011337, {"particle": 4.64, "ensemble": 0.774}),
    ],
)
def test_the_linear_benchmark(size, samples, model_error, errors):
    result = meantime.run("filter-checks", f"linear-{size}", samples=samples, threads=1)
    assert result.measures["model_error"].value == approx(model_error, abs=1e-6)
    for name, error in errors.items():
        assert_agrees(result.measures[f"algorithm_error.{name}"], error)


def test_lorenz_96():
    one, many = (meantime.run("filter-checks", "lorenz", parameters={"ahead": each}) for each in (0.005, 1))
    assert values(one, "slope.x1 slope.x2 slope.x3 slope.x4") == [3, 5, 11, 1]
    names = "forecast.x1 forecast.x2 forecast.x3 forecast.x4"
    assert values(one, names) == approx([1.01465090, 2.02502715, 3.05500013, 4.00477256], abs=1e-8)
    assert values(many, names) == approx([1.937733, 8.437061, -0.375650, 1.246956], abs=1e-5)


def test_remaining_life_of_a_wiener_process_is_inverse_gaussian():
    wear = {"name": "wall", "initial": 5, "slope": -0.01, "noise": 0.1}
    project = studied("tracking", variables=[wear], failing="wall", direction="falls-to", limit=3, ahead=4000)
    result, law = meantime.run(project, samples=20_000), stats.invgauss(0.5, scale=400)
    curve = result.curves["remaining_life"]
    assert np.abs(curve.y - law.cdf(curve.x)).max() < 0.014  # which chance exceeds once in 1,000
    assert limits(result.measures["remaining_life"]) == approx(law.ppf([0.025, 0.975]), rel=0.04)


def test_a_crack_that_grows_without_bound_reaches_its_limit_on_time():
    crack = {"name": "size", "initial": 1, "slope": "size ^ 2 / 100"}
    result = meantime.run(
        studied("tracking", variables=[crack], failing="size", limit=4, ahead=120, samples=10)
    )
    assert result.measures["remaining_life"].value == approx(75, rel=1e-3)


def test_the_three_filters_agree_on_wear_of_unknown_rate():
    exact, *others = (
        meantime.run("wear-tracking", each, samples=3000) for each in ("kalman", "particle", "ensemble")
    )
    for result in others:
        assert values(result, "state.wear state.wear_rate remaining_life") == approx(
            values(exact, "state.wear state.wear_rate remaining_life"), rel=0.03
        )


def test_noise_that_decays_keeps_its_stationary_variance():
    level = {"name": "x", "slope": "-x / 10", "noise": 1}
    project = studied(
        "tracking",
        {"time": [100], "y": [None]},
        variables=[level],
        sensors=[{"name": "y"}],
        method="kalman",
        ahead=1,
        samples=10,
    )
    assert meantime.run(project).measures["variance.x"].value == approx(5 * -math.expm1(-20), rel=2e-3)


def test_an_outlier_and_a_collapse_of_the_particles_are_reported():
    fields = {
        "variables": [{"name": "x", "initial_deviation": 1}],
        "sensors": [{"name": "y", "reads": "x", "error": 0.1}],
    }
    warnings = meantime.run(
        studied("tracking", {"time": [0, 1], "y": [0, 9]}, samples=500, **fields)
    ).warnings
    assert "distinct particles" in warnings[0] and "row 2" in warnings[1]
    with pytest.raises(meantime.MeantimeError, match=r"row 2, .*must not fall"):
        meantime.run(studied("tracking", {"time": [5, 1], "y": [0, 0]}, **fields))
    fields["sensors"][0]["reads"] = "sqrt(x)"
    for method, message in (("kalman", "needs linear"), ("particle", "no finite value")):
        with pytest.raises(meantime.MeantimeError, match=message):
            meantime.run(studied("tracking", {"time": [0], "y": [1]}, method=method, **fields))
