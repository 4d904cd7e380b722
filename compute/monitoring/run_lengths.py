"""How long a chart of independent normal readings runs until its alarm. All sizes are in deviations of a reading."""

import math
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

MOST_THRESHOLD = 150.0


class Performance(NamedTuple):
    false_alarm: float  # the probability of an alarm before the shift
    delay: float  # the readings from the shift to the alarm, both included, given no false alarm


class Shewhart:
    def __init__(self, threshold: float, shift: float, sides: int) -> None:
        self.threshold, self.sides = threshold, sides

    def run_length(self, mean: float) -> float:
        return 1 / (
            special.ndtr(mean - self.threshold) + (self.sides - 1) * special.ndtr(-mean - self.threshold)
        )

    def performance(self, mean: float, change_at: int) -> Performance:
        return Performance(
            -np.expm1(special.xlog1py(change_at - 1, -1 / self.run_length(0))), self.run_length(mean)
        )


@cache
def _gauss(count: int) -> tuple[np.ndarray, np.ndarray]:
    return special.roots_legendre(count)


class Cusum:
    """Page's integral equation on Gauss's nodes, with a node more for a sum of exactly 0.

    When one side signals the other is at 0, so two sides follow exactly from the laws of each (Lucas and Crosier).
    """

    def __init__(self, threshold: float, shift: float, sides: int) -> None:
        self.threshold, self.slack, self.sides = threshold, shift / 2, sides
        nodes, weights = _gauss(20 + math.ceil(2.5 * threshold))
        self.sums, self._weights = np.r_[0.0, threshold * (nodes + 1) / 2], threshold * weights / 2

    def _steps(self, mean: float) -> tuple[np.ndarray, np.ndarray]:
        """From each sum: the chances of each next one, and that of an alarm."""
        centres = self.sums + mean - self.slack
        moves = (
            self._weights * np.exp(-((self.sums[1:] - centres[:, None]) ** 2) / 2) / math.sqrt(2 * math.pi)
        )
        return np.column_stack([special.ndtr(-centres), moves]), special.ndtr(centres - self.threshold)

    def _excursions(self, mean: float) -> Iterator[tuple[float, np.ndarray]]:
        """For each side: its rate of alarms, and the share of a run from 0 that each sum has saved.

        Excursions end at 0 or at the alarm. Unlike whole runs they are short, so rare alarms keep their digits.
        """
        for own_mean in (mean, -mean)[: self.sides]:
            moves, alarms = self._steps(own_mean)
            moves[:, 0] = 0
            lengths, chances = np.linalg.solve(
                np.eye(len(alarms)) - moves, np.c_[np.ones(len(alarms)), alarms]
            ).T
            rate = chances[0] / lengths[0]
            yield rate, chances - lengths * rate

    def run_length(self, mean: float) -> float:
        return 1 / sum(rate for rate, _ in self._excursions(mean))

    def performance(self, mean: float, change_at: int) -> Performance:
        moves, alarms = self._steps(0.0)
        moves[:, 0] -= (
            self.sides - 1
        ) * alarms  # the other side's alarms, which are alike, take from those at 0
        size = len(alarms)
        step = np.block([[moves, self.sides * alarms[:, None]], [np.zeros(size), 1.0]])
        false_alarm = float(np.linalg.matrix_power(step, change_at - 1)[0, -1])
        sums, left = np.eye(size)[0], change_at - 1
        while left:  # scaled as it goes, since hardly any run may last so long
            sums = sums @ moves if left % 2 else sums
            moves, left = moves @ moves, left // 2
            moves /= np.abs(moves).max()
            sums /= sums.sum()
        rates, saved = zip(*self._excursions(mean), strict=True)
        return Performance(min(false_alarm, 1.0), (1 - sums @ sum(saved)) / sum(rates))
