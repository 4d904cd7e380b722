"""The line's events, for any laws.

Jobs leave in order, so the wait that a newcomer would meet is the time until the last job present is done.
It falls at slope 1 between arrivals, and each job adds its stretch of that sawtooth exactly when it leaves.
"""

import math

import numpy as np

from meantime.compute.kernels import kernel, routine
from meantime.compute.laws.draws import draw

SERVICE, LIFE, REPAIR = range(3)  # a station's laws, and the time left of each
JOBS, IS_DOWN = range(2)
# A run's totals. Those of station 2 follow those of station 1.
TIME, DONE, OCCUPIED, WAIT_TIME, WAIT_AREA, LONG_WAIT, LONGEST_WAIT = range(7)
WORKING, DOWN, BREAKDOWNS = 7, 9, 11
TOTALS = 13
_MOST_EVENTS_A_JOB = 3_000_000


@routine
def _add_wait(
    start: float, end: float, step: float, long_wait: float, totals: np.ndarray, waits: np.ndarray
) -> None:
    """The wait falls from `start` to `end`. The time above x is (start − x)⁺ − (end − x)⁺."""
    totals[WAIT_TIME] += start - end
    totals[WAIT_AREA] += (start - end) * (start + end) / 2
    totals[LONG_WAIT] += max(start - max(end, long_wait), 0.0)
    totals[LONGEST_WAIT] = max(totals[LONGEST_WAIT], start)
    for wait, sign in ((start, 1.0), (end, -1.0)):
        row = int(min(wait / step, waits.shape[0] - 1))
        waits[row, 0] += sign
        waits[row, 1] += sign * wait


@kernel
def advance(
    count: int,
    laws: np.ndarray,
    fails_when_idle: bool,
    restarts: bool,
    step: float,
    long_wait: float,
    left: np.ndarray,
    state: np.ndarray,
    arrivals: np.ndarray,
    streams: np.ndarray,
    totals: np.ndarray,
    occupancy: np.ndarray,
    waits: np.ndarray,
    stop: np.ndarray,
) -> bool:
    """Goes on until station 1 has done `count` more jobs; False if it is stuck or stopped.

    `arrivals` holds the times at which its jobs came, oldest first. A time left that is NaN is yet to be drawn.
    """
    stream, size = streams[0], arrivals.shape[0]
    now, oldest, events = 0.0, np.int64(streams[1]), 0
    while count > 0:
        span, station, event = math.inf, 0, 0
        for each in range(2):
            is_up, has_work = state[each, IS_DOWN] == 0, state[each, JOBS] > 0
            runs = (is_up and has_work, is_up and (has_work or fails_when_idle), not is_up)
            for clock in range(3):
                if runs[clock]:
                    if math.isnan(left[each, clock]):
                        left[each, clock], stream = draw(laws[3 * each + clock], stream)
                    if left[each, clock] < span:
                        span, station, event = left[each, clock], each, clock

        present = state[0, JOBS]
        if present == 0 and state[0, IS_DOWN]:
            _add_wait(left[0, REPAIR], left[0, REPAIR] - span, step, long_wait, totals, waits)
        if present == 0 and not state[0, IS_DOWN]:
            totals[WAIT_TIME] += span
        else:
            totals[OCCUPIED] += span
        occupancy[present] += span
        now += span
        for each in range(2):
            if state[each, IS_DOWN]:
                left[each, REPAIR] -= span
                totals[DOWN + each] += span
            elif state[each, JOBS] > 0:
                left[each, SERVICE] -= span
                left[each, LIFE] -= span
                totals[WORKING + each] += span
            elif fails_when_idle:
                left[each, LIFE] -= span

        left[station, event] = math.nan
        events += 1
        if event == SERVICE:
            state[station, JOBS] -= 1
            state[1 - station, JOBS] += 1
            if station == 1:
                arrivals[(oldest + present) % size] = now
            else:
                following = (oldest + 1) % size
                end = now - arrivals[following] if present > 1 else 0.0
                _add_wait(now - arrivals[oldest], end, step, long_wait, totals, waits)
                oldest, count, events = following, count - 1, 0
                totals[DONE] += 1
        else:
            state[station, IS_DOWN] = event == LIFE
            totals[BREAKDOWNS + station] += event == LIFE
            if restarts:
                left[station, SERVICE] = math.nan
            if events > _MOST_EVENTS_A_JOB or stop[0]:
                return False
    totals[TIME] += now
    for place in range(size):
        arrivals[place] -= now
    streams[0], streams[1] = stream, oldest
    return True
