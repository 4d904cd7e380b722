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
    GROWTH,
    HAS_GROWTH,
    KINDS,
    LEAN,
    LEFT,
    LEVEL,
    LINKS,
    NEEDS_STEPS,
    OBSERVER_KINDS,
    OBSERVER_VARIABLES,
    OBSERVERS,
    ON,
    ORIGIN,
    SEEN,
    SEEN_SLOPE,
    SPEED,
    START,
    STATES,
    SUM,
    SWITCH_VARIABLES,
    SWITCHES,
    VARIABLES,
    WAS_ZERO,
    K,
    Y,
    derive,
    observe,
    reset,
    settle,
)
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
from meantime.compute.kernels import inline, int64, kernel, routine
from meantime.compute.laws.draws import draw
from meantime.compute.sampling.streams import Stream, exponential, open_stream, uniform

_MOST_EVENTS_AT_ONCE = 10_000
_AN_INSTANT = 1e-9  # of the time so far
_ROUNDING = 1e-12  # likewise; a delay that ends so near another event ends with it
# What ends a stretch of flow.
_STOP, _HAZARD, _DELAY, _BOUND, _CROSSING, _SEARCHED = range(6)


@inline
def _enter(w: np.ndarray, tables: Tables, state: int, stream: Stream) -> Stream:
    w[ON + state] = 1.0
    link = tables.first_delays[state]
    while link >= 0:
        w[LEFT + link], stream = draw(tables.delays[link], stream)
        w[DRAWN + link], link = w[Y], tables.links[link].next_delay
    return stream


@inline
def _by_chance(w: np.ndarray, tables: Tables, kind: int, node: int, mark: float) -> int:
    """The link of a kind at which the drives add up to the mark."""
    chosen = -1
    for link in range(LINKS):
        if (
            KINDS[link] == kind
            and w[DRIVE + link] > 0
            and mark >= 0
            and (node < 0 or tables.links[link].from_node == node)
        ):
            chosen, mark = link, mark - w[DRIVE + link]
    return chosen


@routine
def _way_out(w: np.ndarray, tables: Tables, branch: int, share: float) -> int:
    """-1 unless the probabilities sum to 1."""
    settle(w, tables.constants)
    total, open_ways = 0.0, 0
    for link in range(LINKS):
        if tables.links[link].from_node == branch and tables.links[link].has_weight:
            total += w[DRIVE + link] if w[DRIVE + link] >= 0 else math.inf
        elif tables.links[link].from_node == branch:
            open_ways += 1
    if not (total < 1 + 1e-9 and (open_ways or total > 1 - 1e-9)):
        return -1
    for link in range(LINKS):
        if tables.links[link].from_node == branch and not tables.links[link].has_weight:
            w[DRIVE + link] = (1 - total) / open_ways
    return _by_chance(w, tables, int64(BY_CHANCE), branch, share)


@inline
def _keep_in_bounds(w: np.ndarray, tables: Tables) -> None:
    for variable in range(VARIABLES):
        if BOUNDED[variable] and w[Y + variable] < tables.bounds[variable, 0]:
            w[Y + variable] = tables.bounds[variable, 0]
        elif BOUNDED[variable] and w[Y + variable] > tables.bounds[variable, 1]:
            w[Y + variable] = tables.bounds[variable, 1]


@inline
def _fault(w: np.ndarray) -> int:
    for variable in range(VARIABLES):
        if not abs(w[Y + variable]) + abs(w[SPEED + variable]) < math.inf:
            w[FAULT] = variable
            return BAD_VALUE
    for switch in range(SWITCHES):
        if w[FLAG + switch] != w[FLAG + switch]:
            w[FAULT] = switch
            return BAD_SWITCH
    for link in range(LINKS):
        if KINDS[link] != BY_CHANCE and not 0 <= w[DRIVE + link] < math.inf:
            w[FAULT] = link
            return BAD_DRIVE
    return DONE


@inline
def _next_closed(w: np.ndarray, tables: Tables, span: float) -> tuple[float, int, int]:
    """The first event known in closed form. In a tie: a bound, then a switch, then a delay."""
    cause, which = _STOP, 0
    for link in range(LINKS - 1, -1, -1):
        if KINDS[link] == BY_DELAY and w[DRIVE + link] > 0:
            time = w[LEFT + link] / w[DRIVE + link]
            rounding = _ROUNDING * (w[Y] + time)
            if time - rounding <= span:
                span, cause, which = time if time + rounding < span else span, _DELAY, link
    tied = span + _ROUNDING * (w[Y] + span) if cause == _DELAY else span
    for variable in range(VARIABLES):
        if BOUNDED[variable] and CLOSED[variable] and w[SPEED + variable] != 0:
            distance = tables.bounds[variable, 1 if w[SPEED + variable] > 0 else 0] - w[Y + variable]
            time = time_to_cover(distance, w[SPEED + variable], w[GROWTH + variable] if HAS_GROWTH else 0.0)
            if distance == 0:
                w[SPEED + variable] = 0.0
            elif time <= tied and time < math.inf:
                span, tied, cause, which = time, time, _BOUND, variable
    for switch in range(SWITCHES):
        variable = SWITCH_VARIABLES[switch]
        if variable >= 0 and (1 - 2 * w[FLAG + switch]) * w[LEAN + switch] * w[SPEED + variable] > 0:
            time = time_to_cover(
                w[LEVEL + switch] - w[Y + variable],
                w[SPEED + variable],
                w[GROWTH + variable] if HAS_GROWTH else 0.0,
            )
            if time < span or (time <= tied and time < math.inf and cause < _BOUND):
                span, cause, which = max(time, 0.0), _CROSSING, switch
    return span, cause, which


@inline
def _advance_closed(w: np.ndarray, span: float) -> None:
    for link in range(LINKS):
        if KINDS[link] == BY_DELAY:
            w[LEFT + link] = max(w[LEFT + link] - span * w[DRIVE + link], 0.0)
    for observer in range(OBSERVERS):
        variable = OBSERVER_VARIABLES[observer]
        if OBSERVER_KINDS[observer] == INTEGRATED and variable >= 0:
            w[SUM + observer] += span * w[SEEN + observer]
            if variable < VARIABLES:
                area = travel(w[SPEED + variable], w[GROWTH + variable] if HAS_GROWTH else 0.0, span)[1]
                w[SUM + observer] += w[SEEN_SLOPE + observer] * area
    for variable in range(VARIABLES):
        if CLOSED[variable]:
            distance = travel(w[SPEED + variable], w[GROWTH + variable] if HAS_GROWTH else 0.0, span)[0]
            w[Y + variable] = w[BEFORE + OBSERVERS + variable] + distance


@inline
def _has_started_anew(w: np.ndarray) -> bool:
    """All is as at the start, and no delay has begun to run."""
    is_same = True
    for variable in range(1, VARIABLES):
        is_same &= w[Y + variable] == w[START + variable]
    for state in range(STATES):
        is_same &= w[ON + state] == w[START + VARIABLES + state]
    for link in range(LINKS):
        if KINDS[link] == BY_DELAY:
            is_same &= w[DRAWN + link] == w[Y] or w[DRAWN + link] < 0
    return is_same


@routine
def _trace(w: np.ndarray, trace: np.ndarray, counts: np.ndarray, cause: int) -> None:
    row = counts[0]
    if row < len(trace):
        counts[0] += 1
        trace[row, TRACE_CAUSE] = cause
        for variable in range(VARIABLES):
            trace[row, TRACE_VALUES + variable] = w[Y + variable]
        for state in range(STATES):
            trace[row, TRACE_VALUES + VARIABLES + state] = w[ON + state]


@inline
def _look(w: np.ndarray, tables: Tables, plan: Plan, output: Output, stop: int) -> None:
    observe(w, tables.constants)
    for observer in range(OBSERVERS):
        if OBSERVER_KINDS[observer] == MOMENTARY:
            output.curves[stop, observer, 0] += w[SEEN + observer]
            output.curves[stop, observer, 1] += w[SEEN + observer] ** 2
            if plan.observer_stops[observer] == stop:
                w[SUM + observer] = w[SEEN + observer]


@kernel
def simulate(
    tables: Tables, w: np.ndarray, plan: Plan, first: int, output: Output, stop_flag: np.ndarray
) -> int:
    """Fills a row for each sample."""
    c, links, is_traced, turns = tables.constants, tables.links, len(output.trace) > 0, 0
    for sample in range(len(output.rows)):
        for place in range(ORIGIN):
            w[place] = 0.0
        budget, stream = exponential(open_stream(plan.seed, first + sample))
        for variable in range(VARIABLES):
            w[Y + variable] = tables.initial[variable]
        for link in range(LINKS):
            w[DRAWN + link] = -1.0
        for state in tables.initial_states:
            stream = _enter(w, tables, state, stream)
        stop, top_event, at_once, step, last, has_jumped = 0, -1, 0, 1.0, 0, False
        while stop < len(plan.stops):
            turns += 1
            if turns % (16 if NEEDS_STEPS else 1024) == 0 and (stop_flag[0] or turns > plan.most_turns):
                return STOPPED
            if at_once > _MOST_EVENTS_AT_ONCE:
                w[FAULT] = last if last >= 0 else ~last
                return ENDLESS if last >= 0 else CHATTERING
            settle(w, c)
            fault = _fault(w)
            if fault:
                return fault
            fired = -1
            for link in range(LINKS):
                if (
                    KINDS[link] == BY_GUARD
                    and w[DRIVE + link]
                    and (fired < 0 or tables.guard_order[link] < tables.guard_order[fired])
                ):
                    fired = link
            at_once += 1
            if fired < 0:
                now, hazard = w[Y], 0.0
                span, cause, which = _next_closed(w, tables, plan.stops[stop] - now)
                if span > 0:  # so the state lasts, and counts
                    for observer in range(OBSERVERS):
                        if OBSERVER_KINDS[observer] == COUNTED:
                            w[SUM + observer] += now > 0 and w[SEEN + observer] > w[BEFORE + observer]
                            w[BEFORE + observer] = w[SEEN + observer]
                    if plan.is_cycle and now == 0:
                        for variable in range(VARIABLES):
                            w[START + variable] = w[Y + variable]
                        for state in range(STATES):
                            w[START + VARIABLES + state] = w[ON + state]
                    elif plan.is_cycle and has_jumped and _has_started_anew(w):
                        break
                    for variable in range(VARIABLES):
                        w[BEFORE + OBSERVERS + variable] = w[Y + variable]
                    if NEEDS_STEPS:
                        fault, taken, step, event = integrate(w, tables, span, budget, step)
                        if fault:
                            return fault
                        if event >= 0 or taken < span:
                            span, cause, which = (
                                taken,
                                _HAZARD if w[Y + VARIABLES] > budget else _SEARCHED,
                                event,
                            )
                    else:
                        for link in range(LINKS):
                            hazard += w[DRIVE + link] if KINDS[link] == BY_RATE else 0.0
                        if hazard > 0 and budget < hazard * span:
                            span, cause = budget / hazard, _HAZARD
                        budget -= hazard * span
                    if not span < 1e300:
                        return STUCK
                    _advance_closed(w, span)
                    at_once = 0 if span > _AN_INSTANT * now else at_once
                if cause == _BOUND:
                    w[Y + which] = tables.bounds[which, 1 if w[SPEED + which] > 0 else 0]
                elif cause == _CROSSING:
                    w[Y + SWITCH_VARIABLES[which]], last = w[LEVEL + which], ~which
                    w[FLAG + which], w[WAS_ZERO + which] = 1 - w[FLAG + which], 1.0
                elif cause == _SEARCHED and 0 <= which < SWITCHES:
                    last = ~which
                _keep_in_bounds(w, tables)
                if is_traced and span > 0:
                    _trace(w, output.trace, output.counts, int64(-1))
                if cause == _STOP:
                    w[Y] = plan.stops[stop]
                    if span == 0:  # all that happens at this time has happened
                        _look(w, tables, plan, output, stop)
                        stop, at_once = stop + 1, 0
                elif cause == _DELAY:
                    fired = which
                elif cause == _HAZARD:
                    if NEEDS_STEPS:
                        derive(w, c, int64(K))
                        hazard, w[Y + VARIABLES] = w[K + VARIABLES], 0.0
                    share, stream = uniform(stream)
                    budget, stream = exponential(stream)
                    fired = _by_chance(w, tables, int64(BY_RATE), int64(-1), share * hazard)
            while fired >= 0:
                link, last, fired, has_jumped = fired, fired, -1, w[Y] > 0
                source, target = links[link].source, links[link].target
                if source >= 0:
                    w[ON + source] = 0.0
                    for other in range(LINKS):
                        if KINDS[other] == BY_DELAY and links[other].source == source:
                            w[DRAWN + other] = -1.0
                reset(w, c, link)
                _keep_in_bounds(w, tables)
                if target >= 0:
                    stream = _enter(w, tables, target, stream)
                if is_traced:
                    _trace(w, output.trace, output.counts, link)
                if target == TO_BRANCH:
                    share, stream = uniform(stream)
                    fired = _way_out(w, tables, links[link].node, share)
                    if fired < 0:
                        w[FAULT] = link
                        return BAD_CHANCES
                elif target == TO_TOP_EVENT:
                    top_event = int64(links[link].node)
                    settle(w, c)
                    for later in range(stop, len(plan.stops)):
                        _look(w, tables, plan, output, later)
                    stop = len(plan.stops)
        output.rows[sample, LENGTH], output.rows[sample, TOP_EVENT] = w[Y], top_event
        number = VARIABLES + 1
        for observer in range(OBSERVERS):
            is_stepped = OBSERVER_KINDS[observer] == INTEGRATED and OBSERVER_VARIABLES[observer] < 0
            output.rows[sample, FIRST_OBSERVER + observer] = (
                w[Y + number] if is_stepped else w[SUM + observer]
            )
            number += is_stepped
    output.counts[1] += turns
    return DONE
