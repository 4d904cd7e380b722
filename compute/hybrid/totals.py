"""What hybrid studies add up, and the figures that follow."""

import math
from collections.abc import Container
from dataclasses import dataclass

import numpy as np

from meantime.compute.hybrid.sums import BINS, Ruler, Sums
from meantime.compute.hybrid.support import FIRST_OBSERVER, LENGTH
from meantime.compute.results.result import Measure
from meantime.compute.sampling.intervals import (
    UNSEEN_COUNT,
    Estimate,
    is_spread_known,
    proportion_band,
    ratio_estimate,
)
from meantime.models.expressions.vocabulary import HOURS_PER_YEAR
from meantime.models.hybrid.equations import Equations
from meantime.models.hybrid.system import Observer


@dataclass
class Frame:
    """Fixed by a pilot run. Values are summed as differences from their usual size, so that they keep their digits."""

    observers: tuple[Observer, ...]
    conditions: dict[int, int]
    ruler: Ruler


def frame_of(equations: Equations, top_events: list[int], times: np.ndarray, pilot: np.ndarray) -> Frame:
    observers, conditions, values = (
        equations.system.observers,
        equations.conditions,
        pilot[:, FIRST_OBSERVER:],
    )
    bases = np.array(
        [LENGTH if each.measure in ("time-average", "frequency") else -1 for each in observers], np.int64
    )
    bases[list(conditions)] = [FIRST_OBSERVER + each for each in conditions.values()]
    usual, edges = np.zeros(len(observers)), np.zeros((len(observers), BINS + 1))
    for index, observer in enumerate(observers):
        base = pilot[:, bases[index]] if bases[index] >= 0 else np.ones(len(pilot))
        usual[index] = np.median(values[base > 0, index] / base[base > 0]) if base.any() else 0.0
        if observer.measure == "distribution":
            low, high = np.quantile(values[:, index], [0.001, 0.999])
            margin = (high - low) / 8 or abs(high) / 8 or 1.0
            edges[index] = np.linspace(low - margin, high + margin, BINS + 1)
    return Frame(observers, conditions, Ruler(np.array(top_events, np.int64), times, bases, usual, edges))


class Totals:
    def __init__(self, frame: Frame, sums: Sums, samples: int = 0) -> None:
        self.frame, self.sums, self.samples = frame, sums, samples

    def add(self, other: "Totals") -> None:
        self.samples += other.samples
        self.sums = Sums(*map(np.add, self.sums, other.sums))

    def _shift(self, index: int) -> tuple[float, float]:
        """From the usual value, and the half width of its interval."""
        base, base_squares, total, squares, products, _ = self.sums.moments[index].tolist()
        if base == 0 or (base < 2 and index in self.frame.conditions):
            return math.nan, math.inf
        moments = np.array([[squares, products], [products, base_squares]])
        shift, _, high = ratio_estimate(self.samples, np.array([total, base]), moments, *np.eye(2))
        return shift, high - shift

    def estimate(self, index: int) -> Estimate:
        (shift, half), measure = self._shift(index), self.frame.observers[index].measure
        value = float(self.frame.ruler.usual[index]) + shift
        if measure == "probability":
            return Estimate(*map(float, proportion_band(np.array(round(value * self.samples)), self.samples)))
        if measure in ("count", "frequency") and value == 0:
            return Estimate(0.0, 0.0, UNSEEN_COUNT / float(self.sums.moments[index, 0]))
        estimate = Estimate(value, value - half, value + half)
        return estimate.clipped() if measure in ("count", "frequency") else estimate

    def measure(self, index: int) -> Measure:
        observer = self.frame.observers[index]
        scale, unit = (HOURS_PER_YEAR, "/yr") if observer.measure == "frequency" else (1.0, "")
        return self.estimate(index).scaled(scale).measure(label_of(observer.name), unit, headline=True)

    def _is_shaky(self, index: int) -> bool:
        squares, fourth_powers = self.sums.moments[index, [3, 5]]
        is_random = self._shift(index)[1] > 1e-9 * abs(self.frame.ruler.usual[index])
        return bool(is_random and not is_spread_known(squares, fourth_powers))

    def precision(self) -> float:
        """Of the least certain figure; one near 1 is judged by its distance from 1."""
        estimates = [self.estimate(index) for index in range(len(self.frame.observers))]
        estimates += [
            Estimate(*map(float, proportion_band(each.sum(), self.samples))) for each in self.sums.ends
        ]
        if any(map(self._is_shaky, range(len(self.frame.observers)))):
            return math.inf
        return max(
            (each.high - each.low) / 2 / max(min(abs(each.value), abs(1 - each.value)), 1e-300)
            for each in estimates
        )

    def warnings(self, shown: Container[int] | None = None) -> list[str]:
        observers = [
            (index, each.name)
            for index, each in enumerate(self.frame.observers)
            if each.measure != "probability" and (shown is None or index in shown)
        ]
        warnings = []
        if unmet := [name for index, name in observers if math.isnan(self._shift(index)[0])]:
            warnings.append(f"Too few samples met the condition of: {', '.join(unmet)}.")
        if shaky := [name for index, name in observers if self._is_shaky(index)]:
            warnings.append(
                f"A few samples weigh heavily on: {', '.join(shaky)}. The intervals may be too "
                "narrow; draw more samples."
            )
        if same := [
            name
            for index, name in observers
            if (each := self.estimate(index)).high - each.low <= 1e-12 * abs(each.value)
        ]:
            warnings.append(
                f"All {self.samples:,} samples gave the same {', '.join(same)}. Anything rarer "
                "than that is not counted."
            )
        return warnings


def label_of(name: str) -> str:
    return name[:1].upper() + name[1:].replace("_", " ")
