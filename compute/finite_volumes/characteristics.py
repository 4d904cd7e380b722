"""The scheme along characteristics (Cocozza-Thivent, Eymard and Mercier): carry mass along the flow, then let it jump.

Only cells that hold mass exist. Each keeps the centre of its mass, so remapping moves nothing, and the mesh follows
each mode's mass wherever it goes.
"""

import numpy as np
from scipy.integrate import RK45

from meantime.compute.context import RunContext
from meantime.compute.finite_volumes.dynamics import Dynamics
from meantime.compute.finite_volumes.figures import Solution, Timeline, counted_columns, observed
from meantime.compute.finite_volumes.points import ALIVE, Points, as_keys, joined
from meantime.compute.finite_volumes.skeleton import TooManyCellsError
from meantime.models.errors import MeantimeError, quoted

CELLS_AT_LEVEL_1 = 1000  # at most; it grows with the level's square
_CELLS_ALONG_AN_AXIS = 100
_NEGLIGIBLE_MASS = 1e-30
_MOST_SUBSTEPS = 2000
_CROWD = 1000


def suits(dynamics: Dynamics) -> bool:
    """Whether all is smooth."""
    equations, is_bounded = dynamics.equations, np.isfinite([dynamics.lower[1:], dynamics.upper[1:]]).any()
    acting = equations.needed([*equations.flows, *equations.drives])
    has_switch = any(equations.terms[each].operation == "switch" for each in acting)
    return 0 < len(dynamics.flowing) <= 3 and not (dynamics.clocks or is_bounded or has_switch)


class Characteristics:
    def __init__(
        self, dynamics: Dynamics, timeline: Timeline, level: int, most_cells: float, context: RunContext
    ) -> None:
        if dynamics.clocks:
            raise MeantimeError(
                f"Hybrid system {quoted(dynamics.system.name)}: the scheme along characteristics takes only "
                "exponential delays. Use the implicit scheme"
            )
        self._dynamics, self._timeline, self._level, self._context = dynamics, timeline, level, context
        self._budget, self._most_cells = CELLS_AT_LEVEL_1 * level**2, most_cells
        self._fineness = float(_CELLS_ALONG_AN_AXIS * level)
        self._counted = counted_columns(dynamics)
        self.most_jumps_in_a_step = 0.0

    def solution(self) -> Solution:
        dynamics, points, most = self._dynamics, self._dynamics.resolve(self._dynamics.start()), 0
        moments, clouds = [points.weight @ observed(dynamics, points)], {0: (points, points.weight)}
        self._modes = np.zeros(len(points), int)
        self._totals, intervals = np.zeros_like(moments[0]), self._timeline.intervals()
        for index, interval in enumerate(intervals, 1):
            for _ in range(self._level):
                self._context.raise_if_cancelled()
                points = self._remapped(self._step(points, interval / self._level))
            most = max(most, len(points))
            self._context.report(index / len(intervals), f"{len(points):,} cells")
            moments.append(points.weight @ observed(dynamics, points))
            if index in self._timeline.frames:
                clouds[index] = points, points.weight
        return Solution(
            np.array(moments), self._totals, clouds, (points, points.weight * (points.ending < ALIVE)), most
        )

    def _step(self, points: Points, length: float) -> Points:
        """A crowded mode is taken alone, so that the terms of other modes are not worked out for it."""
        is_alive = points.ending == ALIVE
        groups = np.where(np.bincount(self._modes)[self._modes] > _CROWD, self._modes, -1)
        parts = [
            self._advanced(points[is_alive & (groups == each)], length)
            for each in np.unique(groups[is_alive])
        ]
        return joined([*parts, points[~is_alive]])

    def _advanced(self, alive: Points, length: float) -> Points:
        carried = self._settled(alive, self._carried(alive, length))
        after = self._settled(carried, self._jumped(carried, length))
        gained = length * (after.weight * (after.ending == ALIVE)) @ observed(self._dynamics, after)
        gained[self._counted] = 0.0
        self._totals += gained
        return after

    def _settled(self, before: Points, after: Points) -> Points:
        """It counts the conditions that have become true."""
        after = self._dynamics.resolve(after)
        if self._counted:
            was, now = (observed(self._dynamics, each)[:, self._counted] for each in (before, after))
            self._totals[self._counted] += (after.weight * (after.ending == ALIVE)) @ (
                now > was[after.origin]
            )
        return after

    def _carried(self, points: Points, length: float) -> Points:
        dynamics, flowing = self._dynamics, self._dynamics.flowing
        moving = points.leaving(np.arange(len(points)), points.weight)
        if not flowing:
            return moving

        def move_to(values: np.ndarray) -> None:
            for variable, own in zip(flowing, values.reshape(len(flowing), -1), strict=True):
                moving.values[:, variable] = own.clip(dynamics.lower[variable], dynamics.upper[variable])

        def slopes(_: float, values: np.ndarray) -> np.ndarray:
            move_to(values)
            return dynamics.terms(moving).table([dynamics.flows[each] for each in flowing]).T.ravel()

        start = points.values[:, flowing].T
        sizes = np.maximum(np.abs(start), length * np.abs(slopes(0, start).reshape(start.shape))).max(1)
        floors = np.repeat(1e-9 * np.where(sizes > 0, sizes, 1e-3), len(points))
        stepper = RK45(slopes, 0.0, start.ravel(), length, first_step=length, rtol=1e-8, atol=floors)
        for _ in range(_MOST_SUBSTEPS):
            self._context.raise_if_cancelled()
            if stepper.step() or stepper.status != "running":
                break
        if stepper.status != "finished":
            raise MeantimeError(
                f"Hybrid system {quoted(dynamics.system.name)}: a flow is too fast to follow, or has no finite value"
            )
        move_to(stepper.y)
        return moving

    def _jumped(self, points: Points, length: float) -> Points:
        dynamics, links = self._dynamics, list(self._dynamics.rates)
        drives = dynamics.terms(points).table([dynamics.equations.drives[link] for link in links])
        chances = np.where(
            points.ending[:, None] == ALIVE, length * drives * list(dynamics.rates.values()), 0.0
        )
        leaving = chances.sum(1)
        self.most_jumps_in_a_step = max(
            self.most_jumps_in_a_step, leaving[points.weight > 1e-12].max(initial=0.0)
        )
        staying = points.weight / (1 + leaving)
        parts = [points.leaving(np.arange(len(points)), staying)]
        for link, masses in zip(links, staying * chances.T, strict=True):
            rows = np.flatnonzero(masses > _NEGLIGIBLE_MASS)
            parts.append(dynamics.fire(points.leaving(rows, masses[rows]), link))
        return joined(parts)

    def _remapped(self, points: Points) -> Points:
        """On the finest mesh that keeps the cells within their number."""
        modes = _ranks(as_keys(points.modes()))
        shares = np.zeros(points.values.T.shape)
        for variable, values in enumerate(points.values.T.copy()):
            lowest, highest = np.full(modes.max() + 1, np.inf), np.full(modes.max() + 1, -np.inf)
            np.minimum.at(lowest, modes, values)
            np.maximum.at(highest, modes, values)
            is_spread = highest - lowest > 1e-12 * np.abs(highest)
            shares[variable] = (values - lowest[modes]) / np.where(is_spread, highest - lowest, np.inf)[modes]
        while True:
            cells = modes
            for along in shares[shares.any(1)]:
                cells = _ranks(cells) if cells.max() > 2**40 else cells
                cells = cells * int(self._fineness + 2) + (along * self._fineness).round().astype(int)
            cells = _ranks(cells)
            if cells.max() < self._budget + 4 * modes.max() or self._fineness < 4:
                break
            self._fineness /= 1.2
        if cells.max() > self._most_cells:
            raise TooManyCellsError(int(cells.max()))
        firsts = np.empty(int(cells.max()) + 1, int)
        firsts[cells] = np.arange(len(cells))
        merged, self._modes = points[firsts], modes[firsts]
        merged.weight = np.bincount(cells, points.weight)
        for variable in np.flatnonzero(shares.any(1)).tolist():
            offsets = (
                points.values[:, variable] - merged.values[cells, variable]
            )  # so equal values stay exact
            merged.values[:, variable] += np.bincount(cells, points.weight * offsets) / merged.weight
        return merged


def _ranks(keys: np.ndarray) -> np.ndarray:
    return np.unique(keys, return_inverse=True)[1]
