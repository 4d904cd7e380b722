"""Convolutions of laws, on lattices that are refined until the result stands still.

A law's mass is shared between the two nearest nodes so that its mean is kept, and the last factor is averaged
over the same hat functions. The error then falls with the square of the step even where a step is longer than a
repair, and Richardson's extrapolation removes most of it. Early times get lattices of their own.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from meantime.compute.laws.functions import corners, tails
from meantime.models.laws.distribution import Distribution

_TOLERANCE = 1e-7
_FEWEST_STEPS, _MOST_STEPS = 2**7, 2**16
_HORIZON_RATIO = 8
_MOST_HORIZONS = 12
_DAMPING = 1e-3  # over a whole lattice; what wraps around in a transform is damped by its fourth power
_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(4)


class Lattice(NamedTuple):
    masses: np.ndarray
    ended: np.ndarray  # P(T ≤ t), averaged over each node's hat
    running: np.ndarray  # P(T > t), likewise, and 0 before time 0


def _on_lattice(law: Distribution, horizon: float, steps: int) -> Lattice:
    step = horizon / steps
    knots = np.arange(steps + 2) * step
    start = min(corners(law), default=0.0)
    # Cells are cut further where the law changes quickly: after its start, and around its mean.
    ladder = start + min(step, law.mean or step) * 1e-9 * 1.25 ** np.arange(250)
    extra = np.r_[
        ladder[ladder < start + 8 * step], corners(law), law.mean + law.deviation * np.linspace(-9, 9, 37)
    ]
    cuts = np.union1d(knots, extra[(extra > 0) & (extra < knots[-1])])
    cell = np.searchsorted(knots, cuts[:-1], "right") - 1
    half = np.diff(cuts)[:, None] / 2
    times, weights = cuts[:-1, None] + half * (1 + _GAUSS_NODES), half * _GAUSS_WEIGHTS / step
    rising = weights * (times / step - cell[:, None])
    means, hats = [], []
    for values in tails(law, times):
        whole, right = (np.bincount(cell, (values * each).sum(1)) for each in (weights, rising))
        means.append(whole)
        hats.append(whole - right + np.r_[0.0, right[:-1]])
    masses = np.where(means[0] < 0.5, np.diff(means[0], prepend=0.0), -np.diff(means[1], prepend=1.0))
    return Lattice(masses, *hats)


def _combined(formula: Callable[..., np.ndarray], *series: np.ndarray) -> np.ndarray:
    """A formula of power series, by way of their transforms."""
    length = len(series[0])
    damping = _DAMPING ** np.linspace(0, 1, length)
    size = 4 * (length - 1)
    return fft.irfft(formula(*(fft.rfft(each * damping, size) for each in series)), size)[:length] / damping


def _down_on_lattice(life: Lattice, repair: Lattice) -> np.ndarray:
    return _combined(
        lambda f, g, waiting: f * waiting / (1 - f * g), life.masses, repair.masses, repair.running
    )


def _failed_again_on_lattice(life: Lattice, repair: Lattice) -> np.ndarray:
    return _combined(np.multiply, repair.masses, life.ended)


def _interpolated(values: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Cubic, through the four nearest nodes."""
    first = np.clip(places.astype(int) - 1, 0, len(values) - 4)
    x = places - first
    outer = x * (x - 2) * (x - 1) / 6 * values[first + 3] - (x - 1) * (x - 2) * (x - 3) / 6 * values[first]
    return outer + x * (x - 3) / 2 * ((x - 2) * values[first + 1] - (x - 1) * values[first + 2])


class Tabulated:
    """A function of time, at its best and from lattices half as fine. Their difference bounds the error."""

    def __init__(
        self,
        solve: Callable[[Lattice, Lattice], np.ndarray],
        life: Distribution,
        repair: Distribution,
        horizon: float,
    ) -> None:
        self.horizons: list[float] = []
        self.has_converged = True
        self._tables: list[tuple[np.ndarray, np.ndarray]] = []
        self._largest = 0.0
        shortest = 1e-2 * min(life.mean, repair.mean or life.mean)
        while len(self.horizons) < _MOST_HORIZONS and (not self.horizons or self.horizons[-1] > shortest):
            self.horizons.append(horizon / _HORIZON_RATIO ** len(self.horizons))
            self._tables.append(self._refined(solve, life, repair, self.horizons[-1]))

    def _refined(
        self,
        solve: Callable[[Lattice, Lattice], np.ndarray],
        life: Distribution,
        repair: Distribution,
        horizon: float,
    ) -> tuple[np.ndarray, np.ndarray]:
        def solved(steps: int) -> np.ndarray:
            return solve(_on_lattice(life, horizon, steps), _on_lattice(repair, horizon, steps))

        def extrapolated(coarse: np.ndarray, fine: np.ndarray) -> np.ndarray:
            return fine + _interpolated(fine[::2] - coarse, np.arange(len(fine)) / 2) / 3

        steps = 2 * _FEWEST_STEPS
        plain = solved(steps)
        rough = extrapolated(solved(_FEWEST_STEPS), plain)
        while True:
            steps *= 2
            coarse, plain = plain, solved(steps)
            best = extrapolated(coarse, plain)
            served = np.arange(steps // _HORIZON_RATIO, steps + 1)
            error = np.abs(best[served] - _interpolated(rough, served / 2)).max()
            self._largest = max(self._largest, best[served].max())
            if error <= _TOLERANCE * self._largest or steps == _MOST_STEPS:
                self.has_converged &= bool(error <= 1e-3 * self._largest)
                return best, rough
            rough = best

    def at(self, times: np.ndarray, is_rough: bool) -> np.ndarray:
        values = np.zeros(times.shape)
        which = np.searchsorted(-np.array(self.horizons[1:]), -times, "right")
        for index in np.unique(which).tolist():
            table, chosen = self._tables[index][is_rough], (which == index) & (times > 0)
            values[chosen] = _interpolated(table, times[chosen] * ((len(table) - 1) / self.horizons[index]))
        return np.clip(values, 0, 1)


@lru_cache(maxsize=256)
def down_by_renewal(life: Distribution, repair: Distribution, horizon: float) -> Tabulated:
    """The unavailability of a part that is repaired as good as new: the solution of the renewal equation."""
    return Tabulated(_down_on_lattice, life, repair, horizon)


@lru_cache(maxsize=256)
def failed_again(life: Distribution, repair: Distribution, horizon: float) -> Tabulated:
    """The probability that a repair and the life after it have both ended."""
    return Tabulated(_failed_again_on_lattice, life, repair, horizon)
