"""The records that the loop works on. Each thread has its own copy, with both what is given and what changes."""

from typing import NamedTuple

import numpy as np

from meantime.compute.kernels import inline
from meantime.compute.simulation.calendar import Calendar

# A part is one way to fail, or one maintenance task. What makes it due:
FAILURE, BY_AGE, BY_CALENDAR, AT_SHUTDOWNS = range(4)
# What it goes through. The log's codes go on from these.
WORKING, HIDDEN, AWAITS_SPARE, AWAITS_CREW, CALLED, AT_WORK = range(6)
IN_SERVICE, OUT_OF_SERVICE, DELIVERY, SWITCH_FAILS, TANK, SHUT, REOPENED, RESTARTED, PHASE, STEP = range(
    6, 16
)
CODES = 16
ALWAYS, WHILE_SYSTEM_RUNS, WHILE_IN_USE = range(3)
NO_LAW = 0  # the first law takes no time

# A history's book has four columns. These lines come first, then one for each status.
COSTS, PLANNED_STOPS, OTHER_LOSSES, FIRST_STATUS = range(4)
FIRST_FREE_LINE = FIRST_STATUS + AT_WORK + 1
REPAIR_COST, TASK_COST, CREW_COST, SPARE_COST = range(4)  # discounted
SHUTDOWN, PLANNED_RESTART = range(2)
RESTART, CAPACITY, DISCOUNTED_LOSS = range(3)
LOSS, OCCASIONS = range(2)  # of a part, a status or a demand
JOBS, WAITED, BUSY_HOURS, SHORTAGES = range(4)  # of a crew or a pool
YEAR_LOSS, YEAR_PLANNED, YEAR_DOWN, YEAR_COST = range(4)


def _record(integers: str, floats: str = "") -> np.dtype:
    return np.dtype(
        [*((name, "i8") for name in integers.split()), *((name, "f8") for name in floats.split())]
    )


# Where a record has `first` and `end`, they bound its members in `Site.members`.
PART = _record(
    "kind life work item first end crew pool keeps_all_age runs_during_work renews_tasks line status ticket",
    "capacity interval start coverage priority cost initial_age age_kept rate tilt pace since left age repaired_age",
)
ITEM = _record(
    "first end first_event end_event duty ages is_running is_halted is_in_task was_halted is_dirty",
    "fitness level usage weight",
)
EVENT = _record("node", "threshold")  # true while its item's level is no higher
CREW = _record("call_out line", "size hourly_cost free")
POOL = _record("lead_time first_order end_order line", "full reorder_level unit_cost stock position")
DUTY = _record(
    "first end needed switch_time switch_repair hands_back running is_switching has_switched is_dirty",
    "standby_pace switch_failure load_exponent load",
)
STATE = _record(
    "is_cycle first_duty first_order restart restart_law tickets waiting dirty busy logged is_logging year_line "
    "is_stopped",
    "now end discount weight tilted_share",
)


class Site(NamedTuple):
    state: np.ndarray  # one record
    parts: np.ndarray
    items: np.ndarray  # the components, and their copies
    members: np.ndarray
    crews: np.ndarray  # the first, like the first pool, never runs short
    pools: np.ndarray
    duties: np.ndarray
    orders: np.ndarray  # quantities under way
    laws: np.ndarray
    streams: (
        np.ndarray
    )  # two for each leaf of the calendar, so that a change to one part leaves the others' luck
    waiting: np.ndarray
    dirty: np.ndarray
    log: np.ndarray
    book: np.ndarray
    calendar: Calendar  # its leaves are the parts, the duty groups, the orders and the restart


@inline
def stream_of(site: Site, leaf: int, side: int) -> int:
    return 0 if site.state[0].is_cycle else 2 * leaf + side


@inline
def note(site: Site, index: int, what: int) -> None:
    state = site.state[0]
    if state.is_logging and state.logged < len(site.log):
        site.log[state.logged] = index * CODES + what
        state.logged += 1


@inline
def mark_dirty(site: Site, item: int) -> None:
    if not site.items[item].is_dirty:
        site.items[item].is_dirty = 1
        site.dirty[site.state[0].dirty] = item
        site.state[0].dirty += 1
