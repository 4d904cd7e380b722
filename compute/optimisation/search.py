"""What all methods of search share: it judges each design once, keeps the best, and shows how the search goes."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from meantime.compute.context import RunContext
from meantime.compute.optimisation.space import Space
from meantime.compute.optimisation.trials import failure_warnings, values_text
from meantime.compute.results.result import Cell, Curve, Measure, Plot, Proposal, Result, Table
from meantime.models.errors import MeantimeError

_MOST_ROWS, _MOST_DOTS = 2000, 5000
_HOPELESS_RUNS = 100  # if so many fail before one succeeds


@dataclass
class Verdict:
    costs: tuple[float, ...] = ()  # to be made small
    excesses: tuple[float, ...] = ()  # by constraint, above 0 where it is broken
    failure: str = ""
    evidence: Any = None  # what the judge wants to keep

    @property
    def violation(self) -> float:
        return math.inf if self.failure else sum(max(each, 0.0) for each in self.excesses)

    @property
    def rank(self) -> tuple[float, float]:
        """Feasible designs come first, and then those that are nearest to it."""
        return self.violation, math.inf if self.failure else self.costs[0]


@dataclass
class Candidate:
    values: dict[str, float]
    point: np.ndarray
    generation: int
    verdict: Verdict


@dataclass
class Aims:
    labels: list[str]
    signs: list[float]  # -1 for an objective to be made large
    constraints: list[str] = field(default_factory=list)


Judge = Callable[[list[dict[str, float]]], Iterator[Verdict]]


class Search:
    def __init__(self, space: Space, aims: Aims, judge: Judge, generations: int, context: RunContext) -> None:
        self.space, self.aims, self._judge = space, aims, judge
        self.most_generations, self.context = generations, context
        self.tried: dict[tuple[float, ...], Candidate] = {}
        self.best: Candidate | None = None
        self.populations: list[list[Candidate]] = []
        self.method, self.has_converged = "", False
        self._leaders: list[Candidate] = []  # by generation

    def assess(self, points: np.ndarray) -> list[Candidate]:
        keys = list(map(self.space.values, points))
        new = [key for key in dict.fromkeys(keys) if key not in self.tried]
        designs = [dict(zip(self.space.names, key, strict=True)) for key in new]
        for key, values, verdict in zip(new, designs, self._judge(designs), strict=False):
            self._keep(key, Candidate(values, self.space.point(key), len(self.populations), verdict))
        self.context.raise_if_cancelled()
        if len(self.tried) >= _HOPELESS_RUNS:
            self.require_success()
        return [self.tried[key] for key in keys]

    def _keep(self, key: tuple[float, ...], candidate: Candidate) -> None:
        self.tried[key] = candidate
        if not candidate.verdict.failure and (
            self.best is None or candidate.verdict.rank < self.best.verdict.rank
        ):
            self.best = candidate
        done = len(self.populations)
        text = f"Generation {done}, {len(self.tried):,} designs"
        if self.best is not None:
            best = self.shown(self.best)[0]
            text += ", none feasible yet" if self.best.verdict.violation else f", best {best:.6g}"
        self.context.report(min(done / self.most_generations, 1), text, self.preview if self.best else None)

    def require_success(self) -> Candidate:
        if self.best is None:
            self.context.raise_if_cancelled()
            first = next(iter(self.tried.values()))
            raise MeantimeError(
                f"every run failed; with {values_text(first.values)}: {first.verdict.failure}"
            )
        return self.best

    def end_generation(self, points: np.ndarray, tolerance: float = 0.0) -> bool:
        """Whether the population has gathered at one design."""
        self.populations.append(population := self.assess(points))
        self._leaders.append(self.best or population[0])
        spread = np.ptp([each.point for each in population], axis=0).max()
        self.has_converged |= bool(len(population) > 1 and spread <= tolerance)
        return self.has_converged

    def shown(self, candidate: Candidate) -> list[float]:
        """Its objectives as the user stated them."""
        return [sign * cost for sign, cost in zip(self.aims.signs, candidate.verdict.costs, strict=True)]

    def feasible(self) -> list[Candidate]:
        return [each for each in self.tried.values() if each.verdict.violation == 0]

    def front(self) -> list[Candidate]:
        """The feasible designs that no other beats in both objectives."""
        front: list[Candidate] = []
        for each in sorted(self.feasible(), key=lambda each: each.verdict.costs):
            if not front or each.verdict.costs[1] < front[-1].verdict.costs[1]:
                front.append(each)
        return front

    def warnings(self) -> list[str]:
        failures = [
            (each.values, each.verdict.failure) for each in self.tried.values() if each.verdict.failure
        ]
        return failure_warnings(failures, len(self.tried))

    def _progress_curves(self) -> dict[str, Curve]:
        plot = Plot(title="Progress", x_label="Generation", y_label=self.aims.labels[0], panel="optimisation")
        leaders = [[each] for each in [*self._leaders, self.best] if each]
        curves = {}
        for key, groups, style in (("best", leaders, "steps"), ("population", self.populations, "points")):
            dots = [
                (generation, self.shown(each)[0])
                for generation, group in enumerate(groups)
                for each in group
                if each.verdict.violation == 0
            ]
            x, y = np.array(dots[:: 1 + len(dots) // _MOST_DOTS]).reshape(-1, 2).T
            curves[key] = Curve.model_validate(
                {"label": key.capitalize(), "plot": plot, "x": x, "y": y, "style": style}
            )
        return curves

    def _scatter(
        self, plot: Plot, place: Callable[[Candidate], Sequence[float]], best: list[Candidate]
    ) -> dict[str, Curve]:
        """A design stands in the first of its groups only, so that no other dot covers the best."""
        feasible = self.feasible()
        groups = {
            "Front" if len(self.aims.signs) > 1 else "Best": best,
            "Population": [
                each for group in self.populations[-1:] for each in group if each.verdict.violation == 0
            ],
            "Tried": feasible[:: 1 + len(feasible) // _MOST_DOTS],
        }
        curves, drawn = {}, set[int]()
        for label, group in groups.items():
            x, y = np.array([place(each) for each in group if id(each) not in drawn]).reshape(-1, 2).T
            drawn.update(map(id, group))
            curves[f"{plot.title}.{label}".lower()] = Curve(label=label, plot=plot, x=x, y=y, style="points")
        return curves

    def _designs(self, best: list[Candidate]) -> dict[str, Curve]:
        """In the plane of the first two variables, or of the only one and the objective."""
        names, logarithmic = self.space.names, [*self.space.is_logarithmic, False]
        plot = Plot(
            title="Designs",
            x_label=names[0],
            y_label=[*names, self.aims.labels[0]][1],
            log_x=logarithmic[0],
            log_y=logarithmic[1],
            panel="optimisation",
        )
        return self._scatter(plot, lambda each: [*each.values.values(), *self.shown(each)][:2], best)

    def _table(self) -> Table:
        rows: list[list[Cell]] = []
        ranked = sorted(self.tried.values(), key=lambda each: each.verdict.rank)
        failed = [each for each in ranked[_MOST_ROWS:] if each.verdict.failure]
        for each in ranked[:_MOST_ROWS] + failed[:_MOST_ROWS]:
            verdict = each.verdict
            broken = [
                name
                for name, excess in zip(self.aims.constraints, verdict.excesses, strict=False)
                if excess > 0
            ]
            state = (
                f"failed: {verdict.failure}"
                if verdict.failure
                else f"breaks {', '.join(broken)}"
                if broken
                else ""
            )
            figures: Sequence[Cell] = [None] * len(self.aims.signs) if verdict.failure else self.shown(each)
            rows.append([*each.values.values(), *figures, each.generation, state])
        columns = [*self.space.names, *self.aims.labels, "Generation", "State"]
        return Table(
            label="Candidates", columns=columns, rows=rows, panel="optimisation", parameters=self.space.names
        )

    def picture(self) -> Result:
        """The search itself, without the figures of its winner."""
        assert self.best is not None
        curves, best = self._progress_curves(), [self.best] * (self.best.verdict.violation == 0)
        if len(labels := self.aims.labels) > 1:
            best = self.front()
            heights = [self.shown(each)[1] for each in best] or [0.0]
            is_steep = max(heights) > 100 * min(heights) > 0
            plot = Plot(
                title="Front", x_label=labels[0], y_label=labels[1], log_y=is_steep, panel="optimisation"
            )
            curves = self._scatter(plot, self.shown, best) | curves
        return Result(
            method=f"{self.method}, {len(self.tried):,} designs",
            curves=curves | self._designs(best),
            tables={"candidates": self._table()},
        )

    def preview(self) -> Result:
        assert self.best is not None
        result = self.picture()
        if self.best.verdict.violation == 0 and len(self.aims.labels) == 1:
            value, label = self.shown(self.best)[0], self.aims.labels[0]
            result.measures["objective"] = Measure(
                value=value, label=label, headline=True, remark="best so far", digits=6
            )
            result.measures.update(design_measures(self.best.values))
        return result


def design_measures(values: dict[str, float]) -> dict[str, Measure]:
    return {
        f"best.{name}": Measure(
            value=value, label=name, headline=len(values) <= 7, remark="best found", digits=6
        )
        for name, value in values.items()
    }


def proposal_of(values: dict[str, float]) -> Proposal:
    return Proposal(label="Apply the best values", parameters=values)
