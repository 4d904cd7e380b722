"""The event loop with crews, spares, standby, maintenance and a timetable. docs/operations.md states its rules."""

import math

import numpy as np

from meantime.compute.kernels import inline, int64, kernel, routine
from meantime.compute.operations import records as r
from meantime.compute.operations.course import (
    NO_TANK,
    Course,
    book_stop,
    book_stretch,
    close_book,
    move_tanks,
    next_tank,
)
from meantime.compute.operations.cycles import Bias, failing_part, time_to_failure, total_rate
from meantime.compute.operations.delivery import (
    IS_STOPPED,
    LOST_SHARE,
    Flows,
    Logic,
    blame,
    lost_share,
    plant_slot,
)
from meantime.compute.operations.jobs import (
    FIRST_TILTED,
    come_due,
    deliver,
    draw_time,
    move_on,
    renew,
    set_timer,
)
from meantime.compute.operations.records import Site, mark_dirty, note
from meantime.compute.operations.service import set_paces, settle
from meantime.compute.plants.dispatch import EMPTY, FULL, PARTLY_FULL
from meantime.compute.sampling.streams import open_stream, scramble
from meantime.compute.simulation.calendar import leaf_of, rank_all
from meantime.compute.simulation.plan import BATCH, BATCHES_PER_RUN, CYCLE, MISSION, Plan
from meantime.compute.simulation.tally import (
    EVENTS,
    Tally,
    record_neighbours,
    record_sample,
    record_shortfall,
    record_trace,
)
from meantime.compute.structures.tracking import reset_gates

DONE, STOPPED, ENDLESS = range(3)
_MOST_FORCINGS = 16  # in a cycle; each can multiply its weight
_MOST_TURNS_AT_ONCE = 1_000_000
_RUNS, _STANDS, _RESTARTS = range(3)
_FAILURE = NO_TANK - 1  # what ends a stretch is else a tank


@routine
def _begin(site: Site, logic: Logic, flows: Flows, course: Course, seed: np.uint64, is_mission: bool) -> None:
    state, salts, levels = site.state[0], course.salts, course.levels
    state.now, state.tickets, state.waiting, state.dirty, state.busy, state.logged, state.is_stopped = (
        0.0,
        0,
        0,
        0,
        0,
        0,
        0,
    )
    for leaf in range(state.restart + 1):
        for side in range(2):
            site.streams[2 * leaf + side] = scramble(seed ^ scramble(np.uint64(2 * salts[leaf] + side)))
        site.calendar.when[leaf_of(site.calendar, leaf)] = math.inf
    rank_all(site.calendar)
    reset_gates(logic.gates, logic.state)
    for line in range(len(site.book)):
        for column in range(site.book.shape[1]):
            site.book[line, column] = 0.0
    for crew in site.crews:
        crew.free = crew.size
    for pool in site.pools:
        pool.stock = pool.position = pool.full
    for order in range(len(site.orders)):
        site.orders[order] = 0.0
    for index in range(len(site.items)):
        item = site.items[index]
        item.is_running = item.is_halted = item.was_halted = item.is_in_task = item.is_dirty = 0
        item.level = item.usage = 1.0
        mark_dirty(site, index)
    for duty in site.duties:
        duty.running, duty.is_switching, duty.has_switched = duty.needed, 0, 0
        for member in site.members[duty.first : duty.first + duty.needed]:
            site.items[member].is_running = 1
    for index in range(len(site.parts)):
        part = site.parts[index]
        part.status, part.ticket, part.pace, part.age, part.left = r.WORKING, 0, 1.0, part.initial_age, 0.0
        renew(site, index)
    for index in range(len(levels)):
        tank = flows.network.tanks[index]
        levels[index] = tank.initial if is_mission else tank.volume
        flows.conditions[index] = (
            FULL if levels[index] == tank.volume else PARTLY_FULL if levels[index] else EMPTY
        )


@inline
def _ring(site: Site, stand: int) -> int:
    """All timers that are due. Returns how the system stands."""
    state = site.state[0]
    while site.calendar.when[1] <= state.now:
        leaf = int64(site.calendar.who[1])
        if leaf < state.first_duty:
            move_on(site, leaf)
            continue
        set_timer(site, leaf, math.inf)
        if leaf < state.first_order:
            duty = site.duties[leaf - state.first_duty]
            duty.is_switching, duty.has_switched = 0, 1
            mark_dirty(site, site.members[duty.first])
        elif leaf < state.restart:
            deliver(site, leaf - state.first_order)
        else:
            note(site, leaf, int64(r.RESTARTED))
            stand = _RUNS
    return stand


@inline
def _enter_epoch(site: Site, epochs: np.ndarray, index: int) -> None:
    epoch, before = epochs[index], epochs[max(index - 1, 0)]
    site.state[0].year_line = epoch.year_line
    if epoch.phase != before.phase:
        note(site, epoch.phase, int64(r.PHASE))
    elif epoch.setting != before.setting:
        note(site, index, int64(r.STEP))
    if epoch.shuts or epoch.is_shut != before.is_shut:
        note(site, index, int64(r.SHUT if epoch.shuts else r.REOPENED))
    for part in range(len(site.parts) if epoch.shuts else 0):
        if site.parts[part].kind == r.AT_SHUTDOWNS and site.parts[part].status == r.WORKING:
            come_due(site, part)


@inline
def _restarted(site: Site, stand: int, is_stopped: bool) -> int:
    state = site.state[0]
    if is_stopped and stand == _RESTARTS:
        set_timer(site, state.restart, math.inf)
    if is_stopped or stand != _STANDS:
        return _STANDS if is_stopped else stand
    set_timer(site, state.restart, state.now + draw_time(site, state.restart_law, state.restart))
    return _RESTARTS


@inline
def _judge(
    site: Site, logic: Logic, flows: Flows, course: Course, index: int, stand: int
) -> tuple[float, int]:
    """The lost share and how the system stands; and it sets the row and the paces."""
    state, epoch, row, is_plant = site.state[0], course.epochs[index], course.row, len(flows.demand_arcs) > 0
    is_closed, slot = epoch.is_shut != 0, 0
    if is_plant:
        slot = plant_slot(flows, logic.state.told, epoch.setting, is_closed)
        if state.restart_law != r.NO_LAW:
            stand = _restarted(site, stand, flows.memo[slot, IS_STOPPED] != 0)
            if stand == _RESTARTS:
                slot = plant_slot(flows, logic.state.told, epoch.setting, stand == _RESTARTS)
        for column in range(len(row)):
            row[column] = flows.memo[slot, column]
    else:
        is_down = is_closed or lost_share(logic, flows, epoch.phase, epoch.setting) == 1
        if state.restart_law != r.NO_LAW:
            stand = _restarted(site, stand, is_down)
        row[IS_STOPPED] = row[LOST_SHARE] = is_down or stand == _RESTARTS
    has_turned, state.is_stopped = state.is_stopped != row[IS_STOPPED], int64(row[IS_STOPPED])
    usages = flows.memo[slot, len(row) :] if is_plant else course.in_phase[epoch.phase]
    for item in range(len(site.items)):
        if site.items[item].usage != usages[item] or (has_turned and site.items[item].ages != r.ALWAYS):
            site.items[item].usage = usages[item]
            mark_dirty(site, item)
    set_paces(site)
    return row[LOST_SHARE], stand


@inline
def _is_at_rest(site: Site, flows: Flows) -> bool:
    is_at_rest = site.state[0].busy == 0 and site.calendar.when[1] == math.inf
    for condition in flows.conditions:
        is_at_rest &= condition == FULL
    return is_at_rest


@kernel
def operate(
    site: Site,
    logic: Logic,
    flows: Flows,
    course: Course,
    plan: Plan,
    bias: Bias,
    first: int,
    count: int,
    tally: Tally,
    books: np.ndarray,
    stop_flag: np.ndarray,
) -> int:
    """Adds samples to the tally, and fills a book for each if there are any."""
    state, epochs, is_cycle = site.state[0], course.epochs, plan.mode == CYCLE
    state.is_cycle, state.is_logging = is_cycle, tally.trace.shape[0] > 0
    sample, is_warm, turns, at_once, lost = first, False, 0, 0, 0.0
    epoch, stand, last_batch, was_planned, was_lost, was_total = 0, _RUNS, -1.0, False, False, False
    while sample < first + count:
        if not is_warm:
            _begin(site, logic, flows, course, open_stream(plan.seed, sample), plan.mode == MISSION)
            epoch, stand, last_batch, was_planned = 0, _RUNS, -1.0, False
            _enter_epoch(site, epochs, epoch)
        if is_cycle:  # the last one has left all at rest
            site.streams[0], state.now, is_warm = open_stream(plan.seed, sample), 0.0, True
        state.end, state.weight, state.tilted_share = state.now + plan.length, 1.0, FIRST_TILTED
        length = down = lost_hours = failures = total_losses = 0.0
        forcings, has_failed = _MOST_FORCINGS, False
        while True:
            if not is_cycle or state.now > 0 or state.dirty:
                stand = _ring(site, stand)
                settle(site, logic.events, logic.gates, logic.state)
                lost, stand = _judge(site, logic, flows, course, epoch, stand)
            now, own = state.now, epochs[epoch]
            for place in range(state.logged if now > 0 or state.logged else 1):
                record_trace(tally, now, site.log[place] if state.logged else -1, lost, course.levels)
            state.logged = 0
            until, cause = next_tank(flows, course, now, min(site.calendar.when[1], own.end, state.end))
            hours, rate, failing = until - now, 0.0, 0
            if is_cycle and now > 0 and _is_at_rest(site, flows):
                break
            if is_cycle and hours > 0:
                rate, failing = total_rate(site)
                forcings = 0 if lost == 1 else forcings - 1
                wait = time_to_failure(site, rate, hours, bias.forcing if forcings > 0 else 0.0)
                if wait < math.inf:
                    until, hours, cause = now + wait, wait, _FAILURE
            if hours == math.inf:
                return STOPPED
            planned = 0.0
            if lost > 0:
                if own.is_shut or stand == _RESTARTS:
                    planned = book_stop(site, own.is_shut != 0, was_planned, lost * own.weight * hours)
                elif len(books) or course.has_tasks:
                    planned = blame(site, logic, flows, own.phase, own.setting, lost, own.weight * hours)
                if len(books):
                    book_stretch(site, flows, course, own.weight, hours, planned)
            if stand == _RUNS or (stand == _STANDS and (lost > 0 or own.is_shut)):
                was_planned = stand == _STANDS and (planned > 0.5 or own.is_shut != 0)
            is_lost = lost > 0 and planned < 1 - 1e-9
            if is_lost and now > 0:  # the first state is no change
                failures += state.weight * (not was_lost)
                total_losses += state.weight * (lost == 1 and not was_total)
            if lost > 0 and tally.curves.shape[1]:
                record_shortfall(
                    tally.curves, tally.delivery, now, until, state.end, lost, is_lost and not has_failed
                )
            was_lost, was_total, has_failed = is_lost, is_lost and lost == 1, has_failed or is_lost
            length += state.weight * hours
            down += state.weight * hours * (lost > 0)
            lost_hours += state.weight * hours * lost * own.weight
            move_tanks(site, flows, course, hours, cause)
            state.now, turns, at_once = until, turns + 1, 0 if hours > 0 else at_once + 1
            if at_once > _MOST_TURNS_AT_ONCE:
                return ENDLESS
            if turns % 256 == 0 and (stop_flag[0] or turns >= plan.max_events):
                return STOPPED
            if cause == _FAILURE:
                come_due(site, failing_part(site, rate, failing, bias.balance if forcings > 0 else 0.0))
            elif until >= own.end:
                epoch += 1
                _enter_epoch(site, epochs, epoch)
            if until >= state.end:
                break
        record_trace(tally, state.now, int64(-1), lost, course.levels)
        if plan.mode == BATCH:
            if not is_warm:
                is_warm = True
                continue
            if last_batch >= 0:
                record_neighbours(tally, last_batch, lost_hours)
            last_batch, is_warm = lost_hours, (sample + 1) % BATCHES_PER_RUN != 0
        if len(books):
            close_book(site, books[sample - first])
        record_sample(tally, (length if is_cycle else plan.length, down, lost_hours, failures, total_losses))
        sample += 1
    tally.counts[EVENTS] += turns
    return DONE
