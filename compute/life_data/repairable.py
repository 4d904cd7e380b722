"""Trend tests and the power-law process, whose expected count by age t is λ t ^ β (Crow; Do and Gouno)."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize, special

from meantime.compute.context import RunContext
from meantime.compute.life_data.posterior import Grid, count_limits, gamma_mixture_limits
from meantime.compute.life_data.region import DRAWS
from meantime.compute.life_data.report import reading_table
from meantime.compute.life_data.sample import Points
from meantime.compute.results.result import Cell, Curve, Measure, Plot, Result, Table
from meantime.models.errors import MeantimeError, quoted
from meantime.models.expressions.evaluation import Scope
from meantime.models.life_data.histories import Histories, read_histories
from meantime.models.life_data.reading import RecordReader
from meantime.models.life_data.studies import RepairableStudy
from meantime.models.project import Project

_COUNT = Plot(title="Failures over age", x_label="Age (h)", y_label="Failures of one system")
_INTENSITY = Plot(title="Intensity", x_label="Age (h)", y_label="Failures per hour", log_y=True)
_SHARES = [0.025, 0.05, 0.5, 0.95, 0.975]


class _Evidence:
    """Ages are taken as shares of the oldest system's, so that no power overflows."""

    def __init__(self, histories: Histories) -> None:
        self.oldest, self.failures = float(histories.ends.max()), float(histories.counts.sum())
        self.log_sum = float(histories.counts @ np.log(self.oldest / histories.ages))
        self.ends = Points.of(histories.ends / self.oldest, np.ones(len(histories.ends))).condensed(64)

    def exposure(self, shapes: np.ndarray | float) -> np.ndarray:
        return self.ends.times ** np.asarray(shapes)[..., None] @ self.ends.counts

    def exposure_to(self, age: float, shapes: np.ndarray | float) -> np.ndarray:
        """Its logarithm, from each system's end to an age beyond all."""
        shapes, logs = np.asarray(shapes), np.log(self.ends.times * self.oldest / age)
        return shapes * math.log(age / self.oldest) + np.log(
            -np.expm1(shapes[..., None] * logs) @ self.ends.counts
        )

    def likeliest_shape(self) -> float:
        def score(log_shape: float) -> float:
            shape, (times, counts) = math.exp(log_shape), self.ends
            older = (counts * times**shape) @ np.log(times) / self.exposure(shape)
            return 1 / shape - self.log_sum / self.failures - older

        return math.exp(optimize.brentq(score, -30, 60, xtol=1e-14))


@dataclass
class _Belief:
    """β has a gamma law, tilted where systems end at different ages; given β, so has the count by the oldest age."""

    evidence: _Evidence
    power: float  # the shape of β's gamma law
    rate: float
    shape: float  # of the count's
    prior_systems: float

    def _log_density(self, logs: np.ndarray) -> np.ndarray:
        return self.power * logs - self.rate * np.exp(logs) - self.shape * np.log(self._systems(np.exp(logs)))

    def _systems(self, shapes: np.ndarray) -> np.ndarray:
        return self.prior_systems + self.evidence.exposure(shapes)

    @cached_property
    def grid(self) -> Grid:
        return Grid.under(self._log_density, -60, 60)

    def log_scales(self, figure: str, age: float, shapes: np.ndarray) -> np.ndarray:
        """Of the gamma law of the count by an age, the intensity there, or the count to come until then."""
        growth = shapes * math.log(age / self.evidence.oldest)
        if figure == "forecast":
            growth = self.evidence.exposure_to(age, shapes)
        return growth + (np.log(shapes / age) if figure == "intensity" else 0) - np.log(self._systems(shapes))

    def moment(self, figure: str, age: float, order: int = 1) -> float:
        if order * math.log(age / self.evidence.oldest) >= self.rate:
            return math.inf
        tilted = Grid.under(
            lambda x: self._log_density(x) + order * self.log_scales(figure, age, np.exp(x)), -60, 60
        )
        return float(special.poch(self.shape, order) * np.exp(tilted.log_total - self.grid.log_total))

    def _mixture(self, figure: str, age: float, every: int = 1) -> tuple[float, np.ndarray, np.ndarray]:
        nodes, weights = self.grid.nodes[::every], self.grid.weights[::every]
        return self.shape, self.log_scales(figure, age, np.exp(nodes)), weights / weights.sum()

    def limits(self, figure: str, age: float, is_for_plot: bool = False) -> tuple[float, float]:
        return gamma_mixture_limits(*self._mixture(figure, age, 6 if is_for_plot else 1))

    def count_limits(self, age: float) -> tuple[float, float]:
        return count_limits(*self._mixture("forecast", age))

    def shape_quantiles(self, shares: np.ndarray | list[float]) -> np.ndarray:
        if len(self.evidence.ends.times) == 1:
            return special.gammaincinv(self.power, shares) / self.rate
        return np.exp(self.grid.quantiles(shares))


def _without_prior(evidence: _Evidence, histories: Histories) -> _Belief:
    """For systems of one age, its intervals of β are the exact ones. A last failure that ends a record adds nothing."""
    is_cut_at_failure = len(histories.ends) == 1 and bool(histories.ends_at_failure[0])
    return _Belief(evidence, evidence.failures - is_cut_at_failure, evidence.log_sum, evidence.failures, 0.0)


def _with_prior(evidence: _Evidence, study: RepairableStudy, scope: Scope, likeliest: float) -> _Belief:
    guess, failures, weight = scope.optional(study.guess, 1), evidence.failures, scope(study.guess_weight)
    power = failures * weight / (1 - weight)
    if study.guess_deviation is not None:
        power = (guess / scope(study.guess_deviation)) ** 2
    rate, share = power / guess + evidence.log_sum, power / failures
    if study.guess_deviation is not None and study.prior_count == "as-published":
        share = (failures + power) / (failures * evidence.log_sum / rate) - 1
    return _Belief(
        evidence, failures + power, rate, failures + power, share * float(evidence.exposure(likeliest))
    )


def _trend_tests(histories: Histories) -> dict[str, Measure]:
    """Without a trend, failures are uniform over each system's own time."""
    failures = histories.counts.sum() - histories.ends_at_failure.sum()
    if failures < 1:
        return {}
    ends, closing = histories.ends[histories.systems], histories.ends[histories.ends_at_failure]
    excess = histories.counts @ (histories.ages - ends / 2) - closing.sum() / 2
    laplace = excess / math.sqrt((histories.counts @ ends**2 - closing @ closing) / 12)
    log_sum = histories.counts @ np.log(ends / histories.ages)
    chance = 2 * min(special.gammainc(failures, log_sum), special.gammaincc(failures, log_sum))
    return {
        "trend_p_value": Measure(value=chance, label="p-value of no trend (MIL-HDBK-189)", headline=True),
        "laplace": Measure(value=laplace, label="Laplace's statistic; above 0 if it worsens"),
        "laplace_p_value": Measure(
            value=2 * special.ndtr(-abs(laplace)), label="Its p-value", remark="normal approximation"
        ),
    }


class _Estimates:
    """By likelihood if a shape is given, and otherwise the means of the belief."""

    def __init__(self, belief: _Belief, until: float, shape: float | None) -> None:
        self.belief, self.until, self.shape = belief, until, shape
        self.prefix, self.suffix = ("", "") if shape else ("bayes.", ", Bayes")

    def value(self, figure: str, age: float) -> float:
        if self.shape is None:
            return self.belief.moment(figure, age)
        return float(self.belief.shape * np.exp(self.belief.log_scales(figure, age, np.array(self.shape))))

    def measures(self, is_headline: bool) -> dict[str, Measure]:
        belief, now, until = self.belief, self.belief.evidence.oldest, self.until
        shape = self.shape or float(belief.grid.weights @ np.exp(belief.grid.nodes))
        intensity, forecast = self.value("intensity", now), self.value("forecast", until)
        least, most = belief.limits("intensity", now)
        figures = {
            "shape": (shape, *belief.shape_quantiles([0.025, 0.975]), "", "Shape β"),
            "level": (self.value("count", 1), *belief.limits("count", 1), "", "Level λ"),
            "intensity": (intensity, least, most, "/h", f"Intensity at {now:,.6g} h"),
            "mtbf": (1 / intensity, 1 / most, 1 / least, "h", "Present time between failures"),
            "expected_failures": (
                forecast,
                *belief.limits("forecast", until),
                "",
                f"Expected failures to {until:,.6g} h",
            ),
            "forecast": (forecast, *belief.count_limits(until), "", f"Failures to come by {until:,.6g} h"),
        }
        return {
            self.prefix + name: Measure(
                value=value,
                low=low,
                high=high,
                unit=unit,
                label=label + self.suffix,
                headline=is_headline and name in ("shape", "mtbf", "forecast"),
            )
            for name, (value, low, high, unit, label) in figures.items()
        }

    def curves(self, first_age: float) -> dict[str, Curve]:
        curves, ages = {}, np.linspace(math.sqrt(first_age), math.sqrt(self.until), 20) ** 2
        for figure, plot in (("count", _COUNT), ("intensity", _INTENSITY)):
            rows = np.array(
                [(age, self.value(figure, age), *self.belief.limits(figure, age, True)) for age in ages]
            )
            x, y, low, high = rows[np.isfinite(rows).all(1)].T
            name = self.prefix.replace(".", "_") + figure
            curves[name] = Curve(label="Power law" + self.suffix, plot=plot, x=x, y=y, low=low, high=high)
        return curves

    def draws(self, random: np.random.Generator) -> dict[str, np.ndarray]:
        belief, now = self.belief, self.belief.evidence.oldest
        shapes, counts = belief.shape_quantiles(random.random(DRAWS)), random.gamma(belief.shape, size=DRAWS)
        asked = {
            "level": ("count", 1),
            "intensity": ("intensity", now),
            "expected_failures": ("forecast", self.until),
        }
        draws = {name: counts * np.exp(belief.log_scales(*each, shapes)) for name, each in asked.items()}
        draws |= {"shape": shapes, "mtbf": 1 / draws["intensity"]}
        return {self.prefix + name: each for name, each in draws.items()}


def _mean_count(histories: Histories) -> Curve:
    """Nelson's mean cumulative function."""
    ages, counts = Points.of(histories.ages, histories.counts)
    means = np.cumsum(counts / (len(histories.ends) - np.searchsorted(np.sort(histories.ends), ages)))
    shown = np.unique(np.linspace(0, len(ages) - 1, 400).astype(int))
    return Curve(label="Records", plot=_COUNT, x=ages[shown], y=means[shown], style="points")


def _doubts(
    measures: dict[str, Measure], evidence: _Evidence, study: RepairableStudy, until: float
) -> list[str]:
    doubts = {
        "With so few failures, a trend is hard to tell from chance.": evidence.failures < 5,
        "The forecast reaches more than twice the age on record, and assumes that the trend holds.": (
            until > 2 * evidence.oldest
        ),
    }
    if "bayes.shape" in measures:
        believed, likely = measures["bayes.shape"], measures["shape"]
        doubts["The guess and the records disagree on the shape."] = not (
            (likely.low or 0) <= believed.value <= (likely.high or 0)
        )
        doubts[
            "The published prior expects fewer failures so far than there were, so its forecast is too low."
        ] = study.guess_deviation is not None and study.prior_count == "as-published"
    return [text for text, holds in doubts.items() if holds]


def run_repairable(project: Project, study: RepairableStudy, context: RunContext) -> Result:
    scope, reader = project.scope(), RecordReader(project.table(study.table), study)
    stated_end = None if study.observed_until is None else scope(study.observed_until)
    histories = read_histories(reader, study.times_are == "gaps", stated_end)
    evidence = _Evidence(histories)
    if evidence.log_sum < 1e-9:
        raise MeantimeError(
            f"Data table {quoted(study.table)}, {reader.table.row_text(0)}: every failure is at the very end of the "
            "record, so there is no trend to fit. Give the age to which the system was observed"
        )
    until = scope.optional(study.forecast_to, 1.25 * evidence.oldest)
    if until <= evidence.oldest:
        raise MeantimeError(
            f"Study {quoted(study.name)}, Forecast to age: must be beyond the last record, {evidence.oldest:,g} h"
        )
    with np.errstate(all="ignore"):
        shape = evidence.likeliest_shape()
        estimates = [_Estimates(_without_prior(evidence, histories), until, shape)]
        if study.guess is not None:
            estimates.append(_Estimates(_with_prior(evidence, study, scope, shape), until, None))
        measures: dict[str, Measure] = {}
        draws: dict[str, np.ndarray] = {}
        curves = {"records": _mean_count(histories)}
        for each in estimates:
            context.raise_if_cancelled()
            measures |= each.measures(is_headline=each is estimates[-1])
            curves |= each.curves(histories.ages.min())
            draws |= each.draws(np.random.default_rng(context.seed_or(1)))
        if study.guess is not None:
            first, second = (estimates[1].belief.moment("count", 1, order) for order in (1, 2))
            deviation = math.sqrt(max(second - first * first, 0)) if second < math.inf else second
            measures["bayes.level_deviation"] = Measure(value=deviation, label="Deviation of λ, Bayes")
    measures |= _trend_tests(histories)
    measures["failures"] = Measure(value=evidence.failures, label="Failures")
    measures["log_sum"] = Measure(value=evidence.log_sum, label="Sum of ln(oldest age / age at failure)")
    columns = [_SHARES, *(each.belief.shape_quantiles(_SHARES).tolist() for each in estimates)]
    rows: list[list[Cell]] = [list(row) for row in zip(*columns, strict=True)]
    headings = ["Share", "From the records", "With the guess"][: len(columns)]
    return Result(
        method="power-law process, maximum likelihood" + " and conjugate prior" * (study.guess is not None),
        measures=measures,
        curves=curves,
        tables={
            "shape": Table(label="Quantiles of β", columns=headings, rows=rows),
            "reading": reading_table(reader),
        },
        draws=draws,
        warnings=[*reader.warnings, *_doubts(measures, evidence, study, until), *reader.remarks],
    )
