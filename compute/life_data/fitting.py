"""The greatest likelihood of one law. A search that does not end on a peak says so."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np

from meantime.compute.context import RunContext
from meantime.compute.life_data.families import Family
from meantime.compute.life_data.sample import Sample

BINS = 32
_CONDENSING_ERROR = 1e-3  # in the log-likelihood, where an interval ends at a drop of 1.92
_MOST_TERMS_AT_ONCE = 2**16
_MOST_STEPS = 200
_STEP_SHARES = np.r_[4.0, 2.0, 0.5 ** np.arange(24)]


class NoFitError(Exception):
    """The law has no best fit to these data. The message is the cause."""


class Likelihood:
    """The logarithm, at many points at once; −∞ outside the law's box."""

    def __init__(self, family: Family, sample: Sample, context: RunContext) -> None:
        self.family, self.sample, self.context = family, sample, context

    def __call__(self, points: np.ndarray) -> np.ndarray:
        low, high = self.family.box
        inside = np.flatnonzero(((points >= low) & (points <= high)).all(1))
        if 0 < len(inside) == len(points) <= _MOST_TERMS_AT_ONCE // self.sample.size:
            self.context.raise_if_cancelled()
            return self.family.log_likelihood(points, self.sample)
        values, size = np.full(len(points), -np.inf), max(_MOST_TERMS_AT_ONCE // self.sample.size, 1)
        for start in range(0, len(inside), size):
            self.context.raise_if_cancelled()
            chosen = inside[start : start + size]
            values[chosen] = self.family.log_likelihood(points[chosen], self.sample)
        return values

    def at(self, point: np.ndarray) -> float:
        return float(self(point[None])[0])


@dataclass(frozen=True)
class Fit:
    likelihood: Likelihood
    point: np.ndarray
    peak: float
    axes: np.ndarray  # rows: steps of about one standard error, in independent directions
    is_smooth: bool  # so that the axes are those of the observed information

    @property
    def family(self) -> Family:
        return self.likelihood.family

    def aicc(self, units: float) -> float:
        count = len(self.point)
        spare = units - count - 1
        return 2 * count - 2 * self.peak + 2 * count * (count + 1) / spare if spare > 0 else math.inf


def fit_law(family: Family, whole: Sample, context: RunContext) -> Fit:
    """On the family's condensed sample, if that gives the same likelihood as the whole; or else on a finer one."""
    sample, bins = family.sample, BINS
    exact = Likelihood(family, whole, context)
    while True:
        fit = _maximum(Likelihood(family, sample, context))
        if sample.size == whole.size:
            return fit
        if abs(exact.at(fit.point) - fit.peak) < _CONDENSING_ERROR + 1e-12 * abs(fit.peak):
            return fit
        bins *= 4
        sample = whole.condensed(bins)


def _maximum(likelihood: Likelihood) -> Fit:
    family = likelihood.family
    starts = np.clip(family.starts(), *family.box)
    values = likelihood(starts)
    if not np.isfinite(values.max()):
        raise NoFitError("no values of its parameters were found that make these data possible")
    if family.is_regular:
        start = starts[values.argmax()]
        # Newton's steps can jam against the box, along which a simplex slides.
        if fit := _climb(likelihood, start) or _climb(likelihood, _simplex(likelihood, start, 1e-4), 30):
            return fit
        raise NoFitError("its likelihood has no peak in the range that is searched, but rises to its edge")
    best = np.argsort(-values)[: min(4, np.isfinite(values).sum())]
    point = max((_simplex(likelihood, start, 1e-3) for start in starts[best]), key=likelihood.at)
    for _ in range(20):  # a simplex can collapse early, so it starts anew until that gains nothing
        before, point = likelihood.at(point), _simplex(likelihood, point, 1e-8)
        if likelihood.at(point) - before < 1e-7 + 1e-13 * abs(before):
            return _climb(likelihood, point, 6) or _cornered(likelihood, point)
    raise NoFitError("the search for its best parameters does not settle")


def _simplex(likelihood: Likelihood, start: np.ndarray, tolerance: float) -> np.ndarray:
    from scipy import optimize  # the usual laws do without its import

    low, high = likelihood.family.box
    steps = np.diag(np.where(high - start > start - low, 0.1, -0.1))
    options = {"xatol": tolerance, "fatol": math.inf, "initial_simplex": np.vstack([start, start + steps])}
    return optimize.minimize(
        lambda point: -likelihood.at(point),
        start,
        method="Nelder-Mead",
        bounds=list(zip(low, high, strict=True)),
        options=options,
    ).x


def _cornered(likelihood: Likelihood, point: np.ndarray) -> Fit:
    """Each axis is as long as it takes to lose half a unit of the likelihood, on its longer side."""
    peak, lengths = likelihood.at(point), np.geomspace(1e-9, 3, 40)
    axes = np.eye(len(point))
    for axis in axes:
        is_near = [likelihood(point + side * lengths[:, None] * axis) > peak - 0.5 for side in (-1, 1)]
        axis *= lengths[is_near[0] | is_near[1]].max(initial=lengths[0])
    return Fit(likelihood, point, peak, axes, is_smooth=False)


@cache
def _stencil(count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Offsets, and the weights that give the gradient and the Hessian from the values there."""
    offsets = np.array(list(product((0.0, -1.0, 1.0), repeat=count)))
    offsets = offsets[np.abs(offsets).sum(1) <= 2]
    moves = np.abs(offsets).sum(1)
    slopes = offsets.T * (moves == 1) / 2
    bends = np.einsum("ni,nj->ijn", offsets, offsets) * (moves == 2) / 4
    for axis in range(count):
        bends[axis, axis] = np.abs(offsets[:, axis]) * (moves == 1) - 2 * (moves == 0)
    return offsets, slopes, bends


def gradient(function: Callable[[np.ndarray], np.ndarray], point: np.ndarray, axes: np.ndarray) -> np.ndarray:
    """Along each axis, and one-sided where the function ends."""
    step = 1e-5
    values = function(np.vstack([point + step * axes, point - step * axes, point]))
    above, below = values[: len(axes)] - values[-1], values[-1] - values[len(axes) : -1]
    both = np.where(np.isfinite(above), np.where(np.isfinite(below), (above + below) / 2, above), below)
    return np.where(np.isfinite(both), both, 0.0) / step


def _climb(likelihood: Likelihood, point: np.ndarray, most_steps: int = _MOST_STEPS) -> Fit | None:
    """Newton's method, with differences along the axes of the last step's curvature."""
    offsets, slopes, bends = _stencil(len(point))
    axes = np.diag(np.maximum(np.abs(point), 1)) / math.sqrt(likelihood.sample.failures + 1)
    value = likelihood.at(point)
    for _ in range(most_steps):
        noise = 2e-16 * (abs(value) + likelihood.sample.failures)
        width = max(2e-4, 100 * math.sqrt(noise))
        values = likelihood(point + width * offsets @ axes) - value
        if not np.isfinite(values).all():
            axes = axes / 10
            continue
        curvatures, turn = np.linalg.eigh(-(bends @ values) / width**2)
        lengths = 1 / np.sqrt(np.maximum(np.abs(curvatures), 1e-4))
        move = lengths * (turn.T @ (slopes @ values)) / width
        axes = lengths[:, None] * turn.T @ axes
        is_peaked = bool((curvatures > 0.8).all() and (curvatures < 1.25).all())
        if is_peaked and move @ move < max(1e-8, 100 * noise):
            return Fit(likelihood, point + move @ axes, value + move @ move / 2, axes, is_smooth=True)
        for shares in (np.ones(1), _STEP_SHARES):
            tried = point + shares[:, None] * (move @ axes)
            values = likelihood(tried)
            if values.max() - value >= 0.2 * (move @ move) - 10 * noise:
                break
        if values.max() >= value - 10 * noise:
            point, value = tried[values.argmax()], float(values.max())
    return None
