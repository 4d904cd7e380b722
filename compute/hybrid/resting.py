"""Part of each generated simulator: variables that have settled are held, without steps."""

import math

import numpy as np

from meantime.compute.hybrid.blank import (
    CLOSED,
    DISTURBS,
    NUMBERS,
    ORIGIN,
    SWITCHES,
    VARIABLES,
    K,
    Y,
    watch,
)
from meantime.compute.hybrid.readings import has_negative_rate, is_searched, overshoot, slopes
from meantime.compute.hybrid.support import Tables
from meantime.compute.translation.subset import unrolled

_AHEAD, _BEHIND, _AT_REST = 1, 2, 3  # the stages whose places are borrowed before a step


def _probe(w: np.ndarray, tables: Tables, way: float, stage: int) -> None:
    """The slopes with each integrated variable moved by its tolerance, along its flow or against it."""
    for variable in unrolled(VARIABLES):
        if not CLOSED[variable]:
            direction = (w[K + variable] > 0) - 1.0 * (w[K + variable] < 0)
            reach = tables.tolerance * abs(w[ORIGIN + variable])
            w[Y + variable] = w[ORIGIN + variable] + way * direction * reach
    slopes(w, tables, K + NUMBERS * stage)


def _stay(w: np.ndarray, stage: int, span: float, budget: float) -> float:
    """The span, or the time in which a stage's hazard uses up the budget."""
    hazard = w[K + NUMBERS * stage + VARIABLES]
    return min((budget - w[ORIGIN + VARIABLES]) / hazard, span) if hazard > 0 else span


def _is_trapped(w: np.ndarray, tables: Tables, stay: float) -> bool:
    """Every flow turns round within the tolerance, and its time constant is shorter than the stay."""
    for variable in unrolled(VARIABLES):
        if DISTURBS[variable] and w[K + variable] != 0:
            return False
    _probe(w, tables, 1.0, _AHEAD)
    is_trapped = True
    for variable in unrolled(VARIABLES):
        if not CLOSED[variable] and w[K + variable] != 0:
            slope, ahead = w[K + variable], w[K + NUMBERS * _AHEAD + variable]
            is_quick = stay * abs(slope - ahead) > abs(w[Y + variable] - w[ORIGIN + variable])
            is_trapped &= (slope * ahead < 0) & is_quick
    return is_trapped


def comes_to_rest(w: np.ndarray, tables: Tables, span: float, budget: float) -> bool:
    """Moves trapped variables to where their flows vanish. False if there is no such place, or an event on the way."""
    if not _is_trapped(w, tables, _stay(w, 0, span, budget)):
        return False
    _probe(w, tables, -1.0, _BEHIND)
    can_rest = True
    for variable in unrolled(VARIABLES):
        if not CLOSED[variable] and w[K + variable] != 0:
            slope, ahead = w[K + variable], w[K + NUMBERS * _AHEAD + variable]
            can_rest &= w[K + NUMBERS * _BEHIND + variable] / slope >= 1  # a flow turns round at a pole too
            reach = w[ORIGIN + variable] - w[Y + variable]
            w[Y + variable] = w[ORIGIN + variable] + reach * slope / (slope - ahead)
    slopes(w, tables, K + NUMBERS * _AT_REST)
    for number in unrolled(VARIABLES, NUMBERS):
        can_rest &= abs(w[K + NUMBERS * _AT_REST + number]) < math.inf
    for variable in unrolled(VARIABLES):
        if not CLOSED[variable]:  # and where it jumps across 0
            change = w[K + variable] - w[K + NUMBERS * _AHEAD + variable]
            can_rest &= abs(w[K + NUMBERS * _AT_REST + variable]) <= abs(change) / 100
    watch(w, tables.constants)
    for event in unrolled(SWITCHES + VARIABLES):
        if is_searched(event):
            can_rest &= overshoot(w, tables, budget, event) < 0
    return can_rest and not has_negative_rate(w)


def rest(w: np.ndarray, span: float, budget: float) -> float:
    """Returns how long. Steps could never grow much beyond a variable's time constant, however still it stands."""
    length = _stay(w, _AT_REST, span, budget)
    for number in unrolled(VARIABLES, NUMBERS):
        w[Y + number] += length * w[K + NUMBERS * _AT_REST + number]
    w[Y + VARIABLES] = math.inf if length < span else min(w[Y + VARIABLES], budget)
    return length
