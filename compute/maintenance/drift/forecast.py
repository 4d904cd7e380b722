"""The band of all trends that fit the readings, from the last reading on.

Each trend is a polynomial in a rising function of time. Beyond the last reading, one such polynomial is then the
highest at all times, and one the lowest (Karlin's theorem on Chebyshev systems), so two programs give the whole band.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

DEGREES = {"line": 1, "parabola": 2, "cubic": 3, "square-root": 1}


@dataclass(frozen=True)
class Clock:
    """Turns times into places that run from −1 at the first reading to 1 at the last."""

    trend: str
    first: float
    last: float

    @property
    def _power(self) -> float:
        return 0.5 if self.trend == "square-root" else 1.0

    @property
    def _ends(self) -> tuple[float, float]:
        return self.first**self._power, self.last**self._power

    def place(self, time: np.ndarray | float) -> np.ndarray:
        low, high = self._ends
        return 2 * (np.power(time, self._power) - low) / (high - low) - 1

    def time(self, place: float) -> float:
        low, high = self._ends
        return self.last if place == 1 else (low + (place + 1) * (high - low) / 2) ** (1 / self._power)

    def terms(self, time: np.ndarray | float) -> np.ndarray:
        return np.power.outer(self.place(time), np.arange(DEGREES[self.trend] + 1))

    def in_time(self, coefficients: np.ndarray) -> list[float]:
        """The coefficients of the powers of the time, or of its square root."""
        converted = Polynomial(coefficients, domain=self._ends).convert().coef
        return np.pad(converted, (0, len(coefficients) - len(converted))).tolist()

    def first_reaching(self, coefficients: np.ndarray, limit: float) -> float:
        """The first time from the last reading on at which a trend is at or above a limit."""
        excess = Polynomial(coefficients) - limit
        if excess(1) >= 0:
            return self.last
        roots = excess.trim(1e-13 * np.abs(excess.coef).max()).roots()
        places = [root.real for root in roots.tolist() if root.real >= 1 - 1e-12 and abs(root.imag) < 1e-7]
        return self.time(max(min(places), 1)) if places else math.inf
