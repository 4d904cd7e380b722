"""Work that must not hold up the window."""

import asyncio
import sys
from collections.abc import Callable, Coroutine
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

T = TypeVar("T")

running: set[asyncio.Task[Any]] = set()  # the event loop itself holds tasks only weakly
_threads = ThreadPoolExecutor(8, thread_name_prefix="meantime-window")


def spawn(coroutine: Coroutine[Any, Any, Any]) -> asyncio.Task[Any]:
    task = asyncio.ensure_future(coroutine)
    running.add(task)
    task.add_done_callback(_finished)
    return task


def _finished(task: asyncio.Task[Any]) -> None:
    running.discard(task)
    if not task.cancelled() and (error := task.exception()):
        sys.excepthook(type(error), error, error.__traceback__)


def in_thread(function: Callable[..., T], *arguments: Any) -> asyncio.Future[T]:
    return asyncio.wrap_future(_threads.submit(function, *arguments))


class Refresher:
    """Runs a coroutine soon after it is asked for: never twice at once, and once for a burst of requests."""

    def __init__(self, refresh: Callable[[], Coroutine[Any, Any, None]], delay: float) -> None:
        self._refresh, self._delay = refresh, delay
        self._is_wanted = False
        self._task: asyncio.Task[None] | None = None

    @property
    def is_busy(self) -> bool:
        return self._task is not None and not self._task.done()

    def request(self) -> None:
        self._is_wanted = True
        if not self.is_busy:
            self._task = spawn(self._serve())

    async def _serve(self) -> None:
        while self._is_wanted:
            await asyncio.sleep(self._delay)
            self._is_wanted = False
            await self._refresh()
