"""Survival from the records alone: Kaplan and Meier's estimate, or Turnbull's where failures lie in intervals."""

from typing import NamedTuple

import numpy as np

from meantime.compute.context import RunContext
from meantime.compute.life_data.sample import Sample
from meantime.compute.sampling.intervals import Z

_MOST_POINTS = 400
_MOST_ROUNDS = 5000


class Empirical(NamedTuple):
    title: str
    times: np.ndarray
    before: np.ndarray  # the survival just before each
    survival: np.ndarray
    spread: np.ndarray | None  # the standard error of ln(−ln survival)
    failures: np.ndarray  # so far
    remark: str = ""

    def band(self, z: float = Z) -> tuple[np.ndarray, np.ndarray] | tuple[None, None]:
        """Greenwood's variance on the log-log scale, which keeps the band inside [0, 1]."""
        if self.spread is None:
            return None, None
        factor = np.exp(z * self.spread)
        is_known = np.isfinite(factor) & (self.survival > 0)
        high = np.where(is_known, self.survival ** (1 / factor), 1.0)
        return np.where(is_known, self.survival**factor, 0.0), np.minimum(
            high, np.where(is_known, 1.0, np.r_[1.0, high[:-1]])
        )


def empirical(sample: Sample, context: RunContext) -> Empirical:
    return _turnbull(sample, context) if sample.vague_failures else _kaplan_meier(sample)


def _shown(count: int) -> np.ndarray:
    """Evenly spread, with more at both ends, where probability paper stretches."""
    if count <= _MOST_POINTS:
        return np.arange(count)
    ends = np.geomspace(1, count, _MOST_POINTS // 4).astype(int) - 1
    return np.unique(np.r_[ends, count - 1 - ends, np.linspace(0, count - 1, _MOST_POINTS // 2).astype(int)])


def _kaplan_meier(sample: Sample) -> Empirical:
    times, deaths = sample.failed
    so_far = np.cumsum(deaths)
    at_risk = sample.units - (so_far - deaths) - sample.running.count_before(times)
    if len(sample.entered.times):
        at_risk -= sample.entered.counts.sum() - sample.entered.count_before(times)
    left = at_risk - deaths
    survival, shown = np.cumprod(left / at_risk), _shown(len(times))
    spread = np.sqrt(np.cumsum(deaths / (at_risk * left))[shown]) / -np.log(survival[shown])
    before = np.where(shown > 0, survival[shown - 1], 1.0)
    is_cut = bool((left[:-1] == 0).any())
    remark = (
        "Kaplan-Meier falls to 0 early, because all that had entered failed before others entered." * is_cut
    )
    return Empirical("Kaplan-Meier", times[shown], before, survival[shown], spread, so_far[shown], remark)


def _turnbull(sample: Sample, context: RunContext) -> Empirical:
    """Each round shares the failures out over their intervals, and takes the product limit of the shares."""
    exact, before, between = sample.failed, sample.failed_before, sample.failed_between
    lower = np.r_[np.nextafter(exact.times, 0), np.zeros(len(before.times)), between.lower]
    upper = np.r_[exact.times, before.times, between.upper]
    times = np.unique(upper)
    times = times[_shown(len(times))]
    last = np.searchsorted(times, upper)
    first = np.minimum(np.searchsorted(times, lower, "right"), last)
    size = len(times)
    spans, which = np.unique(first * size + last, return_inverse=True)
    counts = np.bincount(which, np.r_[exact.counts, before.counts, between.counts])
    first, last = spans // size, spans % size
    absent = (
        sample.running.count_before(times) + sample.entered.counts.sum() - sample.entered.count_before(times)
    )
    hazards = 1 / (size + 1 - np.arange(size))
    survival = np.cumprod(1 - hazards)
    for _ in range(_MOST_ROUNDS):
        context.raise_if_cancelled()
        alive = np.r_[1.0, np.cumprod(1 - np.minimum(hazards, 1 - 1e-12))]
        pull = counts / np.maximum(alive[first] - alive[last + 1], 1e-300)
        shares = np.cumsum(np.bincount(first, pull, size + 1) - np.bincount(last + 1, pull, size + 1))[:-1]
        deaths = np.maximum(-np.diff(alive) * shares, 0)
        at_risk = sample.units - absent - (np.cumsum(deaths) - deaths)
        hazards = np.clip(deaths / np.maximum(at_risk, 1e-12), 0, 1)
        earlier, survival = survival, np.cumprod(1 - hazards)
        if is_settled := np.abs(survival - earlier).max() < 1e-6:
            break
    remark = (
        ""
        if is_settled
        else "Turnbull's estimate has not quite settled; the fitted law does not depend on it."
    )
    return Empirical("Turnbull", times, survival, survival, None, np.cumsum(deaths), remark)
