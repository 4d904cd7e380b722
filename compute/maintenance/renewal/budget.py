"""Costs known as lowest, likeliest and highest, and the chance that a year's repairs fit a budget."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from scipy import optimize, special

_MANY_FAILURES = 1e8  # ten thousand times their deviation


class Cost(NamedTuple):
    """A triangular fuzzy number, read by Liu's credibility measure."""

    lowest: float
    likeliest: float
    highest: float

    @classmethod
    def of(cls, figures: Sequence[float]) -> Self:
        return cls(*(list(figures) * 3)[:3])

    @property
    def expected(self) -> float:
        return (self.lowest + 2 * self.likeliest + self.highest) / 4

    def credibility(self, most: np.ndarray) -> np.ndarray:
        """That it is no more than this. Half lies on each side of the likeliest."""
        return (_ramp(most, self.lowest, self.likeliest) + _ramp(most, self.likeliest, self.highest)) / 2


def _ramp(x: np.ndarray, start: float, end: float) -> np.ndarray:
    # 0.3 / 3 falls short of 0.1 only by rounding.
    return np.clip((x - start) / (end - start), 0, 1) if end > start else 1.0 * (x >= start * (1 - 1e-12))


def risk_of_overrun(failures: float, repair: Cost, budget: float) -> float:
    """With this many failures expected."""
    reach = 10 * math.sqrt(failures) + 30
    if failures > _MANY_FAILURES or (failures - reach) * repair.lowest > budget:
        return 1 - float(repair.credibility(np.array(budget / failures)))
    counts = np.arange(max(math.floor(failures - reach), 1), failures + reach)
    chances = np.exp(special.xlogy(counts, failures) - failures - special.gammaln(counts + 1))
    return min(float(chances @ (1 - repair.credibility(budget / counts))), 1.0)


def most_failures(repair: Cost, budget: float, risk: float) -> float:
    """How many may be expected in a year at this risk."""

    def excess(log_failures: float) -> float:
        return risk_of_overrun(math.exp(log_failures), repair, budget) - risk

    return math.exp(optimize.brentq(excess, -50, 50)) if excess(50) > 0 else math.inf
