"""Which items are in service and at what level, who stands by, and how fast each part ages."""

import math

import numpy as np

from meantime.compute.kernels import inline, int64, routine
from meantime.compute.operations import records as r
from meantime.compute.operations.jobs import (
    catch_up,
    draw_share,
    draw_time,
    find_hidden,
    serve_queue,
    set_timer,
    wind_up,
)
from meantime.compute.operations.records import Site, mark_dirty, note
from meantime.compute.structures.tracking import Gates, GateState, set_event


@inline
def capacity_left(site: Site, index: int) -> float:
    part = site.parts[index]
    if part.status == r.AT_WORK:
        return part.capacity if part.runs_during_work else 0.0
    return part.capacity if part.status != r.WORKING and part.kind == r.FAILURE else 1.0


@inline
def _assess(site: Site, index: int) -> None:
    """An item is halted while it is known to be out."""
    item = site.items[index]
    item.fitness, item.is_halted, item.is_in_task = 1.0, 0, 0
    for member in range(item.first, item.end):
        part, left = site.parts[site.members[member]], capacity_left(site, site.members[member])
        item.fitness = min(item.fitness, left)
        item.is_halted |= left == 0 and part.status != r.HIDDEN
        item.is_in_task |= left == 0 and part.kind != r.FAILURE


@routine
def _start(site: Site, index: int) -> bool:
    """A hidden failure shows at the start, and may foil it."""
    item = site.items[index]
    item.is_halted = item.was_halted = int64(find_hidden(site, index))
    item.is_running = 1 - item.is_halted
    site.duties[item.duty].running += item.is_running
    return item.is_running == 1


@inline
def _take_back(site: Site, index: int, member: int) -> None:
    """A member that is back needs no switch."""
    duty = site.duties[index]
    last = duty.end - 1
    while last > member and not site.items[site.members[last]].is_running:
        last -= 1
    if duty.running < duty.needed:
        _start(site, site.members[member])
    elif duty.hands_back and last > member and _start(site, site.members[member]):
        site.items[site.members[last]].is_running, duty.running = 0, duty.running - 1


@inline
def _first_on_standby(site: Site, index: int) -> int:
    for member in range(site.duties[index].first, site.duties[index].end):
        item = site.items[site.members[member]]
        if not (item.is_running or item.is_halted):
            return site.members[member]
    return -1


@routine
def _assign(site: Site, index: int) -> None:
    """One switch is under way at a time. A planned change is seamless."""
    duty, state = site.duties[index], site.state[0]
    leaf, ready = state.first_duty + index, duty.has_switched
    for member in range(duty.first, duty.end):
        item = site.items[site.members[member]]
        mark_dirty(site, site.members[member])
        if item.is_running and item.is_halted:
            item.is_running, duty.running, ready = 0, duty.running - 1, ready + item.is_in_task
    for member in range(duty.first, duty.end):
        item = site.items[site.members[member]]
        is_back, item.was_halted = item.was_halted and not item.is_halted, item.is_halted
        if is_back:
            _take_back(site, index, member)
    duty.has_switched, following = 0, _first_on_standby(site, index)
    while duty.running < duty.needed and following >= 0 and (ready or not duty.is_switching):
        if not ready:
            delay = draw_time(site, duty.switch_time, leaf)
            if duty.switch_failure > 0 and draw_share(site, leaf) < duty.switch_failure:
                note(site, index, int64(r.SWITCH_FAILS))
                delay += draw_time(site, duty.switch_repair, leaf)
            if delay > 0:
                duty.is_switching = 1
                set_timer(site, leaf, state.now + delay)
                break
            ready = 1
        ready -= _start(site, following)
        following = _first_on_standby(site, index)
    if duty.is_switching and (duty.running == duty.needed or following < 0):
        duty.is_switching = 0
        set_timer(site, leaf, math.inf)
    duty.load = (duty.needed / max(duty.running, 1)) ** duty.load_exponent


@inline
def show_level(
    events: np.ndarray, gates: Gates, gate_state: GateState, first: int, end: int, level: float
) -> None:
    for index in range(first, end):
        if gate_state.told[events[index].node] != (level <= events[index].threshold):
            set_event(gates, gate_state, events[index].node, level <= events[index].threshold)


@inline
def settle(site: Site, events: np.ndarray, gates: Gates, gate_state: GateState) -> None:
    """After all events of an instant: jobs start, duties change hands, and the logic is told."""
    state, is_changing = site.state[0], True
    while is_changing:
        if state.waiting:
            serve_queue(site)
        tickets, changed = state.tickets, state.dirty
        for place in range(changed):
            _assess(site, site.dirty[place])
            if site.items[site.dirty[place]].duty >= 0:
                site.duties[site.items[site.dirty[place]].duty].is_dirty = 1
        for place in range(changed):
            duty = site.items[site.dirty[place]].duty
            if duty >= 0 and site.duties[duty].is_dirty:
                site.duties[duty].is_dirty = 0
                _assign(site, duty)
        is_changing = state.tickets != tickets  # a start has found a failure
    for place in range(state.dirty):
        item = site.items[site.dirty[place]]
        level = item.fitness if item.duty < 0 or item.is_running else 0.0
        if level != item.level:
            if (level > 0) != (item.level > 0):
                note(site, site.dirty[place], int64(r.IN_SERVICE if level > 0 else r.OUT_OF_SERVICE))
            item.level = level
            show_level(events, gates, gate_state, item.first_event, item.end_event, level)


@inline
def _pace_of(site: Site, index: int) -> float:
    item = site.items[index]
    if item.is_in_task or (item.ages != r.ALWAYS and site.state[0].is_stopped):
        return 0.0
    if item.ages == r.WHILE_IN_USE and item.fitness == 0:
        return 0.0
    if item.duty >= 0 and not item.is_running:
        return site.duties[item.duty].standby_pace
    pace = site.duties[item.duty].load if item.duty >= 0 else 1.0
    if item.usage == 0:
        return 0.0 if item.ages == r.WHILE_IN_USE else pace
    return pace * item.usage if item.level > 0 else pace


@inline
def set_paces(site: Site) -> None:
    """Of the dirty items, which are then clean."""
    state = site.state[0]
    for place in range(state.dirty):
        item, own_pace = site.items[site.dirty[place]], _pace_of(site, site.dirty[place])
        item.is_dirty = 0
        for member in range(item.first, item.end):
            index = site.members[member]
            part, pace = site.parts[index], own_pace
            if part.item < 0:  # a common cause
                pace = 0.0 if item.ages != r.ALWAYS and state.is_stopped else 1.0
            elif part.kind == r.BY_AGE and item.is_halted:
                pace = 0.0
            if (
                pace != part.pace
                and part.status == r.WORKING
                and part.kind <= r.BY_AGE
                and not state.is_cycle
            ):
                catch_up(site, index)
                part.pace = pace
                wind_up(site, index)
            part.pace = pace
    state.dirty = 0
