"""The particle, ensemble Kalman and Kalman filters, each for many independent runs at once.

Readings have the axes sensor and run, and are NaN where a sensor has none in any run.
"""

from collections.abc import Callable

import numpy as np

from meantime.compute.monitoring.dynamics import Dynamics
from meantime.compute.sampling.intervals import Z

_RESAMPLE_BELOW = 2 / 3


class Filter:
    title: str

    def __init__(self, dynamics: Dynamics, runs: int, size: int, random: np.random.Generator) -> None:
        self.dynamics, self.size, self.random = dynamics, size, random

    def move(self, start: float, end: float) -> None:
        raise NotImplementedError

    def update(self, readings: np.ndarray, time: float) -> np.ndarray:
        """Returns by how many deviations each reading missed its forecast."""
        raise NotImplementedError

    def means(self) -> np.ndarray:
        """By variable and run."""
        raise NotImplementedError

    def summary(self) -> np.ndarray:
        """Of the first run, by variable: the mean, the deviation and the ends of the 95 % interval."""
        raise NotImplementedError

    def samples(self) -> np.ndarray:
        """Of the first run, all equally likely."""
        raise NotImplementedError


class EnsembleFilter(Filter):
    """With perturbed readings. The gain comes from the members' own readings, which need not be linear."""

    title = "ensemble Kalman filter"

    def __init__(self, dynamics: Dynamics, runs: int, size: int, random: np.random.Generator) -> None:
        super().__init__(dynamics, runs, size, random)
        self.states, self.weights = (
            dynamics.first_states((runs, size), random),
            np.full((runs, size), 1 / size),
        )

    def move(self, start: float, end: float) -> None:
        self.states = self.dynamics.moved(self.states, start, end, self.random)

    def _forecast(self, readings: np.ndarray, time: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For the sensors that have readings: what each member misses them by, their errors, and the surprises."""
        is_read = ~np.isnan(readings[:, 0])
        misses = readings[is_read, :, None] - self.dynamics.readings(self.states, time)[is_read]
        errors, mean = self.dynamics.errors[is_read, None], (misses * self.weights).sum(2)
        variance = ((misses - mean[..., None]) ** 2 * self.weights).sum(2)
        return misses, errors[..., None], mean / np.sqrt(variance + errors**2)

    def update(self, readings: np.ndarray, time: float) -> np.ndarray:
        misses, errors, surprises = self._forecast(readings, time)
        noise = errors * self.random.standard_normal(misses.shape)
        states, seen, scatter = (
            (each - each.mean(2, keepdims=True)).swapaxes(0, 1) for each in (self.states, -misses, noise)
        )
        pulls = np.linalg.solve(seen @ seen.mT + scatter @ scatter.mT, (misses - noise).swapaxes(0, 1))
        self.states += (states @ seen.mT @ pulls).swapaxes(0, 1)
        return surprises

    def means(self) -> np.ndarray:
        return (self.states * self.weights).sum(2)

    def summary(self) -> np.ndarray:
        states, weights, means = self.states[:, 0], self.weights[0], self.means()[:, 0]
        limits = [
            np.quantile(each, [0.025, 0.975], weights=weights, method="inverted_cdf") for each in states
        ]
        return np.column_stack([means, np.sqrt((states - means[:, None]) ** 2 @ weights), limits])

    def samples(self) -> np.ndarray:
        places = (self.random.random() + np.arange(self.size)) / self.size
        chosen = np.minimum(np.searchsorted(np.cumsum(self.weights[0]), places), self.size - 1)
        return self.states[:, 0, self.random.permutation(chosen)]


class ParticleFilter(EnsembleFilter):
    title = "particle filter"

    @property
    def effective_sizes(self) -> np.ndarray:
        return 1 / (self.weights**2).sum(1)

    def move(self, start: float, end: float) -> None:
        for run in np.flatnonzero(self.effective_sizes < _RESAMPLE_BELOW * self.size):
            chosen = np.repeat(np.arange(self.size), self.random.multinomial(self.size, self.weights[run]))
            self.states[:, run], self.weights[run] = self.states[:, run, chosen], 1 / self.size
        super().move(start, end)

    def update(self, readings: np.ndarray, time: float) -> np.ndarray:
        misses, errors, surprises = self._forecast(readings, time)
        logs = np.log(self.weights) - ((misses / errors) ** 2).sum(0) / 2
        self.weights = np.exp(logs - logs.max(1, keepdims=True))
        self.weights /= self.weights.sum(1, keepdims=True)
        return surprises


class KalmanFilter(Filter):
    title = "Kalman filter"

    def __init__(self, dynamics: Dynamics, runs: int, size: int, random: np.random.Generator) -> None:
        super().__init__(dynamics, runs, size, random)
        self.states, self.covariance = (
            np.tile(dynamics.initial[:, None], runs),
            np.diag(dynamics.deviations**2),
        )

    def _matrix(self, linear: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        lengths = np.abs(self.states[:, 0]) + np.sqrt(np.abs(np.diag(self.covariance)))
        lengths[lengths == 0] = 1
        values = linear(np.column_stack([np.diag(lengths), 0 * lengths]))
        return (values[:, :-1] - values[:, -1:]) / lengths

    def _drift(self, time: float, step: float) -> None:
        change = self._matrix(lambda states: self.dynamics.drifted(states, time, step))
        self.states, self.covariance = (
            self.dynamics.drifted(self.states, time, step),
            change @ self.covariance @ change.T,
        )

    def move(self, start: float, end: float) -> None:
        for time, step in self.dynamics.steps(start, end):
            if self.dynamics.noisy:
                step /= 2
                self._drift(time, step)
                time += step
                self.covariance += np.diag(2 * step * self.dynamics.noises(self.states[:, 0], time) ** 2)
            self._drift(time, step)
        self.dynamics.finite(np.column_stack([self.states, self.covariance]), end)

    def update(self, readings: np.ndarray, time: float) -> np.ndarray:
        is_read = ~np.isnan(readings[:, 0])
        reads = self._matrix(lambda states: self.dynamics.readings(states, time))[is_read]
        misses = (readings - self.dynamics.readings(self.states, time))[is_read]
        errors = np.diag(self.dynamics.errors[is_read] ** 2)
        spread = reads @ self.covariance @ reads.T + errors
        gain = np.linalg.solve(spread, reads @ self.covariance).T
        kept = np.eye(len(gain)) - gain @ reads
        self.states = self.states + gain @ misses
        self.covariance = (
            kept @ self.covariance @ kept.T + gain @ errors @ gain.T
        )  # Joseph's form stays positive
        return misses / np.sqrt(np.diag(spread))[:, None]

    def means(self) -> np.ndarray:
        return self.states

    def summary(self) -> np.ndarray:
        means, deviations = self.states[:, 0], np.sqrt(np.abs(np.diag(self.covariance)))
        return np.column_stack([means, deviations, means - Z * deviations, means + Z * deviations])

    def samples(self) -> np.ndarray:
        means, deviations = self.summary().T[:2, :, None]
        scales = np.where(deviations > 0, deviations, 1.0)  # variables may differ by many powers of ten
        sizes, turn = np.linalg.eigh(self.covariance / scales / scales.T)
        root = deviations * turn * np.sqrt(np.maximum(sizes, 0))
        return means + root @ self.random.standard_normal((len(means), self.size))


FILTERS: dict[str, type[Filter]] = {
    "particle": ParticleFilter,
    "ensemble-kalman": EnsembleFilter,
    "kalman": KalmanFilter,
}
