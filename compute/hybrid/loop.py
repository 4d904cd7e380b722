"""Part of each generated simulator: the loop over events. docs/hybrid.md states their order."""

import math

import numpy as np

from meantime.compute.hybrid.blank import (
    BEFORE,
    BOUNDED,
    CLOSED,
    DRAWN,
    DRIVE,
    FAULT,
    FLAG,
    FROM_NODES,
    GROWTH,
    HAS_BRANCHES,
    HAS_TOP_EVENTS,
    HAS_WEIGHT,
    IS_INITIAL,
    IS_SMALL,
    KINDS,
    LEAN,
    LEFT,
    LEVEL,
    LINKS,
    NEEDS_STEPS,
    OBSERVER_KINDS,
    OBSERVER_TOTALS,
    OBSERVER_VARIABLES,
    OBSERVERS,
    ON,
    ORIGIN,
    SEEN,
    SEEN_SLOPE,
    SOURCES,
    SPEED,
    START,
    STATES,
    SUM,
    SWITCH_VARIABLES,
    SWITCHES,
    TARGETS,
    TO_NODES,
    VARIABLES,
    WAS_ZERO,
    WORK_SIZE,
    K,
    Y,
    derive,
    observe,
    reset,
    settle,
)
from meantime.compute.hybrid.readings import keep_in_bounds
from meantime.compute.hybrid.stepping import integrate
from meantime.compute.hybrid.support import (
    BAD_CHANCES,
    BAD_DRIVE,
    BAD_SWITCH,
    BAD_VALUE,
    BY_CHANCE,
    BY_DELAY,
    BY_GUARD,
    BY_RATE,
    CHATTERING,
    COUNTED,
    DONE,
    ENDLESS,
    FIRST_OBSERVER,
    INTEGRATED,
    LENGTH,
    MOMENTARY,
    STOPPED,
    STUCK,
    TO_BRANCH,
    TO_TOP_EVENT,
    TOP_EVENT,
    TRACE_CAUSE,
    TRACE_VALUES,
    Output,
    Plan,
    Tables,
    time_to_cover,
    travel,
)
from meantime.compute.laws.draws import draw
from meantime.compute.sampling.streams import Stream, exponential, open_stream, uniform
from meantime.compute.translation.subset import is_raised, local_array, unrolled

_MOST_EVENTS_AT_ONCE = 10_000
_AN_INSTANT = 1e-9  # of the time so far
_ROUNDING = 1e-12  # likewise; a delay that ends so near another event ends with it
# What ends a stretch of flow.
_STOP, _HAZARD, _DELAY, _BOUND, _CROSSING, _SEARCHED = range(6)


def _enter(w: np.ndarray, tables: Tables, state: int, stream: Stream) -> Stream:
    w[ON + state] = 1.0
    for link in unrolled(LINKS):
        if KINDS[link] == BY_DELAY and SOURCES[link] == state:
            w[LEFT + link], stream = draw(tables.delays[link], stream)
            w[DRAWN + link] = w[Y]
    return stream


def _jump(w: np.ndarray, tables: Tables, link: int, stream: Stream) -> Stream:
    if SOURCES[link] >= 0:
        w[ON + SOURCES[link]] = 0.0
    for other in unrolled(LINKS):
        if KINDS[other] == BY_DELAY and SOURCES[other] == SOURCES[link]:
            w[DRAWN + other] = -1.0
    reset(w, tables.constants, link)
    if TARGETS[link] >= 0:
        return _enter(w, tables, TARGETS[link], stream)
    return stream


def _by_chance(w: np.ndarray, kind: int, branch: int, mark: float) -> int:
    """The link of a kind at which the drives add up to the mark."""
    chosen = -1
    for link in unrolled(LINKS):
        if KINDS[link] == kind and (kind == BY_RATE or FROM_NODES[link] == branch):
            chosen = link if (w[DRIVE + link] > 0) & (mark >= 0) else chosen
            mark -= w[DRIVE + link]
    return chosen


def _way_out(w: np.ndarray, branch: int, share: float) -> int:
    """-1 unless the probabilities sum to 1."""
    total, open_ways = 0.0, 0
    for link in unrolled(LINKS):
        if KINDS[link] == BY_CHANCE and FROM_NODES[link] == branch:
            if HAS_WEIGHT[link]:
                total += w[DRIVE + link] if w[DRIVE + link] >= 0 else math.inf
            else:
                open_ways += 1
    if not (total < 1 + 1e-9 and (open_ways or total > 1 - 1e-9)):
        return -1
    for link in unrolled(LINKS):
        if KINDS[link] == BY_CHANCE and not HAS_WEIGHT[link] and FROM_NODES[link] == branch:
            w[DRIVE + link] = (1 - total) / open_ways
    return _by_chance(w, BY_CHANCE, branch, share)


def _by_guard(w: np.ndarray) -> int:
    """The first whose guard holds; a top event goes before the others."""
    fired = -1
    for to_top_event in unrolled(2):
        for link in unrolled(LINKS - 1, -1, -1):
            if KINDS[link] == BY_GUARD and (TARGETS[link] == TO_TOP_EVENT) == to_top_event:
                fired = link if w[DRIVE + link] else fired
    return fired


def _fault(w: np.ndarray) -> int:
    for variable in unrolled(VARIABLES):
        if not abs(w[Y + variable]) + abs(w[SPEED + variable]) < math.inf:
            w[FAULT] = variable
            return BAD_VALUE
    for switch in unrolled(SWITCHES):
        if w[FLAG + switch] != w[FLAG + switch]:
            w[FAULT] = switch
            return BAD_SWITCH
    for link in unrolled(LINKS):
        if KINDS[link] != BY_CHANCE and not 0 <= w[DRIVE + link] < math.inf:
            w[FAULT] = link
            return BAD_DRIVE
    return DONE


def _next_closed(w: np.ndarray, tables: Tables, span: float) -> tuple[float, int, int]:
    """The first event known in closed form. In a tie: a bound, then a switch, then a delay."""
    cause, which = _STOP, 0
    for link in unrolled(LINKS - 1, -1, -1):
        if KINDS[link] == BY_DELAY and w[DRIVE + link] > 0:
            time = w[LEFT + link] / w[DRIVE + link]
            rounding = _ROUNDING * (w[Y] + time)
            if time - rounding <= span:
                span, cause, which = time if time + rounding < span else span, _DELAY, link
    tied = span + _ROUNDING * (w[Y] + span) if cause == _DELAY else span
    for variable in unrolled(VARIABLES):
        if BOUNDED[variable] and CLOSED[variable] and w[SPEED + variable] != 0:
            distance = tables.bounds[variable, 1 if w[SPEED + variable] > 0 else 0] - w[Y + variable]
            time = time_to_cover(distance, w[SPEED + variable], w[GROWTH + variable])
            if distance == 0:
                w[SPEED + variable] = 0.0
            elif time <= tied and time < math.inf:
                span, tied, cause, which = time, time, _BOUND, variable
    for switch in unrolled(SWITCHES):
        moving = SWITCH_VARIABLES[switch]
        if moving >= 0 and (1 - 2 * w[FLAG + switch]) * w[LEAN + switch] * w[SPEED + moving] > 0:
            time = time_to_cover(w[LEVEL + switch] - w[Y + moving], w[SPEED + moving], w[GROWTH + moving])
            if time < span or (time <= tied and time < math.inf and cause < _BOUND):
                span, cause, which = max(time, 0.0), _CROSSING, switch
    return span, cause, which


def _advance_closed(w: np.ndarray, span: float) -> None:
    for link in unrolled(LINKS):
        if KINDS[link] == BY_DELAY:
            w[LEFT + link] = max(w[LEFT + link] - span * w[DRIVE + link], 0.0)
    for observer in unrolled(OBSERVERS):
        moving = OBSERVER_VARIABLES[observer]
        if OBSERVER_KINDS[observer] == INTEGRATED and moving >= 0:
            w[SUM + observer] += span * w[SEEN + observer]
            if moving < VARIABLES:
                area = travel(w[SPEED + moving], w[GROWTH + moving], span)[1]
                w[SUM + observer] += w[SEEN_SLOPE + observer] * area
    for variable in unrolled(VARIABLES):
        if CLOSED[variable]:
            distance = travel(w[SPEED + variable], w[GROWTH + variable], span)[0]
            w[Y + variable] = w[BEFORE + OBSERVERS + variable] + distance


def _has_started_anew(w: np.ndarray, kept: np.ndarray) -> bool:
    """All is as at the start, and no delay has begun to run."""
    is_same = True
    for variable in unrolled(1, VARIABLES):
        is_same &= w[Y + variable] == kept[START + variable]
    for state in unrolled(STATES):
        is_same &= w[ON + state] == kept[START + VARIABLES + state]
    for link in unrolled(LINKS):
        if KINDS[link] == BY_DELAY:
            is_same &= w[DRAWN + link] == w[Y] or w[DRAWN + link] < 0
    return is_same


def _trace(w: np.ndarray, trace: np.ndarray, counts: np.ndarray, cause: int) -> None:
    row = counts[0]
    if row < len(trace):
        counts[0] += 1
        trace[row, TRACE_CAUSE] = cause
        for variable in unrolled(VARIABLES):
            trace[row, TRACE_VALUES + variable] = w[Y + variable]
        for state in unrolled(STATES):
            trace[row, TRACE_VALUES + VARIABLES + state] = w[ON + state]


def _look(w: np.ndarray, tables: Tables, plan: Plan, output: Output, stop: int) -> None:
    observe(w, tables.constants)
    for observer in unrolled(OBSERVERS):
        if OBSERVER_KINDS[observer] == MOMENTARY:
            output.curves[stop, observer, 0] += w[SEEN + observer]
            output.curves[stop, observer, 1] += w[SEEN + observer] ** 2
            if plan.observer_stops[observer] == stop:
                w[SUM + observer] = w[SEEN + observer]


def _begin(w: np.ndarray, tables: Tables, stream: Stream) -> Stream:
    for place in unrolled(ORIGIN):
        w[place] = 0.0
    for variable in unrolled(VARIABLES):
        w[Y + variable] = tables.initial[variable]
    for link in unrolled(LINKS):
        if KINDS[link] == BY_DELAY:
            w[DRAWN + link] = -1.0
    for state in unrolled(STATES):
        if IS_INITIAL[state]:
            stream = _enter(w, tables, state, stream)
    return stream


def _count(w: np.ndarray) -> None:
    for observer in unrolled(OBSERVERS):
        if OBSERVER_KINDS[observer] == COUNTED:
            w[SUM + observer] += (w[Y] > 0) & (w[SEEN + observer] > w[BEFORE + observer])
            w[BEFORE + observer] = w[SEEN + observer]


def _note_start(w: np.ndarray, kept: np.ndarray) -> None:
    """Not among the registers, where it would be copied about at every turn."""
    for variable in unrolled(VARIABLES):
        kept[START + variable] = w[Y + variable]
    for state in unrolled(STATES):
        kept[START + VARIABLES + state] = w[ON + state]


def _total_rate(w: np.ndarray) -> float:
    hazard = 0.0
    for link in unrolled(LINKS):
        if KINDS[link] == BY_RATE:
            hazard += w[DRIVE + link]
    return hazard


def _arrive(w: np.ndarray, tables: Tables, cause: int, which: int) -> None:
    """Exactly at the bound or the level, whatever the rounding."""
    for variable in unrolled(VARIABLES):
        if BOUNDED[variable] and CLOSED[variable] and cause == _BOUND and which == variable:
            w[Y + variable] = tables.bounds[variable, 1 if w[SPEED + variable] > 0 else 0]
    for switch in unrolled(SWITCHES):
        if SWITCH_VARIABLES[switch] >= 0 and cause == _CROSSING and which == switch:
            w[Y + SWITCH_VARIABLES[switch]] = w[LEVEL + switch]
            w[FLAG + switch], w[WAS_ZERO + switch] = 1 - w[FLAG + switch], 1.0
    keep_in_bounds(w, tables)


def _write_row(w: np.ndarray, rows: np.ndarray, sample: int, top_event: int) -> None:
    rows[sample, LENGTH], rows[sample, TOP_EVENT] = w[Y], top_event
    for observer in unrolled(OBSERVERS):
        rows[sample, FIRST_OBSERVER + observer] = w[OBSERVER_TOTALS[observer]]


def _histories(
    tables: Tables,
    w: np.ndarray,
    kept: np.ndarray,
    plan: Plan,
    first: int,
    output: Output,
    stop_flag: np.ndarray,
) -> int:
    c, is_traced, turns = tables.constants, len(output.trace) > 0, 0
    for sample in range(len(output.rows)):
        budget, stream = exponential(open_stream(plan.seed, first + sample))
        stream = _begin(w, tables, stream)
        stop, at_once, step, last, has_jumped = 0, 0, 1.0, 0, False
        branch = top_event = -1
        while stop < len(plan.stops):
            turns, at_once = turns + 1, at_once + 1
            if turns & (15 if NEEDS_STEPS else 1023) == 0 and (
                is_raised(stop_flag) or turns > plan.most_turns
            ):
                return STOPPED
            if at_once > _MOST_EVENTS_AT_ONCE:
                w[FAULT] = last if last >= 0 else ~last
                return ENDLESS if last >= 0 else CHATTERING
            settle(w, c)
            if HAS_TOP_EVENTS and top_event >= 0:
                for later in range(stop, len(plan.stops)):
                    _look(w, tables, plan, output, later)
                break
            if HAS_BRANCHES and branch >= 0:
                share, stream = uniform(stream)
                fired = _way_out(w, branch, share)
                if fired < 0:
                    w[FAULT] = last
                    return BAD_CHANCES
            else:
                fault = _fault(w)
                if fault:
                    return fault
                fired = _by_guard(w)
            if fired < 0:
                now = w[Y]
                span, cause, which = _next_closed(w, tables, plan.stops[stop] - now)
                if span > 0:  # so the state lasts, and counts
                    _count(w)
                    if plan.is_cycle and now == 0:
                        _note_start(w, kept)
                    elif plan.is_cycle and has_jumped and _has_started_anew(w, kept):
                        break
                    for variable in unrolled(VARIABLES):
                        w[BEFORE + OBSERVERS + variable] = w[Y + variable]
                    if NEEDS_STEPS:
                        fault, taken, step, event = integrate(w, tables, span, budget, step)
                        if fault:
                            return fault
                        if event >= 0 or taken < span:
                            span, which = taken, event
                            cause = _HAZARD if w[Y + VARIABLES] > budget else _SEARCHED
                    else:
                        hazard = _total_rate(w)
                        if hazard > 0 and budget < hazard * span:
                            span, cause = budget / hazard, _HAZARD
                        budget -= hazard * span
                    if not span < 1e300:
                        return STUCK
                    _advance_closed(w, span)
                    at_once = 0 if span > _AN_INSTANT * now else at_once
                _arrive(w, tables, cause, which)
                if cause == _CROSSING or (NEEDS_STEPS and cause == _SEARCHED and 0 <= which < SWITCHES):
                    last = ~which
                if is_traced and span > 0:
                    _trace(w, output.trace, output.counts, -1)
                if cause == _STOP:
                    w[Y] = plan.stops[stop]
                    if span == 0:  # all that happens at this time has happened
                        _look(w, tables, plan, output, stop)
                        stop, at_once = stop + 1, 0
                elif cause == _DELAY:
                    fired = which
                elif cause == _HAZARD:
                    if NEEDS_STEPS:
                        derive(w, c, K)
                        w[Y + VARIABLES] = 0.0
                    share, stream = uniform(stream)
                    budget, stream = exponential(stream)
                    fired = _by_chance(w, BY_RATE, -1, share * _total_rate(w))
            if fired >= 0:
                last, has_jumped = fired, w[Y] > 0
                for link in unrolled(LINKS):
                    if fired == link:
                        stream = _jump(w, tables, link, stream)
                        branch = TO_NODES[link] if TARGETS[link] == TO_BRANCH else -1
                        top_event = TO_NODES[link] if TARGETS[link] == TO_TOP_EVENT else -1
                keep_in_bounds(w, tables)
                if is_traced:
                    _trace(w, output.trace, output.counts, fired)
        _write_row(w, output.rows, sample, top_event)
    output.counts[1] += turns
    return DONE


def simulate(
    tables: Tables, kept: np.ndarray, plan: Plan, first: int, output: Output, stop_flag: np.ndarray
) -> int:
    """Fills a row for each sample. After a fault, `kept` holds what tells of it."""
    if not IS_SMALL:
        return _histories(tables, kept, kept, plan, first, output, stop_flag)
    w = local_array(WORK_SIZE)
    for place in unrolled(WORK_SIZE):
        w[place] = 0.0
    ending = _histories(tables, w, kept, plan, first, output, stop_flag)
    kept[Y], kept[FAULT] = w[Y], w[FAULT]
    for link in unrolled(LINKS):
        if KINDS[link] == BY_RATE or KINDS[link] == BY_DELAY:
            kept[DRIVE + link] = w[DRIVE + link]
    return ending
