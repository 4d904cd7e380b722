"""The check of FORM: importance sampling that also looks where FORM did not."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from meantime.compute.limit_states.form import DesignPoint
from meantime.compute.limit_states.system import System
from meantime.compute.sampling.intervals import UNSEEN_COUNT, Estimate, share_band

_OWN_SHARE, _WIDE_SHARE = 0.2, 0.3
_FAILS, _HOLDS = range(2)


@dataclass
class FailureSums:
    """A column for each limit, and a last one for any of them."""

    samples: int
    weights: np.ndarray  # a row of the samples that fail, and one of those that hold
    squares: np.ndarray
    undefined: np.ndarray  # the weight of the failures whose formula has no value

    @classmethod
    def empty(cls, limits: int) -> "FailureSums":
        return cls(0, np.zeros((2, limits + 1)), np.zeros((2, limits + 1)), np.zeros(limits + 1))

    def add(self, other: "FailureSums") -> None:
        self.samples += other.samples
        self.weights += other.weights
        self.squares += other.squares
        self.undefined += other.undefined

    def effective_failures(self, column: int) -> float:
        squares = self.squares[_FAILS, column]
        return float(self.weights[_FAILS, column] ** 2 / squares) if squares else 0.0

    def probability(self, column: int) -> Estimate:
        """From the rarer outcome, which has the smaller error."""
        side = int(np.argmin(self.weights[:, column]))
        band = share_band(self.weights[side, column], self.squares[side, column], self.samples)
        rarer = Estimate(*map(float, band))
        if not rarer.value:
            rarer = Estimate(0.0, 0.0, UNSEEN_COUNT / (_OWN_SHARE * self.samples))
        return (rarer if side == _FAILS else rarer.complement()).clipped(0, 1)


class Check:
    """Scores come from their own law, from a wider one, and from around each design point."""

    def __init__(self, system: System, points: list[list[DesignPoint]], seed: int) -> None:
        self._system, self._seed = system, seed
        size, found = len(system.variables), [each for each in points if each]
        index = min((abs(each[0].beta) for each in found), default=4.0)
        self._centres = np.array(
            [np.zeros(size), np.zeros(size), *(point.scores for each in found for point in each)]
        )
        self._widths = np.ones(len(self._centres))
        self._widths[1] = math.sqrt(1 + (index if len(found) == len(points) else max(index, 4.0)) ** 2 / size)
        around = [(1 - _OWN_SHARE - _WIDE_SHARE) / len(found) / len(each) for each in found for _ in each]
        self._shares = np.array([_OWN_SHARE, _WIDE_SHARE, *around])
        self._shares /= self._shares.sum()

    def _weights(self, scores: np.ndarray) -> np.ndarray:
        squares = np.sum(scores**2, axis=1, keepdims=True)
        distances = squares - 2 * scores @ self._centres.T + np.sum(self._centres**2, axis=1)
        ratios = (squares - distances / self._widths**2) / 2 - scores.shape[1] * np.log(self._widths)
        return np.exp(-special.logsumexp(ratios + np.log(self._shares), axis=1))

    def sums(self, first: int, count: int) -> FailureSums:
        system, random = self._system, np.random.default_rng([self._seed, first])
        parts = random.choice(len(self._shares), count, p=self._shares)
        noise = random.standard_normal((count, len(system.variables)))
        scores = self._centres[parts] + self._widths[parts, None] * noise
        holds, margins = np.split(
            system.values([*system.conditions.values(), *system.margins.values()], {}, scores), 2
        )
        fails, undefined = (np.vstack([each, each.any(axis=0)]) for each in (holds == 0, np.isnan(margins)))
        weights, outcomes = self._weights(scores), np.array([fails, ~fails])
        return FailureSums(count, outcomes @ weights, outcomes @ weights**2, (undefined & fails) @ weights)
