"""Poisson failures whose rate changes with age, and their fit to records. Ages are in years."""

import math
from typing import NamedTuple

import numpy as np
from scipy import optimize, special


class Trend(NamedTuple):
    kind: str
    level: float
    growth: float

    def failures(self, ages: np.ndarray) -> np.ndarray:
        """The mean number by each age."""
        with np.errstate(over="ignore"):
            if self.kind == "power-law":
                return np.minimum(self.level * ages**self.growth, 1e200)
            return np.minimum(self.level * ages * special.exprel(self.growth * ages), 1e200)


def fitted(kind: str, ages: np.ndarray, start: float, end: float) -> Trend | None:
    """By maximum likelihood, to all the failures between two ages. None if the likelihood has no peak."""
    if kind == "exponential":
        growth = _tilt(float(np.mean(ages - start)), end - start)
    elif start > 0:  # a power law is an exponential trend in the logarithm of the age
        growth = _tilt(float(np.mean(np.log(ages / start))), math.log(end / start))
    else:
        spread = float(np.log(end / ages).sum())
        growth = len(ages) / spread if spread else math.nan
    if math.isnan(growth) or (kind == "power-law" and growth <= 0):
        return None
    expected = float(np.diff(Trend(kind, 1, growth).failures(np.array([start, end])))[0])
    return Trend(kind, len(ages) / expected, growth) if 1e-150 < expected < 1e150 else None


def _tilt(mean: float, span: float) -> float:
    """The g for which a density in proportion to exp(g·x) from 0 to the span has this mean."""

    def excess(tilt: float) -> float:
        share = 0.5 + tilt / 12 if abs(tilt) < 1e-3 else -1 / math.expm1(-tilt) - 1 / tilt
        return share - mean / span

    return optimize.brentq(excess, -300, 300) / span if excess(-300) < 0 < excess(300) else math.nan
