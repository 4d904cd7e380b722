"""Sums of the samples' values, and the estimate that follows from them."""

import math
from dataclasses import dataclass

import numpy as np

from meantime.compute.kernels import inline, kernel, private_array
from meantime.compute.sampling.intervals import Estimate, student

SAMPLES, HITS, SUM, SQUARES, FOURTH_POWERS = range(5)
# Below these, a few samples make the estimate or its variance.
_ENOUGH_HITS, _ENOUGH_FOR_VARIANCE = 30, 5


@dataclass
class WeightSums:
    """Values are kept relative to a scale, so that their fourth powers do not underflow."""

    sums: np.ndarray
    log_scale: float

    def add(self, other: "WeightSums") -> None:
        greatest = max(self.log_scale, other.log_scale)
        for each in (self, other):
            if each.log_scale < greatest:
                rescale(each.sums, math.exp(each.log_scale - greatest))
                each.log_scale = greatest
        self.sums += other.sums

    @property
    def samples(self) -> int:
        return int(self.sums[SAMPLES])

    @property
    def relative_variance(self) -> float:
        """Of one sample."""
        count, _, total, squares, _ = self.sums.tolist()
        return max(count * squares / total**2 - 1, 0.0) * count / (count - 1)

    def estimate(self) -> Estimate:
        value = float(self.sums[SUM]) / self.samples * math.exp(self.log_scale)
        half = student(self.samples) * value * math.sqrt(self.relative_variance / self.samples)
        return Estimate(value, value - half, value + half).clipped(0, 1)

    @property
    def has_degenerated(self) -> bool:
        _, _, total, squares, fourth_powers = self.sums.tolist()
        return total**2 < _ENOUGH_HITS * squares or squares**2 < _ENOUGH_FOR_VARIANCE * fourth_powers

    def precision(self) -> float:
        return (
            math.inf
            if not self.sums[SQUARES] or self.has_degenerated
            else self.estimate().relative_half_width
        )


def new_sums(log_scale: float = -math.inf) -> WeightSums:
    return WeightSums(private_array(5), log_scale)


@inline
def record(sums: np.ndarray, value: float) -> None:
    square = value * value
    sums[HITS] += 1
    sums[SUM] += value
    sums[SQUARES] += square
    sums[FOURTH_POWERS] += square * square


@kernel
def rescale(sums: np.ndarray, factor: float) -> None:
    sums[SUM] *= factor
    sums[SQUARES] *= factor**2
    sums[FOURTH_POWERS] *= factor**4
