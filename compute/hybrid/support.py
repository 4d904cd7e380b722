"""What generated simulators share: their tables, and small functions."""

import math
from typing import NamedTuple

import numpy as np

BY_RATE, BY_DELAY, BY_GUARD, BY_CHANCE = range(4)
INTEGRATED, COUNTED, MOMENTARY = range(3)
# How a run ends. A fault leaves the index of its cause in the work array.
DONE, STOPPED, ENDLESS, CHATTERING, BAD_DRIVE, BAD_CHANCES, BAD_VALUE, BAD_SWITCH, STUCK = range(9)
# Columns of a sample's row, and of a row of the trace. Observers follow, or variables and states.
LENGTH, TOP_EVENT, FIRST_OBSERVER = range(3)
TRACE_CAUSE, TRACE_VALUES = range(2)
# A link's target, where it is no state.
TO_BRANCH, TO_TOP_EVENT = -1, -2

_STEPS_AN_OCTAVE, _MOST_STEPS = 32, 1024
_POWERS_OF_TWO = np.exp2(np.arange(-_MOST_STEPS, _MOST_STEPS + 1) / _STEPS_AN_OCTAVE)
# ln 2 in two parts, the first so short that its multiples are exact.
_LN_2_HEAD, _LN_2_REST = 6.93147180369123816490e-01, 1.90821492927058770002e-10


class Tables(NamedTuple):
    constants: np.ndarray
    delays: np.ndarray  # laws, by link
    initial: np.ndarray  # variables, then states
    bounds: np.ndarray
    tolerance: float


class Plan(NamedTuple):
    seed: int
    is_cycle: bool
    stops: np.ndarray  # rising times; the last ends a mission
    observer_stops: np.ndarray
    most_turns: int = 2**62


class Output(NamedTuple):
    rows: np.ndarray
    curves: np.ndarray  # by stop and observer: the sum, and the sum of squares
    trace: np.ndarray
    counts: np.ndarray  # of the trace's rows, and of the loop's turns


def pick(test: float, then: float, otherwise: float) -> float:
    return then if test != 0 else otherwise


def truth(holds: bool) -> float:
    return 1.0 if holds else 0.0


def quick_exp(x: float) -> float:
    """To two units in the last place. A call of the library's would put every register to memory and back."""
    steps = np.floor(x * (_STEPS_AN_OCTAVE / (_LN_2_HEAD + _LN_2_REST)) + 0.5)
    if not abs(steps) <= _MOST_STEPS:
        return math.exp(x)
    r = x - steps * (_LN_2_HEAD / _STEPS_AN_OCTAVE) - steps * (_LN_2_REST / _STEPS_AN_OCTAVE)
    square, power = r * r, _POWERS_OF_TWO[int(steps) + _MOST_STEPS]
    rest = 1 / 2 + r * (1 / 6) + square * (1 / 24 + r * (1 / 120) + square * (1 / 720))
    return power + power * (r + square * rest)


def switched(w: np.ndarray, flag: int, was_zero: int, excess: float, is_strict: bool) -> float:
    """While the excess stays exactly 0, only a crossing changes the flag."""
    if excess != 0:
        w[flag] = truth(excess > 0) if excess == excess else excess
    elif not w[was_zero]:
        w[flag] = truth(not is_strict)
    w[was_zero] = truth(excess == 0)
    return w[flag]


def time_to_cover(distance: float, speed: float, growth: float) -> float:
    """For x' = speed + growth × (the distance covered), where the speed is towards the goal."""
    time = distance / speed
    if growth == 0 or not abs(time) < math.inf:
        return time
    return math.log1p(growth * time) / growth if growth * time > -1 else math.inf


def travel(speed: float, growth: float, time: float) -> tuple[float, float]:
    """The distance covered by the same motion, and its integral."""
    if growth == 0 or speed == 0:
        return speed * time, speed * time * time / 2
    power = growth * time
    rest = (
        (math.expm1(power) - power) / power
        if abs(power) > 1e-4
        else power / 2 * (1 + power / 3 * (1 + power / 4))
    )
    return speed * (math.expm1(power) / growth), speed * time * rest / growth
