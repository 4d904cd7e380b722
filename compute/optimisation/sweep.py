"""A study over a grid of one or two parameters, on common random numbers."""

import math
from itertools import product

import numpy as np

from meantime.compute.context import RunContext
from meantime.compute.optimisation.figures import axis_label, leading_names, measure_columns
from meantime.compute.optimisation.trials import Outcome, Trials, first_result, present_scope
from meantime.compute.results.digits import number_text
from meantime.compute.results.result import Curve, Field, Measure, Plot, Result, Table
from meantime.models.errors import naming
from meantime.models.optimisation.wrapping import SweepStudy
from meantime.models.project import Project

_MOST_CURVES = 6


class _Sweep:
    def __init__(self, project: Project, study: SweepStudy, context: RunContext) -> None:
        scope = present_scope(project, study, context)
        self.study, self.trials = study, Trials(project, study, context)
        self.names, self.grids = (
            [axis.name for axis in study.axes],
            [np.array(axis.grid(scope)) for axis in study.axes],
        )
        self.points = [
            dict(zip(self.names, each, strict=True)) for each in product(*map(np.ndarray.tolist, self.grids))
        ]
        self.formulas = list(dict.fromkeys(study.figures))
        self.outcomes: list[Outcome] = []
        self.found: dict[int, list[Measure]] = {}  # by point

    def add(self, outcome: Outcome) -> None:
        if outcome.result and not self.formulas:
            self.formulas = list(leading_names(outcome.result))
        if measures := outcome.measures(self.formulas):
            self.found[len(self.outcomes)] = measures
        self.outcomes.append(outcome)

    def _array(self, figure: int) -> np.ndarray:
        """Value, low and high, by each axis; NaN where there is none."""
        values = np.full((3, len(self.points)), math.nan)
        for point, measures in self.found.items():
            each = measures[figure]
            values[:, point] = (
                each.value,
                *(each.value if bound is None else bound for bound in (each.low, each.high)),
            )
        return values.reshape(3, len(self.grids[0]), -1)

    def _plot(self, result: Result, figure: int, sample: Measure) -> None:
        key, values, axes = str(self.formulas[figure]), self._array(figure), self.study.axes
        plot = Plot(
            title=sample.label, x_label=self.names[0], y_label=axis_label(sample), log_x=axes[0].logarithmic
        )
        count = values.shape[2]
        for column in np.unique(np.linspace(0, count - 1, min(count, _MOST_CURVES)).round().astype(int)):
            y, low, high = values[:, :, column]
            label = (
                f"{self.names[1]} = {number_text(self.grids[1][column])}" if len(axes) > 1 else sample.label
            )
            band = {"low": low, "high": high} if (high > low).any() else {}
            name = f"{key}.{column + 1}" if len(axes) > 1 else key
            result.curves[name] = Curve(label=label, plot=plot, x=self.grids[0], y=y, **band)
        if len(axes) > 1 and min(values.shape[1:]) > 1:
            plane = {"title": f"{sample.label}, map", "y_label": self.names[1], "log_y": axes[1].logarithmic}
            result.fields[key] = Field(
                label=axis_label(sample),
                plot=plot.model_copy(update=plane),
                x=self.grids[0],
                y=self.grids[1],
                values=list(values[0]),
                is_density=False,
            )

    def _extremes(self) -> dict[str, Measure]:
        """Of the first figure."""
        measures = {}
        for word, extreme in (("least", min), ("greatest", max)):
            point = extreme(self.found, key=lambda each: self.found[each][0].value)
            measure = self.found[point][0]
            measures[word] = measure.model_copy(
                update={"label": f"{measure.label}, {word}", "headline": True}
            )
            for name, value in self.points[point].items():
                measures[f"{word}.{name}"] = Measure(
                    value=value, label=f"{name} at the {word}", headline=True, remark="on the grid", digits=7
                )
        return measures

    def _table(self) -> Table:
        found = [self.found.get(point, []) for point in range(len(self.outcomes))]
        columns = measure_columns(list(map(str, self.formulas)), found)
        columns |= {"Failure": [each.failure for each in self.outcomes]} if not all(found) else {}
        rows = [
            [*each.trial.values.values(), *cells]
            for each, *cells in zip(self.outcomes, *columns.values(), strict=True)
        ]
        return Table(label="Sweep", columns=[*self.names, *columns], rows=rows, parameters=self.names)

    def result(self) -> Result:
        inner = first_result(self.outcomes)
        result = Result(
            method=f"sweep of {len(self.outcomes):,} runs, each: {inner.method}",
            seed=inner.seed,
            samples=inner.samples,
            measures=self._extremes(),
            tables={"sweep": self._table()},
            warnings=self.trials.warnings(self.outcomes),
        )
        for figure, sample in enumerate(next(iter(self.found.values()))):
            self._plot(result, figure, sample)
        return result


def run_sweep(project: Project, study: SweepStudy, context: RunContext) -> Result:
    with naming(study):
        sweep = _Sweep(project, study, context)
        total = len(sweep.points)
        context.report(0, f"0 of {total:,} runs")
        for done, outcome in enumerate(sweep.trials.run_all(list(map(sweep.trials.common, sweep.points))), 1):
            sweep.add(outcome)
            context.report(done / total, f"{done:,} of {total:,} runs", sweep.result if sweep.found else None)
        sweep.trials.require_success(sweep.outcomes)
    result = sweep.result()
    if len(sweep.outcomes) < total:
        result.warnings.insert(0, f"Cancelled after {len(sweep.outcomes):,} of {total:,} runs.")
    return result
