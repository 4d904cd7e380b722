"""95 % intervals for Monte Carlo estimates."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from meantime.compute.results.result import Measure

Z = 1.959963984540054
# With no event in n samples, its expected count is below this, at 97.5 % like the upper end of any interval.
UNSEEN_COUNT = -math.log(0.025)
_ENOUGH_FOR_VARIANCE = 5


class Estimate(NamedTuple):
    value: float
    low: float
    high: float

    @property
    def relative_half_width(self) -> float:
        return (self.high - self.low) / 2 / self.value if self.value > 0 else math.inf

    def clipped(self, low: float = 0.0, high: float = math.inf) -> "Estimate":
        return Estimate(*(min(max(each, low), high) for each in self))

    def scaled(self, factor: float) -> "Estimate":
        return Estimate(*(each * factor for each in self))

    def complement(self) -> "Estimate":
        return Estimate(1 - self.value, 1 - self.high, 1 - self.low)

    def measure(self, label: str, unit: str = "", headline: bool = False) -> Measure:
        return Measure(
            value=self.value, low=self.low, high=self.high, unit=unit, label=label, headline=headline
        )


def student(count: float) -> float:
    return float(special.stdtrit(max(count - 1, 1), 0.975))


def is_spread_known(squares: float, fourth_powers: float) -> bool:
    """False if a few samples make most of the sum of squares, so that an interval would be too narrow."""
    return bool(squares**2 >= _ENOUGH_FOR_VARIANCE * fourth_powers)


def ratio_estimate(
    count: int, sums: np.ndarray, products: np.ndarray, top: np.ndarray, bottom: np.ndarray
) -> Estimate:
    """The ratio of two means, each a linear form in the columns of independent samples.

    The interval is that of Eymard and Mercier (2008, section 4): the central limit theorem applied to
    top − ratio × bottom.
    """
    total = float(bottom @ sums)
    ratio = float(top @ sums) / total
    if count < 2:
        return Estimate(ratio, -math.inf, math.inf)
    residual = top - ratio * bottom
    squares = max(float(residual @ products @ residual), 0.0)
    half = student(count) * math.sqrt(squares * count / (count - 1)) / total
    return Estimate(ratio, ratio - half, ratio + half)


def proportion_band(hits: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Shares with Jeffreys intervals, and exact one-sided bounds where none or all were hits."""
    hits = np.asarray(hits, float)
    bound = -math.expm1(-UNSEEN_COUNT / count)
    low = special.betaincinv(hits + 0.5, count - hits + 0.5, 0.025)
    high = special.betaincinv(hits + 0.5, count - hits + 0.5, 0.975)
    low = np.where(hits == 0, 0.0, np.where(hits == count, 1 - bound, low))
    high = np.where(hits == count, 1.0, np.where(hits == 0, bound, high))
    return hits / count, low, high


def share_band(
    sums: np.ndarray, squares: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Means of values between 0 and 1 that are mostly 0.

    Wilson's score interval with the observed spread, so that it stays honest when few values are not 0.
    """
    mean = sums / count
    variance = np.maximum(squares / count - mean * mean, 0.0)
    size = np.divide(squares, sums, out=np.ones_like(mean), where=sums > 0)  # of a value that is not 0
    shift = Z * Z * np.maximum(size - mean, 0.0) / (2 * count)
    half = np.sqrt(Z * Z * variance / count + shift * shift)
    return mean, np.clip(mean + shift - half, 0, 1), np.clip(mean + shift + half, 0, 1)


def mean_band(
    sums: np.ndarray, squares: np.ndarray, count: int | np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    mean = sums / count
    variance = np.maximum(squares / count - mean * mean, 0.0)
    half = special.stdtrit(np.maximum(count - 1, 1), 0.975) * np.sqrt(variance / (count - 1))
    return mean, mean - half, mean + half
