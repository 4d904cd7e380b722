"""Ever finer meshes, and their values extrapolated to cells of no size (Richardson's method)."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from meantime.compute.context import CancelledError, RunContext
from meantime.compute.finite_volumes.skeleton import TooManyCellsError
from meantime.compute.results.result import Result

LEVELS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32)
FEWEST_LEVELS = 5
_SLOWEST_ORDER = 0.3
_SAFETY = 1.5
_DOUBT = 0.001  # of what a straight line adds
_BEND, _MOST_BENDS = 15.0, 3.0


def _limit(levels: tuple[int, ...], values: np.ndarray) -> np.ndarray:
    """The polynomial in the cells' size through the values, at 0."""
    weights = [math.prod(level / (level - other) for other in levels if other != level) for level in levels]
    return values[-1] + np.tensordot(weights, values - values[-1], 1)


def extrapolated(by_level: list[np.ndarray], has_fronts: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """The values, from a cubic, and their errors.

    The error is what the last three quadratics have yet to go, if they keep up the order of convergence that they
    show. So it also holds where the mesh's error is no power series, as at a fixed delay. Values that bend
    strongly are not yet near their limit, however well the quadratics agree, so the bend is added. A smeared front
    can mimic a power series on coarse meshes, so with fronts the error is at least what extrapolation adds.
    """
    levels, values = LEVELS[: len(by_level)][-FEWEST_LEVELS:], np.array(by_level[-FEWEST_LEVELS:])
    quadratics = [_limit(levels[first : first + 3], values[first : first + 3]) for first in range(3)]
    before, last = np.abs(np.diff(quadratics, axis=0))
    stride_before, stride = (math.log(levels[first + 3] / levels[first]) / 3 for first in range(2))
    order = np.log((before / stride_before + 1e-300) / (last / stride + 1e-300)) / (
        (stride + stride_before) / 2
    )
    rest = last * np.maximum(1 / np.expm1(np.clip(order, _SLOWEST_ORDER, 9) * stride), 1)
    value = _limit(levels[1:], values[1:])
    line = _limit(levels[-2:], values[-2:])
    straight, bend = np.abs(line - values[-1]), np.abs(quadratics[-1] - line)
    error = _SAFETY * np.maximum(rest, before / 4) + (1.0 if has_fronts else _DOUBT) * straight
    error += bend * np.minimum(_BEND * bend / (straight + 1e-300), _MOST_BENDS)
    return value, error + 1e-13 * np.abs(value)


def claimed(error: float, allowed: float, by_level: Sequence[float]) -> float:
    """Extrapolations can agree by chance, so an error far below the tolerance is believed only of meshes that agree."""
    return max(error, min(allowed / 10, float(np.ptp(by_level[-FEWEST_LEVELS:]))))


def is_worth_refining(value: float, error: float, meshes: int) -> bool:
    """A figure that is really 0 has no relative error to reach."""
    return error < abs(value) or meshes < FEWEST_LEVELS + 2


def origin(meshes: int, cells: int) -> str:
    return f"extrapolated from {meshes} meshes of up to {cells:,} cells"


class Attempt(NamedTuple):
    result: Result
    shortfalls: list[str]  # the figures that miss the tolerance
    wants_more: bool


def _stages(context: RunContext) -> Iterator[tuple[int, RunContext]]:
    for index, level in enumerate(LEVELS):
        # A mesh takes about as long as all before it, and how many are needed is not known.
        count = max(FEWEST_LEVELS + 1, index + 1)
        yield level, context.stage(index, count, f"Mesh {index + 1}")


def refine(
    solve: Callable[[int, RunContext], None], summarise: Callable[[], Attempt], context: RunContext
) -> Result:
    """Until the tolerance is met. Once there is a result, neither a cancel nor the memory limit loses it."""
    best, why = None, "on the finest mesh"
    for count, (level, stage) in enumerate(_stages(context), 1):
        try:
            solve(level, stage)
        except (CancelledError, TooManyCellsError) as error:
            if best is None:
                raise
            why = (
                "before the study was cancelled"
                if isinstance(error, CancelledError)
                else "within the memory limit"
            )
            break
        if count >= FEWEST_LEVELS:
            best = summarise()
            if not best.wants_more:
                break
            context.report(count / (count + 1), f"Mesh {count + 1}", best.result.model_copy)
    assert best is not None
    if best.shortfalls:
        best.result.warnings.insert(0, f"The tolerance was not met {why}, for: {', '.join(best.shortfalls)}.")
    return best.result
