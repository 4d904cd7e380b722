"""Part of each generated simulator: tells a flow that turns round at a pole from one that passes through 0.

Steps within the tolerance can hop back and forth over a pole for ever, although the solution ends there.
"""

import math

import numpy as np

from meantime.compute.hybrid.blank import CLOSED, NUMBERS, ORIGIN, VARIABLES, K, Y
from meantime.compute.hybrid.readings import slopes
from meantime.compute.hybrid.support import Tables
from meantime.compute.translation.subset import local_array, unrolled

_FIRST, _PROBE, _LAST = 0, 5, 6  # stages; the probe's place is free once a step is accepted
_HALVINGS = 10
_LEAST_GROWTH = 1.1  # of a flow, when its distance from a pole is halved


def _flow(w: np.ndarray, stage: int, chosen: int) -> float:
    """Without an index that is unknown at translation."""
    flow = 0.0
    for variable in unrolled(VARIABLES):
        if not CLOSED[variable] and variable == chosen:
            flow = w[K + NUMBERS * stage + variable]
    return flow


def _has_turned(w: np.ndarray, chosen: int) -> bool:
    return bool(_flow(w, _FIRST, chosen) * _flow(w, _LAST, chosen) < 0)


def _grows_towards_its_turn(w: np.ndarray, tables: Tables, chosen: int) -> bool:
    """By bisection of the step's chord. The last pass puts everything back at the step's end."""
    end = local_array(VARIABLES)
    for variable in unrolled(VARIABLES):
        end[variable] = w[Y + variable]
    low, high, before, after = 0.0, 1.0, _flow(w, _FIRST, chosen), _flow(w, _LAST, chosen)
    grows = True
    for halvings in range(_HALVINGS + 1):
        share = (low + high) / 2 if grows else 1.0
        for variable in unrolled(VARIABLES):
            w[Y + variable] = end[variable] - (1 - share) * (end[variable] - w[ORIGIN + variable])
        slopes(w, tables, K + NUMBERS * _PROBE)
        if not grows:
            return False
        flow = _flow(w, _PROBE, chosen)
        if halvings == _HALVINGS or abs(flow) == math.inf:
            break
        if flow * before > 0:
            low, before, grows = share, flow, flow / before > _LEAST_GROWTH
        else:
            high, after, grows = share, flow, flow / after > _LEAST_GROWTH
    return True


def variable_at_a_pole(w: np.ndarray, tables: Tables) -> int:
    """One whose flow the accepted step took over a pole, or -1."""
    any_has_turned = False
    for variable in unrolled(VARIABLES):  # all that most steps pay
        any_has_turned |= _has_turned(w, variable)
    if any_has_turned:
        for chosen in range(VARIABLES):  # not unrolled, so that the flows are compiled in once
            if _has_turned(w, chosen) and _grows_towards_its_turn(w, tables, chosen):
                return chosen
    return -1
