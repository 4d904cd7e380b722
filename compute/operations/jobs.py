"""A part's way from coming due, past its spare and its crew, to being done."""

import math
from typing import Any

from meantime.compute.kernels import inline, int64, routine
from meantime.compute.laws.draws import draw
from meantime.compute.laws.survivors import draw_longer, draw_rest
from meantime.compute.operations import records as r
from meantime.compute.operations.records import Site, mark_dirty, note, stream_of
from meantime.compute.sampling.streams import Stream, uniform
from meantime.compute.simulation.calendar import Calendar, leaf_of, schedule

# The shares of a cycle's first repair, and of its later ones, that lean towards long times.
FIRST_TILTED, _LATER_TILTED = 0.8, 0.3
_LONG = 0.2  # a likelihood ratio


# A call copies all of a site's arrays, so what is called often takes only those that it needs.
@routine
def _schedule(calendar: Calendar, leaf: int, time: float) -> None:
    schedule(calendar, leaf, time)


@routine
def _draw(law: Any, stream: Stream) -> tuple[float, Stream]:
    return draw(law, stream)


@inline
def set_timer(site: Site, leaf: int, time: float) -> None:
    if site.calendar.when[leaf_of(site.calendar, leaf)] != time:
        _schedule(site.calendar, leaf, time)


@inline
def draw_time(site: Site, law: int, leaf: int) -> float:
    if law == r.NO_LAW:
        return 0.0
    stream = stream_of(site, leaf, int64(1))
    time, site.streams[stream] = _draw(site.laws[law], site.streams[stream])
    return time


@inline
def draw_share(site: Site, leaf: int) -> float:
    stream = stream_of(site, leaf, int64(0))
    share, site.streams[stream] = uniform(site.streams[stream])
    return share


@inline
def _pay(site: Site, column: int, amount: float, delay: float) -> None:
    state = site.state[0]
    if amount > 0:
        site.book[r.COSTS, column] += amount * math.exp(-state.discount * (state.now + delay))
        site.book[state.year_line, r.YEAR_COST] += amount


@inline
def book_waiting(site: Site, index: int) -> None:
    part = site.parts[index]
    if part.status == r.AWAITS_SPARE or part.status == r.AWAITS_CREW:
        line = site.pools[part.pool].line if part.status == r.AWAITS_SPARE else site.crews[part.crew].line
        site.book[line, r.WAITED] += site.state[0].now - part.since
        site.book[line, r.SHORTAGES] += site.state[0].now > part.since


@inline
def _set_status(site: Site, index: int, status: int) -> None:
    part, state = site.parts[index], site.state[0]
    book_waiting(site, index)
    state.busy += int64(part.status == r.WORKING) - int64(status == r.WORKING)
    part.status, part.since = status, state.now
    note(site, index, status)
    for member in range(part.first, part.end):
        mark_dirty(site, site.members[member])


@inline
def catch_up(site: Site, index: int) -> None:
    part, now = site.parts[index], site.state[0].now
    aged = min((now - part.since) * part.pace, part.left)
    part.age, part.left, part.since = part.age + aged, part.left - aged, now


@inline
def wind_up(site: Site, index: int) -> None:
    part = site.parts[index]
    set_timer(site, index, site.state[0].now + part.left / part.pace if part.pace > 0 else math.inf)


@inline
def _next_on_calendar(start: float, interval: float, now: float) -> float:
    return max(start + interval * max(math.ceil(min((now - start) / interval, 1e18)), 0), now)


@routine
def renew(site: Site, index: int) -> None:
    """Starts a working part's clock from its age."""
    part, state = site.parts[index], site.state[0]
    part.since, part.repaired_age = state.now, part.age
    if state.is_cycle or part.kind == r.AT_SHUTDOWNS:  # in cycles, the loop draws the failures
        return
    if part.kind == r.BY_CALENDAR:
        is_first = part.ticket == 0
        set_timer(
            site,
            index,
            part.start
            if is_first
            else _next_on_calendar(part.start, part.interval, state.now * (1 + 1e-12) + 1e-9),
        )
        return
    if part.kind == r.BY_AGE:
        part.left = max(part.interval - part.age, 0.0)
    else:
        part.left, site.streams[2 * index] = draw_rest(
            site.laws[part.life], part.age, site.streams[2 * index]
        )
    wind_up(site, index)


@routine
def request(site: Site, index: int) -> None:
    """The job is known of, and joins the queue."""
    part, state = site.parts[index], site.state[0]
    state.tickets += 1
    part.ticket, site.waiting[state.waiting] = state.tickets, index
    state.waiting += 1
    set_timer(site, index, math.inf)
    _set_status(site, index, int64(r.AWAITS_SPARE if part.pool else r.AWAITS_CREW))
    if part.pool:
        pool = site.pools[part.pool]
        pool.position -= 1
        if pool.position <= pool.reorder_level and pool.end_order > pool.first_order:
            order = pool.first_order
            while site.orders[order]:
                order += 1
            site.orders[order], pool.position = pool.full - pool.position, pool.full
            lead_time = draw_time(site, pool.lead_time, state.first_order + pool.first_order)
            set_timer(site, state.first_order + order, state.now + lead_time)


@routine
def find_hidden(site: Site, item: int) -> bool:
    """Returns whether one of the failures found stops the item."""
    is_stopped = False
    for member in range(site.items[item].first, site.items[item].end):
        part = site.parts[site.members[member]]
        if part.status == r.HIDDEN:
            request(site, site.members[member])
            is_stopped |= part.capacity == 0
    return is_stopped


@inline
def come_due(site: Site, index: int) -> None:
    part, now = site.parts[index], site.state[0].now
    item = site.items[site.members[part.first]]
    if part.kind > r.BY_AGE and item.is_halted and not item.is_in_task:  # it is being repaired anyway
        part.ticket += 1
        renew(site, index)
        return
    site.book[part.line, r.OCCASIONS] += 1
    part.age += part.left
    is_hidden = part.kind == r.FAILURE and part.interval > 0
    for member in range(part.first, part.end):
        item = site.items[site.members[member]]
        is_hidden &= item.duty < 0 or item.is_running == 0
    if not is_hidden:
        request(site, index)
        return
    misses = (
        math.floor(math.log(draw_share(site, index)) / math.log1p(-part.coverage)) if part.coverage < 1 else 0
    )
    _set_status(site, index, int64(r.HIDDEN))
    set_timer(site, index, _next_on_calendar(part.start, part.interval, now) + misses * part.interval)


@inline
def _book_crew(site: Site, index: int, hours: float) -> None:
    crew, state = site.crews[site.parts[index].crew], site.state[0]
    hours = min(hours, state.end - state.now)
    site.book[crew.line, r.BUSY_HOURS] += hours
    _pay(site, int64(r.CREW_COST), crew.hourly_cost * hours, hours / 2)


@inline
def _begin_work(site: Site, index: int) -> None:
    part, state = site.parts[index], site.state[0]
    if state.tilted_share > 0 and part.tilt > 0:
        hours, ratio, site.streams[0] = draw_longer(
            site.laws[part.work], part.tilt, state.tilted_share, site.streams[0]
        )
        # Once a repair is long, the cycle has what it is looking for.
        state.tilted_share, state.weight = _LATER_TILTED * (ratio > _LONG), state.weight * ratio
    else:
        hours = draw_time(site, part.work, index)
    _set_status(site, index, int64(r.AT_WORK))
    set_timer(site, index, state.now + hours)
    if hours < math.inf:
        _book_crew(site, index, hours)
        _pay(site, int64(r.REPAIR_COST if part.kind == r.FAILURE else r.TASK_COST), part.cost, 0.0)
    if part.kind != r.FAILURE:
        find_hidden(site, part.item)


@inline
def _next_in_queue(site: Site) -> int:
    """The place of the most urgent job that can go on, or -1. Spares go out first, so that crews see all jobs."""
    best, best_rank = -1, (0, 0.0, 0)
    for place in range(site.state[0].waiting):
        part = site.parts[site.waiting[place]]
        can_go = (
            site.pools[part.pool].stock > 0
            if part.status == r.AWAITS_SPARE
            else site.crews[part.crew].free > 0
        )
        rank = (part.status, part.priority, part.ticket)
        if can_go and (best < 0 or rank < best_rank):
            best, best_rank = place, rank
    return best


@inline
def serve_queue(site: Site) -> None:
    state, place = site.state[0], _next_in_queue(site)
    while place >= 0:
        index = site.waiting[place]
        part = site.parts[index]
        if part.status == r.AWAITS_SPARE:
            pool = site.pools[part.pool]
            pool.stock -= 1
            site.book[pool.line, r.JOBS] += 1
            _pay(site, int64(r.SPARE_COST), pool.unit_cost, 0.0)
            _set_status(site, index, int64(r.AWAITS_CREW))
        else:
            crew = site.crews[part.crew]
            crew.free, state.waiting = crew.free - 1, state.waiting - 1
            site.waiting[place] = site.waiting[state.waiting]
            site.book[crew.line, r.JOBS] += 1
            if crew.call_out != r.NO_LAW and part.kind == r.FAILURE:
                hours = draw_time(site, crew.call_out, index)
                _book_crew(site, index, hours)
                _set_status(site, index, int64(r.CALLED))
                set_timer(site, index, state.now + hours)
            else:
                _begin_work(site, index)
        place = _next_in_queue(site)


@inline
def _finish(site: Site, index: int) -> None:
    part = site.parts[index]
    site.crews[part.crew].free += 1
    _set_status(site, index, int64(r.WORKING))
    lasting = 0.0 if part.keeps_all_age else part.repaired_age
    part.age = lasting + part.age_kept * (part.age - lasting) if part.kind == r.FAILURE else 0.0
    set_timer(site, index, math.inf)
    if not site.state[0].is_cycle:
        renew(site, index)
    for owner in range(part.first, part.end if part.kind != r.FAILURE or part.renews_tasks else part.first):
        item = site.items[site.members[owner]]
        for member in range(item.first, item.end):
            other = site.parts[site.members[member]]
            is_renewed = other.kind == (r.BY_AGE if part.kind == r.FAILURE else r.FAILURE)
            if is_renewed and other.status == r.WORKING and other.item >= 0:
                catch_up(site, site.members[member])
                other.age *= 0.0 if part.kind == r.FAILURE else part.age_kept
                renew(site, site.members[member])


@inline
def move_on(site: Site, index: int) -> None:
    """A part's timer has run out."""
    status = site.parts[index].status
    if status == r.WORKING:
        come_due(site, index)
    elif status == r.HIDDEN:
        request(site, index)
    elif status == r.CALLED:
        _begin_work(site, index)
    else:
        _finish(site, index)


@inline
def deliver(site: Site, order: int) -> None:
    for index in range(len(site.pools)):
        if site.pools[index].first_order <= order < site.pools[index].end_order:
            site.pools[index].stock += site.orders[order]
            note(site, index, int64(r.DELIVERY))
    site.orders[order] = 0.0
