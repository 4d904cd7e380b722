"""Posteriors of one parameter by quadrature, and of a rate that has a gamma law given that parameter."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

_NODES = 801
_NEGLIGIBLE = 40.0


class Grid(NamedTuple):
    nodes: np.ndarray
    weights: np.ndarray  # they sum to 1
    log_total: float  # of the density that was given

    @classmethod
    def under(cls, log_density: Callable[[np.ndarray], np.ndarray], low: float, high: float) -> "Grid":
        """Even nodes, narrowed until they just cover the mass. The trapezoid rule then converges geometrically."""
        while True:
            nodes, step = np.linspace(low, high, _NODES, retstep=True)
            logs = np.nan_to_num(log_density(nodes), nan=-np.inf, neginf=-np.inf)
            first, last = np.flatnonzero(logs >= logs.max() - _NEGLIGIBLE)[[0, -1]]
            if last - first > _NODES // 2 or step < 1e-13:
                total = special.logsumexp(logs)
                return cls(nodes, np.exp(logs - total), float(total + np.log(step)))
            low, high = nodes[max(first - 1, 0)], nodes[min(last + 1, _NODES - 1)]

    def quantiles(self, shares: np.ndarray | list[float]) -> np.ndarray:
        slopes = np.gradient(self.weights)  # Euler and Maclaurin's correction of the running trapezoid sum
        below = np.maximum.accumulate(np.cumsum(self.weights) - self.weights / 2 - slopes / 12)
        inside = (below > 1e-12) & (below < 1 - 1e-12)
        return np.interp(special.ndtri(shares), special.ndtri(below[inside]), self.nodes[inside])


def gamma_mixture_limits(shape: float, log_scales: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
    """The 95 % interval of a gamma variable whose scale is uncertain."""

    def limit(share: float) -> float:
        def excess(log: float) -> float:
            return weights @ special.gammainc(shape, np.exp(log - log_scales)) - share

        own = np.log(max(special.gammaincinv(shape, share), 1e-300))
        return float(
            np.exp(optimize.brentq(excess, own + log_scales.min() - 1, own + log_scales.max() + 1, xtol=1e-8))
        )

    return limit(0.025), limit(0.975)


def count_limits(shape: float, log_scales: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
    """The same for a Poisson count with that variable for its mean."""
    chances = special.expit(-log_scales)

    def limit(share: float) -> float:
        def is_enough(count: int) -> bool:
            return bool(weights @ special.betainc(shape, count + 1, chances) >= share)

        return least_whole(is_enough, 0, 2**50)

    return limit(0.025), limit(0.975)


def least_whole(holds: Callable[[int], bool], least: int, most: int) -> float:
    """The first number at which something holds, as it does from there on. Infinite if there is none."""
    low, high = least - 1, least
    while not holds(high):
        if high >= most:
            return np.inf
        low, high = high, min(2 * high + 1, most)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if holds(middle) else (middle, high)
    return float(high)
