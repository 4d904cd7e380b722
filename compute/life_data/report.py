"""The figures, the curves and the warnings of a fitted law."""

import math
from typing import NamedTuple

import numpy as np

from meantime.compute.life_data.empirical import Empirical
from meantime.compute.life_data.families import Family, Figure
from meantime.compute.life_data.fitting import gradient
from meantime.compute.life_data.region import OfPoints, Region
from meantime.compute.life_data.sample import Sample
from meantime.compute.results.result import Cell, Curve, Measure, Plot, Table
from meantime.models.errors import listed
from meantime.models.expressions.evaluation import Scope
from meantime.models.life_data.reading import RecordReader
from meantime.models.life_data.studies import LifeStudy

_FEW_FAILURES = 10
_CURVE_POINTS = 60
SURVIVAL = Plot(title="Survival", y_label="Share surviving")
HAZARD = Plot(title="Hazard", y_label="Failure rate (/h)")


class Asked(NamedTuple):
    percentages: list[float]
    age: float | None

    @classmethod
    def of(cls, study: LifeStudy, scope: Scope) -> "Asked":
        return cls(sorted(set(map(scope, study.b_lives))), None if study.age is None else scope(study.age))

    def figures(self) -> dict[str, Figure]:
        """Those besides the law's own."""
        figures = {"mttf": Figure("Mean life", "h")}
        for each in self.percentages:
            name = np.format_float_positional(each, trim="-").replace(".", "_")
            figures[f"b{name}"] = Figure(f"B{each:g} life", "h")
        return figures | ({"reliability": Figure(f"Reliability at {self.age:,g} h")} if self.age else {})

    def functions(self, family: Family) -> list[OfPoints]:
        """Those that give the law's own figures and these."""

        def own(name: str) -> OfPoints:
            return lambda points: family.values(points)[name]

        def b_life(percentage: float) -> OfPoints:
            return lambda points: family.quantiles(points, np.array([percentage / 100]))[:, 0]

        def reliability(points: np.ndarray) -> np.ndarray:
            return np.exp(family.log_survival(points, np.array([self.age])))[:, 0]

        functions = [*map(own, family.figures), family.mean, *map(b_life, self.percentages)]
        return functions + [reliability] * bool(self.age)


def fitted_measures(region: Region, asked: Asked) -> tuple[dict[str, Measure], list[str]]:
    """With warnings about the limits that the data do not set."""
    family = region.family
    figures = family.figures | asked.figures()
    values = region.sharpened(asked.functions(family))
    lows, highs = region.limits(values)
    is_far = region.is_far(region.points)
    headlines = [*[name for name in family.figures if name not in family.only_shown][:3], "mttf", "b10"]
    measures, unbounded = {}, []
    for (name, figure), column, low, high in zip(
        figures.items(), values.T, lows.tolist(), highs.tolist(), strict=True
    ):
        value, remark = column[0], ""
        if name in family.figures and high - low <= 1e-12 * abs(value):
            low, high, remark = None, None, "as given"
        elif name in family.figures and family.is_regular and family.kind != "normal":
            # Only a limit that is far from the estimate can be the doing of the box.
            if (column[is_far] >= high).any() and high > 3 * abs(value):
                high = math.inf
            if (column[is_far] <= low).any() and low - figure.least <= (value - figure.least) / 3:
                low = figure.least
        unbounded += [figure.label] * (high == math.inf)
        measures[name] = Measure(
            value=value,
            low=low,
            high=high,
            unit=figure.unit,
            label=figure.label,
            headline=name in headlines,
            remark=remark,
        )
    warnings = [f"The records set no upper limit to {listed(unbounded)}."] * bool(unbounded)
    if is_far[0]:
        warnings.append(
            "The best fit lies at the edge of the range that is searched, so the records do not determine all "
            "of this law's parameters. Use a simpler law."
        )
    elif is_far.any() and not unbounded:
        warnings.append("Some intervals end at the edge of the range that is searched, and may be wider.")
    return measures, warnings


def count_measures(sample: Sample) -> dict[str, Measure]:
    return {
        "failures": Measure(value=sample.failures, label="Failures"),
        "suspensions": Measure(value=sample.units - sample.failures, label="Suspensions"),
    }


def reading_table(reader: RecordReader) -> Table:
    rows: list[list[Cell]] = [list(row) for row in reader.reading]
    return Table(label="How the records were read", columns=["Column", "Read as"], rows=rows)


def error_table(region: Region) -> dict[str, Table]:
    """Large-sample standard errors, from the observed information."""
    fit, family = region.fit, region.family
    if not fit.is_smooth:
        return {}
    rows: list[list[Cell]] = []
    for name, value in family.values(fit.point[None]).items():
        slopes = gradient(lambda points, name=name: family.values(points)[name], fit.point, fit.axes)  # type: ignore[misc]
        rows.append([name, float(value[0]), float(f"{np.linalg.norm(slopes):.4g}")])
    return {
        "errors": Table(label="Standard errors", columns=["Parameter", "Value", "Standard error"], rows=rows)
    }


def empirical_curve(seen: Empirical, longest: float) -> Curve:
    low, high = (None if each is None else np.r_[1.0, each, each[-1:]] for each in seen.band())
    times, survival = np.r_[0.0, seen.times, longest], np.r_[1.0, seen.survival, seen.survival[-1:]]
    return Curve(label=seen.title, plot=SURVIVAL, x=times, y=survival, low=low, high=high, style="steps")


def fitted_curves(region: Region, seen: Empirical, sample: Sample) -> dict[str, Curve]:
    family, points = region.family, region.points
    points = points[np.r_[0, 1 : len(points) : 2]] if region.is_round and len(points) > 3 else points

    def curve(plot: Plot, times: np.ndarray, values: np.ndarray, most: float = 1.0) -> Curve:
        low, high = region.limits(values)
        is_shown = np.isfinite(values[0] + low + high)
        y, low, high = (np.clip(each[is_shown], 0, most) for each in (values[0], low, high))
        return Curve(label=family.title, plot=plot, x=times[is_shown], y=y, low=low, high=high)

    paper = Plot(title="Probability plot", y_label="Share failed", log_x=True, paper=family.paper)  # type: ignore[arg-type]
    failed = 1 - (seen.before + seen.survival) / 2
    is_plotted = (failed > 0) & (failed < 1)
    first = max(family.quantiles(points[:1], np.array([0.01]))[0, 0], seen.times[0] / 100)
    wide = np.geomspace(0.8 * min(seen.times[0], first), 1.2 * sample.longest, _CURVE_POINTS)
    times = np.linspace(0, 1.2 * sample.longest, _CURVE_POINTS + 1)[1:]
    logs, shares = family.log_survival(points, times), -np.expm1(family.log_survival(points, wide))
    survival = np.exp(np.column_stack([np.zeros(len(points)), logs]))
    return {
        "probability": curve(paper, wide, shares),
        "probability_points": Curve(
            label="Records", plot=paper, x=seen.times[is_plotted], y=failed[is_plotted], style="points"
        ),
        "survival": curve(SURVIVAL, np.r_[0.0, times], survival),
        seen.title.lower().replace("-", "_"): empirical_curve(seen, sample.longest),
        "hazard": curve(HAZARD, times, np.exp(family.log_density(points, times) - logs), math.inf),
    }


def doubts(region: Region, seen: Empirical, sample: Sample, measures: dict[str, Measure]) -> list[str]:
    warnings = [seen.remark] * bool(seen.remark)
    if sample.failures < _FEW_FAILURES:
        count = "one failure" if sample.failures == 1 else f"{sample.failures:g} failures"
        warnings.append(
            f"With only {count}, the law is little more than a guess and its intervals are rough."
        )
    if region.family.has_moving_ends:
        warnings.append("Intervals and AICc are only approximate for a law whose ends are fitted.")
    lives = (each for name, each in measures.items() if name == "mttf" or name[0] == "b")
    beyond = [each.label for each in lives if each.value > 2 * sample.longest]
    if beyond:
        warnings.append(
            f"Far beyond the longest time on record, and so resting on the law alone: {listed(beyond)}."
        )
    return warnings + _misfit(region, seen)


def _misfit(region: Region, seen: Empirical) -> list[str]:
    """Where the law leaves a band that chance alone almost never would."""
    low, high = seen.band(3.7)
    if low is None or high is None:
        return []
    fitted = np.exp(region.family.log_survival(region.fit.point[None], seen.times))[0]
    first = region.family.sample.entered
    if first.counts.sum() >= region.family.sample.units * (
        1 - 1e-9
    ):  # the estimate starts at the first entry
        fitted /= np.exp(region.family.log_survival(region.fit.point[None], first.times[:1]))[0]
    gaps = np.maximum(low - fitted, fitted - high - (seen.before - seen.survival)) * (
        seen.failures >= _FEW_FAILURES
    )
    if not gaps.max() > 0.005:
        return []
    at = gaps.argmax()
    return [
        f"The law does not follow the records: by {seen.times[at]:,.4g} h it has {100 * (1 - fitted[at]):.3g} % "
        f"failed, and they have {100 * (1 - seen.survival[at]):.3g} %. See the probability plot."
    ]
