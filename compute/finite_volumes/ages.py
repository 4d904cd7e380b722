"""The mesh of a delay's age.

A cell has two rates, on to the next cell and out, which make both the chance of passing it and the mean stay in it
exact. So a delay has its true mean on any mesh.
"""

import math
from itertools import pairwise

import numpy as np

from meantime.compute.laws.functions import corners, quantile, tails
from meantime.models.laws.distribution import Distribution

_BASE_CELLS = 10
_LAST_SURVIVAL = 1e-13
_GAUSS_POINTS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(16)


def _marks(law: Distribution) -> np.ndarray:
    return np.unique([0.0, *corners(law)])


class AgeAxis:
    """Cells are dense where the delay spends its time and where it ends."""

    def __init__(self, law: Distribution, longest: float) -> None:
        self._marks = _marks(law)
        self._rates: dict[tuple[Distribution, int], tuple[np.ndarray, np.ndarray]] = {}
        end = max(min(quantile(law, 1 - _LAST_SURVIVAL), longest), 1e-300)
        end = (
            self._marks[-1] if tails(law, self._marks[-1:])[1][0] == 0 and longest > self._marks[-1] else end
        )
        self._is_cut_short = end == longest
        stretches = pairwise([*self._marks[self._marks < end], end])
        self._ages = [np.append(start + (stop - start) * _SHARES[:-1], stop) for start, stop in stretches]
        typical = min(law.mean, end)
        self._needs = [_need(law, ages, typical) for ages in self._ages]
        whole = sum(need[-1] for need in self._needs)
        self._counts = [max(round(_BASE_CELLS * need[-1] / whole), 1) for need in self._needs]

    def _edges(self, law: Distribution, level: int) -> np.ndarray:
        """They follow the corners of a law that has changed a little."""
        parts = [
            np.interp(np.linspace(0, need[-1], count * level + 1)[1:], need, ages)
            for ages, need, count in zip(self._ages, self._needs, self._counts, strict=True)
        ]
        return following(np.concatenate([[0.0], *parts]), self._marks, _marks(law))

    def rates(self, law: Distribution, level: int) -> tuple[np.ndarray, np.ndarray]:
        if (law, level) not in self._rates:
            self._rates[law, level] = _, out = _rates(law, self._edges(law, level))
            if (
                self._is_cut_short
            ):  # only smeared mass gets to the last cell, which must not meet the far tail
                out[-1] = out[-2]
        return self._rates[law, level]

    def cells(self, level: int) -> int:
        return sum(self._counts) * level + 1


_SHARES = np.r_[0.0, np.geomspace(1e-16, 1e-2, 1500)[:-1], np.linspace(1e-2, 1, 1500)]


def _need(law: Distribution, ages: np.ndarray, typical: float) -> np.ndarray:
    """How many cells are wanted up to each age, in proportion."""
    survival = np.maximum(tails(law, np.minimum(ages, np.nextafter(ages[-1], 0)))[1], _LAST_SURVIVAL)
    stay = 2 * np.sqrt(survival[1:] / typical) * np.diff(np.sqrt(ages))
    return np.r_[0.0, np.cumsum(stay - np.diff(survival) - 0.03 * np.diff(np.log(survival)))]


class ShapeChangedError(Exception):
    """A change of a parameter, however small, has changed what the mesh or the chain is made of."""


def following(nodes: np.ndarray, marks: np.ndarray, moved_marks: np.ndarray) -> np.ndarray:
    """The nodes, stretched so that those at the marks go where the marks have gone."""
    if len(marks) != len(moved_marks):
        raise ShapeChangedError
    if np.array_equal(marks, moved_marks):
        return nodes
    moved = nodes + np.interp(nodes, marks, moved_marks - marks)
    moved[np.isin(nodes, marks)] = moved_marks[np.isin(marks, nodes)]
    return moved


def _stays(law: Distribution, edges: np.ndarray) -> np.ndarray:
    """The integral of the survival function over each cell, by Gauss's rule on the logarithm of the age."""
    starts = np.log(np.maximum(edges[:-1], 1e-9 * edges[1:]))
    halves = (np.log(edges[1:]) - starts)[:, None] / 2
    ages = np.exp(starts[:, None] + halves * (1 + _GAUSS_POINTS))
    return (tails(law, ages)[1] * ages * halves) @ _GAUSS_WEIGHTS + np.maximum(
        1e-9 * edges[1:] - edges[:-1], 0.0
    )


def _rates(law: Distribution, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """By cell: the rate on and the rate out. The last cell has no end."""
    ended, survival = tails(law, edges)
    beyond = _stays(law, edges[-1] * np.exp(np.r_[0.0, np.geomspace(1e-4, 60, 40)])).sum()
    stays = np.r_[_stays(law, edges), beyond]
    leaving = np.r_[np.where(ended[1:] < 0.5, np.diff(ended), -np.diff(survival)), survival[-1]]
    if survival[-1] == 0 or beyond == 0:  # nothing gets there
        stays[-1], leaving[-1] = law.mean if law.mean < math.inf else 1.0, 1.0
    return np.r_[survival[1:], 0.0] / stays, np.maximum(leaving, 0.0) / stays
