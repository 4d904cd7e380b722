"""The designs that a search can try, as points of a unit cube."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from itertools import product

import numpy as np

from meantime.models.expressions.evaluation import Scope
from meantime.models.optimisation.variations import DesignVariable


class _Continuous:
    count = math.inf

    def __init__(self, variable: DesignVariable, scope: Scope) -> None:
        self.low, self.high = variable.bounds(scope)
        self._is_logarithmic = variable.logarithmic

    def value(self, share: float) -> float:
        low, high = self.low, self.high
        value = low * (high / low) ** share if self._is_logarithmic else low + share * (high - low)
        return min(max(value, low), high)

    def share(self, value: float) -> float:
        low, high, value = self.low, self.high, min(max(value, self.low), self.high)
        return (
            math.log(value / low) / math.log(high / low)
            if self._is_logarithmic
            else (value - low) / (high - low)
        )


class _Discrete:
    """Each option has an equal stretch."""

    def __init__(self, variable: DesignVariable, scope: Scope) -> None:
        self._options = variable.options(scope)
        self.count = len(self._options)

    def value(self, share: float) -> float:
        return float(self._options[min(max(int(share * self.count), 0), self.count - 1)])

    def share(self, value: float) -> float:
        return (min(bisect_left(self._options, value), self.count - 1) + 0.5) / self.count


class Space:
    def __init__(self, variables: Sequence[DesignVariable], scope: Scope) -> None:
        self.names = [each.name for each in variables]
        self.is_logarithmic = [each.logarithmic and each.type == "continuous" for each in variables]
        self.is_continuous = np.array([each.type == "continuous" for each in variables])
        self._axes = [
            (_Continuous if each.type == "continuous" else _Discrete)(each, scope) for each in variables
        ]
        self.size = math.prod(axis.count for axis in self._axes)
        self.present = self.point([scope(name) for name in self.names])

    def values(self, point: np.ndarray) -> tuple[float, ...]:
        return tuple(axis.value(float(share)) for axis, share in zip(self._axes, point, strict=True))

    def point(self, values: Sequence[float]) -> np.ndarray:
        return np.array([axis.share(value) for axis, value in zip(self._axes, values, strict=True)])

    def all_points(self) -> np.ndarray:
        """If no variable is continuous."""
        return np.array(list(product(*((np.arange(axis.count) + 0.5) / axis.count for axis in self._axes))))
