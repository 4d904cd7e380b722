"""The laws as they are fitted: many sets of parameters at once, in coordinates that suit the search.

A point is a row of coordinates, which do not depend on the unit of time. Functions of time give a row for each point.
"""

import math
from typing import ClassVar, NamedTuple

import numpy as np
from scipy import special

from meantime.compute.life_data.sample import Sample

Values = dict[str, np.ndarray]
_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)
_FAR = 1e6
_SLOPES = np.geomspace(0.7, 1.6, 8)  # times the spread of the failures' logarithms


class Figure(NamedTuple):
    label: str
    unit: str = ""
    least: float = 0.0  # what a limit means that the data do not set


class Family:
    title: ClassVar[str]
    kind: ClassVar[str]  # of the component law, whose fields are named like the figures
    figures: dict[str, Figure]
    only_shown: ClassVar[tuple[str, ...]] = ()  # figures that the component law does not take
    paper: ClassVar[str] = "weibull"
    is_regular: ClassVar[bool] = True  # one smooth peak, inside the box
    has_moving_ends: ClassVar[bool] = False  # of its support, so that the likelihood has corners
    box: np.ndarray  # the least and the greatest coordinates
    edges: np.ndarray | bool = False  # which sides of the box are laws, and not just far away

    def __init__(self, sample: Sample) -> None:
        self.sample = sample
        times, counts = sample.failure_points
        logs = np.log(times)
        self.centre = float((logs * counts).sum() / counts.sum())
        self.spread = math.sqrt(((logs - self.centre) ** 2 * counts).sum() / counts.sum())
        self.typical = math.exp(self.centre)

    @property
    def mean_guess(self) -> float:
        return max(self.sample.exposure() / self.sample.failures, 1e-3 * self.typical)

    def starts(self) -> np.ndarray:
        raise NotImplementedError

    def values(self, points: np.ndarray) -> Values:
        raise NotImplementedError

    def log_density(self, points: np.ndarray, times: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def log_survival(self, points: np.ndarray, times: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def mean(self, points: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def log_prior(self, points: np.ndarray) -> np.ndarray:
        """For the draws. It says little, but it rules out laws too wide to compute with."""
        return np.zeros(len(points))

    def quantiles(self, points: np.ndarray, shares: np.ndarray) -> np.ndarray:
        goal = np.log1p(-shares)
        logs, step = np.full((len(points), len(shares)), self.centre), 64.0
        while step > 1e-3:
            logs += np.where(self.log_survival(points, np.exp(logs)) > goal, step, -step)
            step /= 2
        for width in (2 * step, 1e-6):  # then secants, so that the result is smooth in the point
            early, late = (self.log_survival(points, np.exp(logs + each)) - goal for each in (-width, width))
            logs += np.clip(np.nan_to_num(width * (early + late) / (early - late)), -width, width)
        return np.exp(logs)

    def log_likelihood(self, points: np.ndarray, sample: Sample) -> np.ndarray:
        total = np.zeros(len(points))
        for (times, counts), sign, term in (
            (sample.failed, 1, self.log_density),
            (sample.running, 1, self.log_survival),
            (sample.entered, -1, self.log_survival),
            (sample.failed_before, 1, lambda *at: np.log(-np.expm1(self.log_survival(*at)))),
        ):
            if len(times):
                total += sign * np.einsum("ij,j", term(points, times), counts)
        lower, upper, counts = sample.failed_between
        if len(counts):
            first, last = self.log_survival(points, lower), self.log_survival(points, upper)
            total += np.einsum("ij,j", first + np.log(-np.expm1(last - first)), counts)
        return np.where(np.isfinite(total), total, -np.inf)


class _LogLocationScale(Family):
    """z = b (ln t − centre) − a is standard. The log-likelihood is concave in a and b."""

    box = np.array([[-_FAR, 1e-4], [_FAR, _FAR]])

    def _standard(self, points: np.ndarray, times: np.ndarray) -> np.ndarray:
        return points[:, 1:2] * (np.log(times) - self.centre) - points[:, :1]

    def _location(self, points: np.ndarray) -> np.ndarray:
        return self.centre + points[:, 0] / points[:, 1]

    def _slopes(self) -> np.ndarray:
        return np.append(_SLOPES / max(self.spread, 1e-5), (0.3, 1.0, 3.0))

    def log_prior(self, points: np.ndarray) -> np.ndarray:
        """1/σ, under which intervals from complete data have their exact coverage."""
        is_usable = points[:, 1] > min(0.1, 0.3 / max(self.spread, 1e-5))
        return np.where(
            is_usable & (np.abs(self._location(points) - self.centre) < 100),
            -2 * np.log(points[:, 1]),
            -np.inf,
        )


class Weibull(_LogLocationScale):
    title, kind = "Weibull", "weibull"
    figures = {"shape": Figure("Shape β"), "scale": Figure("Scale η", "h")}  # noqa: RUF012

    def best_at(self, shapes: np.ndarray) -> np.ndarray:
        levels = np.log(self.sample.exposure(shapes, self.typical) / self.sample.failures)
        return np.column_stack([np.where(np.isfinite(levels), levels, 0.0), shapes])

    def starts(self) -> np.ndarray:
        return self.best_at(self._slopes())

    def values(self, points: np.ndarray) -> Values:
        return {"shape": points[:, 1], "scale": np.exp(self._location(points))}

    def log_density(self, points: np.ndarray, times: np.ndarray) -> np.ndarray:
        z = self._standard(points, times)
        return z - np.exp(z) + np.log(points[:, 1:2]) - np.log(times)

    def log_survival(self, points: np.ndarray, times: np.ndarray) -> np.ndarray:
        return -np.exp(self._standard(points, times))

    def quantiles(self, points: np.ndarray, shares: np.ndarray) -> np.ndarray:
        return np.exp(self.centre + (points[:, :1] + np.log(-np.log1p(-shares))) / points[:, 1:2])

    def mean(self, points: np.ndarray) -> np.ndarray:
        return np.exp(self._location(points) + special.gammaln(1 + 1 / points[:, 1]))


class WeibullOfShape(Family):
    """With a known shape. The coordinate is the a of `Weibull`."""

    title, kind = "Weibull", "weibull"
    figures = Weibull.figures
    box = np.array([[-600.0], [600.0]])

    def __init__(self, sample: Sample, shape: float = 1.0) -> None:
        super().__init__(sample)
        self.shape, self._whole = shape, Weibull(sample)

    def _full(self, points: np.ndarray) -> np.ndarray:
        return np.column_stack([points, np.full(len(points), self.shape)])

    def starts(self) -> np.ndarray:
        return self._whole.best_at(np.array([self.shape]))[:, :1]

    def values(self, points: np.ndarray) -> Values:
        return self._whole.values(self._full(points))

    def log_density(self, points: np.ndarray, times: np.ndarray) -> np.ndarray:
        return self._whole.log_density(self._full(points), times)

    def log_survival(self, points: np.ndarray, times: np.ndarray) -> np.ndarray:
        return self._whole.log_survival(self._full(points), times)

    def quantiles(self, points: np.ndarray, shares: np.ndarray) -> np.ndarray:
        return self._whole.quantiles(self._full(points), shares)

    def mean(self, points: np.ndarray) -> np.ndarray:
        return self._whole.mean(self._full(points))


class Exponential(WeibullOfShape):
    title, kind = "Exponential", "exponential"
    figures = {"mean": Figure("Mean", "h"), "rate": Figure("Failure rate", "/h")}  # noqa: RUF012
    only_shown = ("mean",)

    def values(self, points: np.ndarray) -> Values:
        return {"mean": self.mean(points), "rate": 1 / self.mean(points)}


class Lognormal(_LogLocationScale):
    title, kind, paper = "Lognormal", "lognormal", "normal"
    figures = {"mu": Figure("Log mean μ", least=-math.inf), "sigma": Figure("Log deviation σ")}  # noqa: RUF012

    def starts(self) -> np.ndarray:
        level = -special.ndtri(self.sample.failures / self.sample.units / 2)
        return np.array([[level, slope] for slope in self._slopes()])

    def values(self, points: np.ndarray) -> Values:
        return {"mu": self._location(points), "sigma": 1 / points[:, 1]}

    def log_density(self, points: np.ndarray, times: np.ndarray) -> np.ndarray:
        z = self._standard(points, times)
        return np.log(points[:, 1:2]) - z * z / 2 - (np.log(times) + _LOG_ROOT_TWO_PI)

    def log_survival(self, points: np.ndarray, times: np.ndarray) -> np.ndarray:
        return special.log_ndtr(-self._standard(points, times))

    def quantiles(self, points: np.ndarray, shares: np.ndarray) -> np.ndarray:
        return np.exp(self.centre + (points[:, :1] + special.ndtri(shares)) / points[:, 1:2])

    def mean(self, points: np.ndarray) -> np.ndarray:
        return np.exp(self._location(points) + 0.5 / points[:, 1] ** 2)


class Normal(Family):
    """Cut at zero, like the component law. The coordinates are μ and ln σ, in units of the typical time."""

    title, kind, paper = "Normal", "normal", "normal"
    figures = {"mean": Figure("Mean", "h"), "deviation": Figure("Deviation", "h")}  # noqa: RUF012
    box = np.array([[1e-9, -20], [_FAR, 14]])

    def starts(self) -> np.ndarray:
        far = self.sample.longest / self.typical
        return np.array([[1, math.log(max(self.spread, 1e-8))], [1, -1], [far, math.log(far / 2)]])

    def values(self, points: np.ndarray) -> Values:
        return {"mean": self.typical * points[:, 0], "deviation": self.typical * np.exp(points[:, 1])}

    def _parts(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        mean, deviation = (each[:, None] for each in self.values(points).values())
        return mean, deviation, special.log_ndtr(mean / deviation)

    def log_density(self, points: np.ndarray, times: np.ndarray) -> np.ndarray:
        mean, deviation, kept = self._parts(points)
        return -(((times - mean) / deviation) ** 2) / 2 - (np.log(deviation) + kept + _LOG_ROOT_TWO_PI)

    def log_survival(self, points: np.ndarray, times: np.ndarray) -> np.ndarray:
        mean, deviation, kept = self._parts(points)
        return special.log_ndtr((mean - times) / deviation) - kept

    def quantiles(self, points: np.ndarray, shares: np.ndarray) -> np.ndarray:
        mean, deviation, kept = self._parts(points)
        return mean - deviation * special.ndtri_exp(kept + np.log1p(-shares))

    def mean(self, points: np.ndarray) -> np.ndarray:
        mean, deviation, kept = self._parts(points)
        return (mean + deviation * np.exp(-((mean / deviation) ** 2) / 2 - kept - _LOG_ROOT_TWO_PI))[:, 0]


class Gamma(Family):
    """The coordinates are the logarithms of the mean and of the shape, which are nearly independent."""

    title, kind = "Gamma", "gamma"
    figures = {"shape": Figure("Shape k"), "scale": Figure("Scale θ", "h")}  # noqa: RUF012
    box = np.array([[-100, -7], [200, 18.0]])

    def starts(self) -> np.ndarray:
        level = math.log(self.mean_guess / self.typical)
        return np.array([[level, 0], [level / 2, 1], [0, -2 * math.log(max(self.spread, 2e-4))]])

    def values(self, points: np.ndarray) -> Values:
        return {"shape": np.exp(points[:, 1]), "scale": self.typical * np.exp(points[:, 0] - points[:, 1])}

    def _parts(self, points: np.ndarray) -> list[np.ndarray]:
        return [each[:, None] for each in self.values(points).values()]

    def log_density(self, points: np.ndarray, times: np.ndarray) -> np.ndarray:
        shape, logs = np.exp(points[:, 1:]), np.log(times)
        gap = logs - self.centre - points[:, :1]
        # k ln k − k − ln Γ(k), by Stirling's series where the terms would cancel.
        level = np.where(
            shape > 1e3,
            points[:, 1:] / 2 - _LOG_ROOT_TWO_PI - 1 / (12 * shape),
            shape * (points[:, 1:] - 1) - special.gammaln(shape),
        )
        return level - shape * (np.expm1(gap) - gap) - logs

    def log_survival(self, points: np.ndarray, times: np.ndarray) -> np.ndarray:
        shape, scale = self._parts(points)
        shape, x = np.broadcast_arrays(shape, times / scale)
        ended = special.gammainc(shape, x)
        logs, is_late = np.log1p(-ended), ended > 0.999
        logs[is_late] = np.log(special.gammaincc(shape[is_late], x[is_late]))
        return logs

    def quantiles(self, points: np.ndarray, shares: np.ndarray) -> np.ndarray:
        shape, scale = self._parts(points)
        return scale * special.gammaincinv(shape, shares)

    def mean(self, points: np.ndarray) -> np.ndarray:
        return self.typical * np.exp(points[:, 0])

    def log_prior(self, points: np.ndarray) -> np.ndarray:
        return np.where(points[:, 0] < 100, 0.0, -np.inf)
