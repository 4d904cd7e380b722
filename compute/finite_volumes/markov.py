"""A Markov chain over time, by uniformisation. Nothing is subtracted, so small masses keep their digits."""

import math
from typing import Any

import numpy as np
from scipy import sparse, special

from meantime.compute.context import RunContext
from meantime.compute.finite_volumes.chain import Chain
from meantime.compute.finite_volumes.figures import Solution, Timeline
from meantime.compute.finite_volumes.implicit import balance_of, solution_over_time

_MOST_DENSE_CELLS = 1200
_MOST_OPERATIONS = 2e10
_MOST_JUMPS_IN_A_SERIES = 200


def _series(jump: Any, rate: float, step: float, masses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The masses after the step, and their integral over it."""
    mean = rate * step
    after, stays, chance = np.zeros_like(masses), np.zeros_like(masses), math.exp(-mean)
    for count in range(int(mean + 12 * math.sqrt(mean)) + 40):
        after += chance * masses
        stays += special.gammainc(count + 1, mean) / rate * masses
        masses, chance = jump @ masses, chance * mean / (count + 1)
    return after, stays


def _by_squaring(jump: Any, rate: float, step: float, context: RunContext) -> tuple[np.ndarray, np.ndarray]:
    """The same as matrices, at a cost that hardly grows with the stiffness."""
    halvings = max(math.ceil(math.log2(rate * step)), 0)
    after, stays = _series(jump, rate, step / 2**halvings, np.eye(jump.shape[0]))
    for _ in range(halvings):
        context.raise_if_cancelled()
        after, stays = after @ after, stays + after @ stays
        after /= after.sum(0)  # or the rounding would double each time
    return after, stays


def solve_exactly(chain: Chain, timeline: Timeline, context: RunContext) -> Solution | None:
    """None if the chain is both large and stiff."""
    balance = balance_of(chain, np.ones(len(chain.rates), bool))
    rate = 1.01 * balance.diagonal.max() or 1 / timeline.times[-1]
    jump = (balance.inflows + sparse.diags_array(rate - balance.diagonal)) / rate
    is_dense = chain.size <= _MOST_DENSE_CELLS
    if not is_dense and 2 * rate * timeline.times[-1] * jump.nnz > _MOST_OPERATIONS:
        return None
    steps = timeline.intervals()
    matrices = {step: _by_squaring(jump, rate, step, context) for step in set(steps) if is_dense}
    masses, stays = chain.initial, np.zeros(chain.size)
    by_place = [chain.by_place(masses)]
    for index, step in enumerate(steps):
        context.report(index / len(steps), f"{chain.size:,} states")
        parts = 1 if is_dense else math.ceil(rate * step / _MOST_JUMPS_IN_A_SERIES)
        for _ in range(parts):
            context.raise_if_cancelled()
            masses, more = (
                (each @ masses for each in matrices[step])
                if is_dense
                else _series(jump, rate, step / parts, masses)
            )
            stays += more
        by_place.append(chain.by_place(masses))
    return solution_over_time(chain, timeline, by_place, stays)
