"""Part of each generated simulator: the slopes at a point, and how near it is to each event."""

import numpy as np

from meantime.compute.hybrid.blank import (
    AT_BOUND,
    BOUNDED,
    CLOSED,
    DRIVE,
    EXCESS,
    FAULT,
    FLAG,
    KINDS,
    LINKS,
    SWITCH_VARIABLES,
    SWITCHES,
    VARIABLES,
    Y,
    derive,
)
from meantime.compute.hybrid.support import BY_RATE, Tables
from meantime.compute.translation.subset import local_array, unrolled


def keep_in_bounds(w: np.ndarray, tables: Tables) -> None:
    for variable in unrolled(VARIABLES):
        if BOUNDED[variable] and w[Y + variable] < tables.bounds[variable, 0]:
            w[Y + variable] = tables.bounds[variable, 0]
        elif BOUNDED[variable] and w[Y + variable] > tables.bounds[variable, 1]:
            w[Y + variable] = tables.bounds[variable, 1]


def slopes(w: np.ndarray, tables: Tables, into: int) -> None:
    """A step may pass a bound, beyond which a formula need have no value."""
    unbounded = local_array(VARIABLES)
    for variable in unrolled(VARIABLES):
        unbounded[variable] = w[Y + variable]
    keep_in_bounds(w, tables)
    derive(w, tables.constants, into)
    for variable in unrolled(VARIABLES):
        w[Y + variable] = unbounded[variable]
        if BOUNDED[variable] and w[AT_BOUND + variable] * w[into + variable] > 0:
            w[into + variable] = 0.0


def has_negative_rate(w: np.ndarray) -> bool:
    for link in unrolled(LINKS):
        if KINDS[link] == BY_RATE and w[DRIVE + link] < 0:
            w[FAULT] = link
            return True
    return False


def is_searched(event: int) -> bool:
    if event < SWITCHES:
        return SWITCH_VARIABLES[event] < 0
    return event == SWITCHES + VARIABLES or bool(BOUNDED[event - SWITCHES] and not CLOSED[event - SWITCHES])


def overshoot(w: np.ndarray, tables: Tables, budget: float, event: int) -> float:
    """Above 0 once the event has come: a switch, a bound, or the hazard's reaching its budget."""
    if event < SWITCHES:
        return (1 - 2 * w[FLAG + event]) * w[EXCESS + event]
    variable = event - SWITCHES
    if variable == VARIABLES:
        return w[Y + VARIABLES] - budget
    beyond = max(tables.bounds[variable, 0] - w[Y + variable], w[Y + variable] - tables.bounds[variable, 1])
    held_at = tables.bounds[variable, 1 if w[AT_BOUND + variable] > 0 else 0]
    return -1.0 if w[AT_BOUND + variable] and abs(w[Y + variable] - held_at) <= abs(beyond) else beyond
