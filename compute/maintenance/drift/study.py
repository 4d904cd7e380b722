"""The drift study: the minimax trend, the guaranteed band and the next inspection."""

import math

import numpy as np

from meantime.compute.context import RunContext
from meantime.compute.maintenance.drift.estimates import MOST_READINGS_FOR_CORNERS, Readings
from meantime.compute.maintenance.drift.forecast import DEGREES, Clock
from meantime.compute.maintenance.figures import level
from meantime.compute.results.result import Cell, Curve, Measure, Plot, Result, Table
from meantime.models.errors import MeantimeError, quoted
from meantime.models.expressions.vocabulary import TIME_UNITS, time_text
from meantime.models.maintenance.drift import DriftStudy
from meantime.models.project import Project


def run_drift(project: Project, study: DriftStudy, context: RunContext) -> Result:
    scope, hours = project.scope(), TIME_UNITS[study.time_unit]
    times, clock, readings = _read(project, study)
    tightest, share = readings.tightest()
    _require_consistent(study, readings, share)
    widened = readings._replace(bounds=readings.bounds * max(share, 1))  # by no more than rounding
    ahead = np.vander([2.0], readings.terms.shape[1], increasing=True)[0]
    lowest, highest, minimax = widened.extreme(-ahead), widened.extreme(ahead), readings.minimax()
    limits = {
        sign: scope(limit)
        for sign, limit in ((1, study.upper_limit), (-1, study.lower_limit))
        if limit is not None
    }
    result = Result(method="bounded errors, by linear programming")
    safe = _add_dates(result, clock, {1: highest, -1: lowest}, limits, hours, scope(study.notice))
    at = 2 * clock.last - clock.first if study.forecast_at is None else scope(study.forecast_at) / hours
    if at < clock.last:
        raise MeantimeError(
            f"Study {quoted(study.name)}, Forecast for: must not be before the last reading, "
            f"at {time_text(clock.last * hours)}"
        )
    forecasts = (
        ("forecast", minimax, "Minimax forecast"),
        ("band_low", lowest, "At least"),
        ("band_high", highest, "At most"),
    )
    for name, trend, label in forecasts:
        result.measures[name] = Measure(
            value=clock.terms(at) @ trend,
            label=f"{label}, at {time_text(at * hours)}",
            headline=name != "forecast",
            remark="an estimate" if name == "forecast" else "",
        )
    result.measures["least_error"] = Measure(
        value=share * readings.bounds.max(), label="Least error bound that the readings allow"
    )
    _add_estimates(result, times, clock, readings, minimax, tightest)
    span = clock.last - clock.first
    end = max(at, min(safe + (safe - clock.first) / 3, clock.last + 50 * span) if safe < math.inf else at)
    plot = Plot(title="Drift", x_label=f"Time ({study.time_unit})", y_label=study.value_column)
    future, whole = np.linspace(clock.last, end, 101), np.linspace(clock.first, end, 201)
    low, high = clock.terms(future) @ lowest, clock.terms(future) @ highest
    result.curves.update(
        band=Curve(label="Guaranteed band", plot=plot, x=future, y=(low + high) / 2, low=low, high=high),
        trend=Curve(label="Minimax trend", plot=plot, x=whole, y=clock.terms(whole) @ minimax),
        readings=Curve(label="Readings", plot=plot, x=times, y=readings.values, style="points"),
    )
    for sign, limit in limits.items():
        side = "upper" if sign > 0 else "lower"
        result.curves[f"{side}_limit"] = level(f"{side.title()} limit", plot, (clock.first, end), limit)
    return result


def _read(project: Project, study: DriftStudy) -> tuple[np.ndarray, Clock, Readings]:
    table, bound = project.table(study.table), project.scope()(study.error)
    times, values = table.numbers(study.time_column), table.numbers(study.value_column)
    bounds = np.full_like(times, bound)
    if study.error_column is not None:
        bounds = table.numbers(study.error_column, bound)
        if (bounds <= 0).any():
            raise table.error(
                int((bounds <= 0).argmax()), study.error_column, "an error bound must be above 0"
            )
    if (count := len(np.unique(times))) <= DEGREES[study.trend]:
        raise MeantimeError(
            f"Data table {quoted(table.name)}: this trend needs readings at {DEGREES[study.trend] + 1} "
            f"different times or more, not {count}"
        )
    if study.trend == "square-root" and times.min() < 0:
        raise table.error(int(times.argmin()), study.time_column, "a square-root trend starts at time 0")
    clock = Clock(study.trend, float(times.min()), float(times.max()))
    return times, clock, Readings(clock.terms(times), values, bounds)


def _require_consistent(study: DriftStudy, readings: Readings, share: float) -> None:
    if share > 1 + 1e-7:
        needed = (
            f"at least {share * readings.bounds[0]:.6g}"
            if study.error_column is None
            else f"{share:.6g} times as wide"
        )
        raise MeantimeError(
            f"Study {quoted(study.name)}, Error bound: no {study.trend} trend passes within it of every reading, "
            f"so nothing can be guaranteed. Either the trend is wrong, or the bound must be {needed}"
        )


def _add_dates(
    result: Result,
    clock: Clock,
    edges: dict[int, np.ndarray],
    limits: dict[int, float],
    hours: float,
    notice: float,
) -> float:
    """Edges and limits are by their side: 1 above, −1 below. Gives the end of the safe time."""
    if not limits:
        return math.inf
    safe, lost = (
        min(clock.first_reaching(side * edges[side * nearer], side * limit) for side, limit in limits.items())
        for nearer in (1, -1)
    )
    inspection = max(safe * hours - notice, clock.last * hours)
    result.measures.update(
        next_inspection=Measure(value=inspection, label="Next inspection by", unit="h", headline=True),
        safe_until=Measure(
            value=safe * hours, label="Certainly within limits until", unit="h", headline=True
        ),
        outside_by=Measure(value=lost * hours, label="Certainly reaches a limit by", unit="h", headline=True),
        safe_for=Measure(
            value=(safe - clock.last) * hours, label="Safe time after the last reading", unit="h"
        ),
    )
    if safe == clock.last:
        doubt = "is" if lost == safe else "may be"
        result.warnings.append(
            f"At the last reading the quantity {doubt} outside its limits already. Act now."
        )
    elif inspection == clock.last * hours:
        result.warnings.append("A limit can be reached within the notice. Inspect now.")
    elif safe == math.inf:
        result.warnings.append(
            "No trend that fits the readings reaches a limit, for as long as its form holds."
        )
    return safe


def _add_estimates(
    result: Result,
    times: np.ndarray,
    clock: Clock,
    readings: Readings,
    minimax: np.ndarray,
    tightest: np.ndarray,
) -> None:
    trends = {"Minimax": minimax, "Least squares": readings.least_squares(), "Least error bound": tightest}
    columns = {"Time": times, "Reading": readings.values, "Minimax trend": readings.terms @ minimax}
    result.measures["worst_loss"] = Measure(
        value=readings.worst_loss(minimax), label="Worst sum of squared misses of the minimax trend"
    )
    if len(times) <= MOST_READINGS_FOR_CORNERS:
        columns["Worst error"], loss = readings.worst_errors()
        trends["Least squares, at the worst errors"] = readings.least_squares(columns["Worst error"])
        result.measures["corner_loss"] = Measure(
            value=loss, label="That of least squares, at the worst errors"
        )
    terms = ["1", "√t"] if clock.trend == "square-root" else ["1", "t", "t²", "t³"][: len(minimax)]
    rows: list[list[Cell]] = [[name, *clock.in_time(trend)] for name, trend in trends.items()]
    result.tables["trends"] = Table(
        label="Trends", columns=["Estimate", *(f"× {each}" for each in terms)], rows=rows
    )
    result.tables["readings"] = Table(
        label="Readings", columns=list(columns), rows=np.column_stack(list(columns.values())).tolist()
    )
    for power, coefficient in enumerate(clock.in_time(minimax)):
        result.measures[f"a{power}"] = Measure(
            value=coefficient, label=f"Minimax coefficient of {terms[power]}", remark="an estimate"
        )
