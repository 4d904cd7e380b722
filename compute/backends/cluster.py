"""A Dask cluster. Workers get the project as data, prepare the work themselves, and return results in order."""

import logging
import re
import secrets
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, wait
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import Any

from meantime.compute.backends import worker
from meantime.compute.backends.gpu import cause_of
from meantime.compute.backends.worker import Job, Preparer, build_mark, pack, serve
from meantime.compute.context import CancelledError, RunContext
from meantime.models.errors import MeantimeError, quoted
from meantime.models.storage.project_file import to_data

_SECONDS_TO_CONNECT = 4
_SECONDS_WITHOUT_WORKERS = 60
_SECONDS_A_TASK = 0.4
_SECONDS_BETWEEN_LOOKS = 0.2
_ADDRESS = re.compile(r"((tcp|tls)://)?([\w.-]+|\[[0-9a-fA-F:]+\]):[0-9]{1,5}/?")


def _within(seconds: float, call: Callable[[], Any], context: RunContext) -> Any:
    """Dask's own timeout does not cover a port that accepts a connection and then says nothing."""
    outcome: Future[Any] = Future()

    def run() -> None:
        try:
            outcome.set_result(call())
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    end = time.monotonic() + seconds
    while time.monotonic() < end and not wait([outcome], _SECONDS_BETWEEN_LOOKS).done:
        context.raise_if_cancelled()
    return outcome.result(0)


class Cluster:
    def __init__(self, address: str, context: RunContext) -> None:
        self._mark = build_mark()
        self.address = address = address.strip()
        if not _ADDRESS.fullmatch(address):
            raise self._error("write the scheduler's address as tcp://HOST:PORT or tls://HOST:PORT")
        try:
            from distributed import Client
        except ImportError:
            raise self._error('Dask is not installed; install the extra "cluster"') from None
        logging.getLogger("distributed").setLevel(logging.CRITICAL)  # our messages name the causes
        connect = partial(Client, address.rstrip("/"), timeout=_SECONDS_TO_CONNECT, set_as_default=False)
        try:
            self._client = _within(_SECONDS_TO_CONNECT + 1, connect, context)
        except CancelledError:
            raise
        except Exception as error:  # Dask has no class of its own for these
            raise self._error(f"no scheduler answers there ({cause_of(error)})") from None
        try:
            _within(_SECONDS_WITHOUT_WORKERS, self._check_workers, context)
        except (MeantimeError, TimeoutError) as error:
            self.close()
            raise (
                error if isinstance(error, MeantimeError) else self._error("its workers do not answer")
            ) from None

    def _error(self, cause: str) -> MeantimeError:
        return MeantimeError(f"Cluster {quoted(self.address)}: {cause}")

    def _check_workers(self) -> None:
        try:
            self._client.wait_for_workers(1, timeout=_SECONDS_TO_CONNECT)
        except TimeoutError:
            raise self._error("the scheduler has no workers") from None
        try:
            self._client.get_versions(check=True)
            marks = self._client.run(worker.build_mark)
        except Exception as error:
            raise self._error(
                f"its scheduler and workers need the same Meantime, Dask and Python as this machine ({cause_of(error)})"
            ) from None
        for name, mark in marks.items():
            if mark != self._mark:
                raise self._error(f"worker {name} has {mark}, and this machine has {self._mark}")

    def close(self) -> None:
        with suppress(Exception):  # the scheduler may be gone
            self._client.close(timeout=_SECONDS_TO_CONNECT)

    def map(
        self, context: RunContext, prepare: Preparer, items: Sequence[Any], proof: Any = None
    ) -> Iterator[Any]:
        """What the prepared function gives for each item, until all are done or the study is cancelled."""
        assert context.run is not None
        project, study = to_data(context.run.project), context.run.study.model_dump(mode="json")
        job = Job(
            secrets.token_hex(),
            self._mark,
            prepare,
            project,
            study,
            context.seed,
            context.samples,
            proof,
        )
        remaining, pending, size = iter(items), deque[Any](), 1
        try:
            # As a task, so that the scheduler can give it again to those that replace a lost worker.
            shared = self._client.submit(bytes, pack(job), key=f"meantime-job-{job.key}")
            while not context.is_cancelled:
                threads = max(self._threads(), 1)
                size = min(size, -(-len(items) // (2 * threads)))
                while len(pending) <= 2 * threads and (batch := tuple(islice(remaining, size))):
                    pending.append(self._client.submit(serve, shared, pack(batch), pure=False))
                if not pending or not self._awaited(pending[0], context):
                    return
                results, seconds = pending.popleft().result()
                size = max(min(int(_SECONDS_A_TASK * len(results) / max(seconds, 1e-6)), 4 * size), 1)
                yield from results
        except MeantimeError:
            raise
        except Exception as error:
            raise self._error(f"the work was lost ({cause_of(error)})") from None
        finally:
            pending.clear()  # a future that nothing refers to is cancelled

    def _threads(self) -> int:
        return sum(self._client.nthreads(callback_timeout=_SECONDS_WITHOUT_WORKERS).values())

    def _awaited(self, future: Any, context: RunContext) -> bool:
        """False if the study was cancelled first."""
        last_seen = time.monotonic()
        while not (future.done() or context.is_cancelled):
            with suppress(TimeoutError):
                future.exception(timeout=_SECONDS_BETWEEN_LOOKS)
                break
            if self._client.status != "running":
                raise self._error("the connection to the scheduler was lost")
            if self._threads():
                last_seen = time.monotonic()
            elif time.monotonic() - last_seen > _SECONDS_WITHOUT_WORKERS:
                raise self._error("all its workers are gone")
            else:
                context.report(None, "Waiting for a worker")
        return not context.is_cancelled
