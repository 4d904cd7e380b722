"""A law with its numbers filled in, as the engines take it."""

import math
from enum import IntEnum
from typing import NamedTuple

from meantime.models.laws.hazards import constant_wear_moments, self_exciting_moments


class Family(IntEnum):
    """The meaning of (a, b, c) is given for each."""

    NEVER = 0
    EXPONENTIAL = 1  # mean
    WEIBULL = 2  # scale, shape, location
    LOGNORMAL = 3  # mean and deviation of the logarithm
    NORMAL = 4  # mean and deviation before the cut at zero
    GAMMA = 5  # scale, shape
    UNIFORM = 6  # shortest, longest
    TRIANGULAR = 7  # shortest, likeliest, longest
    FIXED = 8  # time
    CHANCE = 9  # the probability of ending at once; otherwise it never ends
    CONSTANT_WEAR = 10  # scale and shape of the wear, and the constant rate
    SELF_EXCITING = 11  # settled rate, jump, decay rate


class Distribution(NamedTuple):
    family: Family
    a: float = 0.0
    b: float = 0.0
    c: float = 0.0

    @property
    def is_memoryless(self) -> bool:
        return self.family in (Family.NEVER, Family.EXPONENTIAL)

    @property
    def mean(self) -> float:
        return self.moments()[0]

    @property
    def deviation(self) -> float:
        return math.sqrt(self.moments()[1])

    def moments(self) -> tuple[float, float]:
        """Mean and variance, infinite where they overflow."""
        try:
            return self._moments()
        except OverflowError:
            return math.inf, math.inf

    def _moments(self) -> tuple[float, float]:
        family, a, b, c = self
        match family:
            case Family.EXPONENTIAL:
                return a, a * a
            case Family.WEIBULL:
                first = math.gamma(1 + 1 / b)
                return c + a * first, a * a * max(math.gamma(1 + 2 / b) - first * first, 0.0)
            case Family.LOGNORMAL:
                return math.exp(a + b * b / 2), math.expm1(b * b) * math.exp(2 * a + b * b)
            case Family.NORMAL:
                z = a / b
                shift = math.sqrt(2 / math.pi) * math.exp(-z * z / 2) / math.erfc(-z / math.sqrt(2))
                return a + b * shift, b * b * (1 - shift * (z + shift))
            case Family.GAMMA:
                return a * b, a * a * b
            case Family.UNIFORM:
                return (a + b) / 2, (b - a) ** 2 / 12
            case Family.TRIANGULAR:
                return (a + b + c) / 3, ((b - a) ** 2 + (c - b) ** 2 + (c - a) ** 2) / 36
            case Family.FIXED:
                return a, 0.0
            case Family.CONSTANT_WEAR:
                return constant_wear_moments(a, b, c)
            case Family.SELF_EXCITING:
                return self_exciting_moments(a, b, c)
        return math.inf, math.inf


NEVER = Distribution(Family.NEVER)
