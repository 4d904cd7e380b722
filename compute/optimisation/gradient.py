"""Sequential quadratic programming over the continuous variables."""

from collections.abc import Callable

import numpy as np
from scipy import optimize

from meantime.compute.optimisation.search import Candidate, Search, Verdict

# The verdicts at designs very near a candidate, by the adjoint; None where it does not tell.
Adjoint = Callable[[Candidate, list[dict[str, float]]], list[Verdict | None]]

_MARGIN = 1e-8  # inside each constraint, so that the end is feasible in spite of rounding
_ADJOINT_NUDGE = 1e-6
_PENALTY = 1e6  # for a failed run, in sizes of the objective


class _Descent:
    def __init__(self, search: Search, start: Candidate, nudge: float, adjoint: Adjoint | None) -> None:
        self.search, self.start, self._nudge, self._adjoint = search, start, nudge, adjoint
        self.free = np.flatnonzero(search.space.is_continuous)
        self._slopes: dict[bytes, np.ndarray] = {}

    def point(self, shares: np.ndarray) -> np.ndarray:
        point = self.start.point.copy()
        point[self.free] = np.clip(shares, 0, 1)
        return point

    def figures(self, shares: np.ndarray) -> np.ndarray:
        """The cost, then the excesses; NaN if the run fails."""
        return self._row(self.search.assess(self.point(shares)[None])[0].verdict)

    def _row(self, verdict: Verdict | None) -> np.ndarray:
        if verdict is None or verdict.failure:
            return np.full(1 + len(self.start.verdict.excesses), np.nan)
        return np.array([verdict.costs[0], *verdict.excesses])

    def slopes(self, shares: np.ndarray) -> np.ndarray:
        """A row for each variable."""
        if (key := shares.tobytes()) not in self._slopes:
            rows = self._by_adjoint(shares)
            unknown = np.flatnonzero(np.isnan(rows).any(1))
            rows[unknown] = self._by_differences(shares, unknown)
            self._slopes[key] = np.nan_to_num(rows)
        return self._slopes[key]

    def _by_adjoint(self, shares: np.ndarray) -> np.ndarray:
        space, (here,) = self.search.space, self.search.assess(self.point(shares)[None])
        nudges = np.where(shares > 0.5, -_ADJOINT_NUDGE, _ADJOINT_NUDGE)
        near = [
            dict(zip(space.names, space.values(self.point(each)), strict=True))
            for each in shares + np.diag(nudges)
        ]
        verdicts = (
            self._adjoint(here, near) if self._adjoint and not here.verdict.failure else [None] * len(near)
        )
        return (np.array(list(map(self._row, verdicts))) - self._row(here.verdict)) / nudges[:, None]

    def _by_differences(self, shares: np.ndarray, variables: np.ndarray) -> np.ndarray:
        """Central, except at a bound or beside a run that fails."""
        here, steps = self.figures(shares), self._nudge * np.eye(len(shares))[variables]
        sides = np.clip([shares - steps, shares + steps], 0, 1)
        found = self.search.assess(np.array([self.point(each) for each in sides.reshape(-1, len(shares))]))
        rows = np.array([self._row(each.verdict) for each in found]).reshape(2, len(variables), len(here))
        failed = np.isnan(rows).any(2, keepdims=True)
        rows, sides = np.where(failed, here, rows), np.where(failed, shares, sides)
        return (rows[1] - rows[0]) / np.maximum((sides[1] - sides[0]).sum(1, keepdims=True), 1e-300)


def descend(
    search: Search, start: Candidate, steps: int, is_rough: bool, adjoint: Adjoint | None = None
) -> bool:
    """Whether it ended at an optimum. Rough figures, simulated or from a mesh, get wide differences."""
    descent = _Descent(search, start, 2e-2 if is_rough else 1e-5, adjoint)
    first = start.point[descent.free]
    if start.verdict.failure or not len(first):
        return False
    # By its slope, so that an objective close to 1, or in millions, is followed as far as any other.
    size = float(np.abs(descent.slopes(first)[:, 0]).max()) or abs(start.verdict.costs[0]) or 1.0
    size = max(size, 1e-6 * abs(start.verdict.costs[0]))

    def cost(shares: np.ndarray) -> float:
        return float(
            np.nan_to_num((descent.figures(shares)[0] - start.verdict.costs[0]) / size, nan=_PENALTY)
        )

    def end_step(shares: np.ndarray) -> None:
        search.end_generation(descent.point(shares)[None])

    room = {
        "type": "ineq",
        "fun": lambda shares: np.nan_to_num(-descent.figures(shares)[1:] - _MARGIN, nan=-1.0),
        "jac": lambda shares: -descent.slopes(shares)[:, 1:].T,
    }
    ending = optimize.minimize(
        cost,
        first,
        jac=lambda shares: descent.slopes(shares)[:, 0] / size,
        method="SLSQP",
        bounds=[(0, 1)] * len(first),
        constraints=[room] if start.verdict.excesses else [],
        callback=end_step,
        options={"maxiter": steps, "ftol": 1e-5 if is_rough else 1e-10},
    )
    return bool(ending.success)
