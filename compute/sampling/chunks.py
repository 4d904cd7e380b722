"""Spreads samples over threads without changing a digit."""

import math
import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import islice
from typing import Any, NamedTuple, Protocol, TypeVar

from meantime.compute.context import CancelledError, RunContext
from meantime.compute.results.result import Result
from meantime.models.expressions.evaluation import Scope
from meantime.models.studies import Sampled


class Sums(Protocol):
    @property
    def samples(self) -> int: ...

    def add(self, other: Any) -> None: ...


T = TypeVar("T")
S = TypeVar("S", bound=Sums)


class Goal(NamedTuple):
    samples: int
    precision: float | None


def goal_of(study: Sampled, scope: Scope, context: RunContext, samples: int | None = None) -> Goal:
    if context.samples is not None:
        return Goal(context.samples, None)
    return Goal(samples or study.samples, None if study.precision is None else scope(study.precision))


def per_thread(make: Callable[[], T]) -> Callable[[], T]:
    """Gives each thread memory of its own, made when it first asks."""
    own = threading.local()

    def get() -> T:
        if not hasattr(own, "value"):
            own.value = make()
        return own.value

    return get


def in_chunks(
    context: RunContext, total: int, size: int, work: Callable[[int, int], T | None]
) -> Iterator[T]:
    """The results of `work(first, count)` in the order of the samples, until all are done or one is cancelled.

    The size must not depend on the number of threads, so that sums are always formed in the same order.
    """
    firsts = iter(range(0, total, size))
    pool = ThreadPoolExecutor(context.threads, thread_name_prefix="meantime-chunk")
    pending: deque[Future[T | None]] = deque()
    try:
        while not context.is_cancelled:
            for first in islice(firsts, 2 * context.threads + 1 - len(pending)):
                pending.append(pool.submit(work, first, min(size, total - first)))
            if not pending or (done := pending.popleft().result()) is None:
                return
            yield done
    finally:
        pool.shutdown(cancel_futures=True)


def accumulate(
    context: RunContext,
    goal: Goal,
    size: int,
    work: Callable[[int, int], S | None],
    total: S,
    precision_of: Callable[[S], float],
    summarise: Callable[[S], Result],
) -> Result:
    """Adds chunks to the total until the goal is reached or the run is cancelled."""
    reached = math.inf
    for chunk in in_chunks(context, goal.samples, size, work):
        total.add(chunk)
        fraction = total.samples / goal.samples
        if goal.precision is not None:
            if (reached := precision_of(total)) <= goal.precision:
                break
            fraction = max(fraction, (goal.precision / reached) ** 2)
        context.report(
            fraction, f"{total.samples:,} samples", (lambda: summarise(total)) if total.samples > 1 else None
        )
    if total.samples < 2:
        raise CancelledError
    result = summarise(total)
    if context.is_cancelled and total.samples < goal.samples:
        result.warnings.insert(0, f"Cancelled after {total.samples:,} of {goal.samples:,} samples.")
    elif goal.precision is not None and reached > goal.precision:
        result.warnings.insert(
            0, f"The target precision of {100 * goal.precision:g} % was not reached; allow more samples."
        )
    return result
