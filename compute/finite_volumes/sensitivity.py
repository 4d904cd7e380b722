"""The sensitivity study: derivatives and importance factors, after Eymard, Mercier, Prignet and Roussignol."""

import math

import numpy as np

from meantime.compute.context import RunContext
from meantime.compute.finite_volumes.ages import ShapeChangedError
from meantime.compute.finite_volumes.derivatives import Derivatives
from meantime.compute.finite_volumes.figures import Figure, Solution
from meantime.compute.finite_volumes.problem import BYTES_PER_CELL, Problem, lost_share
from meantime.compute.finite_volumes.refinement import (
    Attempt,
    claimed,
    extrapolated,
    is_worth_refining,
    origin,
    refine,
)
from meantime.compute.finite_volumes.study import measure_of
from meantime.compute.results.result import Cell, Curve, Measure, Result, Table
from meantime.compute.results.tornado import MOST_BARS, tornado
from meantime.models.checks import require_sound
from meantime.models.dependencies import needed_by
from meantime.models.errors import MeantimeError, listed, quoted
from meantime.models.finite_volumes.studies import SensitivityStudy
from meantime.models.project import Project

POINTS = 41
_NUDGE = 1e-5  # of a parameter, to differentiate the scheme's coefficients
_NOISE = 1e-8  # of an importance factor, for the largest
_MINOR = 1e-4  # likewise: a factor below it need only be within the tolerance of that


def _figure(problem: Problem, study: SensitivityStudy) -> Figure:
    figures = {figure.name: figure for figure in problem.figures}
    if study.measure is not None and study.measure not in figures:
        raise MeantimeError(
            f"Study {quoted(study.name)}: there is no measure {quoted(study.measure)}; it has "
            f"{listed(list(figures), 12)}"
        )
    return figures[study.measure] if study.measure else problem.figures[0]


def _nudged(project: Project, study: SensitivityStudy, name: str, value: float) -> dict[float, Problem]:
    """By the relative change, for each side on which the project is sound."""
    sides = {}
    for nudge in (-_NUDGE, _NUDGE) if value else ():
        try:
            changed = project.with_parameters({name: value * (1 + nudge)})
            require_sound(changed, ("studies", study.name), study)
            sides[nudge] = Problem(changed, study, POINTS)
        except MeantimeError:
            continue
    return sides


class _Run:
    def __init__(
        self, project: Project, problem: Problem, study: SensitivityStudy, context: RunContext
    ) -> None:
        self.problem, self.figure, scope = problem, _figure(problem, study), project.scope()
        used = needed_by(project, study)
        self.values = {name: scope(name) for name in scope.names if ("parameters", name) in used}
        if not self.values:
            raise MeantimeError(f"Study {quoted(study.name)}: its model uses no parameter")
        self.sides = {name: _nudged(project, study, name, value) for name, value in self.values.items()}
        self.mesh = problem.mesh(context)
        self.by_level: list[np.ndarray] = []  # the figure, then p × its derivative for each parameter
        self.finest: Solution | None = None

    def solve(self, level: int, context: RunContext) -> None:
        kept_bytes = 8 * level * (len(self.problem.timeline.times) - 1)
        self.mesh.most_cells = self.problem.megabytes * 1e6 / (BYTES_PER_CELL + kept_bytes)
        derivatives = Derivatives(self.problem, self.mesh, level, self.figure, context)
        self.by_level.append(
            np.array([derivatives.value, *(self._slope(derivatives, name) for name in self.values)])
        )
        self.finest = derivatives.solution

    def _slope(self, derivatives: Derivatives, name: str) -> float:
        try:
            slopes = [derivatives.change(changed) / nudge for nudge, changed in self.sides[name].items()]
        except ShapeChangedError:
            return math.nan
        slopes = [each for each in slopes if not math.isnan(each)]
        if not slopes or np.ptp(slopes) > max(np.abs(slopes).max() / 2, 1e-6 * abs(derivatives.value)):
            return math.nan  # a corner or a jump
        return float(np.mean(slopes))

    def attempt(self) -> Attempt:
        assert self.finest is not None
        problem, figure = self.problem, self.figure
        (value, *slopes), (error, *errors) = (
            each.tolist() for each in extrapolated(self.by_level, problem.has_fronts)
        )
        lost, warnings = problem.lost_mass(self.finest)
        if not abs(value) > error:
            warnings.append(f"{figure.name} cannot be told from 0, so its importance factors mean little.")
        method = f"adjoint of implicit finite volumes, {origin(len(self.by_level), self.finest.cells)}"
        result = Result(method=method, warnings=warnings + problem.warnings())
        error = claimed(error, problem.allowed_error(figure, value), [each[0] for each in self.by_level])
        result.measures[figure.name] = measure_of(
            figure, value, error + lost_share(figure, self.finest, lost, value)
        )
        shortfalls = [figure.name] * (error > problem.allowed_error(figure, value))
        known = {
            name: each
            for name, *each in zip(self.values, slopes, errors, strict=True)
            if not math.isnan(each[0])
        }
        largest, rows = max((abs(each[0]) for each in known.values()), default=0.0), list[list[Cell]]()
        for name, (slope, doubt) in sorted(known.items(), key=lambda item: -abs(item[1][0])):
            shortfalls += [name] * (
                doubt > problem.tolerance * max(abs(slope), _MINOR * largest, 1e-7 * abs(value))
            )
            doubt += _NOISE * largest
            factor, derivative = float(np.divide(slope, value)), slope / self.values[name]
            factor_error = float(np.divide(doubt + abs(factor) * error, abs(value)))
            result.measures[f"importance.{name}"] = _measure(factor, factor_error, f"Importance of {name}")
            result.measures[f"derivative.{name}"] = _measure(
                derivative, doubt / abs(self.values[name]), f"Derivative by {name}"
            )
            rows.append([name, self.values[name], factor, factor_error, derivative])
        columns = ["Parameter", "Value", "Importance factor", "Its error", "Derivative"]
        result.tables["importance"] = Table(label="Importance", columns=columns, rows=rows)
        result.curves.update(_tornado(rows[:MOST_BARS], figure))
        if left_out := [name for name in self.values if name not in known]:
            result.warnings.append(
                f"No derivative for: {', '.join(left_out)}. Such a parameter is 0, or the figure has a corner or a "
                "jump there, or it shifts a threshold that the mesh cannot follow."
            )
        return Attempt(
            result, shortfalls, bool(shortfalls) and is_worth_refining(value, error, len(self.by_level))
        )


def _measure(value: float, error: float, label: str) -> Measure:
    return Measure(value=value, low=value - error, high=value + error, label=label)


def _tornado(rows: list[list[Cell]], figure: Figure) -> dict[str, Curve]:
    factors = np.array([row[2] for row in rows], float)
    sides = {"raised": ("Parameter raised", factors), "lowered": ("Parameter lowered", -factors)}
    return tornado(
        [str(row[0]) for row in rows], f"Change in {figure.name} (%) for 1 % of the parameter", sides
    )


def run_sensitivity(project: Project, study: SensitivityStudy, context: RunContext) -> Result:
    problem = Problem(project, study, POINTS)
    with problem.solving():
        run = _Run(project, problem, study, context)
        return refine(run.solve, run.attempt, context)
