"""What a running study is told, and how it tells of its progress."""

import os
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from meantime.compute.backends.placement import Placement, Run
from meantime.compute.results.result import Result
from meantime.models.errors import MeantimeError

_SECONDS_BETWEEN_PREVIEWS = 0.2


class CancelledError(MeantimeError):
    """The study was stopped before it had anything to show."""

    def __init__(self) -> None:
        super().__init__("Cancelled before there was a result")


@dataclass(frozen=True)
class Progress:
    fraction: float | None  # None where the end cannot be foreseen
    text: str
    preview: Result | None = None


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass
class RunContext:
    seed: int | None = None  # replaces the study's
    samples: int | None = None  # fixes their number, whatever precision the study asks for
    threads: int = field(default_factory=available_cores)
    device: str = "auto"
    on_progress: Callable[[Progress], None] | None = None
    wants_previews: bool = False
    # An array, so that kernels can watch it too.
    stop_flag: np.ndarray = field(default_factory=lambda: np.zeros(1, np.int64))
    linked_results: dict[str, Result] = field(default_factory=dict)  # by fingerprint, shared with inner runs
    cluster: str | None = None  # the address of a Dask scheduler
    placement: Placement | None = None  # the runner sets this and the next
    run: Run | None = None
    _next_preview: float = 0.0

    def seed_or(self, own: int) -> int:
        return own if self.seed is None else self.seed

    def cancel(self) -> None:
        self.stop_flag[0] = 1

    @property
    def is_cancelled(self) -> bool:
        return bool(self.stop_flag[0])

    def raise_if_cancelled(self) -> None:
        if self.is_cancelled:
            raise CancelledError

    def quiet(self) -> "RunContext":
        """For an inner run that tells of no progress. It is cancelled with the whole."""
        return replace(self, on_progress=None, wants_previews=False)

    def stage(self, index: int, count: int, name: str) -> "RunContext":
        """For one of several equal stages. It is cancelled with the whole, and shows no previews of its own."""

        def tell(step: Progress) -> None:
            self.report((index + (step.fraction or 0)) / count, f"{name}: {step.text}")

        return replace(self, on_progress=self.on_progress and tell, wants_previews=False)

    def report(self, fraction: float | None, text: str, preview: Callable[[], Result] | None = None) -> None:
        """Tell of progress. The preview is built only now and then, and only if someone looks."""
        if self.on_progress is None:
            return
        shown = None
        if preview is not None and self.wants_previews and time.monotonic() >= self._next_preview:
            shown = preview()
            self._next_preview = time.monotonic() + _SECONDS_BETWEEN_PREVIEWS
        self.on_progress(Progress(fraction, text, shown))
