"""The best policy: a rough scan of all of them, then a close search in each valley that it finds."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from meantime.compute.context import RunContext
from meantime.compute.maintenance.wear.policy import Policy, Unit
from meantime.compute.maintenance.wear.process import failure_window, time_failed
from meantime.compute.maintenance.wear.quadrature import cells, inspected, quick_cycle, waiting

SHORTEST_INTERVAL = 1e-6  # as a share of the mean life
_MOST_VALLEYS = 4
_SCAN_ERROR = 0.02  # a valley that looks dearer by more than this is not searched


class Given(NamedTuple):
    """The parts of a policy that the user has fixed."""

    interval: float | None
    threshold: float | None
    margin: float | None


class Scan(NamedTuple):
    intervals: np.ndarray
    thresholds: np.ndarray
    costs: np.ndarray  # by interval and threshold, at the best margin
    margins: np.ndarray

    def policy(self, row: int, column: int) -> Policy:
        return Policy(self.intervals[row], self.thresholds[column], self.margins[row, column])

    def valleys(self) -> list[Policy]:
        """The lowest points along the intervals and along the thresholds, the cheapest first."""
        places = {(row, int(self.costs[row].argmin())) for row in _dips(self.costs.min(1))}
        places |= {(int(self.costs[:, column].argmin()), column) for column in _dips(self.costs.min(0))}
        close = [each for each in places if self.costs[each] <= (1 + _SCAN_ERROR) * self.costs.min()]
        return [self.policy(*each) for each in sorted(close, key=lambda at: (self.costs[at], at))]


def _dips(costs: np.ndarray) -> list[int]:
    """A level stretch counts once."""
    padded, rounding = np.r_[np.inf, costs, np.inf], 1e-9 * costs
    is_dip = (costs < padded[:-2] - rounding) & (costs <= padded[2:] + rounding)
    return [int(costs.argmin()), *np.flatnonzero(is_dip).tolist()]


def _intervals(unit: Unit) -> np.ndarray:
    """Steady wear gives a narrow valley for each number of inspections in a life, so the steps shrink."""
    spread, last = math.sqrt(unit.limit), float(failure_window(unit.limit)[1])
    intervals = [SHORTEST_INTERVAL * unit.life]
    while (interval := intervals[-1]) < last:
        step = 0.8 if interval < 0.003 * unit.life else 0.15
        intervals.append(interval * (1 + (min(step, max(0.6 / spread, 0.01)) if interval > spread else step)))
    return np.array(intervals)


def scan(unit: Unit, given: Given, context: RunContext) -> Scan:
    """All thresholds and margins share one table of steps for each interval."""
    edges, middles = cells(0, unit.limit, int(min(48 + 4 * math.sqrt(unit.limit), 200)))
    if given.threshold is not None:
        edges = np.union1d(edges, [given.threshold])
        middles = (edges[1:] + edges[:-1]) / 2
    margins = unit.life * np.linspace(1, 0, 41) ** 2 if given.margin is None else np.array([given.margin])
    waits = waiting(unit.limit - middles, margins[:, None])
    intervals = _intervals(unit) if given.interval is None else np.array([given.interval])
    columns = slice(None) if given.threshold is None else edges == given.threshold
    tables, least = [], math.inf
    for index, interval in enumerate(intervals[::-1].tolist()):
        if given.margin == math.inf and unit.inspection_cost / interval > 2 * least:
            break  # from here on, the inspections alone cost far more
        context.raise_if_cancelled()
        context.report(index / len(intervals) / 2, "Scanning the policies")
        tables.append(_costs(unit, interval, edges, middles, waits)[:, columns])
        least = min(least, tables[-1].min())
    costs = np.array(tables[::-1])
    return Scan(intervals[-len(costs) :], edges[columns], costs.min(1), margins[costs.argmin(1)])


def _costs(
    unit: Unit, interval: float, edges: np.ndarray, middles: np.ndarray, waits: np.ndarray
) -> np.ndarray:
    """By margin, and by the edge that is the threshold."""
    wear, often = inspected(interval, edges, middles)
    inspections = np.cumsum(often)
    downtime = np.cumsum(often * time_failed(unit.limit - wear, interval))
    # For each threshold, the chance that the last inspection finds more than each edge.
    above = np.cumsum(often[:, None] * special.gammaincc(interval, np.maximum(edges - wear[:, None], 0)), 0)
    above = np.where(edges <= edges[:, None], 1.0, np.minimum(above, 1.0))
    failing, failed, wait = waits @ -np.diff(above).T
    cost = unit.cost(inspections, above[:, -1] + failing, downtime + failed)
    return cost / (interval * inspections + wait)


def refine(
    unit: Unit, given: Given, rough: Scan, context: RunContext, tell: Callable[[float, float], None]
) -> Policy:
    """Tells of the share done and the least cost so far. If it is cancelled, it gives the best that it has."""
    life, free = unit.life, np.array([each is None for each in given])
    starts = rough.valleys()[:_MOST_VALLEYS]
    best, least = starts[0], math.inf
    # The threshold and the margin are squared sines, so that the simplex cannot flatten against a bound.
    spans = np.array([unit.limit, life])

    def cost_at(point: np.ndarray, done: float) -> float:
        nonlocal best, least
        full = np.zeros(3)
        full[free] = point
        interval = float(np.clip(math.exp(full[0]), SHORTEST_INTERVAL * life, 10 * rough.intervals[-1]))
        values = (interval, *(spans * np.sin(full[1:]) ** 2).tolist())
        policy = Policy(*(value if own is None else own for own, value in zip(given, values, strict=True)))
        if (cost := float(unit.cost_rate(quick_cycle(unit.limit, policy)))) < least:
            best, least = policy, cost
        tell(done, least)
        return math.log(cost + 1e-300)

    def stop_if_cancelled(intermediate_result: optimize.OptimizeResult) -> None:
        if context.is_cancelled:
            raise StopIteration

    step = min(0.1, 0.5 / math.sqrt(unit.limit))
    for index, start in enumerate(starts):
        if context.is_cancelled:
            break
        first = np.r_[math.log(start.interval), np.arcsin(np.sqrt(np.minimum(start[1:] / spans, 1)))][free]
        simplex = np.vstack([first, first + step * np.eye(len(first))])
        options = {"initial_simplex": simplex, "xatol": step / 50, "fatol": 1e-7, "maxfev": 400}
        optimize.minimize(
            cost_at, first, (index / len(starts),), "Nelder-Mead", callback=stop_if_cancelled, options=options
        )
    return best
