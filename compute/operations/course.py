"""A history between its events: the timetable, the tanks, and the booking of what is lost meanwhile."""

import math
from typing import NamedTuple

import numpy as np

from meantime.compute.kernels import inline, int64
from meantime.compute.operations import records as r
from meantime.compute.operations.delivery import (
    LOST_SHARE,
    Flows,
    first_demand_column,
)
from meantime.compute.operations.jobs import (
    book_waiting,
)
from meantime.compute.operations.records import Site, note
from meantime.compute.plants.dispatch import EMPTY, FULL, PARTLY_FULL
from meantime.compute.simulation.plan import JUST_BEFORE

NO_TANK = -1

# A stretch of the timetable. Its weight is its demand over the mean.
EPOCH = np.dtype(
    [
        ("end", "f8"),
        ("weight", "f8"),
        *((name, "i8") for name in ("phase", "setting", "year_line", "is_shut", "shuts")),
    ]
)


class Course(NamedTuple):
    epochs: np.ndarray
    in_phase: np.ndarray  # by phase and item: its usage, where there are no flows
    levels: np.ndarray  # of the tanks
    row: np.ndarray  # the present state's, from the memo
    salts: np.ndarray  # by leaf of the calendar: what its random streams are made from
    first_demand_line: int
    has_tasks: bool


@inline
def next_tank(flows: Flows, course: Course, now: float, due: float) -> tuple[float, int]:
    first = NO_TANK
    for tank in range(len(course.levels)):
        inflow = course.row[LOST_SHARE + 1 + tank]
        if inflow != 0:
            bound = (
                now
                + ((flows.network.tanks[tank].volume if inflow > 0 else 0.0) - course.levels[tank]) / inflow
            )
            if bound < due * JUST_BEFORE:
                due, first = bound, tank
    return due, first


@inline
def move_tanks(site: Site, flows: Flows, course: Course, hours: float, at_bound: int) -> None:
    for tank in range(len(course.levels)):
        inflow, volume = course.row[LOST_SHARE + 1 + tank], flows.network.tanks[tank].volume
        if tank == at_bound:
            course.levels[tank], flows.conditions[tank] = (volume, FULL) if inflow > 0 else (0.0, EMPTY)
            note(site, tank, int64(r.TANK))
        elif inflow != 0 and hours > 0:
            course.levels[tank] = min(max(course.levels[tank] + inflow * hours, 0.0), volume)
            flows.conditions[tank] = PARTLY_FULL


@inline
def book_stop(site: Site, is_shut: bool, was_planned: bool, loss: float) -> float:
    """Of a shutdown or a restart. Returns the share that is planned."""
    if is_shut or was_planned:
        site.book[r.PLANNED_STOPS, r.SHUTDOWN if is_shut else r.PLANNED_RESTART] += loss
        return 1.0
    site.book[r.OTHER_LOSSES, r.RESTART] += loss
    return 0.0


@inline
def book_stretch(
    site: Site, flows: Flows, course: Course, weight: float, hours: float, planned: float
) -> None:
    state, book, loss = site.state[0], site.book, course.row[LOST_SHARE] * weight * hours
    book[state.year_line, r.YEAR_LOSS] += loss
    book[state.year_line, r.YEAR_PLANNED] += planned * loss
    book[state.year_line, r.YEAR_DOWN] += hours
    decay = state.discount * hours
    mean_worth = math.exp(-state.discount * state.now) * (-math.expm1(-decay) / decay if decay > 0 else 1.0)
    book[r.OTHER_LOSSES, r.DISCOUNTED_LOSS] += loss * mean_worth
    for demand in range(len(flows.demand_arcs)):
        book[course.first_demand_line + demand, r.LOSS] += (
            course.row[first_demand_column(flows) + demand] * hours
        )


@inline
def close_book(site: Site, kept: np.ndarray) -> None:
    for index in range(len(site.parts)):
        book_waiting(site, index)
    for line in range(len(site.book)):
        for column in range(site.book.shape[1]):
            kept[line, column] = site.book[line, column]
