import math

import numpy as np
import pytest
from scipy import stats

from meantime.compute.hybrid.support import quick_exp
from meantime.compute.laws import inverses
from meantime.compute.laws.inverses import draw_quickly, tabulated
from meantime.compute.sampling.streams import open_stream, uniform
from meantime.compute.translation.machine import Translated
from meantime.models.laws.distribution import Distribution, Family


def fill(laws, tables, out):
    for row in range(len(out)):
        out[row, 0], _ = uniform(open_stream(3, row))
        out[row, 1], _ = draw_quickly(laws[0], tables, open_stream(3, row))
    return 0


CASES = [
    (Distribution(Family.WEIBULL, 1000, 1.5, 20), stats.weibull_min(1.5, 20, 1000)),
    (Distribution(Family.WEIBULL, 1e-3, 0.4), stats.weibull_min(0.4, 0, 1e-3)),
    (Distribution(Family.LOGNORMAL, 0.23, 2.25), stats.lognorm(2.25, 0, math.exp(0.23))),
]


@pytest.mark.parametrize(("law", "peer"), CASES)
def test_tabulated_draws_keep_their_bound_and_their_tails(law, peer):
    laws, tables = tabulated([law])
    Translated(fill, {})(laws, tables, out := np.zeros((1_000_000, 2)))
    shares, times, tail = *out.T, inverses.TAIL_SLICES / inverses.SLICES
    inside = (shares > tail) & (shares < 1 - tail)
    assert len(tables) == 1
    assert np.abs(times[inside] / peer.ppf(shares[inside]) - 1).max() < inverses.TOLERANCE
    for beyond in (peer.cdf(times[shares < tail]), peer.sf(times[shares > 1 - tail])):
        assert stats.kstest(beyond / tail, "uniform").pvalue > 1e-3 and beyond.min() < 1e-5


def test_a_shape_that_no_table_fits_is_drawn_directly():
    laws, tables = tabulated([Distribution(Family.LOGNORMAL, 0, 30), Distribution(Family.GAMMA, 1, 2)])
    assert laws["table"].tolist() == [-1, -1] and not len(tables)
    Translated(fill, {})(laws, tables, out := np.zeros((20_000, 2)))
    assert stats.kstest(np.log(out[:, 1]) / 30, "norm").pvalue > 1e-3


def exponentials(numbers):
    for index in range(len(numbers)):
        numbers[index] = quick_exp(numbers[index])
    return 0


def test_the_generated_simulators_exponential():
    numbers = np.r_[np.random.default_rng(1).normal(0, 15, 200_000), 0, -800, np.inf, -np.inf, np.nan]
    wanted = np.exp(numbers)
    Translated(exponentials, {})(numbers)
    np.testing.assert_allclose(numbers, wanted, rtol=2 * np.finfo(float).eps)
