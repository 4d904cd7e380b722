import math

import numpy as np
import pytest
from pytest import approx
from records import limits, studied, values
from scipy import integrate, optimize, stats

import meantime
from meantime.models.editing.items import add_study
from meantime.models.life_data.studies import AnyRecordsStudy
from meantime.models.monitoring.studies import AnyMonitoringStudy


@pytest.mark.parametrize("kind", (AnyRecordsStudy | AnyMonitoringStudy).__args__)
def test_a_new_study_runs_at_once(kind):
    result = meantime.run(add_study(meantime.Project(), kind, None)[0], samples=300)
    assert all(math.isfinite(each.value) for each in result.measures.values() if each.headline)


@pytest.mark.parametrize(
    ("study", "truths"),
    [
        (
            "known-share",
            {"level": 0.212464, "bayes.level": 0.212464, "mttf": 2.883685, "reliability": 0.427476}
            | {"bayes.reliability": 0.432557, "bayes.hazard": 0.495749},
        ),
        ("known-share-with-prior", {"bayes.level": 0.211640, "bayes.reliability": 0.433634}),
        ("known-level", {"share": 0.133199, "mttf": 2.862420, "bayes.share": 0.241964}),
        (
            "known-level-with-prior",
            {
                "bayes.share": 0.348183,
                "bayes.mttf_at_means": 2.995539,
                "bayes.mttf": 3.018371,
                "bayes.reliability": 0.451844,
            },
        ),
        (
            "both-unknown",
            {"share": 0.007960, "level": 0.179313, "mttf": 2.963584, "log_likelihood": -55.083265},
        ),
    ],
)
def test_constant_plus_wear(study, truths):
    project = meantime.load("constant-plus-wear")
    result = meantime.run(project, study)
    assert {name: result.measures[name].value for name in truths} == approx(truths, abs=2e-6)
    if study == "both-unknown":
        assert limits(result.measures["share"]) == approx((0, 0.6733), abs=1e-4)
        assert project.component("Part").life.resolve(project.scope()).mean == approx(2.984434, abs=1e-6)
        linked = result.proposals[0].applied_to(project)
        assert linked.component("Part").life.resolve(linked.scope()).mean == approx(2.963584, abs=2e-6)


def test_the_mixture_with_suspensions_against_a_double_integral():
    times, has_failed = np.array([0.5, 1.2, 2, 2.6, 3.1, 4]), np.array([1, 1, 0, 1, 1, 0])
    result = meantime.run(
        studied("constant-wear", {"time": times, "status": has_failed}, exponent=2, b_lives=[])
    )
    nodes, weights = np.polynomial.legendre.leggauss(200)
    share, level = (nodes[:, None, None] + 1) / 2, (nodes[None, :, None] + 1) * 1.5
    hazards, totals = share + (1 - share) * times**2, share * times + (1 - share) * times**3 / 3
    density = ((level * hazards) ** has_failed * np.exp(-level * totals)).prod(2, keepdims=True) / level
    density *= np.outer(weights, weights)[..., None]
    truths = [(density * each).sum() / density.sum() for each in (share, level)]
    assert values(result, "bayes.share bayes.level") == approx(truths, rel=1e-6)


@pytest.mark.parametrize(
    ("settled", "jump", "mean"),
    [
        (100, -1, 0.01182812),
        (100, -0.5, 0.01087242),
        (100, 1, 0.00847581),
        (200, -1, 0.00669743),
        (200, -0.5, 0.00577748),
        (200, 1, 0.00378388),
    ],
)
def test_the_self_exciting_law(settled, jump, mean):
    from meantime.compute.laws.functions import quantile, tails

    project = meantime.load("self-exciting").with_parameters({"settled": settled, "jump": jump})
    law = project.component("Unit").life.resolve(project.scope())
    assert law.mean == approx(mean, abs=1e-8)
    if truth := {(100, 1): [0.504805, 0.00508853], (100, -1): [0.728755, 0.00890821]}.get((settled, jump)):
        assert [tails(law, 0.005)[1], quantile(law, 0.5)] == approx(truth, rel=1e-5)


def test_self_exciting_fits():
    excited, calmed = (meantime.run("self-exciting", each) for each in ("excited", "calmed"))
    assert values(excited, "rate jump decay") == approx([100.090, 0.99896, 501.62], rel=1e-4)
    assert values(calmed, "rate jump decay") == approx([100.064, -0.5, 498.08], rel=1e-4)
    assert [row[3] for row in excited.tables["ranking"].rows] == approx([3793.352, 3770.948], abs=0.002)
    errors = [row[2] / math.sqrt(5) for row in excited.tables["errors"].rows]  # for 5,000 gaps
    assert errors == approx([2.274, 0.0931, 75.9], rel=0.01)
    assert excited.measures["p_value"].value < 0.001


def test_the_test_for_excitement_keeps_its_level():
    from meantime.compute.life_data.excitement import excitement_test
    from meantime.compute.life_data.sample import Sample
    from meantime.compute.life_data.special_families import SelfExciting
    from meantime.models.life_data.lives import Lives

    random, chances = np.random.default_rng(1), []
    for seed in range(25):
        gaps = random.exponential(7, 150)
        sample = Sample.of(Lives(gaps, gaps, np.ones(150), None, np.arange(150)))
        chances.append(excitement_test(SelfExciting(sample), sample, seed).value)
    assert stats.kstest(chances, "uniform").pvalue > 0.01


def generator(study, **parameters):
    return meantime.run("aircraft-generator", study, parameters=parameters)


def test_the_power_law_process():
    result = generator("as-published")
    assert values(result, "log_sum shape level") == approx([22.846806, 0.569007, 0.107157], abs=1e-6)
    truths = [0.53498, 0.10539, 0.10055, 1.01336]
    assert values(result, "bayes.shape bayes.level bayes.level_deviation bayes.forecast") == approx(
        truths, abs=1e-5
    )
    assert [row[2] for row in result.tables["shape"].rows[1::2]] == approx([0.36924, 0.72589], abs=1e-5)
    assert limits(result.measures["shape"]) == approx(stats.chi2(24).ppf([0.025, 0.975]) / 2 / 22.846806)
    assert result.measures["trend_p_value"].value == approx(2 * stats.chi2(24).sf(2 * 22.846806))
    assert "too low" in result.warnings[0]
    assert values(generator("guess-and-deviation"), "bayes.level bayes.forecast") == approx(
        [0.20791, 1.99902], abs=1e-5
    )
    weighted = generator("guess-and-weight")
    assert values(weighted, "bayes.shape bayes.level bayes.forecast") == approx(
        [0.54638, 0.21205, 2.04694], abs=1e-5
    )
    counts = weighted.draws["bayes.expected_failures"]
    assert np.percentile(counts, [2.5, 97.5]) == approx(
        limits(weighted.measures["bayes.expected_failures"]), rel=0.06
    )
    shares = stats.poisson(counts[:, None]).cdf(np.arange(20)).mean(0)
    assert limits(weighted.measures["bayes.forecast"]) == tuple(np.searchsorted(shares, [0.025, 0.975]))


@pytest.mark.parametrize(
    ("study", "parameters", "truths"),
    [
        ("as-published", {"guess": 0.25, "deviation": 0.075}, [0.35831, 0.25615]),
        ("as-published", {"guess": 0.75, "deviation": 0.675}, [0.58117, 0.17974]),
        ("guess-and-weight", {"guess": 0.25, "weight": 0.95}, [0.25721, 1.49917]),
        ("guess-and-weight", {"guess": 0.75, "weight": 0.6}, [0.66535, 0.07347]),
    ],
)
def test_other_guesses_of_the_shape(study, parameters, truths):
    assert values(generator(study, **parameters), "bayes.shape bayes.level") == approx(truths, abs=1e-5)


def test_several_systems_with_gaps_against_their_plain_likelihood():
    columns = {"unit": list("ABABAAB"), "gap": [30, 55, 25, 20, 15, 10, 45], "status": list("FFFFFSS")}
    result = meantime.run(studied("repairable", columns, times_are="gaps", forecast_to=150))
    ages, ends = np.array([30, 55, 70, 55, 75]), np.array([80, 120])

    def loss(point):
        level, shape = np.exp(point)
        return level * (ends**shape).sum() - np.log(level * shape * ages ** (shape - 1)).sum()

    level, shape = np.exp(optimize.minimize(loss, [-4, 0], method="Nelder-Mead", tol=1e-10).x)
    truths = [level, shape, level * (150**shape - ends**shape).sum()]
    assert values(result, "level shape forecast") == approx(truths, rel=1e-5)
    own = ends[[0, 0, 0, 1, 1]]
    assert result.measures["laplace"].value == approx((ages - own / 2).sum() / math.sqrt(own @ own / 12))


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"time": [40]}, "no trend to fit"),
        ({"time": [40], "status": ["S"]}, "has no failures"),
        ({"time": [0, 5]}, "row 1, .*age 0"),
        ({"time": [9, 5], "status": ["F", "S"]}, "row 1, .*after the end"),
    ],
)
def test_faulty_histories(columns, message):
    with pytest.raises(meantime.MeantimeError, match=message):
        meantime.run(studied("repairable", columns))


FLAT = {"prior_shape": 1, "prior_time": 0}


@pytest.mark.parametrize(
    ("parameters", "truths"),
    [
        ({**FLAT, "failures": 0}, [4.37394e-4, 0.865039, 5.16397e-8, 1]),
        ({**FLAT, "failures": 2}, [1.31218e-3, 0.324073, 7.23672e-7, 0]),
        ({"failures": 0}, [6.76495e-4, 0.731956, 8.90537e-8, 1]),
        ({"failures": 2}, [1.31885e-3, 0.272297, 5.94789e-7, 1]),
        ({"failures": 3}, [1.64002e-3, 0.129554, 1.10230e-6, 0]),
    ],
)
def test_lot_acceptance(parameters, truths):
    result = meantime.run("lot-acceptance", parameters=parameters)
    assert values(result, "mean_rate assurance break_even accept") == approx(truths, rel=1e-5)
    assert result.measures["most_failures"].value == (1 if "prior_time" in parameters else 2)


def test_the_accelerated_rate_under_the_fitted_gamma():
    fitted = {"prior_shape": 0.89, "prior_time": 0.42e6, "acceleration": 1, "limit": 13.09e-7}
    result = meantime.run("lot-acceptance", parameters=fitted)
    assert values(result, "mean_rate rate_variance assurance") == approx(
        [1.2983e-2, 0.5832e-4, 0.497], rel=1e-3
    )
    rate, limit = stats.gamma(2.89, scale=8760 / 1.95e6), 13.09e-7 * 8760
    truth = integrate.quad(lambda x: (x - limit) ** 2 * rate.pdf(x), limit, 1)[0]
    assert result.measures["break_even"].value == approx(truth, rel=1e-6) == approx(4.781e-5, rel=0.01)


def test_demonstration_plans():
    rate = meantime.run("lot-acceptance", "plan-for-a-rate")
    total = 1e7 * stats.chi2(6).ppf(0.8) / 2
    assert values(rate, "total_time producer_risk") == approx(
        [total / 13.09, stats.poisson(total / 4e7).sf(2)]
    )
    assert rate.measures["failures_for_both_risks"].value == 2
    time = meantime.run("lot-acceptance", "plan-for-a-reliability").measures["test_time"].value
    assert stats.binom(20, 1 - 0.95 ** ((time / 8766) ** 2)).cdf(1) == approx(0.1)
    # The success run of the handbooks: 22 units for 90 % reliability at 90 % confidence, and 38 with one failure.
    plans = meantime.run(studied("demonstration", target="reliability", test_time=1000)).tables["plans"]
    assert [row[1] for row in plans.rows[:2]] == [22, 38]
