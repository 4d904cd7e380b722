import math

import numpy as np
import pytest
from builders import blocks, component, project
from pydantic import TypeAdapter
from scipy import integrate, optimize, stats

import meantime
from meantime.compute.laws.draws import draw, law_table
from meantime.compute.laws.functions import quantile, tails
from meantime.compute.sampling.streams import open_stream
from meantime.compute.translation.machine import Translated
from meantime.models.expressions.evaluation import Scope
from meantime.models.laws.kinds import AnyLaw, law_like

SIGMA = math.sqrt(math.log(1.25))
LAWS = [
    ({"kind": "exponential", "rate": "2/d"}, stats.expon(scale=12)),
    ({"kind": "exponential", "mean": "3 d"}, stats.expon(scale=72)),
    ({"kind": "weibull", "scale": 50, "shape": 0.7, "location": 5}, stats.weibull_min(0.7, 5, 50)),
    ({"kind": "lognormal", "mu": 0.23, "sigma": 1.25}, stats.lognorm(1.25, scale=math.exp(0.23))),
    ({"kind": "lognormal", "mean": 10, "deviation": 5}, stats.lognorm(SIGMA, scale=10 / math.sqrt(1.25))),
    ({"kind": "normal", "mean": 10, "deviation": 8}, stats.truncnorm(-10 / 8, np.inf, 10, 8)),
    ({"kind": "gamma", "shape": 0.4, "scale": 3}, stats.gamma(0.4, scale=3)),
    ({"kind": "gamma", "mean": 12, "deviation": 6}, stats.gamma(4, scale=3)),
    ({"kind": "uniform", "shortest": 2, "longest": 7}, stats.uniform(2, 5)),
    ({"kind": "triangular", "shortest": 1, "likeliest": 2, "longest": 5}, stats.triang(0.25, 1, 4)),
]


class ByHazard:
    """A peer for the laws that scipy lacks, from the hazard alone, by integrating it."""

    def __init__(self, hazard):
        def slopes(t, y):
            return [hazard(t), math.exp(-y[0]), 2 * t * math.exp(-y[0])]

        self.path = integrate.solve_ivp(
            slopes, (0, 400), [0, 0, 0], "DOP853", rtol=1e-13, atol=1e-18, dense_output=True
        ).sol

    def sf(self, times):
        return np.exp(-self.path(times)[0])

    def cdf(self, times):
        return -np.expm1(-self.path(times)[0])

    def ppf(self, shares):
        def one(share):
            if share == 1:
                return np.inf
            return optimize.brentq(lambda t: self.path(t)[0] + math.log1p(-share), 0, 400, xtol=1e-15)

        return np.vectorize(one, otypes=[float])(shares)

    def mean(self):
        return self.path(400)[1]

    def std(self):
        return math.sqrt(self.path(400)[2] - self.mean() ** 2)


LAWS += [
    (
        {"kind": "constant-wear", "rate": 0.05, "scale": 20, "shape": 4},
        ByHazard(lambda t: 0.05 + 0.2 * (t / 20) ** 3),
    ),
    ({"kind": "constant-wear", "rate": 0.1, "wear": 0.2, "exponent": 1}, ByHazard(lambda t: 0.1 + 0.2 * t)),
    *(
        (
            {"kind": "self-exciting", "rate": 0.2, "jump": jump, "decay": decay},
            ByHazard(lambda t, jump=jump, decay=decay: 0.2 * (1 + jump * math.exp(-decay * t))),
        )
        for jump, decay in ((-1, 0.02), (-0.5, 1), (30, 4))
    ),
]


def resolved(data):
    return TypeAdapter(AnyLaw).validate_python(data).resolve(Scope({}))


def fill(table, out):
    for index in range(0, len(out), 4):
        stream = open_stream(7, index)
        for each in range(4):
            out[index + each], stream = draw(table[0], stream)
    return 0


@pytest.mark.parametrize(("data", "peer"), LAWS)
def test_functions_and_moments_agree_with_scipy(data, peer):
    law, times = resolved(data), peer.ppf([1e-6, 0.1, 0.5, 0.99, 1 - 1e-9])
    assert (law.mean, law.deviation) == pytest.approx((peer.mean(), peer.std()), rel=1e-9)
    np.testing.assert_allclose(tails(law, times), [peer.cdf(times), peer.sf(times)], rtol=1e-6)
    assert quantile(law, 0.9) == pytest.approx(peer.ppf(0.9), rel=1e-6)


def test_draws_follow_their_laws_into_the_tails():
    times = np.empty(2_000_000)
    edges = np.r_[0, 1e-5, 1e-4, 1e-3, np.linspace(0.01, 0.99, 99), 1 - 1e-3, 1 - 1e-4, 1 - 1e-5, 1]
    for data, peer in LAWS:
        Translated(fill, {})(law_table([resolved(data)]), times)
        counts = np.diff(np.searchsorted(np.sort(times), peer.ppf(edges)))
        assert stats.chisquare(counts, np.diff(edges) * len(times)).pvalue > 1e-4, data


@pytest.mark.parametrize("data", [data for data, _ in LAWS])
def test_another_kind_of_law_keeps_the_mean(data):
    law = TypeAdapter(AnyLaw).validate_python(data)
    previous = resolved({"kind": "gamma", "mean": 40, "deviation": 10})
    assert law_like(type(law), law.form, previous, 1).resolve(Scope({})).mean == pytest.approx(40, rel=1e-4)


@pytest.mark.parametrize(
    ("law", "message"),
    [
        ({"kind": "exponential", "rate": -1}, 'Component "A", Life, Rate: must be at least 0, not -1'),
        ({"kind": "exponential", "rate": "3 d"}, "has the wrong unit: this is a rate"),
        ({"kind": "exponential", "mean": "2/yr"}, "has the wrong unit: this is a time"),
        ({"kind": "uniform", "shortest": 5, "longest": 2}, "Longest: must be above the shortest"),
        ({"kind": "weibull", "scale": 1, "shape": 1e-4}, "too large to compute with"),
        ({"kind": "fixed", "time": 0}, "longer than zero"),
        (None, 'Component "A", Life: no life law is given'),
    ],
)
def test_a_faulty_law_stops_the_run(law, message):
    with pytest.raises(meantime.MeantimeError, match=message):
        meantime.run(project(blocks("S>A>E"), [component("A", law)]))
