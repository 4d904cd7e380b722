"""What the simulator adds up. Its size does not depend on the number of samples."""

import math
from typing import NamedTuple

import numpy as np

from meantime.compute.kernels import inline, private_array, routine

# What is measured in each history, cycle or batch. LOST is in hours of the whole demand.
LENGTH, DOWN, LOST, FAILURES, TOTAL_LOSSES = range(5)
COLUMNS = 5
# Rows of `curves`.
DOWN_COUNT, LOST_SUM, LOST_SQUARES, FIRST_FAILURES = range(4)
# Entries of `counts`.
SAMPLES, EVENTS, TRACED = range(3)
# Rows of `serial`: sums over neighbouring batches of one run.
PAIRS, EARLIER, LATER, PRODUCT = range(4)
# Columns of `trace`; the tanks' levels follow. The cause is a part, or the number of parts plus a tank.
TRACE_TIME, TRACE_CAUSE, TRACE_LOST, TRACE_LEVELS = range(4)

DELIVERY_BINS = 1000
LOSS_BINS_PER_DECADE, LOSS_DECADES = 200, 10


class Tally(NamedTuple):
    counts: np.ndarray
    sums: np.ndarray
    products: np.ndarray
    fourth_powers: np.ndarray  # tell whether a few samples make most of the variance
    serial: np.ndarray
    curves: np.ndarray
    delivery: np.ndarray  # by bin of the lost share: hours, and hours times share
    losses: np.ndarray  # by bin of a history's lost share, greatest first: histories, and their shares
    trace: np.ndarray

    def add(self, other: "Tally") -> None:
        for mine, theirs in zip(self[:-1], other[:-1], strict=True):
            mine += theirs

    @property
    def samples(self) -> int:
        return int(self.counts[SAMPLES])


def new_tally(points: int = 0, trace_shape: tuple[int, int] = (0, 0)) -> Tally:
    """Curves and distributions are recorded only if there are points."""
    return Tally(
        counts=private_array(3, np.int64),
        sums=private_array(COLUMNS),
        products=private_array((COLUMNS, COLUMNS)),
        fourth_powers=private_array(COLUMNS),
        serial=private_array(4),
        curves=private_array((4, points)),
        delivery=private_array((2, DELIVERY_BINS + 1 if points else 0)),
        losses=private_array((2, LOSS_BINS_PER_DECADE * LOSS_DECADES if points else 0)),
        trace=np.zeros(trace_shape),
    )


@inline
def record_sample(tally: Tally, values: tuple[float, float, float, float, float]) -> None:
    tally.counts[SAMPLES] += 1
    if values[DOWN] == 0 and values[FAILURES] == 0:
        tally.sums[LENGTH] += values[LENGTH]
        tally.products[LENGTH, LENGTH] += values[LENGTH] * values[LENGTH]
        return
    for row in range(COLUMNS):
        tally.sums[row] += values[row]
        tally.fourth_powers[row] += values[row] ** 4
        for column in range(COLUMNS):
            tally.products[row, column] += values[row] * values[column]
    if tally.losses.shape[1] and values[LOST] > 0:
        share = values[LOST] / values[LENGTH]
        index = min(int(-math.log10(share) * LOSS_BINS_PER_DECADE), tally.losses.shape[1] - 1)
        tally.losses[0, index] += 1
        tally.losses[1, index] += share


@routine
def record_shortfall(
    curves: np.ndarray,
    delivery: np.ndarray,
    start: float,
    end: float,
    horizon: float,
    lost: float,
    is_first: bool,
) -> None:
    """A stretch of a mission. A curve's point counts the state just after its time, the last just before."""
    points = curves.shape[1]
    first = min(math.ceil(start * (points - 1) / horizon), points - 1)
    beyond = points if end >= horizon else min(math.ceil(end * (points - 1) / horizon), points - 1)
    curves[FIRST_FAILURES, first] += is_first
    for point in range(first, beyond):
        curves[DOWN_COUNT, point] += 1
        curves[LOST_SUM, point] += lost
        curves[LOST_SQUARES, point] += lost * lost
    index = int(lost * DELIVERY_BINS + 0.5)
    delivery[0, index] += end - start
    delivery[1, index] += (end - start) * lost


@inline
def record_trace(tally: Tally, time: float, cause: int, lost: float, levels: np.ndarray) -> None:
    row = tally.counts[TRACED]
    if row < tally.trace.shape[0]:
        tally.counts[TRACED] += 1
        tally.trace[row, TRACE_TIME] = time
        tally.trace[row, TRACE_CAUSE] = cause
        tally.trace[row, TRACE_LOST] = lost
        for tank in range(len(levels)):
            tally.trace[row, TRACE_LEVELS + tank] = levels[tank]


@inline
def record_neighbours(tally: Tally, earlier: float, later: float) -> None:
    tally.serial[PAIRS] += 1
    tally.serial[EARLIER] += earlier
    tally.serial[LATER] += later
    tally.serial[PRODUCT] += earlier * later
