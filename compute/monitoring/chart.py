"""CUSUM and Shewhart charts: the threshold, what it costs in false alarms and delay, and the chart of the readings."""

import math

import numpy as np
from scipy import optimize, special

from meantime.compute.context import RunContext
from meantime.compute.monitoring.run_lengths import MOST_THRESHOLD, Cusum, Shewhart
from meantime.compute.results.result import Cell, Curve, Measure, Plot, Result, Table
from meantime.models.errors import MeantimeError, quoted
from meantime.models.expressions.evaluation import Scope
from meantime.models.monitoring.studies import ChartStudy
from meantime.models.project import Project

_SIGNS = {"both-ways": (1, -1), "upwards": (1,), "downwards": (-1,)}
_CHART = Plot(title="Chart", x_label="Reading", y_label="Statistic")
_READINGS = Plot(title="Readings", x_label="Reading", y_label="Value")
_LENGTHS = Plot(
    title="Run length by shift", x_label="True shift", y_label="Mean readings to the alarm", log_y=True
)
_MOST_POINTS = 4000


def _threshold(
    study: ChartStudy, scope: Scope, kind: type[Cusum | Shewhart], shift: float, sides: int
) -> float:
    """In deviations."""
    if study.set_by == "threshold":
        return scope(study.threshold) / scope(study.deviation)
    if study.set_by == "level":
        level = scope(study.level)
        return -math.log(level) / shift if kind is Cusum else -special.ndtri(level / sides)

    def excess(threshold: float) -> float:
        chart = kind(threshold, shift, sides)
        if study.set_by == "run-length":
            return 1 - scope(study.run_length) / chart.run_length(0)
        return 1 - chart.performance(shift, round(scope(study.change_at))).false_alarm / scope(
            study.false_alarm
        )

    low, high = 1e-6, 1.0
    if excess(low) > 0:
        raise MeantimeError(
            f"Study {quoted(study.name)}: even a threshold of 0 gives fewer false alarms than that. "
            "Ask for fewer, or detect a smaller shift"
        )
    while high <= MOST_THRESHOLD and excess(high) < 0:
        low, high = high, 1.5 * high
    return optimize.brentq(excess, low, high, xtol=1e-11) if high <= MOST_THRESHOLD else high


def _peaks(values: np.ndarray) -> np.ndarray:
    """The places of the extremes in each of a few thousand stretches."""
    if len(values) <= _MOST_POINTS:
        return np.arange(len(values))
    parts = np.array_split(np.arange(len(values)), _MOST_POINTS // 2)
    return np.unique([part[pick(values[part])] for part in parts for pick in (np.argmin, np.argmax)])


def _watch(result: Result, project: Project, study: ChartStudy, threshold: float) -> None:
    scope, table = project.scope(), project.table(study.table or "")
    values = table.numbers(study.reading or table.headings[-1], empty=np.nan)
    numbers = np.flatnonzero(~np.isnan(values)) + 1
    if len(numbers) < len(values):
        result.warnings.append(
            f"Left out, as empty: {table.row_text(np.flatnonzero(np.isnan(values)).tolist())}."
        )
    if not len(values := values[numbers - 1]):
        result.warnings.append(f"Data table {quoted(table.name)} has no readings yet.")
        return
    alarms: list[list[Cell]] = []
    for sign in _SIGNS[study.watches]:
        side, sums = "upper" if sign > 0 else "lower", sign * (values - scope(study.mean))
        if study.chart == "cusum":
            sums = np.cumsum(sums - scope(study.shift) / 2)
            sums -= np.minimum(np.minimum.accumulate(sums), 0)
        shown, limit = _peaks(sums), [sign * threshold] * 2
        result.curves[side] = Curve(
            label=side.capitalize(), plot=_CHART, x=numbers[shown], y=sign * sums[shown]
        )
        result.curves[f"{side}_limit"] = Curve(
            label=f"Alarm, {side}", plot=_CHART, x=numbers[[0, -1]], y=np.array(limit)
        )
        if (is_beyond := sums >= threshold * (1 - 1e-12)).any():
            at = int(is_beyond.argmax())
            start = np.flatnonzero(np.r_[0, sums[:at]] <= 0)[-1] if study.chart == "cusum" else at
            alarms.append([int(numbers[at]), side, int(numbers[start]), float(values[start : at + 1].mean())])
    shown = _peaks(values)
    result.curves["readings"] = Curve(
        label="Readings", plot=_READINGS, x=numbers[shown], y=values[shown], style="points"
    )
    alarms.sort()
    first = float(alarms[0][0] or 0) if alarms else math.inf
    result.measures["alarm"] = Measure(value=first, label="First alarm, at reading", headline=True)
    columns = ["At reading", "Side", "Shift seems to start at", "Mean since then"]
    result.tables["alarms"] = Table(label="First alarms", columns=columns, rows=alarms)
    result.warnings.extend(_doubts(values[numbers < first], scope(study.deviation)))


def _doubts(calm: np.ndarray, deviation: float) -> list[str]:
    """The figures assume independent readings of the stated deviation."""
    if len(calm) < 20:
        return []
    spread = math.sqrt(np.mean(np.diff(calm) ** 2) / 2)
    if abs(math.log(max(spread / deviation, 1e-9))) < max(3.5 / math.sqrt(len(calm)), 0.1):
        return []
    return [
        f"Successive readings differ as if their deviation were {spread:.3g}, not {deviation:.3g}. Either that "
        "is wrong or they are not independent, and the figures for false alarms do not hold."
    ]


def run_chart(project: Project, study: ChartStudy, context: RunContext) -> Result:
    scope, signs = project.scope(), _SIGNS[study.watches]
    deviation, change_at = scope(study.deviation), round(scope(study.change_at))
    kind: type[Cusum | Shewhart] = Cusum if study.chart == "cusum" else Shewhart
    shift = scope(study.shift) / deviation
    with np.errstate(all="ignore"):
        if (threshold := _threshold(study, scope, kind, shift, len(signs))) > MOST_THRESHOLD:
            raise MeantimeError(
                f"Study {quoted(study.name)}: the threshold would be above {MOST_THRESHOLD:g} deviations. "
                "Watch the means of groups of readings, or detect a larger shift"
            )
        chart = kind(threshold, shift, len(signs))
        performance, shifts = chart.performance(shift, change_at), np.linspace(0, 2.5 * shift, 26)
        lengths = [chart.run_length(each) for each in shifts]
    measures = {
        "threshold": Measure(value=threshold * deviation, label="Threshold h", headline=True),
        "arl0": Measure(value=lengths[0], label="Mean readings to a false alarm"),
        "arl1": Measure(
            value=chart.run_length(shift), label="Mean readings to the alarm, if shifted from the start"
        ),
        "false_alarm_probability": Measure(
            value=performance.false_alarm, label=f"False alarm before reading {change_at:,}", headline=True
        ),
        "delay": Measure(value=performance.delay, label="Mean readings from shift to alarm", headline=True),
    }
    for sign in signs if kind is Cusum else ():
        side, value = "upper" if sign > 0 else "lower", scope(study.mean) + sign * scope(study.shift) / 2
        measures[f"{side}_reference"] = Measure(value=value, label=f"Reference value K, {side}")
    result = Result(
        method="CUSUM, with run lengths from its integral equation" if kind is Cusum else "Shewhart chart",
        measures=measures,
    )
    if study.table is not None:
        _watch(result, project, study, threshold * deviation)
    result.curves["run_length"] = Curve(
        label="Run length", plot=_LENGTHS, x=shifts * deviation, y=np.array(lengths)
    )
    return result
