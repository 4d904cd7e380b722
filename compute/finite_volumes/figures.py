"""What any scheme gives on one mesh, and the figures that follow from it.

The columns are the observers, the top events, and last whether the history still goes on.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from meantime.compute.finite_volumes.dynamics import Dynamics
from meantime.compute.finite_volumes.points import ALIVE, Points
from meantime.compute.hybrid.studies import moments_of
from meantime.models.expressions.evaluation import Scope
from meantime.models.expressions.vocabulary import HOURS_PER_YEAR

GOES_ON = -1
_FRAMES = 8

Cloud = tuple[Points, np.ndarray]  # and their masses


class Solution(NamedTuple):
    moments: np.ndarray  # by time and column
    totals: np.ndarray  # by column: the integral over time, or the count
    clouds: dict[int, Cloud]  # at the frames
    lost: Cloud
    cells: int
    stays: np.ndarray | None = None  # by place


@dataclass
class Timeline:
    """The times that all meshes share. In the long run there is just one."""

    times: np.ndarray
    moments: list[int]  # by observer

    @property
    def frames(self) -> list[int]:
        evenly = np.linspace(0, len(self.times) - 1, _FRAMES + 1)[1:].round().astype(int)
        return sorted({*evenly.tolist(), *self.moments})

    def intervals(self) -> np.ndarray:
        """Equal ones are exactly equal, so that they can share their matrices."""
        lengths = np.diff(self.times)
        _, firsts, inverse = np.unique(
            (lengths / lengths.max()).round(11), return_index=True, return_inverse=True
        )
        return lengths[firsts][inverse]


def timeline_of(dynamics: Dynamics, scope: Scope, horizon: float | None, points: int) -> Timeline:
    observers = dynamics.equations.observers
    if horizon is None:
        return Timeline(np.zeros(1), [0] * len(observers))
    moments, evenly = moments_of(observers, scope, horizon), np.linspace(0, horizon, points)
    times = np.union1d(evenly, [each for each in moments if np.abs(evenly - each).min() > 1e-12 * horizon])
    return Timeline(times, [int(np.abs(times - each).argmin()) for each in moments])


def observed(dynamics: Dynamics, points: Points) -> np.ndarray:
    values = dynamics.terms(points).table(dynamics.equations.observed)
    values[points.ending < ALIVE] = 0.0
    return np.c_[values, points.ending[:, None] == [*range(len(dynamics.top_events)), ALIVE]]


def counted_columns(dynamics: Dynamics) -> list[int]:
    return [
        index
        for index, each in enumerate(dynamics.equations.observers)
        if each.measure in ("count", "frequency")
    ]


@dataclass(frozen=True)
class Figure:
    name: str
    kind: str  # an observer's measure, or "top-event"
    column: int
    base: int | None  # the column that it is divided by
    moment: int | None  # None for a total

    @property
    def scale(self) -> float:
        return HOURS_PER_YEAR if self.kind == "frequency" else 1.0

    @property
    def unit(self) -> str:
        return "/yr" if self.kind == "frequency" else ""

    @property
    def is_probability(self) -> bool:
        return self.kind in ("probability", "top-event")

    def row(self, solution: Solution) -> np.ndarray:
        return solution.totals if self.moment is None else solution.moments[self.moment]

    def of(self, rows: np.ndarray) -> np.ndarray:
        return self.scale * rows[..., self.column] / (1.0 if self.base is None else rows[..., self.base])

    def value(self, solution: Solution) -> float:
        return float(self.of(self.row(solution)))


def figures_of(dynamics: Dynamics, timeline: Timeline) -> list[Figure]:
    equations, last = dynamics.equations, len(timeline.times) - 1
    figures = [
        Figure(node.name, "top-event", column, None, last)
        for column, node in enumerate(dynamics.top_events, len(equations.observers))
    ]
    for column, (name, kind) in enumerate((each.name, each.measure) for each in dynamics.system.observers):
        if equations.observers[column].is_momentary:
            figures.append(
                Figure(name, kind, column, equations.conditions.get(column), timeline.moments[column])
            )
        elif kind in ("time-average", "frequency"):
            figures.append(Figure(name, kind, column, GOES_ON, None))
        elif last:
            figures.append(Figure(name, kind, column, None, None))
    return figures
