"""Fits a hybrid system's parameters to measured series, by least squares."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from meantime.compute.context import RunContext
from meantime.compute.hybrid.simulator import Simulator
from meantime.compute.hybrid.support import Plan
from meantime.compute.links import with_links_resolved
from meantime.compute.optimisation.methods import conduct
from meantime.compute.optimisation.search import Aims, Search, Verdict, design_measures, proposal_of
from meantime.compute.optimisation.space import Space
from meantime.compute.optimisation.trials import derived_seed
from meantime.compute.results.result import Cell, Curve, Measure, Plot, Result, Table
from meantime.compute.sampling.chunks import run_each
from meantime.compute.sampling.intervals import student
from meantime.models.checks import require_sound
from meantime.models.errors import MeantimeError, naming, quoted
from meantime.models.hybrid.system import Branch, HybridSystem, Observer
from meantime.models.optimisation.studies import CalibrationStudy
from meantime.models.places import replaced
from meantime.models.project import Project

_LABEL = "Root mean square difference"
_MOST_TURNS = 20_000  # a history, beyond its stops: at some values the equations may be too stiff to follow
_CURVE_POINTS = 1001
_NUDGE = 1e-4


class _Readings(NamedTuple):
    times: np.ndarray
    values: np.ndarray  # a column for each series; NaN where there is none
    weights: np.ndarray  # of the same shape; 0 for what is left out

    @property
    def rows(self) -> int:
        return int((self.weights > 0).any(1).sum())


def _read(project: Project, study: CalibrationStudy) -> _Readings:
    table, scope = project.table(study.table), project.scope()
    times = table.numbers(study.time_column)
    if (times < 0).any():
        raise table.error(int(times.argmin()), study.time_column, "a time cannot be negative")
    values = np.column_stack([table.numbers(each.name, math.nan) for each in study.series])
    is_used = ~np.isnan(values) & (times >= scope(study.skipped))[:, None]
    readings = _Readings(times, values, is_used * np.array([scope(each.weight) for each in study.series]))
    if readings.rows < 2 or is_used.sum() <= len(study.variables):
        raise MeantimeError(f"table {quoted(table.name)} has too few readings: {is_used.sum()} are used")
    return readings


class _Fit:
    def __init__(self, project: Project, study: CalibrationStudy, context: RunContext) -> None:
        self.study, self.context = study, context
        self.readings = _read(with_links_resolved(project, study, context)[0], study)
        system = project.model(study.model)
        assert isinstance(system, HybridSystem)
        observers = [
            Observer.model_validate(
                {"name": f"series_{number}", "measure": "mean", "value": each.value or each.name}
            )
            for number, each in enumerate(study.series, 1)
        ]
        self.system = system.changed(observers=tuple(observers))
        self.project = replaced(project, {("models", study.model): self.system})
        require_sound(self.project, ("models", study.model))
        self.simulator = Simulator(self.system, self.project.scope())
        self.is_random = any(isinstance(node, Branch) for node in system.nodes) or any(
            link.rate is not None or (link.delay and link.delay.kind not in ("fixed", "never"))
            for link in system.links
        )
        self.seed = context.seed_or(study.seed)
        self.samples = (context.samples or study.samples) if self.is_random else 1

    def course(
        self, values: dict[str, float], times: np.ndarray, seed: int, stop_flag: np.ndarray
    ) -> np.ndarray:
        """The mean of each series at each time."""
        project = with_links_resolved(self.project.with_parameters(values), self.study, self.context)[0]
        require_sound(project, ("models", self.study.model))
        stops, places = np.unique(times, return_inverse=True)
        turns = self.samples * (_MOST_TURNS + 10 * len(stops))
        plan = Plan(seed, False, stops, np.zeros(len(self.study.series), np.int64), turns)
        output, is_whole = self.simulator.with_scope(project.scope()).run(plan, 0, self.samples, stop_flag)
        if not is_whole or not np.isfinite(output.curves[:, :, 0]).all():
            raise MeantimeError(
                "a series has no finite value" if is_whole else "the history takes too many steps"
            )
        return output.curves[places, :, 0] / self.samples

    def differences(self, values: dict[str, float], seed: int, stop_flag: np.ndarray) -> np.ndarray:
        times, measured, weights = self.readings
        return (weights * (self.course(values, times, seed, stop_flag) - measured))[weights > 0]

    def cost(self, differences: np.ndarray) -> float:
        return math.hypot(*differences) / math.sqrt(self.readings.rows - 1)

    def verdict(self, values: dict[str, float]) -> Verdict:
        try:
            return Verdict((self.cost(self.differences(values, self.seed, self.context.stop_flag)),))
        except MeantimeError as error:
            return Verdict(failure=str(error))

    def __call__(self, designs: list[dict[str, float]]) -> Iterator[Verdict]:
        return run_each(self.context, designs, self.verdict, _prepare_fit)


def _prepare_fit(project: Project, study: CalibrationStudy, context: RunContext) -> Callable[[Any], Verdict]:
    return _Fit(project, study, context).verdict


def _add_curves(result: Result, fit: _Fit, best: dict[str, float], seed: int, flag: np.ndarray) -> None:
    times, measured, _ = fit.readings
    dense = np.union1d(times, np.linspace(0, times.max(), _CURVE_POINTS))
    course = fit.course(best, dense, seed, flag)
    for column, series in enumerate(fit.study.series):
        plot, is_known = Plot(title=series.name, y_label=series.name), ~np.isnan(measured[:, column])
        result.curves[f"model.{series.name}"] = Curve(label="Model", plot=plot, x=dense, y=course[:, column])
        result.curves[f"measured.{series.name}"] = Curve(
            label="Measured", plot=plot, x=times[is_known], y=measured[is_known, column], style="points"
        )


def _add_errors(result: Result, fit: _Fit, space: Space, point: np.ndarray, flag: np.ndarray) -> None:
    """From the linearised model, as if the differences were independent noise."""
    free, nudge, slopes = np.flatnonzero(space.is_continuous), 100 * _NUDGE if fit.is_random else _NUDGE, []
    for variable in free:
        sides = [space.values(point + sign * nudge * np.eye(len(point))[variable]) for sign in (-1, 1)]
        low, high = (
            fit.differences(dict(zip(space.names, each, strict=True)), fit.seed, flag) for each in sides
        )
        slopes.append((high - low) / (sides[1][variable] - sides[0][variable]))
    best = dict(zip(space.names, space.values(point), strict=True))
    differences, sizes = fit.differences(best, fit.seed, flag), np.linalg.norm(slopes, axis=1)
    scaled = np.array(slopes) / np.maximum(sizes, 1e-300)[:, None]
    if np.linalg.svd(scaled, compute_uv=False).min() < 1e-4:
        result.warnings.insert(0, "The readings do not tell the parameters apart: other values fit as well.")
        return
    freedom = len(differences) - len(free)
    errors = (
        np.sqrt(np.diag(np.linalg.inv(scaled @ scaled.T)) * (differences @ differences) / freedom) / sizes
    )
    rows: list[list[Cell]] = []
    for variable, error in zip(free, errors.tolist(), strict=True):
        value, half = best[space.names[variable]], student(freedom + 1) * error
        rows.append([space.names[variable], value, error, value - half, value + half])
    columns = ["Parameter", "Value", "Standard error", "Low", "High"]
    result.tables["errors"] = Table(
        label="Errors, if differences are independent noise", columns=columns, rows=rows
    )


def run_calibration(project: Project, study: CalibrationStudy, context: RunContext) -> Result:
    with naming(study):
        context.report(None, "Generating and compiling the simulator")
        present, remarks = with_links_resolved(project, study, context)
        fit, space = _Fit(project, study, context), Space(study.variables, present.scope())
        search = Search(space, Aims([_LABEL], [1]), fit, study.generations, context)
        warnings = conduct(search, study, present.scope(), lambda _: fit.is_random)
        best, result = search.require_success(), search.picture()
        # What is left is a few runs, which a stopped search gets too.
        flag, fresh = np.zeros(1, np.int64), derived_seed(fit.seed, 1)
        cost = fit.cost(fit.differences(best.values, fresh, flag))
        remark = "on fresh random numbers" if fit.is_random else "at the best found"
        result.measures["cost"] = Measure(value=cost, label=_LABEL, headline=True, remark=remark, digits=6)
        result.measures.update(design_measures(best.values))
        result.proposals.append(proposal_of(best.values))
        result.warnings.extend(warnings + remarks)
        try:
            _add_curves(result, fit, best.values, fresh, flag)
            if space.is_continuous.any():
                _add_errors(result, fit, space, best.point, flag)
        except MeantimeError as error:
            result.warnings.append(
                f"The parameters' errors are left out, since a run near the best fails: {error}"
            )
    return result.model_copy(update={"seed": fit.seed, "samples": fit.samples if fit.is_random else None})
