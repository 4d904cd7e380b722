"""Lives sorted by kind, and a stand-in of a few hundred points for a million of them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from meantime.models.life_data.lives import Lives


class Points(NamedTuple):
    times: np.ndarray  # rising
    counts: np.ndarray

    @classmethod
    def of(cls, times: np.ndarray, counts: np.ndarray) -> "Points":
        """Equal times are merged."""
        if not len(times):
            return cls(times, counts)
        if (counts == 1).all():
            times = np.sort(times)
        else:
            order = np.argsort(times)
            times, counts = times[order], counts[order]
        is_new = np.concatenate([[True], times[1:] != times[:-1]])
        if is_new.all():
            return cls(times, counts)
        return cls(times[is_new], np.add.reduceat(counts, np.flatnonzero(is_new)))

    def count_before(self, times: np.ndarray) -> np.ndarray:
        return np.concatenate([[0], np.cumsum(self.counts)])[np.searchsorted(self.times, times)]

    def condensed(self, bins: int) -> "Points":
        """Two points for each bin of ln(time) that keep its first three moments: Gauss's rule for these data.

        The sum of any smooth function over the points is then kept to the fourth power of a bin's width.
        """
        if len(self.times) <= 4 * bins:
            return self
        logs = np.log(self.times)
        shares = np.arange(bins) / bins
        by_width = np.searchsorted(logs, logs[0] + shares * (logs[-1] - logs[0]))
        outer = 2 ** np.arange((len(logs) // bins).bit_length())  # the first and the last stay as they are
        starts = np.unique(
            np.concatenate([by_width, (shares * len(logs)).astype(int), outer, len(logs) - outer])
        )
        counts = np.add.reduceat(self.counts, starts)
        means = np.add.reduceat(self.counts * logs, starts) / counts
        logs -= np.repeat(means, np.diff(starts, append=len(logs)))
        squares = self.counts * logs * logs
        variances = np.maximum(np.add.reduceat(squares, starts) / counts, 1e-40)
        lean = np.add.reduceat(squares * logs, starts) / counts / variances / 2
        reach = np.sqrt(variances + lean * lean)
        nodes = np.column_stack([means + lean - reach, means + lean + reach])
        weights = counts[:, None] / 2 * np.column_stack([1 + lean / reach, 1 - lean / reach])
        return Points(np.exp(nodes[weights > 0]), weights[weights > 0])


class Intervals(NamedTuple):
    lower: np.ndarray  # above 0
    upper: np.ndarray
    counts: np.ndarray


@dataclass(frozen=True)
class Sample:
    failed: Points
    running: Points
    failed_before: Points
    failed_between: Intervals
    entered: Points

    @classmethod
    def of(cls, lives: Lives) -> "Sample":
        lower, upper, counts = lives.lower, lives.upper, lives.counts
        is_exact, is_running = lower == upper, upper == np.inf
        vague = np.flatnonzero(~(is_exact | is_running))
        before, between = vague[lower[vague] == 0], vague[lower[vague] > 0]
        pairs, which = np.unique(lower[between] + 1j * upper[between], return_inverse=True)
        entry = np.zeros(0) if lives.entry is None else lives.entry

        def points(times: np.ndarray, rows: np.ndarray) -> Points:
            return Points.of(times[rows], counts[rows])

        return cls(
            points(lower, np.flatnonzero(is_exact)),
            points(lower, np.flatnonzero(is_running)),
            points(upper, before),
            Intervals(pairs.real.copy(), pairs.imag.copy(), np.bincount(which, counts[between], len(pairs))),
            points(entry, np.flatnonzero(entry)),
        )

    def condensed(self, bins: int) -> "Sample":
        names = ("failed", "running", "failed_before", "entered")
        return replace(self, **{name: getattr(self, name).condensed(bins) for name in names})

    @cached_property
    def size(self) -> int:
        """How many terms a likelihood has."""
        kinds = (self.failed, self.running, self.failed_before, self.failed_between, self.entered)
        return sum(len(each.counts) for each in kinds)

    @cached_property
    def vague_failures(self) -> float:
        return float(self.failed_before.counts.sum() + self.failed_between.counts.sum())

    @cached_property
    def failures(self) -> float:
        return float(self.failed.counts.sum()) + self.vague_failures

    @cached_property
    def units(self) -> float:
        return self.failures + float(self.running.counts.sum())

    @cached_property
    def failure_points(self) -> Points:
        """With the middle of each interval for its failures, in no order."""
        before, between = self.failed_before, self.failed_between
        return Points(
            np.concatenate([self.failed.times, before.times / 2, (between.lower + between.upper) / 2]),
            np.concatenate([self.failed.counts, before.counts, between.counts]),
        )

    def exposure(self, power: float | np.ndarray = 1.0, unit: float = 1.0) -> Any:
        """The time under observation, on the scale (t / unit) ^ power, for one power or several."""
        ended, running, entered = (
            (times / unit) ** np.asarray(power)[..., None] @ counts
            for times, counts in (self.failure_points, self.running, self.entered)
        )
        return ended + running - entered

    @cached_property
    def last_seen_working(self) -> float:
        times = (self.failed.times, self.running.times, self.failed_between.lower)
        return float(max(each.max(initial=0) for each in times))

    @cached_property
    def first_seen_failed(self) -> float:
        times = (self.failed.times, self.failed_before.times, self.failed_between.upper)
        return float(min(each.min(initial=np.inf) for each in times))

    @cached_property
    def longest(self) -> float:
        times = (self.failed_before.times, self.failed_between.upper)
        return float(max(self.last_seen_working, *(each.max(initial=0) for each in times)))
