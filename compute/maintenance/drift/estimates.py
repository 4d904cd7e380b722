"""Trends that are linear in their coefficients, from readings with bounded errors."""

from typing import NamedTuple

import numpy as np
from scipy import optimize

from meantime.models.errors import MeantimeError

MOST_READINGS_FOR_CORNERS = 16


class Readings(NamedTuple):
    terms: np.ndarray  # the trend's, a row for each reading
    values: np.ndarray
    bounds: np.ndarray

    def least_squares(self, errors: np.ndarray | float = 0.0) -> np.ndarray:
        return np.linalg.lstsq(self.terms, self.values - errors)[0]

    def worst_loss(self, coefficients: np.ndarray) -> float:
        """The largest sum of squared misses from the true values."""
        return float(((np.abs(self.values - self.terms @ coefficients) + self.bounds) ** 2).sum())

    def _standard(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The misses of least squares and the bounds, near 1 in size; and a basis of the trends."""
        size = self.bounds.max()
        misses = self.values - self.terms @ self.least_squares()
        return misses / size, self.bounds / size, np.linalg.qr(self.terms)[0]

    def minimax(self) -> np.ndarray:
        """The trend with the least worst loss, through the dual problem: a smooth one in the box of errors."""
        misses, bounds, basis = self._standard()

        def loss(errors: np.ndarray) -> tuple[float, np.ndarray]:
            along = basis.T @ errors
            return along @ along / 2 + misses @ errors, basis @ along + misses

        box, options = optimize.Bounds(-bounds, bounds), {"ftol": 0, "gtol": 1e-11, "maxiter": 5000}
        found = optimize.minimize(loss, 0 * bounds, jac=True, method="L-BFGS-B", bounds=box, options=options)
        return self.least_squares(found.x * self.bounds.max())

    def worst_errors(self) -> tuple[np.ndarray, float]:
        """Those that make the misses of least squares largest, and that loss. It is at a corner of their box."""
        misses, bounds, basis = self._standard()
        count = len(bounds)
        signs = 1 - 2 * (np.arange(1 << count)[:, None] >> np.arange(count) & 1)
        corrected = misses - signs * bounds
        losses = (corrected**2).sum(1) - ((corrected @ basis) ** 2).sum(1)
        return signs[losses.argmax()] * self.bounds, float(losses.max() * self.bounds.max() ** 2)

    def _program(self, aim: np.ndarray, stretch: tuple[float, float | None]) -> tuple[np.ndarray, float]:
        """Minimises over the coefficients and a stretch of all bounds, with the trend within each reading's."""
        misses, bounds, _ = self._standard()
        rows, column = self.terms / bounds[:, None], -np.ones((len(bounds), 1))
        found = optimize.linprog(
            aim,
            np.block([[rows, column], [-rows, column]]),
            np.r_[misses / bounds, -misses / bounds],
            bounds=[*[(None, None)] * rows.shape[1], stretch],
        )
        if not found.success:
            raise MeantimeError(
                "The readings do not determine this trend; spread them out, or use a simpler one"
            )
        return self.least_squares() + found.x[:-1] * self.bounds.max(), float(found.x[-1])

    def tightest(self) -> tuple[np.ndarray, float]:
        """The trend that needs the least share of the error bounds, and that share."""
        return self._program(np.r_[np.zeros(self.terms.shape[1]), 1], (0, None))

    def extreme(self, terms: np.ndarray) -> np.ndarray:
        """The trend, among all that fit the readings, that is highest where the terms are these."""
        return self._program(np.r_[-terms, 0], (1, 1))[0]
