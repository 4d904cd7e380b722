"""The event loop for independent components, pared down for speed. Event times are exact.

It is translated once for each method and mode, whatever the model.
"""

from typing import Any

import numpy as np

from meantime.compute.kernels import int64
from meantime.compute.laws.inverses import draw_quickly
from meantime.compute.networks.routes import is_cut
from meantime.compute.plants.dispatch import EMPTY, FULL, PARTLY_FULL, dispatch
from meantime.compute.sampling.streams import Stream, open_stream
from meantime.compute.simulation.calendar import first_event, leaf_of, rank_all, schedule, schedule_and_peek
from meantime.compute.simulation.plan import BATCH, BATCHES_PER_RUN, CYCLE, JUST_BEFORE, MISSION, Plan
from meantime.compute.simulation.tables import FOLLOW_GATES, REMEMBER_FLOWS, REMEMBER_GATES, Scratch, Tables
from meantime.compute.simulation.tally import (
    EVENTS,
    Tally,
    record_neighbours,
    record_sample,
    record_shortfall,
    record_trace,
)
from meantime.compute.structures.tracking import is_top_true, reset_gates, set_event
from meantime.compute.translation.subset import is_raised

METHOD, MODE, IS_TRACED = FOLLOW_GATES, MISSION, False  # the translator puts others in their place
_AT_REST = np.uint64(0x5851F42D4C957F2D)  # the check word with all parts up and all tanks full
_EVENTS_BETWEEN_LOOKS = 1024


def simulate(
    tables: Tables, scratch: Scratch, plan: Plan, first: int, count: int, tally: Tally, stop_flag: np.ndarray
) -> bool:
    """Adds samples to the tally. False if it was stopped or ran out of events, which spoils the tally."""
    calendar, marks, memo = scratch.calendar, tables.marks, scratch.memo
    parts, tanks = len(tables.laws), tables.network.tanks
    tank_count = len(tanks) if METHOD == REMEMBER_FLOWS else 0
    slot_mask = np.uint64(len(scratch.memo_checks) - 1)
    has_curves = MODE == MISSION and tally.curves.shape[1] > 0
    stream, key, check, slot = np.uint64(0), np.uint64(0), _AT_REST, np.uint64(0)
    cause: Any
    now, lost_before, last_batch, cause, events = 0.0, 0.0, 0.0, -1, 0
    sample, is_warm = first, False

    while sample < first + count:
        if not is_warm:
            stream, key, check = _start(tables, scratch, open_stream(plan.seed, sample))
            now, last_batch, cause, parts_down = 0.0, -1.0, -1, 0
            next_due, next_part = first_event(calendar)
        start, end = now, now + plan.length
        down = lost_hours = failures = total_losses = 0.0

        while True:
            if METHOD == FOLLOW_GATES:
                lost = _lost_by_logic(tables, scratch)
            else:
                slot = key & slot_mask
                if scratch.memo_checks[slot] != check:
                    _solve_state(tables, scratch, memo[slot])
                    scratch.memo_checks[slot] = check
                lost = memo[slot, 0]
                if METHOD == REMEMBER_FLOWS:
                    _apply_paces(tables, scratch, slot, now)
            if now == 0:  # the first state is no change
                lost_before = lost
            if IS_TRACED:
                record_trace(tally, now, cause, lost, scratch.levels)

            if METHOD != REMEMBER_GATES:
                next_due, next_part = first_event(calendar)
            due, previous, cause = next_due, cause, next_part
            for tank in range(tank_count):
                inflow = memo[slot, 1 + tank]
                if inflow != 0:
                    bound = (
                        now + ((tanks[tank].volume if inflow > 0 else 0.0) - scratch.levels[tank]) / inflow
                    )
                    if bound < due * JUST_BEFORE:
                        due, cause = bound, parts + tank
            until = min(due, end)

            # States passed through between simultaneous events do not count; a repair that takes no time does.
            if until > now or cause == previous:
                if lost > 0:
                    if has_curves:
                        is_first = down == 0 and failures == 0
                        record_shortfall(tally.curves, tally.delivery, now, until, end, lost, is_first)
                    down += until - now
                    lost_hours += (until - now) * lost
                    failures += lost_before == 0
                    total_losses += lost == 1 and lost_before < 1
                lost_before = lost
            if until > now:
                for tank in range(tank_count):
                    inflow = memo[slot, 1 + tank]
                    if inflow != 0:
                        level = scratch.levels[tank] + inflow * (until - now)
                        scratch.levels[tank] = min(max(level, 0.0), tanks[tank].volume)
                        key, check = _set_condition(tables, scratch, tank, PARTLY_FULL, key, check)
            now = until
            if due >= end:
                break

            if METHOD != REMEMBER_FLOWS or cause < parts:
                part = np.uint64(cause)
                has_failed = not scratch.failed[part]
                scratch.failed[part] = has_failed
                key ^= marks[part, 0]
                check ^= marks[part, 1]
                if METHOD == FOLLOW_GATES:
                    set_event(tables.gates, scratch.gates, cause, has_failed)
                parts_down += 2 * has_failed - 1
                if MODE == CYCLE and parts_down == 0 and _is_refilled(tanks, scratch):
                    check = _AT_REST
                else:
                    wait, stream = _next_wait(tables, scratch, part, has_failed, stream)
                    is_hidden = has_failed and tables.tests[part, 0] > 0
                    time = (_next_test(tables, part, now) if is_hidden else now) + wait
                    if METHOD == REMEMBER_GATES:
                        next_due, next_part = schedule_and_peek(calendar, cause, time)
                    else:
                        schedule(calendar, cause, time)
            else:
                tank = cause - parts
                is_full = memo[slot, 1 + tank] > 0
                scratch.levels[tank] = tanks[tank].volume if is_full else 0.0
                key, check = _set_condition(tables, scratch, tank, FULL if is_full else EMPTY, key, check)
            events += 1
            if events % _EVENTS_BETWEEN_LOOKS == 0 and (is_raised(stop_flag) or events >= plan.max_events):
                return False
            if MODE == CYCLE and check == _AT_REST:
                break

        if IS_TRACED:
            record_trace(tally, now, -1, lost, scratch.levels)
        if MODE == BATCH:
            cause = -1
            if not is_warm:
                is_warm = True
                continue
            if last_batch >= 0:
                record_neighbours(tally, last_batch, lost_hours)
            last_batch = lost_hours
            is_warm = (sample + 1) % BATCHES_PER_RUN != 0
        record_sample(tally, (now - start, down, lost_hours, failures, total_losses))
        sample += 1
    tally.counts[EVENTS] += events
    return True


def _next_wait(
    tables: Tables, scratch: Scratch, part: np.uint64, has_failed: bool, stream: Stream
) -> tuple[float, Stream]:
    """A life is drawn with the repair before it, so that the processor need not wait for it."""
    if MODE == CYCLE:  # most cycles end before the life would be needed
        return draw_quickly(tables.laws[part, int64(has_failed)], tables.inverses, stream)
    wait = scratch.next_lives[part]
    if has_failed:
        wait, stream = draw_quickly(tables.laws[part, 1], tables.inverses, stream)
        scratch.next_lives[part], stream = draw_quickly(tables.laws[part, 0], tables.inverses, stream)
    return wait, stream


def _is_refilled(tanks: np.ndarray, scratch: Scratch) -> bool:
    """With all parts up, a tank that refills at once is as good as full."""
    is_refilled = True
    for tank in range(len(tanks)):
        is_refilled &= (scratch.conditions[tank] == FULL) | (tanks[tank].at_once != 0)
    return is_refilled


def _lost_by_logic(tables: Tables, scratch: Scratch) -> float:
    if len(tables.routes.terminals):
        return 1.0 if is_cut(tables.routes, scratch.gates.told, scratch.routes) else 0.0
    return 1.0 if is_top_true(tables.gates, scratch.gates) else 0.0


def _next_test(tables: Tables, part: np.uint64, now: float) -> float:
    interval, first = tables.tests[part, 0], tables.tests[part, 1]
    return max(first + interval * max(np.ceil((now - first) / interval), 0.0), now)


def _start(tables: Tables, scratch: Scratch, stream: Stream) -> tuple[Stream, np.uint64, np.uint64]:
    """All parts new. Tanks start at their initial level in a mission, and full otherwise."""
    for part in range(len(tables.laws)):
        scratch.failed[part] = False
        life, stream = draw_quickly(tables.laws[part, 0], tables.inverses, stream)
        scratch.calendar.when[leaf_of(scratch.calendar, part)] = life
    rank_all(scratch.calendar)
    for column in range(len(scratch.paces)):
        scratch.paces[column] = 1.0
    if METHOD == FOLLOW_GATES:
        reset_gates(tables.gates, scratch.gates)
    key, check = np.uint64(0), _AT_REST
    for index in range(len(scratch.levels)):
        tank = tables.network.tanks[index]
        scratch.levels[index] = tank.initial if MODE == MISSION else tank.volume
        scratch.conditions[index] = FULL
        if scratch.levels[index] < tank.volume:
            condition = PARTLY_FULL if tank.initial > 0 else EMPTY
            key, check = _set_condition(tables, scratch, index, condition, key, check)
    return stream, key, check


def _set_condition(
    tables: Tables, scratch: Scratch, tank: int, condition: int, key: np.uint64, check: np.uint64
) -> tuple[np.uint64, np.uint64]:
    rows = np.uint64(len(tables.laws) + 3 * tank)
    old, new = rows + np.uint64(scratch.conditions[np.uint64(tank)]), rows + np.uint64(condition)
    scratch.conditions[np.uint64(tank)] = condition
    marks = tables.marks
    return key ^ marks[old, 0] ^ marks[new, 0], check ^ marks[old, 1] ^ marks[new, 1]


def _apply_paces(tables: Tables, scratch: Scratch, slot: np.uint64, now: float) -> None:
    """Rescale the rest of a life when its pace changes. A failed part is never flat out, so it has pace 1."""
    for column in range(len(scratch.paces)):
        pace = scratch.memo[slot, 1 + len(scratch.levels) + column]
        if pace != scratch.paces[column]:
            part = np.int64(tables.network.stressed_parts[column])
            if not scratch.failed[part]:
                left = scratch.calendar.when[leaf_of(scratch.calendar, part)] - now
                schedule(scratch.calendar, part, now + left * (scratch.paces[column] / pace))
            scratch.paces[column] = pace


def _solve_state(tables: Tables, scratch: Scratch, outcome: np.ndarray) -> None:
    if METHOD == REMEMBER_FLOWS:
        dispatch(tables.network, scratch.failed, scratch.conditions, scratch.flows, outcome)
        return
    reset_gates(tables.gates, scratch.gates)
    for part in range(len(scratch.failed)):
        set_event(tables.gates, scratch.gates, part, scratch.failed[part])
    outcome[0] = _lost_by_logic(tables, scratch)
