"""The first-order reliability method: the point of failure nearest to the medians, in standard normal space."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import optimize

from meantime.compute.context import RunContext
from meantime.compute.limit_states.system import Design, System
from meantime.models.expressions.parser import Expression

REACH = 37.0  # the normal tail underflows beyond it
_MORE_STARTS = 8
_START_RADIUS = 2.5
_PROBES = 200
_MOST_STEPS, _STEPS_A_GLANCE = 60, 5
_ON_SURFACE = 1e-4  # standard deviations
_ALIGNED = 0.02  # the sine between the point's direction and the surface's normal
_STILL_MATTERS = 1.5  # how much farther than the nearest a design point may be


class DesignPoint(NamedTuple):
    beta: float  # negative if the medians fail
    scores: np.ndarray
    direction: np.ndarray  # α: the unit vector towards failure
    slope: float


class NoConvergenceError(Exception):
    """The message is the cause."""


class _End(NamedTuple):
    point: DesignPoint
    is_on_surface: bool
    is_aligned: bool
    crossed: bool  # a point on the other side of the limit was seen


@np.errstate(all="ignore")  # users' formulas can overflow anywhere
def design_points(
    system: System, margin: Expression, design: Design, context: RunContext
) -> list[DesignPoint]:
    """The nearest first. Several starts are tried, because the search from the medians finds only a local one.

    There is none if the limit lies beyond `REACH`.
    """
    size = len(system.variables)
    others = np.random.default_rng(0).standard_normal((_MORE_STARTS // 2, size))
    others *= _START_RADIUS / np.linalg.norm(others, axis=1, keepdims=True)
    starts = np.vstack([np.zeros(size), others, -others])
    values, gradients = (each[0] for each in system.slopes([margin], design, starts))
    slopes = np.linalg.norm(np.where(np.isfinite(gradients), gradients, 0), axis=1)
    if not np.isfinite(values[0]):
        raise NoConvergenceError("its formula has no value at the variables' medians")
    if not slopes.any():
        raise NoConvergenceError("its margin does not change with any random variable near the medians")
    scale, holds = float(np.median(slopes[slopes > 0])), bool(values[0] >= 0)

    def searched(start: np.ndarray, steps: int = _MOST_STEPS) -> _End:
        context.raise_if_cancelled()
        return _search(system, margin, design, start, scale, holds, steps)

    if np.all(values > REACH * slopes):
        glances = (searched(start, _STEPS_A_GLANCE) for start in starts[slopes > 0])
        if not any(end.crossed or end.is_on_surface for end in glances):
            return []
    ends = [searched(start) for start in starts[slopes > 0]]
    for _ in range(_MORE_STARTS):
        if (start := _unexplained(system, margin, design, ends, holds)) is None:
            break
        ends.append(searched(start))
        if not ends[-1].is_on_surface or any(_is_same(ends[-1].point, end.point) for end in ends[:-1]):
            break
    return _distinct(ends)


def _unexplained(
    system: System, margin: Expression, design: Design, ends: list[_End], holds: bool
) -> np.ndarray | None:
    """Of many points a little farther than the nearest found, the worst that fails although no plane says so."""
    found, size = [end.point for end in ends if end.is_on_surface], len(system.variables)
    if not found:
        return None
    probes = np.vstack(
        [np.eye(size), -np.eye(size), np.random.default_rng(1).standard_normal((_PROBES, size))]
    )
    probes *= (min(abs(point.beta) for point in found) + 0.5) / np.linalg.norm(probes, axis=1, keepdims=True)
    is_explained = np.any([probes @ point.scores > 0.8 * point.beta**2 - 1e-6 for point in found], axis=0)
    margins = system.values([margin], design, probes)[0] * (1 if holds else -1)
    margins[is_explained | np.isnan(margins)] = 0
    return probes[np.argmin(margins)] if margins.min() < 0 else None


def _is_same(one: DesignPoint, other: DesignPoint) -> bool:
    return bool(np.linalg.norm(one.scores - other.scores) < 0.3)


def _search(
    system: System,
    margin: Expression,
    design: Design,
    start: np.ndarray,
    scale: float,
    holds: bool,
    steps: int,
) -> _End:
    sign, seen = 1.0 if holds else -1.0, list[float]()

    @lru_cache(maxsize=1)
    def at(*scores: float) -> tuple[float, np.ndarray]:
        value, gradient = (
            sign * each[0] / scale for each in system.slopes([margin], design, np.array(scores))
        )
        if not np.isfinite(gradient).all():
            return 1e6, np.zeros(len(scores))  # which makes the line search step back
        seen.append(value)
        return value, gradient

    scores = optimize.minimize(
        lambda u: (u @ u / 2, u),
        start,
        jac=True,
        method="SLSQP",
        bounds=optimize.Bounds(-REACH, REACH),
        constraints={"type": "ineq", "fun": lambda u: -at(*u)[0], "jac": lambda u: -at(*u)[1]},
        options={"maxiter": steps, "ftol": 1e-8},
    ).x
    value, gradient = at(*scores)
    slope, distance = float(np.linalg.norm(gradient)), float(np.linalg.norm(scores))
    normal = -gradient / (slope or 1)
    return _End(
        DesignPoint(sign * distance, scores, sign * normal, slope * scale),
        abs(value) < _ON_SURFACE * slope and slope < 1e4 and distance < REACH,
        bool(np.linalg.norm(scores - distance * normal) <= _ALIGNED * distance + _ON_SURFACE),
        min(seen, default=1) < 0 and distance < REACH,
    )


def _distinct(ends: list[_End]) -> list[DesignPoint]:
    reached = sorted((end for end in ends if end.is_on_surface), key=lambda end: abs(end.point.beta))
    if not reached and any(end.crossed for end in ends):
        raise NoConvergenceError(
            "its margin jumps, wavers or loses its value near the limit, so no search settles"
        )
    if not reached:
        raise NoConvergenceError(
            "the searches find no values at which its margin changes sign; there may be none"
        )
    nearest = abs(reached[0].point.beta)
    if not any(end.is_aligned and abs(end.point.beta) < nearest + 0.01 for end in reached):
        raise NoConvergenceError(
            f"the limit has a corner or a sharp bend at its nearest point, {nearest:.3g} standard deviations away, "
            "where no plane can stand for it"
        )
    points: list[DesignPoint] = []
    for point in (end.point for end in reached if end.is_aligned):
        is_new = not any(_is_same(point, other) for other in points)
        if is_new and abs(point.beta) < nearest + _STILL_MATTERS:
            points.append(point)
    return points
