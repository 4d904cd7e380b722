"""Adds the rows of histories into sums whose size does not depend on their number."""

from typing import NamedTuple

import numpy as np

from meantime.compute.hybrid.loop import simulate
from meantime.compute.hybrid.support import DONE, FIRST_OBSERVER, LENGTH, TOP_EVENT, Output, Plan, Tables
from meantime.compute.kernels import inline, kernel

BINS = 60


class Ruler(NamedTuple):
    top_events: np.ndarray  # nodes
    times: np.ndarray
    bases: np.ndarray  # by observer: the column that it is divided by, or -1
    usual: np.ndarray  # by observer, for each unit of its base
    edges: np.ndarray  # by observer; all 0 if it has no histogram


class Sums(NamedTuple):
    moments: np.ndarray
    ends: np.ndarray  # by top event and time
    histograms: np.ndarray  # by observer, with a bin for each side beyond the edges
    curves: np.ndarray


def new_sums(ruler: Ruler, curves: np.ndarray) -> Sums:
    observers, ends = len(ruler.usual), (len(ruler.top_events), len(ruler.times))
    return Sums(
        np.zeros((observers, 6)), np.zeros(ends, np.int64), np.zeros((observers, BINS + 2), np.int64), curves
    )


@inline
def _count_before(marks: np.ndarray, value: float, takes_ties: bool) -> int:
    low, high = 0, len(marks)
    while low < high:
        middle = (low + high) >> 1
        if marks[middle] < value or (takes_ties and marks[middle] == value):
            low = middle + 1
        else:
            high = middle
    return low


@inline
def _add_moments(rows: np.ndarray, ruler: Ruler, index: int, moments: np.ndarray) -> None:
    sizes = size_squares = total = squares = products = fourth_powers = 0.0
    for row in range(len(rows)):
        base = rows[row, ruler.bases[index]] if ruler.bases[index] >= 0 else 1.0
        excess = rows[row, FIRST_OBSERVER + index] - ruler.usual[index] * base
        sizes, size_squares = sizes + base, size_squares + base * base
        total, squares, products = total + excess, squares + excess * excess, products + excess * base
        fourth_powers += (excess * excess) * (excess * excess)
    found = sizes, size_squares, total, squares, products, fourth_powers
    for column in range(6):
        moments[column] += found[column]


@kernel
def add_rows(rows: np.ndarray, ruler: Ruler, sums: Sums) -> None:
    for index in range(len(ruler.usual)):
        _add_moments(rows, ruler, index, sums.moments[index])
        for row in range(len(rows) if ruler.edges[index, 0] < ruler.edges[index, BINS] else 0):
            sums.histograms[
                index, _count_before(ruler.edges[index], rows[row, FIRST_OBSERVER + index], True)
            ] += 1
    for index in range(len(ruler.top_events)):
        for row in range(len(rows)):
            if rows[row, TOP_EVENT] == ruler.top_events[index]:
                sums.ends[
                    index, min(_count_before(ruler.times, rows[row, LENGTH], False), len(ruler.times) - 1)
                ] += 1


def simulate_and_add(
    tables: Tables,
    kept: np.ndarray,
    plan: Plan,
    first: int,
    count: int,
    output: Output,
    ruler: Ruler,
    sums: Sums,
    stop_flag: np.ndarray,
) -> int:
    """For a GPU, where the rows stay on the device."""
    rows = output.rows[:count]
    ending = simulate(
        tables, kept, plan, first, Output(rows, sums.curves, output.trace, output.counts), stop_flag
    )
    if ending == DONE:
        add_rows(rows, ruler, sums)
    return ending
