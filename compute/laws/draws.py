"""Draws from the laws, inside kernels."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from meantime.compute.kernels import inline, routine
from meantime.compute.sampling.streams import Stream, exponential, normal, uniform
from meantime.models.laws.distribution import Distribution, Family

LAW = np.dtype([("family", "i8"), ("a", "f8"), ("b", "f8"), ("c", "f8")])


def law_table(laws: Iterable[Distribution]) -> np.ndarray:
    table = np.array([tuple(law) for law in laws], LAW)
    weibull = np.isin(table["family"], (Family.WEIBULL, Family.CONSTANT_WEAR))
    table["b"][weibull] = 1 / table["b"][weibull]  # saves a division in each draw
    return table


@inline
def draw(law: Any, stream: Stream) -> tuple[float, Stream]:
    if law.family == Family.EXPONENTIAL:
        x, stream = exponential(stream)
        return law.a * x, stream
    if law.family == Family.WEIBULL:
        x, stream = exponential(stream)
        return law.c + law.a * math.exp(law.b * math.log(x)), stream
    if law.family == Family.LOGNORMAL:
        x, stream = normal(stream)
        return math.exp(law.a + law.b * x), stream
    return _draw_other(law.family, law.a, law.b, law.c, stream)


@routine
def _draw_other(family: int, a: float, b: float, c: float, stream: Stream) -> tuple[float, Stream]:
    if family == Family.NORMAL:
        while True:
            x, stream = normal(stream)
            if a + b * x > 0:
                return a + b * x, stream
    if family == Family.GAMMA:
        x, stream = _gamma(b, stream)
        return a * x, stream
    if family == Family.UNIFORM:
        u, stream = uniform(stream)
        return a + (b - a) * u, stream
    if family == Family.TRIANGULAR:
        u, stream = uniform(stream)
        if u * (c - a) < b - a:
            return a + math.sqrt(u * (c - a) * (b - a)), stream
        return c - math.sqrt((1 - u) * (c - a) * (c - b)), stream
    if family == Family.CHANCE:
        u, stream = uniform(stream)
        return (0.0 if u < a else math.inf), stream
    if family == Family.CONSTANT_WEAR:
        x, stream = exponential(stream)
        u, stream = exponential(stream)
        return min(a * math.exp(b * math.log(x)), u / c), stream
    if family == Family.SELF_EXCITING:
        x, stream = exponential(stream)
        return self_exciting_time(a, b, c, x), stream
    return (a if family == Family.FIXED else math.inf), stream


@inline
def self_exciting_time(rate: float, jump: float, decay: float, hazard: float) -> float:
    """When the cumulative hazard is reached. Newton's method starts on the side from which it cannot overshoot."""
    goal = hazard * decay / rate
    x = max(goal / (1 + jump), goal - jump) if jump > 0 else min(goal + math.sqrt(2 * goal), goal - jump)
    for _ in range(60):
        faded = -math.expm1(-x)
        step = (x + jump * faded - goal) / max(1 + jump - jump * faded, 1e-300)
        x -= step
        if abs(step) <= 1e-8 * x:
            return x / decay
    return max(x, 0.0) / decay


@routine
def _gamma(shape: float, stream: Stream) -> tuple[float, Stream]:
    """By the method of Marsaglia and Tsang (2000)."""
    factor = 1.0
    if shape < 1:
        x, stream = exponential(stream)
        factor = math.exp(-x / shape)
        shape += 1
    d = shape - 1 / 3
    c = 1 / math.sqrt(9 * d)
    while True:
        x, stream = normal(stream)
        root = 1 + c * x
        if root > 0:
            v = root * root * root
            u, stream = uniform(stream)
            if u < 1 - 0.0331 * x * x * x * x or math.log(u) < x * x / 2 + d * (1 - v + math.log(v)):
                return factor * d * v, stream
