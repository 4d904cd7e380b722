"""The search for the age at which replacing one unit costs least."""

import math
from collections.abc import Callable

import numpy as np
from scipy import optimize

from meantime.compute.laws.functions import corners
from meantime.models.laws.distribution import Distribution

CostRate = Callable[[float], float]
_JUST_BEFORE = 1 - 1e-12


def trial_ages(law: Distribution, longest: float) -> np.ndarray:
    """Dense wherever the cost can turn: over many decades, about the mean, and just before each corner."""
    mean = law.mean
    ages = np.r_[
        np.geomspace(1e-9 * mean, longest, 120),
        mean * np.linspace(0.05, 2.5, 50),
        mean + law.deviation * np.linspace(-6, 6, 25) if law.deviation else [],
        _JUST_BEFORE * np.array(corners(law)),
    ]
    ages = np.unique(ages[(ages > 0) & (ages <= longest)])
    return ages[np.r_[True, np.diff(ages) > 1e-9 * ages[1:]]]  # twins would pass for a turn


def best_age(cost_rate: CostRate, ages: np.ndarray, costs: np.ndarray) -> float:
    """The bottom of the lowest valley among the costs at some ages; infinite if they only fall."""
    inner = costs[1:-1]
    valleys = 1 + np.flatnonzero((inner <= costs[:-2]) & (inner < costs[2:] * (1 - 1e-13)))
    if not valleys.size:
        return float(ages[0]) if costs[0] < costs[1] else math.inf
    at = valleys[costs[valleys].argmin()]
    found = optimize.minimize_scalar(
        lambda age: min(cost_rate(age), 2 * costs[at]),
        bounds=(ages[at - 1], ages[at + 1]),
        method="bounded",
        options={"xatol": 1e-10 * ages[at]},
    )
    return float(found.x if found.fun < costs[at] else ages[at])
