"""A structure's probability of being down over a mission, from those of its independent parts."""

import math
from functools import cached_property

import numpy as np

from meantime.compute.context import RunContext
from meantime.compute.decisions.diagram import Chances, DecisionDiagram
from meantime.compute.exact.quadrature import integrate
from meantime.compute.exact.unavailability import TEST_ROUNDING, Unavailability, unavailability_of
from meantime.compute.sampling.intervals import Estimate
from meantime.models.errors import listed
from meantime.models.laws.distribution import Family
from meantime.models.project import Project
from meantime.models.structures.parts import Behaviour, Part, behaviour_of

_VALUES_AT_ONCE = 2**22
_TOLERANCE, _TOLERANCE_OF_TABLES = 1e-10, 1e-8
_MARGIN = 100 * TEST_ROUNDING


class PartsOverTime:
    """Parts that behave alike are solved once."""

    def __init__(self, project: Project, parts: list[Part], horizon: float, context: RunContext) -> None:
        scope = project.scope()
        self.parts, self.horizon = parts, horizon
        self.behaviours = [behaviour_of(project, scope, part) for part in parts]
        names = {behaviour: part.component for behaviour, part in zip(self.behaviours, parts, strict=True)}
        self.kinds: dict[Behaviour, Unavailability] = {}
        for behaviour, name in names.items():
            if not behaviour.is_constant:
                context.raise_if_cancelled()
                context.report(len(self.kinds) / len(names), "Solving the components")
                self.kinds[behaviour] = unavailability_of(behaviour, horizon, scope, name)
        self.rough_names = [names[each] for each, curve in self.kinds.items() if not curve.has_converged]
        self.is_tabulated = any(curve.roughly_at for curve in self.kinds.values())
        self._constants = np.array([each.life.a if each.is_constant else 0.0 for each in self.behaviours])
        self._columns: dict[Behaviour, list[int]] = {}
        for column, behaviour in enumerate(self.behaviours):
            self._columns.setdefault(behaviour, []).append(column)

    def warnings(self) -> list[str]:
        sharp = (
            f"The availability of {listed(self.rough_names)} has steps too sharp to follow. "
            "Values near them may lie outside their bounds; check by simulation."
        )
        return [sharp] if self.rough_names else []

    @property
    def is_constant(self) -> bool:
        return not self.kinds

    @property
    def is_unrepaired(self) -> bool:
        return not any(each.is_repaired or each.formula for each in self.kinds)

    @property
    def is_tested(self) -> bool:
        return any(each.test_interval for each in self.kinds)

    @cached_property
    def corners(self) -> np.ndarray:
        return np.unique(np.concatenate([[], *(curve.corners for curve in self.kinds.values())]))

    def at(self, times: np.ndarray, is_rough: bool = False) -> Chances:
        """A row for each time."""
        down = np.tile(self._constants, (len(times), 1))
        up = 1 - down
        for behaviour, curve in self.kinds.items():
            values = (curve.roughly_at if is_rough and curve.roughly_at else curve.at)(times)
            columns = self._columns[behaviour]
            down[:, columns], up[:, columns] = values[0][:, None], values[1][:, None]
        return Chances(down, up)

    def at_end(self) -> Chances:
        return Chances(*(each[0] for each in self.at(np.array([self.horizon]))))


def long_run_of(behaviours: list[Behaviour]) -> tuple[Chances, np.ndarray] | None:
    """Each part's share of time down, and its failures an hour. None unless the parts settle independently."""
    changing = [each for each in behaviours if not each.is_constant]
    if not changing or any(each.test_interval or not each.is_repaired for each in changing):
        return None
    if sum(each.life.family == each.repair.family == Family.FIXED for each in changing) > 1:
        return None  # they keep their phases for ever
    rows = []
    for each in behaviours:
        if each.is_constant:
            rows.append((each.life.a, 1 - each.life.a, 0.0))
        else:
            life, repair = each.life.mean, each.repair.mean
            rows.append(
                np.array([each.factor * repair, life + (1 - each.factor) * repair, each.factor])
                / (life + repair)
            )
    down, up, frequencies = np.array(rows).T
    return Chances(down, up), frequencies


class Timeline:
    def __init__(self, diagram: DecisionDiagram, parts: PartsOverTime, context: RunContext) -> None:
        self.diagram, self.parts, self.context = diagram, parts, context

    def at(self, times: np.ndarray, is_rough: bool = False) -> Chances:
        size, tops = max(_VALUES_AT_ONCE // max(self.diagram.event_count, 1), 1), []
        for first in range(0, len(times), size):
            self.context.report(None, "Following it over time")
            tops.append(
                self.diagram.chances(self.parts.at(times[first : first + size], is_rough), self.context)
            )
        return Chances(*map(np.concatenate, zip(*tops, strict=True)))

    def errors(self, times: np.ndarray, down: np.ndarray) -> np.ndarray | None:
        """None where all is in closed form."""
        if not self.parts.is_tabulated:
            return None
        return np.abs(down - self.at(times, is_rough=True).true) + _TOLERANCE_OF_TABLES * down

    def curve_times(self, points: int) -> np.ndarray:
        """Evenly spread, and on both sides of each jump."""
        horizon = self.parts.horizon
        corners = self.parts.corners[
            (self.parts.corners > 0) & (self.parts.corners < horizon * (1 - _MARGIN))
        ]
        return np.unique(np.r_[np.linspace(0, horizon, points), corners, corners + _MARGIN * horizon])

    def mean_down(self) -> Estimate:
        parts, horizon = self.parts, self.parts.horizon
        edges = np.r_[
            np.linspace(0, horizon, 9),
            horizon * 8.0 ** -np.arange(2, 6),
            parts.corners[parts.corners < horizon],
        ]

        def down(times: np.ndarray) -> np.ndarray:
            return np.array(
                [self.at(times, is_rough).true for is_rough in sorted({False, parts.is_tabulated})]
            )

        tolerance = _TOLERANCE_OF_TABLES if parts.is_tabulated else _TOLERANCE
        totals, error = integrate(down, np.unique(edges), tolerance, _MARGIN * horizon)
        return (
            _around(totals[0], error + abs(totals[0] - totals[-1]) + tolerance * totals[0])
            .scaled(1 / horizon)
            .clipped(0, 1)
        )

    def mean_time_to_failure(self) -> Estimate:
        """Of a coherent system without repairs: the integral of its reliability over all time."""
        ladder = 4.0 ** np.arange(-60, 120)
        reliability = self.at(np.r_[ladder, math.inf]).false
        if reliability[-1] > 0:
            return Estimate(math.inf, math.inf, math.inf)
        areas = ladder * reliability[:-1]
        if not areas.any():
            return Estimate(0.0, 0.0, 0.0)
        useful = ladder[areas > 1e-14 * areas.max()]
        start = useful[areas[areas > 1e-14 * areas.max()] > 1e-4 * areas.max()][0]
        # A narrow law could fall between the rule's points, so its mean starts a piece of its own.
        means = [each.life.mean for each in self.parts.kinds]
        edges = np.r_[0.0, useful[useful >= start], 4 * useful[-1], self.parts.corners, means]
        edges = np.unique(edges[edges <= 4 * useful[-1]])
        totals, error = integrate(lambda times: self.at(times).false, edges, _TOLERANCE, _MARGIN * start)
        return _around(totals[0], error + _TOLERANCE * totals[0])


def _around(value: float, error: float) -> Estimate:
    return Estimate(float(value), float(value - error), float(value + error))
