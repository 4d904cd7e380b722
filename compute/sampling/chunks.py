"""Spreads samples over threads without changing a digit."""

import math
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import islice, takewhile
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, TypeVar

from meantime.compute.backends.gpu import gpu_for
from meantime.compute.backends.placement import WorkPrepared
from meantime.compute.context import CancelledError, RunContext
from meantime.compute.results.result import Result
from meantime.models.expressions.evaluation import Scope
from meantime.models.studies import Sampled

if TYPE_CHECKING:
    from meantime.compute.backends.lanes import LaneWork
    from meantime.compute.backends.worker import Preparer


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


def run_each(
    context: RunContext, items: Sequence[Any], work: Callable[[Any], T], prepare: "Preparer"
) -> Iterator[T]:
    """Whole runs, in order, on threads; or on a cluster, where `prepare` gives a worker the same function."""
    if (
        context.placement is not None
        and (cluster := context.placement.cluster) is not None
        and len(items) > 1
    ):
        context.placement.device, results = f"cluster {cluster.address}", cluster.map(context, prepare, items)
    else:
        results = in_chunks(context, len(items), 1, lambda index, _: work(items[index]))
    return takewhile(lambda _: not context.is_cancelled, results)  # or the last may have been cut short


class _Chunks(Sequence[tuple[int, int]]):
    """The first sample and the count of each."""

    def __init__(self, total: int, size: int) -> None:
        self._firsts = range(0, total, size)

    def __len__(self) -> int:
        return len(self._firsts)

    def __getitem__(self, index: Any) -> Any:
        first = self._firsts[index]
        return first, min(self._firsts.step, self._firsts.stop - first)


def spread(
    context: RunContext,
    total: int,
    size: int,
    work: Callable[[int, int], T | None],
    lane_work: "Callable[[], LaneWork] | None",
) -> Iterator[T]:
    """As `in_chunks`, on the back end that the user chose. A cluster takes a study's first sampling only."""

    def on_cpu(start: int, count: int) -> Iterator[T]:
        return in_chunks(context, count, size, lambda first, own: work(start + first, own))

    run, placement = context.run, context.placement
    if run is not None and run.is_on_worker:
        raise WorkPrepared(work)
    if run is not None and placement is not None and placement.cluster is not None and not run.has_sampled:
        from meantime.compute.backends.worker import prepare_samples

        run.has_sampled = True
        placement.device = f"cluster {placement.cluster.address}"
        chunks = _Chunks(total, size)
        return placement.cluster.map(context, prepare_samples, chunks, (chunks[0], work(*chunks[0])))
    if lane_work is not None and (gpu := gpu_for(context)):
        from meantime.compute.backends.batches import on_gpu

        return on_gpu(gpu, context, total, lane_work, work, on_cpu)
    return on_cpu(0, total)


def accumulate(
    context: RunContext,
    goal: Goal,
    size: int,
    work: Callable[[int, int], S | None],
    total: S,
    precision_of: Callable[[S], float],
    summarise: Callable[[S], Result],
    lane_work: "Callable[[], LaneWork] | None" = None,
) -> Result:
    """Adds chunks to the total until the goal is reached or the run is cancelled."""
    reached = math.inf
    for chunk in spread(context, goal.samples, size, work, lane_work):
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
