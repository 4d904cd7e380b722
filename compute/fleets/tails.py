"""Weighted sums over bins of losses, and the figures of the tail that they give."""

import math
from typing import NamedTuple

import numpy as np

from meantime.compute.fleets.fleet import ALPHA, STAKE, Fleet
from meantime.compute.sampling.intervals import Estimate, Z, share_band

# Sums over the samples in a bin of losses: W is the weight, and L the loss.
W, WL, WLL, WW, WWL, WWLL = range(6)
BINS = 16_384
ROUNDING = 1e-12  # a sum of stakes may fall short of a threshold by this share


class Binning(NamedTuple):
    least: float
    bins_an_e_fold: float

    @classmethod
    def of(cls, fleet: Fleet) -> "Binning":
        stakes = fleet.items[:, STAKE] * np.where(fleet.items[:, ALPHA] > 0, 1e-4, 1)
        least = 0.999 * max(stakes[stakes > 0].min(), 1e-9 * fleet.greatest_loss)
        return cls(float(least), (BINS - 1) / math.log(1.001 * fleet.greatest_loss / least))

    def rows(self, losses: np.ndarray) -> np.ndarray:
        """Bin 0 holds the losses below the least; the others widen in proportion to the loss."""
        folds = np.log(np.maximum(losses / self.least, 0.5))
        return np.clip(np.floor(folds * self.bins_an_e_fold) + 1, 0, BINS - 1).astype(np.intp)

    def top(self, row: int) -> float:
        return self.least * math.exp(row / self.bins_an_e_fold) if row >= 0 else 0.0


class LossSums:
    def __init__(self, thresholds: int, sectors: int, samples: int = 0) -> None:
        self.samples = samples
        self.bins, self.beyond, self.blame = (
            np.zeros((BINS, 6)),
            np.zeros((thresholds, 6)),
            np.zeros((sectors, 4)),
        )

    @classmethod
    def of(cls, rows: np.ndarray, blame: np.ndarray, binning: Binning, thresholds: np.ndarray) -> "LossSums":
        """From the sampler's rows."""
        sums, (losses, weights) = cls(len(thresholds), len(blame), len(rows)), np.ascontiguousarray(rows.T)
        terms = [weight * power for weight in (weights, weights**2) for power in (1, losses, losses**2)]
        bins = binning.rows(losses)
        for column, term in enumerate(terms):
            sums.bins[:, column] = np.bincount(bins, term, BINS)
            sums.beyond[:, column] = [term[losses >= threshold].sum() for threshold in thresholds]
        sums.blame += blame
        return sums

    def add(self, other: "LossSums") -> None:
        self.samples += other.samples
        self.bins += other.bins
        self.beyond += other.beyond
        self.blame += other.blame


def chance(sums: np.ndarray, samples: int) -> Estimate:
    value, low, high = share_band(sums[[W]], sums[[WW]], samples)
    return Estimate(min(float(value[0]), 1.0), float(low[0]), float(high[0]))


def effective_hits(sums: np.ndarray) -> float:
    """How many samples of equal weight would be as good."""
    return float(sums[W] ** 2 / sums[WW]) if sums[WW] else 0.0


class Tail:
    """Over the bins that hold a sample."""

    def __init__(self, sums: LossSums, binning: Binning, greatest_loss: float) -> None:
        self._binning, self._greatest, self._samples = binning, greatest_loss, sums.samples
        self._rows = np.flatnonzero(sums.bins[:, W])
        self._bins = sums.bins[self._rows]
        self.losses = self._bins[:, WL] / self._bins[:, W]
        self._from = np.vstack([np.cumsum(self._bins[::-1], axis=0)[::-1], np.zeros(6)])
        # The probability of a greater loss than each, and its interval.
        self.above, self.low, self.high = share_band(self._from[1:, W], self._from[1:, WW], sums.samples)

    def _span(self, at: int) -> tuple[float, float]:
        """Of the losses in a bin: one value if they are all the same."""
        if self._bins[at, WLL] / self._bins[at, W] <= self.losses[at] ** 2 * (1 + 1e-11):
            return (float(f"{self.losses[at]:.12g}"),) * 2
        row = self._rows[at]
        return self._binning.top(row - 1), min(self._binning.top(row), self._greatest)

    def _place(self, level: float, above: np.ndarray) -> int | None:
        reached = above <= (1 - level) * (1 + 1e-9)
        return int(np.argmax(reached)) if reached.any() else None

    def sums_from(self, level: float) -> np.ndarray:
        return self._from[self._place(level, self.above) or 0]

    def value_at_risk(self, level: float) -> Estimate:
        at, first, last = (self._place(level, each) for each in (self.above, self.low, self.high))
        value = float(f"{self.losses[at or 0]:.12g}")
        high = self._greatest if last is None else self._span(last)[1]
        return Estimate(value, min(self._span(first or 0)[0], value), max(high, value))

    def _excess(self, level: float) -> tuple[float, float]:
        """The sums of the weighted excess over the value at risk, and of its square."""
        at = self._place(level, self.above) or 0
        risk, sums = self.losses[at], self._from[at + 1]
        return sums[WL] - risk * sums[W], sums[WWLL] - 2 * risk * sums[WWL] + risk**2 * sums[WW]

    def hits(self, level: float) -> float:
        """How many samples of equal weight would tell as much about this level's figures."""
        (excess, square), reaching = self._excess(level), effective_hits(self.sums_from(level))
        if self.value_at_risk(level).value >= self._greatest * (1 - 1e-9):
            return reaching
        return min(reaching, excess**2 / square) if square > 0 else 0.0

    def expected_shortfall(self, level: float) -> Estimate:
        """The value at risk plus the mean excess over it, which also holds for losses that come in steps."""
        risk = self.value_at_risk(level)
        excess, square = (each / self._samples for each in self._excess(level))
        half = Z * math.sqrt(max(square - excess**2, 0.0) / (self._samples - 1)) / (1 - level)
        value = risk.value + excess / (1 - level)
        shortfall = Estimate(value, max(value - half, risk.low), max(value + half, risk.high))
        return shortfall.clipped(0.0, self._greatest)
