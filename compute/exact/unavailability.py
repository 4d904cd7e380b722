"""The probability that one part is down, over time from new."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from scipy import fft

from meantime.compute.exact.lattice import down_by_renewal, failed_again
from meantime.compute.laws.functions import corners, tails
from meantime.models.errors import LimitError, MeantimeError, quoted
from meantime.models.expressions.evaluation import Scope
from meantime.models.expressions.parser import ExpressionError
from meantime.models.laws.distribution import Distribution, Family
from meantime.models.structures.parts import Behaviour

MAX_TESTS = 20_000
# Times within this share of the mission of a proof test count as just before it.
TEST_ROUNDING = 1e-13
Tails = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True)
class Unavailability:
    """`at(times)` gives the probabilities of being down and of being up."""

    at: Callable[[np.ndarray], Tails]
    corners: np.ndarray = field(default_factory=lambda: np.zeros(0))  # where it may jump or bend
    roughly_at: Callable[[np.ndarray], Tails] | None = None  # less exact, where `at` is not a closed form
    has_converged: bool = True


def unavailability_of(behaviour: Behaviour, horizon: float, scope: Scope, name: str) -> Unavailability:
    whole = _whole_unavailability(behaviour, horizon, scope, name)
    if (factor := behaviour.factor) == 1:
        return whole

    def scaled(function: Callable[[np.ndarray], Tails], times: np.ndarray) -> Tails:
        down, up = function(times)
        return factor * down, (1 - factor) + factor * up

    rough = whole.roughly_at and partial(scaled, whole.roughly_at)
    return Unavailability(partial(scaled, whole.at), whole.corners, rough, whole.has_converged)


def _with_complement(down: np.ndarray) -> Tails:
    return down, 1 - down


def _whole_unavailability(behaviour: Behaviour, horizon: float, scope: Scope, name: str) -> Unavailability:
    life, repair = behaviour.life, behaviour.repair
    if behaviour.formula:
        return Unavailability(partial(_by_formula, behaviour.formula, scope, name))
    if not behaviour.is_repaired:
        return Unavailability(partial(tails, life), np.array(corners(life)))
    if behaviour.test_interval:
        return _ProofTested(behaviour, horizon, name).unavailability()
    if repair.mean == 0:
        return Unavailability(lambda times: _with_complement(np.zeros(times.shape)))
    if life.family == repair.family == Family.EXPONENTIAL:
        return Unavailability(partial(_markov, 1 / life.a, 1 / repair.a))
    if life.family == repair.family == Family.FIXED:
        starts = _regular_times(0.0, life.a + repair.a, horizon, name, "repairs")
        return Unavailability(
            lambda times: _with_complement(
                (times * (1 - TEST_ROUNDING) % (life.a + repair.a) > life.a) * 1.0
            ),
            np.r_[starts, starts + life.a],
        )
    table = down_by_renewal(life, repair, horizon)
    return Unavailability(
        lambda times: _with_complement(table.at(times, False)),
        np.array([*corners(life), *corners(repair)]),
        lambda times: _with_complement(table.at(times, True)),
        table.has_converged,
    )


def _by_formula(formula: str, scope: Scope, name: str, times: np.ndarray) -> Tails:
    down = np.empty(len(times))
    for index, time in enumerate(times.tolist()):
        where = f"Component {quoted(name)}, Life, Probability: at {time:,g} h"
        try:
            down[index] = scope.at_time(time)(formula)
        except ExpressionError as error:
            raise MeantimeError(f"{where}, {error}") from None
        if not 0 <= down[index] <= 1:
            raise MeantimeError(f"{where} the formula gives {down[index]:g}, which is no probability")
    return _with_complement(down)


def _markov(failure_rate: float, repair_rate: float, times: np.ndarray) -> Tails:
    total = failure_rate + repair_rate
    return -failure_rate / total * np.expm1(-total * times), (
        repair_rate + failure_rate * np.exp(-total * times)
    ) / total


def _regular_times(first: float, interval: float, horizon: float, name: str, what: str) -> np.ndarray:
    if (horizon - first) / interval > MAX_TESTS:
        raise LimitError(
            f"Component {quoted(name)} has more than {MAX_TESTS:,} {what} in the mission. "
            "Shorten the mission, or use simulation",
            way_out="mission",
        )
    return first + interval * np.arange(max(math.floor((horizon - first) / interval) + 1, 1))


def _ended_between(law: Distribution, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    (ended_before, running_before), (ended, running) = tails(law, start), tails(law, end)
    return np.where(ended < 0.5, ended - ended_before, running_before - running)


class _ProofTested:
    """A failure is found at the next test, where its repair starts. A test does not renew a working part."""

    def __init__(self, behaviour: Behaviour, horizon: float, name: str) -> None:
        self.life, self.repair, self.interval = behaviour.life, behaviour.repair, behaviour.test_interval
        self.tests = _regular_times(behaviour.first_test, self.interval, horizon, name, "proof tests")
        self.lags = self.interval * np.arange(len(self.tests))
        self.rounding = TEST_ROUNDING * horizon
        is_closed = self.repair.family == Family.FIXED
        self.table = None if is_closed else failed_again(self.life, self.repair, horizon + self.interval)
        self._starts: dict[bool, np.ndarray] = {}

    def unavailability(self) -> Unavailability:
        bends = [
            self.tests,
            np.array(corners(self.life)),
            *(self.tests + each for each in corners(self.repair)),
        ]
        if self.life.family == Family.EXPONENTIAL and self.repair.mean == 0:
            return Unavailability(
                lambda times: tails(self.life, times - self._last_test(times)[1]), self.tests
            )
        return Unavailability(
            partial(self._at, False),
            np.concatenate(bends),
            None if self.table is None else partial(self._at, True),
            self.table is None or self.table.has_converged,
        )

    def _last_test(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Its index and its time; -1 and 0 before the first."""
        index = np.searchsorted(self.tests, times - self.rounding) - 1
        return index, np.where(index < 0, 0.0, self.tests[index])

    def _failed_again(self, start: np.ndarray, end: np.ndarray, is_rough: bool) -> np.ndarray:
        """Between two times after the start of a repair."""
        if self.table is not None:
            return self.table.at(end, is_rough) - self.table.at(start, is_rough)
        return _ended_between(self.life, *(np.maximum(each - self.repair.a, 0) for each in (start, end)))

    def _repair_starts(self, is_rough: bool) -> np.ndarray:
        """The probability that one starts at each test: a renewal equation in whole intervals."""
        if is_rough not in self._starts:
            starts = _ended_between(self.life, np.r_[0.0, self.tests[:-1]], self.tests)
            again = self._failed_again(self.lags[:-1], self.lags[1:], is_rough)[::-1].copy()
            for test in range(1, len(starts)):
                starts[test] += starts[:test] @ again[len(again) - test :]
            self._starts[is_rough] = starts
        return self._starts[is_rough]

    def _at(self, is_rough: bool, times: np.ndarray) -> Tails:
        index, last = self._last_test(times)
        down = _ended_between(self.life, last, times)
        tested = np.flatnonzero(index >= 0)
        # Times that lie equally long after a test share one convolution.
        since = (times - last)[tested]
        _, first, which = np.unique(np.round(since / self.rounding), return_index=True, return_inverse=True)
        size = fft.next_fast_len(2 * len(self.lags), real=True)
        starts, rows = fft.rfft(self._repair_starts(is_rough), size), max(2**20 // size, 1)
        for start in range(0, len(first), rows):
            ages = since[first[start : start + rows], None] + self.lags
            still_down = tails(self.repair, ages)[1] + self._failed_again(self.lags, ages, is_rough)
            sums = fft.irfft(fft.rfft(still_down, size) * starts, size)
            chosen = (which >= start) & (which < start + rows)
            down[tested[chosen]] += sums[which[chosen] - start, index[tested[chosen]]]
        return _with_complement(np.clip(down, 0, 1))
