"""Runs the event loop on threads until a study has its samples or its precision."""

import threading
from collections.abc import Callable

from meantime.compute.context import CancelledError, RunContext
from meantime.compute.results.result import Result
from meantime.compute.sampling.chunks import in_chunks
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
    samples: int,
    precision: float | None,
    events_per_sample: float,
    summarise: Callable[[Tally], Result],
    points: int = 0,
) -> Result:
    if context.samples is not None:
        samples, precision = context.samples, None
    size = max(
        1,
        min(int(_EVENTS_PER_CHUNK / (events_per_sample + len(system.parts) + 1)), samples // _FEWEST_CHUNKS),
    )
    if plan.mode == BATCH:
        size += -size % BATCHES_PER_RUN
    own = threading.local()

    def work(first: int, count: int) -> Tally | None:
        if not hasattr(own, "scratch"):
            own.scratch = system.new_scratch()
        tally = new_tally(points)
        return (
            tally
            if simulate(system.tables, own.scratch, plan, first, count, tally, context.stop_flag)
            else None
        )

    total, reached = new_tally(points), float("inf")
    for chunk in in_chunks(context, samples, size, work):
        total.add(chunk)
        fraction = total.samples / samples
        if precision is not None:
            reached = reached_precision(total)
            if reached <= precision:
                break
            fraction = max(fraction, (precision / reached) ** 2)
        context.report(
            fraction, f"{total.samples:,} samples", (lambda: summarise(total)) if total.samples > 1 else None
        )
    if total.samples < 2:
        raise CancelledError
    result = summarise(total)
    if context.is_cancelled and total.samples < samples:
        result.warnings.insert(0, f"Cancelled after {total.samples:,} of {samples:,} samples.")
    elif precision is not None and reached > precision:
        result.warnings.insert(
            0, f"The target precision of {100 * precision:g} % was not reached; allow more samples."
        )
    return result
