"""Reliability-based design: differential evolution outside, inverse FORM inside, and a gradient polish."""

from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache

import numpy as np
from scipy import optimize, special

from meantime.compute.context import CancelledError, RunContext
from meantime.compute.limit_states.form import NoConvergenceError, design_points
from meantime.compute.limit_states.inverse_form import Demand, demands_of, least_margins
from meantime.compute.limit_states.rating import NOTABLE_GAP, extended
from meantime.compute.limit_states.system import System
from meantime.compute.limit_states.varying import rating_at, varied_system
from meantime.compute.optimisation.figures import tree_of
from meantime.compute.results.result import Cell, Curve, Measure, Plot, Proposal, Result, Table
from meantime.models.errors import MeantimeError, listed, quoted
from meantime.models.expressions.evaluation import Scope
from meantime.models.limit_states.studies import DesignStudy
from meantime.models.project import Project

_METHOD = "differential evolution with inverse FORM"
_PROGRESS = Plot(title="Progress", x_label="Generation", y_label="Cost", panel="optimisation")
_ROUGH, _FINE = (
    0.03,
    1e-3,
)  # inverse FORM's last step, as a share of the target; the margin's error is its square
_AGREED = 0.005  # the spread of the population's costs at which the polish takes over
_STEP = 1e-7  # of each range
_SPARE = 1e-7  # of a margin's scale, so that rounding leaves the design on the safe side
_SHORT = 0.001  # by this much an index may miss the target
_MOST_REPAIRS = 6
_HALVINGS = 6
_MOST_EXCHANGES = 40
_HUGE = 1e100


class _Search:
    """A design is a point of the unit cube."""

    def __init__(self, study: DesignStudy, system: System, scope: Scope, context: RunContext) -> None:
        self.study, self.system, self.context = study, system, context
        self.names, self.target = [each.name for each in study.ranges], scope(study.target)
        self.bounds = np.array([each.bounds(scope) for each in study.ranges])
        self._is_log = np.array([each.logarithmic for each in study.ranges])
        self._population, self._generations = int(scope(study.population)), int(scope(study.generations))
        self._cost, self.demands = tree_of(system.study.cost or 0.0), demands_of(system)
        self.history: list[float] = []

    def values(self, points: np.ndarray) -> np.ndarray:
        low, high = self.bounds.T
        ratio = np.divide(high, low, out=np.ones_like(low), where=self._is_log)
        return np.where(self._is_log, low * ratio**points, low + points * (high - low))

    def design(self, points: np.ndarray) -> dict[str, np.ndarray]:
        return dict(zip(self.names, np.moveaxis(self.values(points), -1, 0), strict=True))

    def costs(self, points: np.ndarray) -> np.ndarray:
        costs = self.system.values([self._cost], self.design(points))[0]
        return np.where(np.isfinite(costs), costs, _HUGE)

    def margins(self, points: np.ndarray, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
        size, parts = max(self.system.batch // len(self.demands), 1), []
        for first in range(0, len(points), size):
            designs = self.values(points[first : first + size])
            parts.append(
                least_margins(self.system, self.demands, self.names, designs, self.target, tolerance)
            )
        least, scores = (np.concatenate(each, axis=1) for each in zip(*parts, strict=True))
        return np.clip(least, -_HUGE, _HUGE), scores

    def is_reliable(self, point: np.ndarray) -> bool:
        return bool(np.all(self.margins(point[None], _FINE)[0] >= 0))

    def evolved(self) -> np.ndarray:
        size = len(self.names)

        def margins(points: np.ndarray) -> np.ndarray:
            found = self.margins(points.T.reshape(-1, size), _ROUGH)[0]
            return found if points.ndim == 2 else found[:, 0]

        def tell(intermediate_result: optimize.OptimizeResult) -> bool:
            self.history.append(intermediate_result.fun if intermediate_result.fun < _HUGE else np.nan)
            done = len(self.history)
            self.context.report(0.9 * done / self._generations, f"Generation {done}", self.preview)
            return self.context.is_cancelled

        return optimize.differential_evolution(
            lambda points: self.costs(points.T),
            [(0, 1)] * size,
            constraints=optimize.NonlinearConstraint(margins, 0, np.inf),
            popsize=self._population,
            maxiter=self._generations,
            tol=_AGREED,
            recombination=0.9,
            rng=self.context.seed_or(self.study.seed),
            callback=tell,
            polish=False,
            vectorized=True,
            updating="deferred",
        ).x

    def _linearised(self, point: np.ndarray, cases: list[Demand]) -> tuple[np.ndarray, np.ndarray]:
        """The cost and then each case's margin at its own scores, and their gradients."""
        self.context.raise_if_cancelled()
        steps = np.where(point < 0.5, _STEP, -_STEP)
        points = point + np.eye(len(point) + 1, len(point), -1) * steps
        margins, scores = (
            list(dict.fromkeys(case.margin for case in cases)),
            np.array([case.start for case in cases]),
        )
        every = self.system.values(margins, self.design(points[None]), scores[:, None], is_nearby=True)
        own = every[[margins.index(case.margin) for case in cases], np.arange(len(cases))]
        values = np.vstack([self.costs(points), np.nan_to_num(own, nan=-_HUGE).clip(-_HUGE, _HUGE)])
        return values[:, 0], (values[:, 1:] - values[:, :1]) / steps

    @np.errstate(all="ignore")
    def _cheapest(self, point: np.ndarray, cases: list[Demand]) -> np.ndarray:
        """The nearby design of least cost that survives these cases."""
        scale = np.linalg.norm(self._linearised(point, cases)[1], axis=1)
        scale[scale == 0] = 1

        @lru_cache(maxsize=1)
        def at(*trial: float) -> tuple[np.ndarray, np.ndarray]:
            values, gradients = self._linearised(np.array(trial), cases)
            return values / scale, gradients / scale[:, None]

        return optimize.minimize(
            lambda x: at(*x)[0][0],
            point,
            jac=lambda x: at(*x)[1][0],
            method="SLSQP",
            bounds=optimize.Bounds(0, 1),
            constraints={
                "type": "ineq",
                "fun": lambda x: at(*x)[0][1:] - _SPARE,
                "jac": lambda x: at(*x)[1][1:],
            },
            options={"maxiter": 100, "ftol": _SPARE / 10},
        ).x

    def polished(self, start: np.ndarray) -> np.ndarray:
        """Gathers worst points until a design that survives them all is reliable.

        The least margin has a kink wherever the worst point leaps, on which a plain gradient search stalls.
        """
        point, cases = start, list[Demand]()
        for step in range(_MOST_EXCHANGES):
            least, scores = (each[:, 0] for each in self.margins(point[None], _FINE))
            if step and np.all(least >= 0):
                return start if self.costs(start) < self.costs(point) and self.is_reliable(start) else point
            cases += [
                demand._replace(start=worst)
                for demand, margin, worst in zip(self.demands, least, scores, strict=True)
                if margin < 0 or not step
            ]
            point = self._cheapest(point, cases)
            if np.any(self._linearised(point, cases)[0][1:] < 0):
                break
        return start

    def relaxed(self, point: np.ndarray) -> np.ndarray:
        """Forgets all worst points but those reached from the medians, as far as inverse FORM then allows."""
        scores = self.margins(point[None], _FINE)[1][:, 0]
        cases = [demand._replace(start=worst) for demand, worst in zip(self.demands, scores, strict=True)]
        step = self._cheapest(point, cases) - point
        for _ in range(_HALVINGS):
            trial = np.clip(point + step, 0, 1)
            if self.costs(trial) < self.costs(point) and self.is_reliable(trial):
                point = trial
            step /= 2
        return point

    def finished(self, point: np.ndarray) -> np.ndarray:
        if self.study.worst_points == "one-a-limit":
            return self.relaxed(self.polished(point))
        for _ in range(_MOST_REPAIRS):
            point = self.polished(point)
            if not self.is_reliable(point) or not (missed := list(self.missed(point))):
                break
            self.demands += missed
        return point

    def missed(self, point: np.ndarray) -> Iterator[Demand]:
        """Ways to fail that lie within the target, and that inverse FORM did not reach from its starts."""
        for demand in demands_of(self.system) if self.system.variables else ():
            with suppress(NoConvergenceError):  # the rating tells of it
                found = design_points(self.system, demand.margin, self.design(point), self.context)
                if found and 0 < found[0].beta < self.target - _SHORT:
                    yield demand._replace(start=found[0].scores)

    def preview(self) -> Result:
        costs = np.array(self.history)
        result = Result(method=_METHOD, seed=self.context.seed_or(self.study.seed))
        if len(known := np.flatnonzero(~np.isnan(costs))):
            result.measures["cost"] = Measure(
                value=costs[-1], label="Cost", headline=True, remark="best found", digits=5
            )
        result.curves["progress"] = Curve(
            label="Cheapest reliable design", plot=_PROGRESS, x=known + 1, y=costs[known], style="steps"
        )
        return result


def run_design(project: Project, study: DesignStudy, context: RunContext) -> Result:
    search = _Search(study, *varied_system(project, study, context), context)
    point, rating = search.evolved(), None
    with suppress(CancelledError):
        context.raise_if_cancelled()
        context.report(0.9, "Polishing")
        point = search.finished(point)
        _require_reliable(search, point)
        values = {name: float(value) for name, value in search.design(point).items()}
        rating = rating_at(project, search.system, values, context.stage(9, 10, "Checking"))
    if rating is None and np.isnan(search.history[-1]):
        raise CancelledError
    search.history.append(float(search.costs(point)))
    return _report(search, point, rating)


def _require_reliable(search: _Search, point: np.ndarray) -> None:
    least = search.margins(point[None], _FINE)[0][:, 0]
    failing = [demand.limit for demand, margin in zip(search.demands, least, strict=True) if margin < 0]
    if search.costs(point) == _HUGE:
        raise MeantimeError(f"{search.system.where}, Cost: the formula has no value within the ranges")
    if failing:
        raise MeantimeError(
            f"Study {quoted(search.study.name)}: no design was found that reaches the index {search.target:g}; "
            f"the closest misses it for {listed(sorted({*failing}))}. "
            "Widen the ranges, lower the target or allow more generations"
        )


def _report(search: _Search, point: np.ndarray, rating: Result | None) -> Result:
    result, values = search.preview(), {name: float(value) for name, value in search.design(point).items()}
    rows: list[list[Cell]] = []
    for (name, value), place, (low, high) in zip(values.items(), point, search.bounds.tolist(), strict=True):
        headline = len(values) <= 4
        result.measures[f"best.{name}"] = Measure(
            value=value, label=name, headline=headline, remark="best found", digits=5
        )
        rows.append([name, value, low, high, "" if 1e-6 < place < 1 - 1e-6 else "at its bound"])
    columns = ["Parameter", "Best", "From", "To", "Remark"]
    result.tables["design"] = Table(label="Design", columns=columns, rows=rows, panel="optimisation")
    result.proposals.append(Proposal(label="Use this design", parameters=values))
    if rating is None:
        result.warnings.append("Cancelled: this design is the best so far, and sampling has not checked it.")
        return result
    # A missed target comes first, since the window shows only the first two warnings.
    extended(result, rating).warnings[:0] = _missed_targets(search, rating)
    result.warnings.extend(_nearer_points(search, rating))
    return result.model_copy(update={"samples": rating.samples})


def _targeted_limits(search: _Search) -> list[str]:
    return list(search.system.margins) if search.system.variables and search.target else []


def _nearer_points(search: _Search, rating: Result) -> Iterator[str]:
    for name in _targeted_limits(search):
        index = rating.measures.get(f"beta.{name}")
        if index and index.value < search.target - 5 * _SHORT:
            yield (
                f"Limit {quoted(name)} has a nearer design point than inverse FORM reached, "
                f"so its index by FORM is only {index.value:.2f}."
            )


def _missed_targets(search: _Search, rating: Result) -> Iterator[str]:
    allowed = special.ndtr(-search.target)
    for name in _targeted_limits(search):
        chance = rating.measures[f"probability.{name}"]
        if (chance.low or 0) > allowed and chance.value > special.ndtr(NOTABLE_GAP - search.target):
            yield (
                f"Limit {quoted(name)} misses the target: sampling gives it the probability {chance.value:.2g}, "
                f"where the index {search.target:g} allows {allowed:.3g}. Raise the target to make up for it."
            )
