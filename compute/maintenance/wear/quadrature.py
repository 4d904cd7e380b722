"""The mean cycle of a policy, as sums over cells of wear.

Masses are differences of distribution functions, because the gamma density can be unbounded at 0.
"""

from functools import lru_cache

import numpy as np
from scipy import special

from meantime.compute.context import RunContext
from meantime.compute.maintenance.wear.policy import Policy, Unit
from meantime.compute.maintenance.wear.process import mean_life, room_for_life, time_failed, visits

_TOLERANCE = 2e-7
_NEGLIGIBLE = 1e-13
_last_room_to_wait = lru_cache(maxsize=64)(room_for_life)


def graded(share: np.ndarray) -> np.ndarray:
    """From 0 to 1, slowly at both ends, where the integrands are singular."""
    return np.clip(share**3 * (10 - 15 * share + 6 * share**2), 0, 1)


def cells(start: float, end: float, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Their edges and their middles."""
    points = start + (end - start) * graded(np.linspace(0, 1, 2 * count + 1))
    return points[::2], points[1::2]


def inspected(interval: float, edges: np.ndarray, middles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The wear at the start of an interval, and how often it is so. The new unit comes first."""
    return np.r_[0.0, middles], np.r_[1.0, np.diff(visits(interval, edges))]


def waiting(room: np.ndarray, margin: float | np.ndarray) -> np.ndarray:
    """The chance of failing, the downtime and the length of the wait that follows the last inspection."""
    wait = np.maximum(mean_life(room) - margin, 0)
    return np.array([special.gammaincc(wait, np.maximum(room, 1e-300)), time_failed(room, wait), wait])


def _cycle_on(limit: float, policy: Policy, count: int) -> np.ndarray:
    interval, threshold, margin = policy
    reach = float(special.gammainccinv(interval, _NEGLIGIBLE * min(interval, 1)))  # of one interval's wear
    wear, often = inspected(interval, *cells(max(threshold - reach, 0), threshold, count))
    is_met = often > _NEGLIGIBLE
    wear, often = wear[is_met], often[is_met]
    # Each cycle passes the threshold once; holding the sums to that removes most of their error.
    often = often / (often @ special.gammaincc(interval, threshold - wear))
    inspections = visits(interval, np.array([threshold]))[0]
    room = limit - wear
    failing = often @ special.gammaincc(interval, room)
    cycle = np.array([inspections, failing, often @ time_failed(room, interval), interval * inspections])
    if margin < np.inf and (end := limit - _last_room_to_wait(margin, limit)) > threshold:
        edges, middles = cells(threshold, min(end, threshold + reach), count)
        found = -np.diff(often @ special.gammaincc(interval, edges - wear[:, None]))
        cycle[1:] += waiting(limit - middles, margin) @ found
    return cycle


def _first_count(policy: Policy) -> int:
    """Over a long interval the wear gathers in narrow bumps, which need more cells."""
    return int(12 + 2.5 * np.sqrt(min(policy.interval, policy.threshold + policy.interval / 4)))


def quick_cycle(limit: float, policy: Policy) -> np.ndarray:
    """To about five digits, for searches."""
    count = _first_count(policy)
    return _extrapolated(_cycle_on(limit, policy, count), _cycle_on(limit, policy, 2 * count))


def _extrapolated(coarse: np.ndarray, fine: np.ndarray) -> np.ndarray:
    return np.maximum(fine + (fine - coarse) / 3, 0)


def mean_cycle(unit: Unit, policy: Policy, context: RunContext) -> tuple[np.ndarray, np.ndarray]:
    """The figures of `CYCLE` and the cost rate, and their errors, from ever finer cells."""
    count = min(_first_count(policy), 400)
    coarse, before = _cycle_on(unit.limit, policy, count), None
    while True:
        count *= 2
        fine = _cycle_on(unit.limit, policy, count)
        cycle = _extrapolated(coarse, fine)
        figures = np.r_[cycle, unit.cost_rate(cycle)]
        if before is not None:
            errors = np.abs(figures - before) + _TOLERANCE / 2 * figures
            if (errors <= _TOLERANCE * figures + 1e-12).all() or count > 200 or context.is_cancelled:
                return figures, errors
        coarse, before = fine, figures
