"""The spread that uncertain parameters give to a study's figures and curves."""

import numpy as np
from scipy import stats

from meantime.compute.context import RunContext
from meantime.compute.links import source_of
from meantime.compute.optimisation.figures import axis_label, leading_names
from meantime.compute.optimisation.spreads import LEVELS, draw_parameters
from meantime.compute.optimisation.trials import (
    Outcome,
    Trial,
    Trials,
    derived_seed,
    present_scope,
    values_text,
)
from meantime.compute.results.result import Cell, Curve, Measure, Plot, Result, Table
from meantime.compute.results.tornado import MOST_BARS, tornado
from meantime.compute.sampling.intervals import Z, mean_band
from meantime.models.dependencies import linked_parameters
from meantime.models.errors import MeantimeError, naming, quoted
from meantime.models.optimisation.wrapping import UncertaintyStudy
from meantime.models.project import Project

_MOST_CURVE_POINTS = 20_000_000  # kept for the bands, over all curves and draws
_NOISY_SHARE = 0.1  # of the variance


def _percentile(ordered: np.ndarray, level: float) -> tuple[float, float, float]:
    """With the interval between two order statistics, which needs no assumption about the law."""
    below, above = stats.binom.ppf([0.025, 0.975], len(ordered), level).astype(int)
    padded = np.r_[-np.inf, ordered, np.inf]
    return float(np.quantile(ordered, level)), float(padded[below]), float(padded[above + 1])


def _summary(key: str, sample: Measure, values: np.ndarray, is_leading: bool) -> dict[str, Measure]:
    shifted = values - values[0]  # keeps the digits of a figure close to 1
    mean = values[0] + np.array(mean_band(shifted.sum(), shifted @ shifted, len(values)))
    parts = {key: ("mean", tuple(mean))}
    for level, word in zip(LEVELS, ("5th percentile", "median", "95th percentile"), strict=True):
        parts[f"{key}.p{100 * level:02.0f}"] = word, _percentile(np.sort(values), level)
    return {
        name: Measure(
            value=value,
            low=low,
            high=high,
            unit=sample.unit,
            label=f"{sample.label}, {word}",
            headline=is_leading,
        )
        for name, (word, (value, low, high)) in parts.items()
    }


class _Propagation:
    def __init__(self, project: Project, study: UncertaintyStudy, context: RunContext) -> None:
        self.trials = trials = Trials(project, study, context)
        trials.samples = study.inner_samples  # the run's own number is that of the draws
        self.count, scope = context.samples or study.draws, present_scope(project, study, context)
        self.drawn = draw_parameters(project, study, scope, self.count, trials.seed, context)
        if not self.drawn:
            raise MeantimeError("nothing is uncertain; add an uncertain parameter")
        self.medians = {name: float(each.percentiles[1]) for name, each in self.drawn.items()}
        context.report(0, "Running the study at the medians")
        self.middle = trials.run(trials.common(self.medians), context.quiet())
        context.raise_if_cancelled()
        self.formulas = list(
            dict.fromkeys(study.figures or (leading_names(self.middle.result) if self.middle.result else ()))
        )
        if not (measures := self.middle.measures(self.formulas)) or self.middle.result is None:
            raise MeantimeError(f"with {values_text(self.medians)}: {self.middle.failure}")
        self.at_medians, self.inner = measures, self.middle.result
        self.banded = self._curves_to_band(self.inner)
        self.traces: dict[str, list[np.ndarray]] = {name: [] for name in self.banded}
        self.outcomes: list[Outcome] = []
        self.found: list[tuple[Outcome, list[Measure]]] = []
        self.swings: dict[str, list[float]] = {}
        self.remarks = _source_warnings(project, study, list(self.drawn), context)

    def _curves_to_band(self, result: Result) -> dict[str, Curve]:
        banded, points = dict[str, Curve](), 0
        for name, curve in result.curves.items():
            is_function = (
                curve.style in ("line", "steps") and len(curve.x) > 1 and (np.diff(curve.x) >= 0).all()
            )
            if is_function and not (curve.plot.group or curve.plot.y_ticks or curve.plot.is_drawing):
                points += len(curve.x) * self.count
                banded |= {name: curve} if points <= _MOST_CURVE_POINTS else {}
        return banded

    def swing_trials(self) -> list[Trial]:
        return [
            self.trials.common(self.medians | {name: float(value)})
            for name, each in self.drawn.items()
            for value in each.percentiles[::2]
        ]

    def add_swings(self, outcomes: list[Outcome]) -> None:
        for name, *pair in zip(self.drawn, outcomes[::2], outcomes[1::2], strict=False):
            self.swings[name] = [
                found[0].value if (found := each.measures(self.formulas)) else np.nan for each in pair
            ]

    def draw_trials(self) -> list[Trial]:
        """Each has its own random numbers, so that their noise averages out of the mean."""
        return [
            Trial(
                {name: float(each.values[row]) for name, each in self.drawn.items()},
                derived_seed(self.trials.seed, row),
                self.trials.samples,
            )
            for row in range(self.count)
        ]

    def add(self, outcome: Outcome) -> None:
        self.outcomes.append(outcome)
        if outcome.result is None or not (measures := outcome.measures(self.formulas)):
            return
        if not all(np.isfinite(each.value) for each in measures):
            outcome.failure = "a figure is infinite"
            return
        self.found.append((outcome, measures))
        for name, curve in self.banded.items():
            own = outcome.result.curves.get(name)
            self.traces[name].append(np.full(len(curve.x), np.nan) if own is None else _at(own, curve.x))
        outcome.result = outcome.result.model_copy(update={"curves": {}})

    def _bands(self) -> dict[str, Curve]:
        """Only where every draw has the curve."""
        bands = {}
        for name, curve in self.banded.items():
            with np.errstate(invalid="ignore"):
                low, y, high = np.quantile(self.traces[name], [0.025, 0.5, 0.975], axis=0)
            label = f"{curve.label}: median, and 95 % of the draws"
            bands[f"band.{name}"] = curve.model_copy(
                update={"label": label, "y": y, "low": low, "high": high}
            )
        return bands

    def _influence(self, result: Result, values: np.ndarray) -> None:
        """On the first figure."""
        sample, rows = self.at_medians[0], list[list[Cell]]()
        ranked = sorted(self.swings, key=lambda name: -np.nan_to_num(abs(np.diff(self.swings[name])[0])))
        for name in ranked:
            inputs = [outcome.trial.values[name] for outcome, _ in self.found]
            is_flat = np.ptp(values) == 0 or np.ptp(inputs) == 0
            correlation = None if is_flat else float(stats.spearmanr(inputs, values).statistic)
            rows.append([name, *self.drawn[name].percentiles[::2].tolist(), *self.swings[name], correlation])
        columns = [
            "Parameter",
            "Low (5 %)",
            "High (95 %)",
            "Figure at low",
            "Figure at high",
            "Rank correlation",
        ]
        result.tables["influence"] = Table(label="Influence", columns=columns, rows=rows)
        ends = np.array([self.swings[name] for name in ranked[:MOST_BARS]]).reshape(-1, 2)
        sides = {
            "raised": ("At its 95th percentile", ends[:, 1]),
            "lowered": ("At its 5th percentile", ends[:, 0]),
        }
        result.curves.update(tornado(ranked[:MOST_BARS], axis_label(sample), sides, sample.value))

    def result(self) -> Result:
        result = Result(
            method=f"Latin hypercube, each run: {self.inner.method}",
            seed=self.trials.seed,
            samples=len(self.found),
            warnings=self.trials.warnings(self.outcomes) + self.remarks,
        )
        figures = np.array([[each.value for each in measures] for _, measures in self.found])
        for column, (formula, sample) in enumerate(zip(self.formulas, self.at_medians, strict=True)):
            values = figures[:, column]
            result.measures.update(_summary(str(formula), sample, values, column == 0))
            plot = Plot(
                title=f"Spread of {sample.label}", x_label=axis_label(sample), y_label="Share of draws below"
            )
            shares = np.arange(1, len(values) + 1) / len(values)
            result.curves[str(formula)] = Curve(
                label=sample.label, plot=plot, x=np.sort(values), y=shares, style="steps"
            )
            noise = np.mean([(measures[column].half_width / Z) ** 2 for _, measures in self.found])
            if self.inner.samples and noise > _NOISY_SHARE * values.var() > 0:
                result.warnings.append(
                    f"About {min(100 * noise / values.var(), 100):.0f} % of the variance of {formula} is the noise of "
                    "each run, so its percentiles lie too far apart. Raise the samples a run."
                )
        self._influence(result, figures[:, 0])
        result.curves.update(self._bands())
        rows: list[list[Cell]] = [
            [*outcome.trial.values.values(), *(each.value for each in measures)]
            for outcome, measures in self.found
        ]
        result.tables["draws"] = Table(
            label="Draws", columns=[*self.drawn, *map(str, self.formulas)], rows=rows
        )
        return result


def _source_warnings(
    project: Project, study: UncertaintyStudy, drawn: list[str], context: RunContext
) -> list[str]:
    """A drawn parameter is no longer linked in the runs, so they would not tell of these."""
    linked = [each for each in linked_parameters(project, project.study(study.study)) if each.name in drawn]
    sources = {each.study: source_of(project, each, context) for each in linked}
    return [
        f"Study {quoted(name)}: {warning}" for name, source in sources.items() for warning in source.warnings
    ]


def _at(curve: Curve, x: np.ndarray) -> np.ndarray:
    if np.array_equal(curve.x, x):
        return curve.y
    values = np.interp(x, curve.x, curve.y, left=np.nan, right=np.nan)
    if curve.style == "steps":
        return np.where(np.isnan(values), np.nan, curve.y[np.searchsorted(curve.x, x, "right") - 1])
    return values


def run_uncertainty(project: Project, study: UncertaintyStudy, context: RunContext) -> Result:
    with naming(study):
        run = _Propagation(project, study, context)
        context.report(0, "Moving one parameter at a time")
        run.add_swings(list(run.trials.run_all(run.swing_trials())))
        for done, outcome in enumerate(run.trials.run_all(run.draw_trials()), 1):
            run.add(outcome)
            context.report(
                done / run.count,
                f"{done:,} of {run.count:,} draws",
                run.result if len(run.found) > 1 else None,
            )
        run.trials.require_success(run.outcomes)
        if len(run.found) < 2:
            context.raise_if_cancelled()
            raise MeantimeError(run.trials.warnings(run.outcomes)[0])
    result = run.result()
    if len(run.found) < len(run.outcomes):
        result.warnings.insert(0, "These figures hold only for the values at which the study can run.")
    if len(run.outcomes) < run.count:
        result.warnings.insert(0, f"Cancelled after {len(run.outcomes):,} of {run.count:,} draws.")
    return result
