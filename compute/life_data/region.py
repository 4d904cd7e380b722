"""Likelihood-ratio intervals: the least and the greatest that a figure can be where the likelihood is near its peak."""

import math
from collections.abc import Callable

import numpy as np

from meantime.compute.life_data.fitting import Fit, Likelihood, gradient
from meantime.compute.sampling.intervals import Z

OfPoints = Callable[[np.ndarray], np.ndarray]  # a number for each point
DRAWS = 2000
_DROP = Z * Z / 2
_DROP_AT_AN_END = -math.log(0.05)  # of a law's support: there, twice the drop is χ² with two degrees
_RAYS, _RIM_POINTS = 16, 256


def _directions(count: int, rays: int) -> np.ndarray:
    if count == 1:
        return np.array([[1.0], [-1.0]])
    if count == 2:
        angles = 2 * math.pi * np.arange(rays) / rays
        return np.column_stack([np.cos(angles), np.sin(angles)])
    heights, angles = np.linspace(-1, 1, 3 * rays), math.pi * (3 - math.sqrt(5)) * np.arange(3 * rays)
    rings = np.sqrt(1 - heights**2)
    return np.column_stack([rings * np.cos(angles), rings * np.sin(angles), heights])


class Region:
    """Points of the 95 % region, among them those of its rim; and draws that carry the fit's uncertainty."""

    def __init__(self, fit: Fit, seed: int) -> None:
        self.fit, self.family = fit, fit.family
        self.floor = fit.peak - (_DROP_AT_AN_END if self.family.kind == "uniform" else _DROP)
        random = np.random.default_rng(seed)
        radii = self._radii_if_round() if fit.is_smooth and self.family.is_regular else None
        self.is_round = radii is not None
        if radii is not None and np.abs(radii / Z - 1).max() < 0.03:
            self.draws = self._normal_draws(random)
        else:
            self.draws = _posterior_draws(fit, random)
        if radii is not None:
            self.points = np.vstack([fit.point, self._smooth_rim(radii)])
        else:
            near = self.draws[:400][fit.likelihood(self.draws[:400]) >= self.floor]
            rays = np.vstack([_directions(len(fit.point), 48) @ fit.axes, near[:150] - fit.point])
            self.points = np.vstack([fit.point, self._rim(rays[rays.any(1)]), near])

    def _radii_if_round(self) -> np.ndarray | None:
        """The root of the drop is nearly linear along a ray, so a few secants find the rim."""
        fit = self.fit
        rays = _directions(len(fit.point), _RAYS) @ fit.axes
        before, at_before, radii = np.zeros(len(rays)), np.zeros(len(rays)), np.full(len(rays), Z)
        for _ in range(8):
            roots = np.sqrt(2 * (fit.peak - fit.likelihood(fit.point + radii[:, None] * rays)))
            slopes = np.where(radii == before, 1.0, (roots - at_before) / (radii - before))
            before, at_before, radii = radii, roots, radii + (Z - roots) / slopes
            if not (np.abs(radii / Z - 1) < 0.5).all():
                return None
            if np.abs(roots - Z).max() < 1e-4:
                is_resolved = len(radii) == 2 or np.abs(np.fft.rfft(radii)[-2:]).max() < 2e-4 * _RAYS
                return radii if is_resolved else None
        return None

    def _smooth_rim(self, radii: np.ndarray) -> np.ndarray:
        if len(radii) > 2:
            radii = np.fft.irfft(np.fft.rfft(radii), _RIM_POINTS) * _RIM_POINTS / len(radii)
        return self.fit.point + radii[:, None] * _directions(len(self.fit.point), len(radii)) @ self.fit.axes

    def _normal_draws(self, random: np.random.Generator) -> np.ndarray:
        return self.fit.point + random.standard_normal((DRAWS, len(self.fit.point))) @ self.fit.axes

    def _rim(self, rays: np.ndarray) -> np.ndarray:
        """By bisection on the logarithm of the distance. A ray that meets the box slides along it."""
        inner, step = np.full(len(rays), -8.0), 8.0

        def at(logs: np.ndarray) -> np.ndarray:
            return np.clip(self.fit.point + np.exp(logs)[:, None] * rays, *self.family.box)

        while step > 1e-4:
            inner += step * (self.fit.likelihood(at(inner + step)) >= self.floor)
            step /= 2
        return at(inner)

    def sharpened(self, figures: list[OfPoints]) -> np.ndarray:
        """A column of values for each figure, at the points.

        Among them are then those at which each figure is least and greatest, which rays can miss in a bent region.
        """

        def rows(points: np.ndarray) -> np.ndarray:
            return np.column_stack([figure(points) for figure in figures])

        values = rows(self.points)
        if self.is_round:
            return values
        for index in np.flatnonzero(np.nanmax(values, 0) > np.nanmin(values, 0)).tolist():
            is_positive = values[0, index] > 0 and not np.nanmin(values[:, index]) <= 0
            scaled: OfPoints = np.log if is_positive else np.positive

            def figure(points: np.ndarray, index: int = index, scaled: OfPoints = scaled) -> np.ndarray:
                return scaled(figures[index](points))

            for side in (-1, 1):
                found = self._furthest(figure, side * scaled(values[:, index]), side)[None]
                self.points, values = np.vstack([self.points, found]), np.vstack([values, rows(found)])
        return values

    def _furthest(self, figure: OfPoints, values: np.ndarray, side: int) -> np.ndarray:
        """`values` are those of the figure at the points, times the side."""
        from scipy import optimize  # large samples do without its import

        likelihood = self.fit.likelihood
        start, finite = self.points[np.nanargmax(values)], values[np.isfinite(values)]
        if not np.isfinite(np.nanmax(values)) or not np.ptp(finite):
            return start
        scales = np.maximum(
            np.subtract(*np.percentile(self.points, [90, 10], axis=0)), np.abs(self.fit.axes).max(0)
        )
        low, high = self.family.box

        def placed(function: OfPoints, factor: float, base: float) -> tuple[Callable[..., object], ...]:
            def at(steps: np.ndarray) -> np.ndarray:
                return factor * (function(np.clip(start + steps * scales, low, high)) - base)

            return (
                lambda steps: float(np.nan_to_num(at(steps[None])[0], nan=-1e6, posinf=1e6, neginf=-1e6)),
                lambda steps: gradient(at, steps, np.eye(len(steps))),
            )

        loss, loss_slope = placed(figure, -side / np.ptp(finite), side * finite.max())
        margin, margin_slope = placed(likelihood, 1, self.floor)
        found = optimize.minimize(
            loss,
            np.zeros(len(start)),
            jac=loss_slope,
            method="SLSQP",
            bounds=list(zip((low - start) / scales, (high - start) / scales, strict=True)),
            constraints={"type": "ineq", "fun": margin, "jac": margin_slope},
            options={"maxiter": 30, "ftol": 1e-7},
        )
        # The search may end a little outside, so the way back is tried too.
        shares = 1 - np.r_[0, np.geomspace(1e-4, 1, 8)]
        tried = np.clip(start + shares[:, None] * np.nan_to_num(found.x) * scales, low, high)
        return (
            tried[(likelihood(tried) >= self.floor - 1e-4).argmax()]
            if likelihood.at(start) > -np.inf
            else start
        )

    def limits(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Of figures that were evaluated at the points."""
        return np.fmin.reduce(values), np.fmax.reduce(values)

    def is_far(self, points: np.ndarray) -> np.ndarray:
        """Whether each lies where the search stops although the law goes on."""
        box = self.family.box
        is_on = np.abs(points[:, None] - box) <= 1e-7 * np.maximum(np.abs(box), 1)
        return (is_on & ~np.broadcast_to(self.family.edges, box.shape)).any((1, 2))


def _posterior_draws(fit: Fit, random: np.random.Generator) -> np.ndarray:
    """Resampled from a wide Student law, then moved by Metropolis steps: more of them, the worse that law fitted."""
    family, count = fit.family, len(fit.point)
    likelihood = fit.likelihood
    if likelihood.sample.failures < 5000 and not family.has_moving_ends:
        coarse = Likelihood(family, likelihood.sample.condensed(12), likelihood.context)
        probes = np.clip(fit.point + np.vstack([0 * fit.point, 2 * fit.axes, -2 * fit.axes]), *family.box)
        likelihood = coarse if np.ptp(coarse(probes) - likelihood(probes)) < 0.01 else likelihood

    def log_posterior(points: np.ndarray) -> np.ndarray:
        return np.nan_to_num(likelihood(points) + family.log_prior(points), nan=-np.inf, neginf=-np.inf)

    steps = random.standard_normal((2 * DRAWS, count)) / np.sqrt(random.chisquare(4, (2 * DRAWS, 1)) / 4)
    points = np.vstack([fit.point, fit.point + 1.2 * steps[1:] @ fit.axes])
    logs = log_posterior(points)
    if logs.max() == -np.inf:  # even the best fit is wider than the prior allows
        return np.zeros((0, count))
    weights = np.exp(logs - logs.max()) * (1 + (steps**2).sum(1) / 4) ** ((4 + count) / 2)
    weights /= weights.sum()
    chosen = np.searchsorted(np.cumsum(weights), (random.random() + np.arange(DRAWS)) / DRAWS)
    chosen = random.permutation(np.minimum(chosen, len(weights) - 1))
    points, logs = points[chosen], logs[chosen]
    worth = 1 / (weights @ weights)
    for _ in range(0 if worth > DRAWS else min(round(4 * DRAWS / worth), 40)):
        jumps = (random.permutation(points) - random.permutation(points)) * 10 ** random.uniform(
            -1, 0.2, (DRAWS, 1)
        )
        tried = points + jumps + 0.05 * random.standard_normal(points.shape) @ fit.axes
        tried_logs = log_posterior(tried)
        is_taken = tried_logs - logs > np.log(random.random(DRAWS))
        points[is_taken], logs[is_taken] = tried[is_taken], tried_logs[is_taken]
    return points
