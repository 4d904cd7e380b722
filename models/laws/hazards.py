"""The two laws that are given by their hazards, and whose moments have no closed form."""

import math
from functools import lru_cache

import numpy as np

Values = float | np.ndarray


def self_exciting_hazard(rate: Values, jump: Values, decay: Values, times: np.ndarray) -> np.ndarray:
    """Cumulative. Written as a sum of positive terms, so that it keeps its digits where the jump is −1."""
    x = decay * times
    faded = -np.expm1(-x)
    small = np.minimum(x, 1e-3)
    lag = np.where(x < 1e-3, small * small / 2 * (1 - small / 3 * (1 - small / 4)), x - faded)
    return rate / decay * (lag + (1 + jump) * faded)


@lru_cache(maxsize=1024)
def self_exciting_moments(rate: float, jump: float, decay: float) -> tuple[float, float]:
    """Mean and variance, by the trapezoid rule on the logarithm of time, which converges geometrically."""
    step = 0.1
    first, last = -40 - math.log(rate) - math.log1p(max(jump, 0)), math.log(60 / rate + 1 / decay)
    with np.errstate(over="ignore", invalid="ignore"):
        times = np.exp(np.arange(first, min(last, 700), step))
        weights = step * times * np.exp(-self_exciting_hazard(rate, jump, decay, times))
        return _mean_and_variance(weights.sum(), 2 * weights @ times)


@lru_cache(maxsize=1024)
def constant_wear_moments(scale: float, shape: float, rate: float) -> tuple[float, float]:
    """Mean and variance. They are closed forms given the wear-out time, over which the trapezoid rule averages."""
    step = 0.2 * min(max(shape, 0.01), 1)
    logs = np.arange(-40, math.log(60 + 20 / shape), step)  # of the wear's cumulative hazard
    weights = step * np.exp(logs - np.exp(logs))
    with np.errstate(over="ignore", invalid="ignore"):
        worn = np.minimum(scale * np.exp(logs / shape), 700 / rate)
        x = np.maximum(rate * worn, 1e-300)
        first = -np.expm1(-x) / x
        second = np.where(x < 1e-4, 1 - x * (2 / 3 - x / 4), 2 * (first - np.exp(-x)) / x)
        return _mean_and_variance(weights @ (worn * first), weights @ (worn * worn * second))


def _mean_and_variance(mean: float, square: float) -> tuple[float, float]:
    if not math.isfinite(square):
        return math.inf, math.inf
    return float(mean), max(float(square - mean * mean), 0.0)
