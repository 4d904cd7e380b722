"""Spreads samples over threads without changing a digit."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import islice
from typing import TypeVar

from meantime.compute.context import RunContext

T = TypeVar("T")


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
