"""Runs the event loop on threads until a study has its samples or its precision."""

from collections.abc import Callable

from meantime.compute.context import RunContext
from meantime.compute.results.result import Result
from meantime.compute.sampling.chunks import Goal, accumulate, per_thread
from meantime.compute.simulation.event_loop import BATCH, BATCHES_PER_RUN, Plan, simulate
from meantime.compute.simulation.measures import reached_precision
from meantime.compute.simulation.system import System
from meantime.compute.simulation.tally import Tally, new_tally
from meantime.models.errors import MeantimeError, quoted

_EVENTS_PER_CHUNK = 500_000
_FEWEST_CHUNKS = 16
# The clock has 16 digits; a duration must keep four of them.
_LONGEST_SPAN_IN_DURATIONS = 1e12


def require_resolvable(system: System, span: float) -> None:
    for part, life, repair in zip(system.parts, system.lives, system.repairs, strict=True):
        for what, law in (("life", life), ("repair", repair)):
            if 0 < law.mean * _LONGEST_SPAN_IN_DURATIONS < span:
                raise MeantimeError(
                    f"Component {quoted(part.label)}: its mean {what} of {law.mean:.3g} h is too short to "
                    f"simulate over {span:.3g} h"
                )


def collect(
    system: System,
    plan: Plan,
    context: RunContext,
    *,
    goal: Goal,
    events_per_sample: float,
    summarise: Callable[[Tally], Result],
    points: int = 0,
) -> Result:
    size = max(
        1,
        min(
            int(_EVENTS_PER_CHUNK / (events_per_sample + len(system.parts) + 1)),
            goal.samples // _FEWEST_CHUNKS,
        ),
    )
    if plan.mode == BATCH:
        size += -size % BATCHES_PER_RUN
    scratch = per_thread(system.new_scratch)

    def work(first: int, count: int) -> Tally | None:
        tally = new_tally(points)
        return (
            tally
            if simulate(system.tables, scratch(), plan, first, count, tally, context.stop_flag)
            else None
        )

    return accumulate(context, goal, size, work, new_tally(points), reached_precision, summarise)
