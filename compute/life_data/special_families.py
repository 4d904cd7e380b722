"""Laws whose likelihood can have several peaks, corners, or its best on an edge."""

import math
from itertools import product

import numpy as np
from scipy import special

from meantime.compute.life_data.families import Family, Figure, Values
from meantime.compute.life_data.sample import Sample
from meantime.models.laws.hazards import self_exciting_hazard


class _ByHazard(Family):
    is_regular = False

    def mean(self, points: np.ndarray) -> np.ndarray:
        """By the trapezoid rule on ln t, over nodes that crowd around the time when nine in ten have failed."""
        late, last = np.log(self.quantiles(points, np.array([0.9, 1 - 1e-15]))).T[:, :, None]
        width = np.clip(last - late, 1e-3, 3)
        nodes, step = np.linspace(-1, 1, 321, retstep=True)
        reach = np.arcsinh(40 / width)
        times = np.exp(late + width * np.sinh(reach * nodes))
        slopes = times * width * reach * np.cosh(reach * nodes)
        return step * (np.exp(self.log_survival(points, times)) * slopes).sum(1)


class ConstantWear(_ByHazard):
    """The coordinates: ln of the hazard at the typical time, the constant part's share of it, and ln k.

    Those that are known are left out. `share` and `level` are the p and λ of h = λ (p + (1 − p) t ^ k).
    """

    title, kind = "Constant plus wear-out", "constant-wear"
    only_shown = ("share", "level")

    def __init__(
        self,
        sample: Sample,
        exponent: float | None = None,
        share: float | None = None,
        level: float | None = None,
    ) -> None:
        super().__init__(sample)
        self.exponent, self.share, self.level = exponent, share, level
        self._is_free = np.array([level is None, share is None, exponent is None])
        most = min(30, 600 / max(abs(self.centre), 1))  # or the wear coefficient would overflow
        self.box = np.array([[-60, 0, math.log(0.05)], [60, 1, math.log(most)]])[:, self._is_free]
        self.edges = np.array([False, True, False])[self._is_free]
        self.figures = {
            "rate": Figure("Constant rate", "/h"),
            "wear": Figure("Wear coefficient"),
            "exponent": Figure("Wear exponent k"),
        }
        if exponent is not None:
            self.figures |= {"share": Figure("Share p"), "level": Figure("Level λ", "/h")}

    def starts(self) -> np.ndarray:
        level = math.log(self.typical / self.mean_guess)
        grid = product(level + np.array([-1, 0, 1]), (0.02, 0.3, 0.7, 0.97, 0.9999), np.log([0.4, 1, 3, 8]))
        return np.unique(np.array(list(grid))[:, self._is_free], axis=0)

    def _parts(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The two hazards at the typical time, and the exponent."""
        full = np.zeros((3, len(points), 1))
        full[self._is_free] = points.T[:, :, None]
        exponent = np.exp(full[2]) if self.exponent is None else full[2] + self.exponent
        growth, share = self.typical**exponent, full[1]
        if self.share is not None:
            share = self.share / (self.share + (1 - self.share) * growth)
        whole = (
            np.exp(full[0]) / self.typical
            if self.level is None
            else self.level / (share + (1 - share) / growth)
        )
        return whole * share, whole * (1 - share), exponent

    def points_of(self, share: np.ndarray, rest: np.ndarray, level: np.ndarray) -> np.ndarray:
        """From p, 1 − p and λ."""
        whole = share + rest * self.typical ** (self.exponent or 0)
        return np.column_stack([np.log(level * whole * self.typical), share / whole])[:, self._is_free[:2]]

    def values(self, points: np.ndarray) -> Values:
        rate, worn, exponent = (each[:, 0] for each in self._parts(points))
        wear = worn / self.typical**exponent
        values = {"rate": rate, "wear": wear, "exponent": exponent}
        values |= {"share": rate / (rate + wear), "level": rate + wear}
        return {name: values[name] for name in self.figures}

    def hazard(self, points: np.ndarray, times: np.ndarray) -> np.ndarray:
        rate, worn, exponent = self._parts(points)
        return rate + worn * (times / self.typical) ** exponent

    def log_density(self, points: np.ndarray, times: np.ndarray) -> np.ndarray:
        return np.log(self.hazard(points, times)) + self.log_survival(points, times)

    def log_survival(self, points: np.ndarray, times: np.ndarray) -> np.ndarray:
        rate, worn, exponent = self._parts(points)
        return -times * (rate + worn / (exponent + 1) * np.minimum((times / self.typical) ** exponent, 1e300))


class SelfExciting(_ByHazard):
    """The coordinates are ln μ, ln(2 + α) and ln β, with rates per typical time."""

    title, kind = "Self-exciting", "self-exciting"
    figures = {  # noqa: RUF012
        "rate": Figure("Settled rate μ", "/h"),
        "jump": Figure("Jump α", least=-1),
        "decay": Figure("Decay β", "/h"),
    }
    edges = np.array([[False, True, False], [False, False, False]])

    def __init__(self, sample: Sample) -> None:
        super().__init__(sample)
        # A jump that is over before the first few failures, or outlasts all, cannot be told from the data.
        early = np.sort(sample.failure_points.times)[:3].mean()
        slowest, fastest = math.log(0.1 * self.typical / sample.longest), math.log(2 * self.typical / early)
        self.box = np.array([[-30, 0, slowest], [30, math.log(1e4), fastest]])

    def starts(self) -> np.ndarray:
        level = math.log(self.typical / self.mean_guess)
        grid = product(
            level + np.array([-1, -0.3, 0, 0.5]),
            np.log([1.1, 1.5, 3, 8]),
            np.linspace(self.box[0, 2], self.box[1, 2], 9)[1:-1],
        )
        return np.array(list(grid))

    def values(self, points: np.ndarray) -> Values:
        rate, jump, decay = np.exp(points.T)
        return {"rate": rate / self.typical, "jump": jump - 2, "decay": decay / self.typical}

    def log_density(self, points: np.ndarray, times: np.ndarray) -> np.ndarray:
        rate, jump, decay = (each[:, None] for each in self.values(points).values())
        return np.log(rate * (1 + jump + jump * np.expm1(-decay * times))) + self.log_survival(points, times)

    def log_survival(self, points: np.ndarray, times: np.ndarray) -> np.ndarray:
        rate, jump, decay = (each[:, None] for each in self.values(points).values())
        return -self_exciting_hazard(rate, jump, decay, times)


class ShiftedWeibull(Family):
    """The coordinates are ln η, ln β, and the location as a share of the first failure's time.

    The shape is kept from 1 up: below, the likelihood grows without bound as the location nears the first failure.
    """

    title, kind = "Weibull with location", "weibull"
    figures = {  # noqa: RUF012
        "shape": Figure("Shape β", least=1),
        "scale": Figure("Scale η", "h"),
        "location": Figure("Location", "h"),
    }
    is_regular, has_moving_ends = False, True
    box = np.array([[-20, 0, 0], [30, 9, 1 - 1e-9]])
    edges = np.array([[False, False, True], [False, False, True]])

    def starts(self) -> np.ndarray:
        levels = np.linspace(-3, 1, 9) + math.log(self.mean_guess / self.typical)
        return np.array(list(product(levels, np.log([1.2, 2, 4, 10]), (0.05, 0.5, 0.9))))

    def values(self, points: np.ndarray) -> Values:
        scale, location = self.typical * np.exp(points[:, 0]), points[:, 2] * self.sample.first_seen_failed
        return {"shape": np.exp(points[:, 1]), "scale": scale, "location": location}

    def _parts(self, points: np.ndarray) -> list[np.ndarray]:
        return [each[:, None] for each in self.values(points).values()]

    def log_density(self, points: np.ndarray, times: np.ndarray) -> np.ndarray:
        shape, scale, location = self._parts(points)
        x = np.maximum(times - location, 0) / scale
        return np.where(x > 0, np.log(shape / scale) + (shape - 1) * np.log(x) - x**shape, -np.inf)

    def log_survival(self, points: np.ndarray, times: np.ndarray) -> np.ndarray:
        shape, scale, location = self._parts(points)
        return -((np.maximum(times - location, 0) / scale) ** shape)

    def quantiles(self, points: np.ndarray, shares: np.ndarray) -> np.ndarray:
        shape, scale, location = self._parts(points)
        return location + scale * (-np.log1p(-shares)) ** (1 / shape)

    def mean(self, points: np.ndarray) -> np.ndarray:
        shape, scale, location = self._parts(points)
        return (location + scale * special.gamma(1 + 1 / shape))[:, 0]


class Uniform(Family):
    """The coordinates are the shortest time as a share of the first failure's, and ln of the longest over the last."""

    title, kind = "Uniform", "uniform"
    figures = {"shortest": Figure("Shortest", "h"), "longest": Figure("Longest", "h")}  # noqa: RUF012
    is_regular, has_moving_ends = False, True
    box = np.array([[0, 1e-12], [1 - 1e-12, 20]])
    edges = np.array([[True, True], [True, False]])

    def starts(self) -> np.ndarray:
        return np.array(list(product((0.1, 0.6, 0.95), (0.01, 0.2, 1, 3))))

    def _ends(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return points[:, :1] * self.sample.first_seen_failed, np.exp(
            points[:, 1:2]
        ) * self.sample.last_seen_working

    def values(self, points: np.ndarray) -> Values:
        return {name: each[:, 0] for name, each in zip(self.figures, self._ends(points), strict=False)}

    def log_density(self, points: np.ndarray, times: np.ndarray) -> np.ndarray:
        first, last = self._ends(points)
        return np.where((times >= first) & (times <= last), -np.log(last - first), -np.inf)

    def log_survival(self, points: np.ndarray, times: np.ndarray) -> np.ndarray:
        first, last = self._ends(points)
        return np.log(np.clip((last - times) / (last - first), 0, 1))

    def quantiles(self, points: np.ndarray, shares: np.ndarray) -> np.ndarray:
        first, last = self._ends(points)
        return first + shares * (last - first)

    def mean(self, points: np.ndarray) -> np.ndarray:
        return np.mean(list(self.values(points).values()), axis=0)


class Triangular(Uniform):
    """The third coordinate is the peak's place between the ends."""

    title, kind = "Triangular", "triangular"
    figures = {**Uniform.figures, "likeliest": Figure("Likeliest", "h")}  # noqa: RUF012
    box = np.column_stack([Uniform.box, [1e-9, 1 - 1e-9]])
    edges = np.column_stack([Uniform.edges, [True, True]])

    def starts(self) -> np.ndarray:
        return np.array([[*ends, peak] for ends in super().starts() for peak in np.linspace(0.05, 0.95, 7)])

    def values(self, points: np.ndarray) -> Values:
        ends = super().values(points)
        return ends | {"likeliest": ends["shortest"] + points[:, 2] * (ends["longest"] - ends["shortest"])}

    def _places(self, points: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        first, last = self._ends(points)
        return np.clip((times - first) / (last - first), 0, 1), points[:, 2:], last - first

    def log_density(self, points: np.ndarray, times: np.ndarray) -> np.ndarray:
        x, peak, width = self._places(points, times)
        return np.log(2 / width * np.minimum(x / peak, (1 - x) / (1 - peak)))

    def log_survival(self, points: np.ndarray, times: np.ndarray) -> np.ndarray:
        x, peak, _ = self._places(points, times)
        return np.log(np.where(x < peak, 1 - x * x / peak, (1 - x) ** 2 / (1 - peak)))

    def quantiles(self, points: np.ndarray, shares: np.ndarray) -> np.ndarray:
        (first, last), peak = self._ends(points), points[:, 2:]
        x = np.where(shares < peak, np.sqrt(shares * peak), 1 - np.sqrt((1 - shares) * (1 - peak)))
        return first + x * (last - first)
