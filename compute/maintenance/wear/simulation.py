"""Cycles of a policy, drawn inspection by inspection."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy.interpolate import CubicSpline

from meantime.compute.context import RunContext
from meantime.compute.maintenance.wear.policy import Policy, Unit
from meantime.compute.maintenance.wear.process import mean_life

CHUNK = 20_000
_HALVINGS = 4


@dataclass
class Totals:
    """Over cycles, of the figures of `CYCLE`, the cost and 1; and of their products."""

    samples: int = 0
    sums: np.ndarray = field(default_factory=lambda: np.zeros(6))
    products: np.ndarray = field(default_factory=lambda: np.zeros((6, 6)))

    def add(self, other: "Totals") -> None:
        self.samples += other.samples
        self.sums += other.sums
        self.products += other.products


def simulator(
    unit: Unit, policy: Policy, seed: int, context: RunContext
) -> Callable[[int, int], Totals | None]:
    log_rooms = np.log(unit.limit) + np.linspace(-40, 0, 4000)
    life_by_log_room = CubicSpline(log_rooms, mean_life(np.exp(log_rooms)))

    def simulate(first: int, count: int) -> Totals | None:
        random = np.random.default_rng([seed, first])
        before, wear, inspections = np.zeros((3, count))
        running = np.arange(count)
        while running.size:
            if context.is_cancelled:
                return None
            before[running] = wear[running]
            wear[running] += random.standard_gamma(policy.interval, running.size)
            inspections[running] += 1
            running = running[wear[running] < policy.threshold]
        wait, works = np.zeros(count), wear < unit.limit
        wait[works] = np.maximum(life_by_log_room(np.log(unit.limit - wear[works])) - policy.margin, 0)
        before[works] = wear[works]
        wear += random.standard_gamma(wait)
        failed, downtime = wear >= unit.limit, np.zeros(count)
        last_span = np.where(works, wait, policy.interval)
        downtime[failed] = _time_above(unit.limit, before[failed], wear[failed], last_span[failed], random)
        cost = unit.cost(inspections, failed.astype(float), downtime)
        length = inspections * policy.interval + wait
        columns = np.array([inspections, failed, downtime, length, cost, np.ones(count)])
        return Totals(count, columns.sum(1), np.einsum("in,jn->ij", columns, columns))

    return simulate


def _time_above(
    limit: float, start: np.ndarray, end: np.ndarray, span: np.ndarray, random: np.random.Generator
) -> np.ndarray:
    """Halves the span along a gamma bridge. A last look at a random time leaves no bias."""
    above = np.zeros_like(span)
    for _ in range(_HALVINGS):
        span = span / 2
        middle = start + (end - start) * random.beta(span, span)
        is_over = middle >= limit
        above += span * is_over
        start, end = np.where(is_over, start, middle), np.where(is_over, middle, end)
    share = random.uniform(1e-12, 1 - 1e-12, span.size)
    return above + span * (start + (end - start) * random.beta(share * span, (1 - share) * span) >= limit)
