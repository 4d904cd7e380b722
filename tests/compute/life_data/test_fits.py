import math

import numpy as np
import pytest
import surpyval
from builders import assert_agrees
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from records import limits, values
from scipy import optimize, stats

import meantime
from meantime.models.dependencies import fingerprint

HEAVY = {"time": [1, 2, 3, 4, 5, 6], "status": list("FFFFFS"), "count": [1, 1, 1, 1, 1, 100]}
TIES = {"time": [2, 8, 9, 20, 20], "status": list("FFFFS"), "count": [1, 9, 5, 10, 75]}
DROP = stats.chi2(1).ppf(0.95) / 2


def censored(seed, count):
    """Weibull lives with every kind of censoring and late entry; `upper` is infinite for a suspension."""
    random = np.random.default_rng(seed)
    lives = 10 * random.weibull(random.uniform(2, 4), count)
    kinds = random.choice(4, count, p=[0.5, 0.25, 0.05, 0.2])
    lower = np.select([kinds == 0, kinds == 2], [lives, 0.0], lives * random.uniform(0.7, 1, count))
    upper = np.select([kinds == 0, kinds == 1], [lives, np.inf], lives * random.uniform(1, 1.3, count))
    entry = lower * random.uniform(0, 0.8, count) * (random.random(count) < 0.3)
    return {"lower": lower, "upper": upper, "entry": entry, "count": random.integers(1, 4, count)}


# SurPyval's law, and its parameters from ours in a given unit of time.
PEERS = {
    "exponential": (surpyval.Exponential, "rate", lambda unit, rate: [rate * unit]),
    "weibull": (surpyval.Weibull, "scale shape", lambda unit, scale, shape: [scale / unit, shape]),
    "lognormal": (surpyval.LogNormal, "mu sigma", lambda unit, mu, sigma: [mu - math.log(unit), sigma]),
    "normal": (surpyval.Normal, "mean deviation", lambda unit, mean, spread: [mean / unit, spread / unit]),
    "gamma": (surpyval.Gamma, "shape scale", lambda unit, shape, scale: [shape, unit / scale]),
}


@pytest.mark.parametrize("law", PEERS)
@settings(max_examples=4)
@given(st.integers(0, 2**32), st.integers(30, 60), st.floats(-9, 12))
def test_fits_agree_with_surpyval_on_any_scale(law, seed, count, power):
    data, unit, (peer, names, converted) = censored(seed, count), 10**power, PEERS[law]
    lower, upper = data["lower"], data["upper"]
    flags = np.select([lower == upper, upper == np.inf, lower == 0], [0, 1, -1], 2)
    ends = np.column_stack([np.where(flags == -1, upper, lower), np.where(flags == 1, lower, upper)])
    # Our normal law is cut at zero, which is an entry at 0 to SurPyval.
    ends[flags == -1, 0] *= law != "normal"
    flags[(flags == -1) & (law == "normal")] = 2
    theirs = peer.fit(x=ends, c=flags, n=data["count"], tl=data["entry"])
    ours = meantime.fit({name: each * (1 if name == "count" else unit) for name, each in data.items()}, law)
    assert converted(unit, *values(ours, names)) == approx(list(theirs.params), rel=2e-4)
    for name, curve in ours.curves.items():
        if curve.low is not None:
            assert (curve.low >= 0).all() and (curve.low <= curve.y).all() and (curve.y <= curve.high).all()
            assert name == "hazard" or (curve.high <= 1).all()


@pytest.mark.parametrize(("data", "truth"), [(HEAVY, [1.215545, 71.8322]), (TIES, [1.809364, 40.07245])])
def test_known_traps(data, truth):
    result = meantime.fit(data, "weibull", compare=True)
    assert values(result, "shape scale") == approx(truth, rel=1e-6)
    ranked = [row[1] for row in result.tables["ranking"].rows]
    assert len(ranked) == 5 and ranked == sorted(ranked)
    peak, units = result.measures["log_likelihood"].value, sum(data["count"])
    assert result.measures["aicc"].value == approx(4 - 2 * peak + 12 / (units - 3))


@pytest.mark.parametrize("data", [HEAVY, {**TIES, "count": [10, 90, 50, 100, 750]}], ids=["bent", "round"])
def test_intervals_end_where_the_profile_likelihood_has_dropped(data):
    times, counts = np.array(data["time"]), np.array(data["count"])
    has_failed, result = np.array(data["status"]) == "F", meantime.fit(data, "weibull")

    def log_likelihood(shape, scale):
        x = (times / scale) ** shape
        return counts @ (has_failed * np.log(shape * x / times) - x)

    pinned = {
        "shape": lambda shape, free: (shape, math.exp(3 * free)),
        "scale": lambda scale, free: (math.exp(free - 2), scale),
        "b10": lambda life, free: (math.exp(free - 2), life / (-math.log(0.9)) ** math.exp(2 - free)),
    }
    for name, law in pinned.items():
        for limit in limits(result.measures[name]):
            best = optimize.minimize_scalar(
                lambda free, law=law, limit=limit: -log_likelihood(*law(limit, free)), bounds=(0.5, 4)
            )
            assert result.measures["log_likelihood"].value + best.fun == approx(DROP, abs=2e-3), name


def test_a_large_sample_is_condensed_without_moving_the_fit():
    random = np.random.default_rng(3)
    lives, ends = 1e4 * random.weibull(6, 50_000), random.uniform(0, 2e4, 50_000)
    times, has_failed = np.minimum(lives, ends) / 1e4, lives < ends
    result = meantime.fit({"time": 1e4 * times, "status": has_failed}, "weibull")
    logs = np.log(times)
    shape = optimize.brentq(
        lambda b: 1 / b + logs[has_failed].mean() - times**b @ logs / (times**b).sum(), 1, 20
    )
    assert result.measures["shape"].value == approx(shape, rel=1e-5)
    assert np.percentile(result.draws["shape"], [2.5, 97.5]) == approx(
        limits(result.measures["shape"]), rel=2e-3
    )
    assert result.warnings == [] and len(result.curves["kaplan_meier"].x) < 500


def test_draws_of_a_small_sample_have_its_exact_laws():
    times = np.array([120.0, 340, 410, 900, 1500])
    logs, draws = np.log(times), meantime.fit({"time": times}, "lognormal").draws
    pivots = [
        ((draws["mu"] - logs.mean()) / stats.sem(logs), stats.t(4)),
        (5 * logs.var() / draws["sigma"] ** 2, stats.chi2(4)),
        (meantime.fit({"time": times}, "exponential").draws["rate"] * times.sum(), stats.gamma(5)),
    ]
    assert max(stats.kstest(each, law.cdf).statistic for each, law in pivots) < 0.05


def test_kaplan_meier_and_turnbull_agree_with_peers():
    data = censored(1, 80)
    times, has_failed = np.round(data["lower"] + 1, 0), np.isfinite(data["upper"])
    ours = meantime.fit({"time": times, "status": has_failed}, "exponential").curves["kaplan_meier"]
    theirs = stats.ecdf(stats.CensoredData.right_censored(times, ~has_failed)).sf
    assert ours.y == approx(theirs.evaluate(ours.x))
    with np.errstate(all="ignore"), pytest.warns(RuntimeWarning):
        assert ours.low[1:-2] == approx(
            theirs.confidence_interval(method="log-log").low.evaluate(ours.x[1:-2])
        )
    late = {"time": times, "status": has_failed, "entry": data["entry"]}
    ours = meantime.fit(late, "exponential").curves["kaplan_meier"]
    assert ours.y[1:] == approx(
        surpyval.KaplanMeier.fit(times, 1 - has_failed, tl=data["entry"]).sf(ours.x[1:])
    )
    # Units that are each seen once: the estimate is the isotonic regression of the shares failed.
    seen = {"time": [1, 1, 2, 2, 3, 3], "status": list("LSLSLS"), "count": [3, 7, 1, 9, 6, 4]}
    assert meantime.fit(seen, "exponential").curves["turnbull"].y[1:4] == approx([0.8, 0.8, 0.4], abs=1e-4)


@pytest.mark.parametrize(
    ("law", "peer", "names"),
    [
        ("weibull-with-location", lambda *at: stats.weibull_min(*at), "shape location scale"),
        ("uniform", lambda a, b: stats.uniform(a, b - a), "shortest longest"),
        (
            "triangular",
            lambda a, b, c: stats.triang((b - a) / (c - a), a, c - a),
            "shortest likeliest longest",
        ),
    ],
)
def test_laws_with_ends_reach_the_likelihood_that_scipy_does(law, peer, names):
    times = 50 + 100 * np.random.default_rng(2).weibull(2.2, 25)
    result = meantime.fit({"time": times}, law, b_lives=())
    fitted = peer(*values(result, names))
    assert values(result, "log_likelihood mttf") == approx([fitted.logpdf(times).sum(), fitted.mean()])
    assert fitted.logpdf(times).sum() >= fitted.dist.logpdf(times, *fitted.dist.fit(times)).sum() - 1e-6


def test_without_failures_there_are_bounds_and_a_warning():
    result = meantime.fit({"time": [100, 300], "status": ["S", "S"]}, "weibull")
    assert result.measures["rate"].high == approx(stats.chi2(2).ppf(0.975) / 800)
    assert "no failures" in result.warnings[0] and result.to_dict()["measures"]["mttf"]["value"] == "Infinity"


@pytest.mark.parametrize("times", [[5.0], [5.0, 5.0, 5.0]])
def test_equal_times_fit_only_laws_of_known_shape(times):
    result = meantime.fit({"time": times})
    assert result.measures["mean"].value == approx(5) and "Only the exponential" in result.warnings[-1]
    assert meantime.fit({"time": times}, shape=3).measures["scale"].value == approx(5)
    with pytest.raises(meantime.MeantimeError, match=r"\(rows? 1.*nothing of the spread"):
        meantime.fit({"time": times}, "weibull")


def test_a_likelihood_without_a_peak_is_no_fit():
    with pytest.raises(meantime.MeantimeError, match="has no peak"):
        meantime.fit({"time": [1, 1, 9, 9], "status": list("LSLS"), "count": [8, 2, 3, 7]}, "weibull")


def test_a_law_that_misses_the_records_is_reported():
    result = meantime.fit({"time": np.r_[np.linspace(1, 2, 60), np.linspace(100, 110, 60)]}, "lognormal")
    assert "does not follow the records" in result.warnings[0]


def test_a_linked_component_follows_the_records():
    project = meantime.load("failure-records")
    project = project.changed(
        studies=(*project.studies, project.study("inspections").changed(name="valves", component="Valve"))
    )
    linked = meantime.run(project, "valves").proposals[0].applied_to(project)
    assert linked.study("valves").law == "weibull" and meantime.check(linked) == []
    assert len(meantime.run(linked, "valves").tables["ranking"].rows) == 5
    assert meantime.run(linked, "valves").proposals[0].applied_to(linked).parameters == linked.parameters
    renewed = meantime.import_table(
        linked,
        {"time": 1000 * np.array(TIES["time"]), **{k: TIES[k] for k in ("status", "count")}},
        "Seal inspections",
    )
    assert fingerprint(renewed, renewed.study("line")) != fingerprint(linked, linked.study("line"))
    pump = meantime.run(renewed, "pump-fit")
    truth = pump.measures["reliability"].value * math.exp(-((8766 / 40072.45) ** 1.809364))
    assert meantime.run(renewed, "line").measures["reliability"].value == approx(truth, rel=1e-6)
    assert len(pump.draws[renewed.named("parameters")["pump_shape"].measure]) == 2000
    # The gamma law has a shape and a scale too, which must not pass for Weibull's.
    other = renewed.changed(
        studies=[each.changed(law="gamma") if each.name == "valves" else each for each in renewed.studies]
    )
    with pytest.raises(meantime.MeantimeError, match=r'no measure "weibull\.'):
        meantime.run(other, "line")


def test_the_fit_s_uncertainty_reaches_the_system():
    draws = meantime.run("failure-records", "pump-fit").draws
    line = np.exp(-((8766 / draws["scale"]) ** draws["shape"]) - 0.05)  # in series with the valve
    measures = meantime.run("failure-records", "line-uncertainty", samples=40).measures
    assert_agrees(measures["reliability"], line.mean())
    spread = measures["reliability.p95"].value - measures["reliability.p05"].value
    assert spread == approx(np.ptp(np.percentile(line, [5, 95])), rel=0.5)
