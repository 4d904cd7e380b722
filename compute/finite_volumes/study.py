"""The finite-volume study."""

import math

import numpy as np

from meantime.compute.context import RunContext
from meantime.compute.finite_volumes.characteristics import CELLS_AT_LEVEL_1, Characteristics, suits
from meantime.compute.finite_volumes.densities import Densities, quantiles
from meantime.compute.finite_volumes.dynamics import Nodes
from meantime.compute.finite_volumes.figures import Figure, Solution, observed
from meantime.compute.finite_volumes.implicit import Stationary
from meantime.compute.finite_volumes.markov import solve_exactly
from meantime.compute.finite_volumes.mesh import Mesh
from meantime.compute.finite_volumes.problem import BYTES_PER_CELL, Problem, lost_share
from meantime.compute.finite_volumes.refinement import (
    LEVELS,
    Attempt,
    claimed,
    extrapolated,
    is_worth_refining,
    origin,
    refine,
)
from meantime.compute.finite_volumes.skeleton import FLOW, TooManyCellsError
from meantime.compute.hybrid.studies import TOP_EVENTS
from meantime.compute.hybrid.totals import label_of
from meantime.compute.results.result import Cell, Curve, Measure, Plot, Result, Table
from meantime.models.finite_volumes.studies import FiniteVolumeStudy
from meantime.models.project import Project

_MOST_JUMPS_IN_A_STEP = 0.5
_STEPS_PER_DENSITY_CELL = 1.6
_POINTS_OF_A_DISTRIBUTION = 400


class _Run:
    def __init__(self, problem: Problem, study: FiniteVolumeStudy, context: RunContext) -> None:
        self.problem, self.study, self.context = problem, study, context
        self.solutions: list[Solution] = []
        self.mesh: Mesh | None = None
        self.nodes: Nodes | None = None
        self.jumps_in_a_step = self.rounding = 0.0

    def result(self) -> Result:
        problem, scheme = self.problem, self.study.scheme
        if scheme == "automatic" and problem.horizon is not None and suits(problem.dynamics):
            self._follow_characteristics(1, self.context)
            self.solutions.clear()
            scheme = "characteristics" if self.jumps_in_a_step <= _MOST_JUMPS_IN_A_STEP else "implicit"
        if scheme == "characteristics":
            return refine(self._follow_characteristics, self._attempt, self.context)
        self.mesh = problem.mesh(self.context)
        return self._exact_result(self.mesh) or refine(self._solve_implicitly, self._attempt, self.context)

    def _follow_characteristics(self, level: int, context: RunContext) -> None:
        problem = self.problem
        if (cells := CELLS_AT_LEVEL_1 * level**2) > problem.most_cells:
            raise TooManyCellsError(cells)
        scheme = Characteristics(problem.dynamics, problem.timeline, level, problem.most_cells, context)
        self._keep(scheme.solution())
        self.jumps_in_a_step = scheme.most_jumps_in_a_step

    def _solve_implicitly(self, level: int, context: RunContext) -> None:
        assert self.mesh is not None
        context.report(None, "Setting up")
        skeleton = self.mesh.skeleton(level)
        self._keep(self.problem.scheme(self.mesh.chain(skeleton, level), context).solution())
        self.nodes = skeleton.nodes

    def _keep(self, solution: Solution) -> None:
        if self.solutions:
            self.solutions[-1].clouds.clear()
        self.solutions.append(solution)

    def _exact_result(self, mesh: Mesh) -> Result | None:
        """If nothing flows or ages and every reset lands on a node, the chain is the system itself."""
        skeleton, problem = mesh.skeleton(1), self.problem
        if skeleton.has_clock.any() or FLOW in skeleton.moves.causes:
            return None
        if skeleton.places.values.any():
            coarse, fine = (np.unique(each.places.values, axis=0) for each in (skeleton, mesh.skeleton(2)))
            if not np.array_equal(coarse, fine):
                return None
        chain, self.nodes = mesh.chain(skeleton, 1), skeleton.nodes
        if problem.horizon is None:
            stationary = Stationary(chain, self.context)
            solution, self.rounding = stationary.solution(), stationary.rounding()
        elif (over_time := solve_exactly(chain, problem.timeline, self.context)) is None:
            return None
        else:
            solution = over_time
        self._keep(solution)
        return self._attempt().result

    @property
    def _is_exact(self) -> bool:
        return len(self.solutions) == 1

    def _limits(self, by_level: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        return (
            (by_level[0], np.zeros_like(by_level[0]))
            if self._is_exact
            else extrapolated(by_level, self.problem.has_fronts)
        )

    def _method(self) -> str:
        cells = self.solutions[-1].cells
        if self._is_exact:
            return f"Markov chain of {cells:,} states"
        scheme = "finite volumes along characteristics" if self.mesh is None else "implicit finite volumes"
        return f"{scheme}, {origin(len(self.solutions), cells)}"

    def _attempt(self) -> Attempt:
        problem, finest = self.problem, self.solutions[-1]
        lost, warnings = problem.lost_mass(finest)
        result, shortfalls = Result(method=self._method(), warnings=warnings + problem.warnings()), {}
        for figure in problem.figures:
            value, error = map(float, self._limits([figure.of(figure.row(each)) for each in self.solutions]))
            if math.isnan(value):
                result.warnings.append(f"{figure.name} has no value: its condition is never met.")
            if error > problem.allowed_error(figure, value):
                shortfalls[figure.name] = is_worth_refining(value, error, len(self.solutions))
            error = claimed(error, problem.allowed_error(figure, value), [*map(figure.value, self.solutions)])
            error += self.rounding * abs(value) + (lost_share(figure, finest, lost, value) if lost else 0.0)
            is_exact = self._is_exact and not lost and self.rounding < 1e-9
            result.measures[figure.name] = measure_of(figure, value, None if is_exact else error)
            if figure.moment is not None and (figure.kind == "distribution" or problem.horizon is not None):
                result.curves[figure.name] = self._curve(figure)
        result.measures.setdefault(
            "lost_mass", Measure(value=lost, label="Lost mass", remark="on the finest mesh")
        )
        if self.mesh is None and self.jumps_in_a_step > 1:
            result.warnings.append(
                "Rates are too high for the steps of this scheme, so its errors may be too small."
            )
        densities = Densities(
            problem.dynamics,
            problem.timeline,
            finest.clouds,
            self.nodes,
            self.study.state,
            self.study.resolution,
        )
        result.curves.update(densities.marginals())
        result.fields.update(densities.fields())
        result.tables.update(densities.point_masses() | self._meshes())
        steps = LEVELS[len(self.solutions) - 1] * (len(problem.timeline.times) - 1)
        is_dotted = self.mesh is None and steps < _STEPS_PER_DENSITY_CELL * self.study.resolution
        return Attempt(
            result, list(shortfalls), any(shortfalls.values()) or (is_dotted and bool(result.fields))
        )

    def _curve(self, figure: Figure) -> Curve:
        label, times = label_of(figure.name), self.problem.timeline.times
        if figure.kind == "distribution":
            points, masses = self.solutions[-1].clouds[figure.moment or 0]
            shares = (np.arange(_POINTS_OF_A_DISTRIBUTION) + 0.5) / _POINTS_OF_A_DISTRIBUTION
            values = quantiles(observed(self.problem.dynamics, points)[:, figure.column], masses, shares)
            plot = Plot(title=label, x_label=label, y_label="Probability of no more, on the finest mesh")
            return Curve(label=label, plot=plot, x=values, y=shares)
        values, errors = self._limits([figure.of(each.moments) for each in self.solutions])
        plot = (
            TOP_EVENTS if figure.kind == "top-event" else Plot(title=label, y_label=figure.kind.capitalize())
        )
        y, low, high = (
            _possible(figure, each)[np.isfinite(values)]
            for each in (values, values - errors, values + errors)
        )
        band = {} if self._is_exact else {"low": low, "high": high}
        return Curve(label=label, plot=plot, x=times[np.isfinite(values)], y=y, **band)

    def _meshes(self) -> dict[str, Table]:
        figures = self.problem.figures
        rows: list[list[Cell]] = [
            [
                level,
                each.cells,
                each.cells * BYTES_PER_CELL / 1e6,
                float(each.lost[1].sum()),
                *(figure.value(each) for figure in figures),
            ]
            for level, each in zip(LEVELS, self.solutions, strict=False)
        ]
        columns = [
            "Level",
            "Cells",
            "Estimated MB",
            "Lost mass",
            *(label_of(figure.name) for figure in figures),
        ]
        return {} if self._is_exact else {"meshes": Table(label="Meshes", columns=columns, rows=rows)}


def _possible(figure: Figure, values: np.ndarray) -> np.ndarray:
    if figure.is_probability or figure.kind in ("count", "frequency"):
        return values.clip(0, 1 if figure.is_probability else math.inf)
    return values


def measure_of(figure: Figure, value: float, error: float | None) -> Measure:
    value, low, high = _possible(figure, value + np.array([0, -1, 1]) * (error or 0.0)).tolist()
    measure = Measure(value=value, unit=figure.unit, label=label_of(figure.name), headline=True)
    return measure if error is None else measure.model_copy(update={"low": low, "high": high})


def run_finite_volumes(project: Project, study: FiniteVolumeStudy, context: RunContext) -> Result:
    problem = Problem(project, study, study.points)
    with problem.solving():
        return _Run(problem, study, context).result()
