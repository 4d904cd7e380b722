"""The renewal study: the month with the least cost a year, among those that the budget allows."""

import math

import numpy as np

from meantime.compute.context import RunContext
from meantime.compute.maintenance.figures import level, marker
from meantime.compute.maintenance.renewal.budget import Cost, most_failures, risk_of_overrun
from meantime.compute.maintenance.renewal.trends import Trend, fitted
from meantime.compute.results.result import Cell, Curve, Measure, Plot, Result, Table
from meantime.models.errors import MeantimeError, quoted
from meantime.models.expressions.evaluation import Scope
from meantime.models.expressions.vocabulary import HOURS_PER_YEAR, TIME_UNITS
from meantime.models.maintenance.renewal import RenewalStudy
from meantime.models.project import Project

_AGE = "Age at renewal (years)"
_COST = Plot(title="Cost by age", x_label=_AGE, y_label="Cost a year", group="Renewal")
_CHANCE = Plot(title="Budget", x_label=_AGE, y_label="Chance", group="Renewal")
_RECORDS = Plot(title="Fit to the records", x_label="Age (years)", y_label="Failures recorded")
_MOST_ROWS = 200


def run_renewal(project: Project, study: RenewalStudy, context: RunContext) -> Result:
    scope, result = project.scope(), Result(method="Poisson failures and fuzzy costs, month by month")
    trend = Trend(study.trend, scope(study.level), scope(study.growth))
    if study.table is not None:
        trend = _fit(project, study, study.table, result)
    repair, renewal = (Cost.of(list(map(scope, each))) for each in (study.repair_cost, study.renewal_cost))
    ages = np.arange(1, math.floor(scope(study.longest_life) / TIME_UNITS["month"] + 1e-9) + 1) / 12
    failures = trend.failures(ages)
    costs = (repair.expected * failures + renewal.expected) / ages
    best = cheapest = int(costs.argmin())
    if study.budget is not None:
        budget, risk = scope(study.budget), scope(study.risk)
        risks = _risks(_busiest_years(failures, study.window), repair, budget, context)
        if risks.min() > risk:
            raise MeantimeError(
                f"Study {quoted(study.name)}, Yearly budget: no renewal age is feasible. Even over one month, "
                f"the risk of overrunning {budget:,.6g} is {risks[0]:.3g}, and the accepted risk is {risk:g}"
            )
        best = int(np.where(risks <= risk, costs, np.inf).argmin())
    result.measures.update(_figures(best + 1, costs[best], failures[best]))
    is_shown = costs <= 2 * costs[best]
    result.curves["cost"] = Curve(label="Expected", plot=_COST, x=ages[is_shown], y=costs[is_shown])
    result.curves["renewal"] = marker("Renewal", _COST, ages[best], costs[best])
    if study.budget is not None:
        _add_budget(result, ages, risks, best, repair, budget, risk)
    if best != cheapest:
        result.warnings.append(
            f"The yearly budget decides. Without it, renewal at {ages[cheapest]:.4g} years would cost "
            f"{costs[best] - costs[cheapest]:,.4g} a year less."
        )
    elif best == len(ages) - 1:
        result.warnings.append("Renewing early does not pay: the longest life decides.")
    return result


def _figures(months: int, cost: float, failures: float) -> dict[str, Measure]:
    return {
        "renewal_years": Measure(value=months / 12, label="Renew at", unit="yr", headline=True),
        "yearly_cost": Measure(value=cost, label="Cost a year", unit="/yr", headline=True),
        "renewal_months": Measure(value=months, label="Renew at, in months", unit="mo"),
        "renewal_age": Measure(value=months * TIME_UNITS["month"], label="Renew at, in hours", unit="h"),
        "failures": Measure(value=failures, label="Failures expected by then"),
    }


def _busiest_years(failures: np.ndarray, window: str) -> np.ndarray:
    """The most failures expected in any year of the budget up to each month."""
    months = np.arange(len(failures))
    first = np.maximum(months - 11, 0) if window == "rolling" else months - months % 12
    in_year = np.where(failures < 1e200, failures - np.r_[0, failures][first], failures)
    return np.maximum.accumulate(in_year)


def _risks(failures: np.ndarray, repair: Cost, budget: float, context: RunContext) -> np.ndarray:
    risks = np.empty_like(failures)
    for month, expected in enumerate(failures.tolist()):
        if month % 12 == 0:
            context.raise_if_cancelled()
            context.report(month / len(failures), f"Year {month // 12 + 1}")
        risks[month] = risk_of_overrun(expected, repair, budget)
    return risks


def _add_budget(
    result: Result, ages: np.ndarray, risks: np.ndarray, best: int, repair: Cost, budget: float, risk: float
) -> None:
    result.measures["chance"] = Measure(
        value=1 - risks[best], label="Chance within budget, in the worst year", headline=True
    )
    result.measures["most_failures"] = Measure(
        value=most_failures(repair, budget, risk),
        label="Expected failures that the budget allows",
        unit="/yr",
    )
    result.curves["chance"] = Curve(label="Within budget", plot=_CHANCE, x=ages, y=1 - risks)
    result.curves["required"] = level("Required", _CHANCE, ages.tolist(), 1 - risk)
    if typical := repair.likeliest or repair.highest:
        most = math.ceil(min(max(budget / (repair.lowest or typical), 1.5 * budget / typical), 1e7)) + 1
        counts = np.arange(1, most + 1, math.ceil(most / _MOST_ROWS))
        rows: list[list[Cell]] = [
            [count, credibility, 1 - risk_of_overrun(count, repair, budget)]
            for count, credibility in zip(
                counts.tolist(), repair.credibility(budget / counts).tolist(), strict=True
            )
        ]
        columns = ["Failures in a year", "Credibility, if so many occur", "Chance, if so many are expected"]
        result.tables["budget"] = Table(label="Staying within the budget", columns=columns, rows=rows)


def _recorded_ages(
    project: Project, study: RenewalStudy, name: str, scope: Scope
) -> tuple[np.ndarray, float, float]:
    """And the ages at which the records begin and end."""
    table = project.table(name)
    ages = table.numbers(study.age_column) * (TIME_UNITS[study.time_unit] / HOURS_PER_YEAR)
    if len(ages) < 3:
        raise MeantimeError(f"Data table {quoted(name)}: a fit needs 3 failures or more, not {len(ages)}")
    start = scope(study.recorded_from) / HOURS_PER_YEAR
    end = ages.max() if study.recorded_until is None else scope(study.recorded_until) / HOURS_PER_YEAR
    for row in np.flatnonzero(
        (ages <= 0) | (ages < start * (1 - 1e-12)) | (ages > end * (1 + 1e-12))
    ).tolist():
        cause = f"an age must be above 0 and within the records, from {start:.6g} to {end:.6g} years"
        raise table.error(row, study.age_column, cause)
    return np.sort(ages), start, float(end)


def _fit(project: Project, study: RenewalStudy, table: str, result: Result) -> Trend:
    ages, start, end = _recorded_ages(project, study, table, project.scope())
    if end <= start or (trend := fitted(study.trend, ages, start, end)) is None:
        raise MeantimeError(
            f"Study {quoted(study.name)}, Fit to: no {study.trend} trend fits, "
            "because the failures crowd at one end of the records"
        )
    for name, value, label in (("level", trend.level, "Level a"), ("growth", trend.growth, "Growth b")):
        result.measures[name] = Measure(value=value, label=label, remark="by maximum likelihood")
    span = np.linspace(start, end, 101)
    expected = trend.failures(span)
    result.curves["records"] = Curve(
        label="Recorded",
        plot=_RECORDS,
        x=np.r_[start, ages, end],
        y=np.r_[: len(ages) + 1, len(ages)],
        style="steps",
    )
    result.curves["fit"] = Curve(label="Fitted", plot=_RECORDS, x=span, y=expected - expected[0])
    result.warnings.append(f"The figures take the trend as known, though it rests on {len(ages)} failures.")
    return trend
