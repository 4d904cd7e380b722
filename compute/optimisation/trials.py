"""Runs of one study at many values of the parameters."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import count
from typing import NamedTuple

import numpy as np

from meantime.compute.context import CancelledError, RunContext
from meantime.compute.links import with_links_resolved
from meantime.compute.optimisation.figures import Figures, UnknownNameError
from meantime.compute.results.digits import number_text
from meantime.compute.results.result import Measure, Result
from meantime.compute.runner import run_study
from meantime.compute.sampling.chunks import run_each
from meantime.models.errors import MeantimeError
from meantime.models.expressions.evaluation import Scope
from meantime.models.optimisation.wrapping import UncertaintyStudy, WrappingStudy
from meantime.models.project import Project

_MOST_WARNINGS = 5


class Trial(NamedTuple):
    values: dict[str, float]
    seed: int
    samples: int | None


@dataclass
class Outcome:
    trial: Trial
    result: Result | None = None
    figures: Figures | None = None
    failure: str = ""

    def measures(self, formulas: Sequence[float | str]) -> list[Measure] | None:
        """None, with the cause in `failure`, if one has no value."""
        try:
            roles = (f"Figure {number}" for number in count(1))
            return None if self.figures is None else list(map(self.figures.measure, formulas, roles))
        except UnknownNameError:
            raise
        except MeantimeError as error:
            self.failure = str(error)
            return None


def values_text(values: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {number_text(value)}" for name, value in values.items())


def derived_seed(seed: int, *purpose: int) -> int:
    """Another, whose random numbers have nothing in common with the first's."""
    return int(np.random.SeedSequence([seed, *purpose]).generate_state(1, np.uint64)[0] >> np.uint64(1))


def present_scope(project: Project, study: WrappingStudy, context: RunContext) -> Scope:
    return with_links_resolved(project, study, context)[0].scope()


class Trials:
    def __init__(self, project: Project, study: WrappingStudy, context: RunContext) -> None:
        self.project, self.study, self.context = project, study, context
        self.inner, self._keeps_curves = project.study(study.study), isinstance(study, UncertaintyStudy)
        self.seed = context.seed_or(study.seed)
        self.samples = study.inner_samples if context.samples is None else context.samples

    def common(self, values: Mapping[str, float]) -> Trial:
        """With the random numbers that all such trials share."""
        return Trial(dict(values), self.seed, self.samples)

    def run(self, trial: Trial, context: RunContext) -> Outcome:
        try:
            project = self.project.with_parameters(trial.values)
            result = run_study(project, self.inner, replace(context, seed=trial.seed, samples=trial.samples))
            scope = present_scope(project, self.study, context)
        except MeantimeError as error:
            return Outcome(trial, failure=str(error))
        bulky: dict[str, object] = {"tables": {}, "fields": {}, "overlays": {}, "draws": {}, "replay": None}
        result = result.model_copy(update=bulky | ({} if self._keeps_curves else {"curves": {}}))
        return Outcome(trial, result, Figures(result.measures, scope))

    def run_all(self, trials: Sequence[Trial]) -> Iterator[Outcome]:
        """In order, until all are done or the study is cancelled. Many runs take a thread each."""
        is_many = len(trials) >= 2 * self.context.threads
        inner = replace(self.context.quiet(), threads=1 if is_many else self.context.threads)
        outer = replace(self.context, threads=self.context.threads if is_many else 1)
        return run_each(outer, trials, lambda trial: self.run(trial, inner), _prepare_trials)

    def require_success(self, outcomes: Sequence[Outcome]) -> None:
        if not outcomes:
            raise CancelledError
        if all(each.failure for each in outcomes):
            first = outcomes[0]
            raise MeantimeError(f"every run failed; with {values_text(first.trial.values)}: {first.failure}")

    def warnings(self, outcomes: Sequence[Outcome]) -> list[str]:
        failures = [(each.trial.values, each.failure) for each in outcomes if each.failure]
        told = Counter(text for each in outcomes if each.result for text in each.result.warnings)
        warnings = [
            f"In {runs:,} of {len(outcomes):,} runs: {text}" if len(outcomes) > 1 else text
            for text, runs in told.most_common(_MOST_WARNINGS)
        ]
        if len(told) > _MOST_WARNINGS:
            warnings.append(f"The runs gave {len(told) - _MOST_WARNINGS:,} other warnings.")
        return failure_warnings(failures, len(outcomes)) + warnings


def _prepare_trials(
    project: Project, study: WrappingStudy, context: RunContext
) -> Callable[[Trial], Outcome]:
    return partial(Trials(project, study, context).run, context=context)


def failure_warnings(failures: Sequence[tuple[Mapping[str, float], str]], runs: int) -> list[str]:
    return [
        f"{len(failures):,} of {runs:,} runs failed and are left out; the first with {values_text(values)}: {cause}"
        for values, cause in failures[:1]
    ]


def first_result(outcomes: Iterable[Outcome]) -> Result:
    return next(each.result for each in outcomes if each.result and not each.failure)
