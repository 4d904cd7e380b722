"""Part of each generated simulator: the adaptive integrator (Dormand and Prince, 1980), with located events.

Its numbers are the variables, the integrated hazard, and the integrals that have no closed form.
"""

import math

import numpy as np

from meantime.compute.hybrid.blank import (
    AT_BOUND,
    CAN_REST,
    FAULT,
    NUMBERS,
    ORIGIN,
    SIZE_OF,
    SWITCHES,
    VARIABLES,
    WATCHED,
    K,
    Y,
    watch,
)
from meantime.compute.hybrid.poles import variable_at_a_pole
from meantime.compute.hybrid.readings import has_negative_rate, is_searched, overshoot, slopes
from meantime.compute.hybrid.resting import comes_to_rest, rest
from meantime.compute.hybrid.support import BAD_DRIVE, BAD_VALUE, DONE, Tables
from meantime.compute.translation.subset import unrolled

_STAGES = np.array(
    [
        [1 / 5, 0, 0, 0, 0, 0],
        [3 / 40, 9 / 40, 0, 0, 0, 0],
        [44 / 45, -56 / 15, 32 / 9, 0, 0, 0],
        [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729, 0, 0],
        [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656, 0],
        [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
    ]
)
_ERROR = np.array([71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40])
_DENSE = np.array(
    [
        -12715105075 / 11282082432,
        0,
        87487479700 / 32700410799,
        -10690763975 / 1880347072,
        701980252875 / 199316789632,
        -1453857185 / 822651844,
        69997945 / 29380423,
    ]
)
_LOOKS_IN_A_STEP = 3


def _blend(w: np.ndarray, weights: np.ndarray, number: int) -> float:
    total = weights[0] * w[K + number]
    for stage in unrolled(2, 7):  # the second has no weight
        total += weights[stage] * w[K + NUMBERS * stage + number]
    return total


def _try_step(w: np.ndarray, tables: Tables, length: float) -> tuple[float, int]:
    """Returns the error over that allowed, and the number that has it."""
    for stage in unrolled(6):
        for number in unrolled(NUMBERS):
            w[Y + number] = w[ORIGIN + number]
            for earlier in unrolled(stage + 1):
                if _STAGES[stage, earlier]:  # so the second stage's hazard is never worked out
                    w[Y + number] += length * _STAGES[stage, earlier] * w[K + NUMBERS * earlier + number]
        slopes(w, tables, K + NUMBERS * (stage + 1))
    worst, culprit = 0.0, 0
    for number in unrolled(1, NUMBERS):
        allowed = tables.tolerance * max(abs(w[Y + number]), w[SIZE_OF + number])
        error = abs(_blend(w, _ERROR, number)) * (length / allowed)
        if not error < math.inf or not abs(w[Y + number]) < math.inf:
            return math.inf, number
        if error > worst:
            worst, culprit = error, number
    return worst, culprit


def _prepare_to_interpolate(w: np.ndarray, length: float) -> None:
    """The polynomial's coefficients take the places of the middle stages."""
    for number in unrolled(NUMBERS):
        last = _blend(w, _DENSE, number)
        change = w[Y + number] - w[ORIGIN + number]
        bulge = length * w[K + number] - change
        w[K + NUMBERS + number], w[K + 2 * NUMBERS + number] = change, bulge
        w[K + 3 * NUMBERS + number] = change - length * w[K + 6 * NUMBERS + number] - bulge
        w[K + 4 * NUMBERS + number] = length * last


def _move_to(w: np.ndarray, c: np.ndarray, share: float) -> None:
    for number in unrolled(NUMBERS):
        at = K + NUMBERS + number
        inner = w[at + NUMBERS] + share * (w[at + 2 * NUMBERS] + (1 - share) * w[at + 3 * NUMBERS])
        w[Y + number] = w[ORIGIN + number] + share * (w[at] + (1 - share) * inner)
    watch(w, c)


def _locate(w: np.ndarray, tables: Tables, budget: float, event: int, low: float, high: float) -> float:
    """Just past the event, by the Illinois method."""
    above = overshoot(w, tables, budget, event)
    _move_to(w, tables.constants, low)
    below, side = min(overshoot(w, tables, budget, event), 0.0), 0
    for attempt in range(200):
        if high - low < 1e-11:
            break
        share = below / (below - above) if attempt < 20 and above < math.inf else 0.5
        middle = min(max(low + share * (high - low), low + 4e-12), high - 4e-12)
        _move_to(w, tables.constants, middle)
        value = overshoot(w, tables, budget, event)
        if value > 0:
            high, above, below, side = middle, value, below / 2 if side > 0 else below, 1
        else:
            low, below, above, side = middle, value, above / 2 if side < 0 else above, -1
    _move_to(w, tables.constants, high)
    return high


def integrate(
    w: np.ndarray, tables: Tables, span: float, budget: float, step: float
) -> tuple[int, float, float, int]:
    """Up to the span, the first event, or a thousand steps. Returns how it ended, the time taken, the next step's
    length, and the event or -1.
    """
    c, taken, start = tables.constants, 0.0, w[Y]
    for variable in unrolled(VARIABLES):
        w[AT_BOUND + variable] = (w[Y + variable] >= tables.bounds[variable, 1]) - 1.0 * (
            w[Y + variable] <= tables.bounds[variable, 0]
        )
    slopes(w, tables, K)
    if has_negative_rate(w):
        return BAD_DRIVE, taken, step, -1
    for _ in range(1000):
        for number in unrolled(NUMBERS):
            w[ORIGIN + number] = w[Y + number]
            w[SIZE_OF + number] = max(
                abs(w[Y + number]), 0.0 if number == VARIABLES else w[SIZE_OF + number], 1e-9
            )
        if CAN_REST and comes_to_rest(w, tables, span - taken, budget):
            length = rest(w, span - taken, budget)
            if length < span - taken:
                return DONE, taken + length, step, SWITCHES + VARIABLES
            return DONE, span, step, -1
        length = min(step, span - taken)
        while True:
            error, culprit = _try_step(w, tables, length)
            if error <= 1:
                break
            step = length = length * max(0.9 * error**-0.2, 0.1)
            if length < 1e-15 * max(start + taken, 1e-200):
                w[FAULT], w[Y] = culprit, start + taken
                return BAD_VALUE, taken, step, -1
        if length == step or error > 0.6:
            step = length * min(0.9 / math.sqrt(math.sqrt(error)), 5.0)
        found, high, is_negative = -1, 1.0, has_negative_rate(w)
        if WATCHED or w[Y + VARIABLES] > budget:
            _prepare_to_interpolate(w, length)
            for look in range(1, _LOOKS_IN_A_STEP + 1):
                high = look / _LOOKS_IN_A_STEP
                _move_to(w, c, high)
                for event in unrolled(SWITCHES + VARIABLES + 1):
                    if is_searched(event) and overshoot(w, tables, budget, event) > 0:
                        found, high = (
                            event,
                            _locate(w, tables, budget, event, (look - 1) / _LOOKS_IN_A_STEP, high),
                        )
                if found >= 0:
                    return DONE, taken + high * length, step, found
        if is_negative:
            return BAD_DRIVE, taken, step, -1
        culprit = variable_at_a_pole(w, tables)
        if culprit >= 0:
            w[FAULT], w[Y] = culprit, start + taken
            return BAD_VALUE, taken, step, -1
        if length == span - taken:
            return DONE, span, step, -1
        taken += length
        for number in unrolled(NUMBERS):
            w[K + number] = w[K + 6 * NUMBERS + number]
        for variable in unrolled(VARIABLES):
            if w[AT_BOUND + variable] * w[K + variable] < 0:  # it has left its bound
                return DONE, taken, step, -1
    return DONE, taken, step, -1
