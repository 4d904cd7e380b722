"""Tries the filters on simulated histories, whose truth is known (Bui Quang and Tran)."""

import numpy as np

from meantime.compute.context import CancelledError, RunContext
from meantime.compute.monitoring.dynamics import Dynamics
from meantime.compute.monitoring.filters import FILTERS, KalmanFilter
from meantime.compute.results.result import Curve, Measure, Plot, Result
from meantime.compute.sampling.chunks import in_chunks
from meantime.compute.sampling.intervals import mean_band
from meantime.models.errors import MeantimeError
from meantime.models.monitoring.studies import FilterTrialStudy
from meantime.models.project import Project

_VALUES_AT_ONCE, _MOST_VALUES = 2**16, 5 * 10**7
_TRUTH = Plot(title="Error against the truth", y_label="Mean squared distance", log_y=True)
_EXACT = Plot(title="Error against the exact filter", y_label="Mean squared distance", log_y=True)
_Sums = dict[
    tuple[str, str], np.ndarray
]  # by kind of error and filter: the sums and the sums of squares, by time


def _runs(dynamics: Dynamics, times: list[float], runs: int, size: int, random: np.random.Generator) -> _Sums:
    methods = [name for name in FILTERS if name != "kalman" or dynamics.is_linear]
    filters = {name: FILTERS[name](dynamics, runs, size, random) for name in methods}
    truth = dynamics.first_states((runs,), random)
    sums: _Sums = {}
    for index, time in enumerate(times):
        before = times[max(index - 1, 0)]
        truth = dynamics.moved(truth, before, time, random)
        readings = dynamics.readings(truth, time)
        readings += dynamics.errors[:, None] * random.standard_normal(readings.shape)
        for each in filters.values():
            each.move(before, time)
            each.update(readings, time)
        means = {name: each.means() for name, each in filters.items()}
        goals = {"error": truth} | ({"algorithm_error": means.pop("kalman")} if "kalman" in means else {})
        for kind, goal in goals.items():
            for name, mean in means.items():
                squares = ((mean - goal) ** 2).sum(0)
                sums.setdefault((kind, name), np.zeros((2, len(times))))[:, index] = (
                    squares.sum(),
                    squares @ squares,
                )
    return sums


def _model_errors(dynamics: Dynamics, times: list[float]) -> list[float]:
    """The trace of Kalman's covariance, which does not depend on the readings."""
    exact, errors = KalmanFilter(dynamics, 1, 0, np.random.default_rng(0)), []
    for index, time in enumerate(times):
        exact.move(times[max(index - 1, 0)], time)
        exact.update(dynamics.readings(exact.states, time), time)
        errors.append(float(np.trace(exact.covariance)))
    return errors


def run_trial(project: Project, study: FilterTrialStudy, context: RunContext) -> Result:
    scope, seed, total = project.scope(), context.seed_or(study.seed), context.samples or study.samples
    times = (scope(study.interval) * np.arange(round(scope(study.readings)))).tolist()
    with np.errstate(all="ignore"):
        dynamics = Dynamics(project, study, times[-1], context)
    values = study.members * len(study.variables)
    if values > _MOST_VALUES or study.members <= len(study.sensors):
        raise MeantimeError(f"{dynamics.where}, Filter size: too large to hold, or too small for the sensors")

    def work(first: int, count: int) -> tuple[int, _Sums] | None:
        try:
            with np.errstate(all="ignore"):
                return count, _runs(
                    dynamics, times, count, study.members, np.random.default_rng([seed, first])
                )
        except CancelledError:
            return None

    exact = _model_errors(dynamics, times) if dynamics.is_linear else None
    done = 0
    sums: _Sums = {}
    for count, chunk in in_chunks(context, total, max(_VALUES_AT_ONCE // values, 1), work):
        done, sums = done + count, {key: each + sums.get(key, 0) for key, each in chunk.items()}
        context.report(done / total, f"{done:,} histories")
    if done < 2:
        raise CancelledError
    result = Result(
        method="filters on simulated histories", seed=seed, samples=done, warnings=dynamics.warnings
    )
    if done < total:
        result.warnings.insert(0, f"Cancelled after {done:,} of {total:,} samples.")
    if exact:
        result.measures["model_error"] = Measure(
            value=exact[-1], label="Least possible squared error", headline=True
        )
        result.curves["model_error"] = Curve(label="Exact filter", plot=_TRUTH, x=times, y=np.array(exact))
    for (kind, method), (errors, squares) in sums.items():
        mean, low, high = mean_band(errors, squares, done)
        low, name, title = np.maximum(low, 0), f"{kind}.{method.split('-')[0]}", FILTERS[method].title
        plot, label = (_TRUTH, "Squared error") if kind == "error" else (_EXACT, "Squared distance to exact")
        result.measures[name] = Measure(
            value=mean[-1], low=low[-1], high=high[-1], label=f"{label}, {title}", headline=kind == "error"
        )
        result.curves[name] = Curve(label=title, plot=plot, x=times, y=mean, low=low, high=high)
    return result
