"""The optimisation study: any expression of a study's measures and of the parameters, under constraints."""

import math
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from meantime.compute.context import RunContext
from meantime.compute.optimisation.adjoint import figures_near, has_adjoint
from meantime.compute.optimisation.figures import (
    Figures,
    UnknownNameError,
    axis_label,
    leading_names,
    measure_columns,
    tree_of,
)
from meantime.compute.optimisation.methods import conduct
from meantime.compute.optimisation.search import (
    Aims,
    Candidate,
    Search,
    Verdict,
    design_measures,
    proposal_of,
)
from meantime.compute.optimisation.space import Space
from meantime.compute.optimisation.trials import (
    Outcome,
    Trial,
    Trials,
    derived_seed,
    present_scope,
    values_text,
)
from meantime.compute.results.digits import number_text
from meantime.compute.results.result import Curve, Measure, Result, Table
from meantime.models.errors import MeantimeError, naming, quoted
from meantime.models.expressions.parser import Call, Expression
from meantime.models.optimisation.studies import Constraint, OptimisationStudy
from meantime.models.project import Project

_FRESH = 1  # tells the confirming run's seed from the search's
_CONFIRMING_FACTOR = 4  # on the samples
_QUICK_SECONDS = 1.0  # a run that is still made after the user has stopped the search


class _Condition:
    def __init__(self, constraint: Constraint) -> None:
        tree = tree_of(constraint.condition or 0.0)
        assert isinstance(tree, Call)
        self.text, self.sides = f"{quoted(constraint.name)} ({constraint.condition})", tree.arguments
        self._sign, self._is_strict = (1 if "<" in tree.function else -1), "=" not in tree.function
        self._size = 0.0

    def excess(self, figures: Figures) -> float:
        """In sizes of the first limit seen, so that constraints in different units weigh alike."""
        left, right = map(figures.value, self.sides)
        self._size = self._size or (1 - right if 0.9 < right < 1 else abs(right)) or abs(left) or 1.0
        excess = self._sign * (left - right) / self._size
        return 1e-300 if self._is_strict and excess == 0 else excess

    def state(self, figures: Figures) -> str:
        return " against ".join(number_text(figures.value(side)) for side in self.sides)


class _Judge:
    def __init__(self, project: Project, study: OptimisationStudy, context: RunContext) -> None:
        self.study, self.trials = study, Trials(project, study, context)
        self.formulas = [each for each in (study.objective, study.second_objective) if each is not None]
        goals = [study.goal, study.second_goal][: 1 + (study.second_objective is not None)]
        self.aims = Aims(
            [], [1 if goal == "minimise" else -1 for goal in goals], [each.name for each in study.constraints]
        )
        self.conditions = list(map(_Condition, study.constraints))

    def trees(self) -> list[Expression]:
        return [*map(tree_of, self.formulas), *(side for each in self.conditions for side in each.sides)]

    def measures(self, figures: Figures) -> list[Measure]:
        return list(map(figures.measure, self.formulas, ("Objective", "Second objective")))

    def weigh(self, figures: Figures) -> Verdict:
        costs = [
            sign * figures.value(tree_of(each))
            for sign, each in zip(self.aims.signs, self.formulas, strict=True)
        ]
        excesses = [each.excess(figures) for each in self.conditions]
        if not all(map(math.isfinite, costs)) or any(map(math.isnan, excesses)):
            return Verdict(failure="a figure is infinite")
        return Verdict(tuple(costs), tuple(np.clip(excesses, -1e100, 1e100).tolist()))

    def verdict(self, outcome: Outcome) -> Verdict:
        if outcome.result is None or outcome.figures is None:
            return Verdict(failure=outcome.failure)
        if len(self.formulas) < len(self.aims.signs):
            self.formulas.insert(0, leading_names(outcome.result)[0])
        try:
            verdict = self.weigh(outcome.figures)
            self.aims.labels = self.aims.labels or list(map(axis_label, self.measures(outcome.figures)))
        except MeantimeError as error:
            if isinstance(error, UnknownNameError) and not self.aims.labels:
                raise
            return Verdict(failure=str(error))
        return replace(verdict, evidence=outcome)

    def __call__(self, designs: list[dict[str, float]]) -> Iterator[Verdict]:
        return map(self.verdict, self.trials.run_all(list(map(self.trials.common, designs))))

    def is_rough(self, candidate: Candidate) -> bool:
        figures = candidate.verdict.evidence.figures
        return any(figures.measures[name].is_rough for name in figures.used_measures(self.trees()))

    def by_adjoint(self, here: Candidate, designs: list[dict[str, float]]) -> list[Verdict | None]:
        outcome = here.verdict.evidence
        near = figures_near(self.trials, outcome, outcome.figures.used_measures(self.trees()), designs)
        return [None if figures is None else self.weigh(figures) for figures in near]

    def broken(self, verdict: Verdict) -> str:
        pairs = zip(self.conditions, verdict.excesses, strict=True)
        return "; ".join(
            f"{each.text}, with {each.state(verdict.evidence.figures)}"
            for each, excess in pairs
            if excess > 0
        )


def _confirmed(
    judge: _Judge, winners: list[Candidate], seconds_a_run: float, warnings: list[str]
) -> list[Verdict]:
    """On fresh random numbers, because the search picked the winners partly for their luck."""
    verdicts, trials = [each.verdict for each in winners], judge.trials
    inner, context = verdicts[0].evidence.result, trials.context
    if inner.seed is None:
        return verdicts
    samples = inner.samples and inner.samples * _CONFIRMING_FACTOR
    if context.is_cancelled and seconds_a_run * len(winners) < _QUICK_SECONDS:
        trials.context, samples = replace(context, stop_flag=np.zeros(1, np.int64)), inner.samples
    fresh, seed = list[Verdict](), derived_seed(trials.seed, _FRESH)
    context.report(1, "Running the best again on fresh random numbers")
    for outcome in trials.run_all([Trial(each.values, seed, samples) for each in winners]):
        fresh.append(judge.verdict(outcome))
        context.report(1, f"Running the best again: {len(fresh)} of {len(winners)}")
    if len(fresh) < len(winners) or any(each.failure for each in fresh):
        cause = next((f" ({each.failure})" for each in fresh if each.failure), "")
        warnings.append(
            f"Not run again on fresh random numbers{cause}, so the figures are likely to be too good."
        )
        return verdicts
    if broken := next((judge.broken(each) for each in fresh if each.violation), ""):
        warnings.insert(
            0, f"On fresh random numbers a best design breaks {broken}. Raise the samples, or add a margin."
        )
    return fresh


def _add_winner(result: Result, judge: _Judge, winner: Candidate, verdict: Verdict) -> None:
    objective = verdict.evidence.figures.measure(judge.formulas[0])
    result.measures["objective"] = objective.model_copy(update={"headline": True})
    result.measures.update(design_measures(winner.values))
    for name, each in verdict.evidence.result.measures.items():
        result.measures.setdefault(name, each.model_copy(update={"headline": False}))
    result.proposals.append(proposal_of(winner.values))


def _add_front(result: Result, judge: _Judge, front: list[Candidate], verdicts: list[Verdict]) -> None:
    measures = [judge.measures(each.evidence.figures) for each in verdicts]
    figures, names = measure_columns(judge.aims.labels, measures), list(front[0].values)
    rows = [[*each.values.values(), *cells] for each, *cells in zip(front, *figures.values(), strict=True)]
    columns = [*names, *figures]
    table = Table(
        label="Designs on the front", columns=columns, rows=rows, panel="optimisation", parameters=names
    )
    result.tables["front"] = table
    x, y = np.array([[each.value for each in pair] for pair in measures]).T
    result.curves["front.front"] = Curve(
        label="Front", plot=result.curves["front.front"].plot, x=x, y=y, style="points"
    )
    for name, end in (("objective", measures[0][0]), ("second_objective", measures[-1][1])):
        result.measures[name] = end.model_copy(
            update={"label": f"{end.label}, at its best", "headline": True}
        )
    result.measures["front_size"] = Measure(
        value=len(front), label="Designs on the front", headline=True, remark="shown"
    )


def _thinned(front: list[Candidate], most: int) -> list[Candidate]:
    """Drops, one by one, the design that alone dominates the least area. Those that lag behind the rest go first."""
    costs = np.array([each.verdict.costs for each in front])
    for column in costs.T:
        if (column > 0).all():  # so that every decade keeps its designs
            column[:] = np.log(column)
    kept = np.arange(len(front))
    while len(kept) > most:
        wider, lower = np.diff(costs[kept], axis=0).T
        kept = np.delete(kept, 1 + np.argmax(wider[1:] * lower[:-1]))
    return [front[index] for index in kept]


def run_optimisation(project: Project, study: OptimisationStudy, context: RunContext) -> Result:
    with naming(study):
        scope, judge, start = (
            present_scope(project, study, context),
            _Judge(project, study, context),
            time.monotonic(),
        )
        search = Search(Space(study.variables, scope), judge.aims, judge, study.generations, context)
        warnings = conduct(
            search, study, scope, judge.is_rough, judge.by_adjoint if has_adjoint(judge.trials) else None
        )
        if (best := search.require_success()).verdict.violation:
            context.raise_if_cancelled()
            raise MeantimeError(
                f"none of the {len(search.tried):,} designs tried is feasible. "
                f"The nearest, {values_text(best.values)}, breaks {judge.broken(best.verdict)}"
            )
        winners = [best] if study.second_objective is None else _thinned(search.front(), 2 * study.population)
        verdicts = _confirmed(judge, winners, (time.monotonic() - start) / len(search.tried), warnings)
    inner, result = verdicts[0].evidence.result, search.picture()
    if study.second_objective is None:
        _add_winner(result, judge, best, verdicts[0])
    else:
        _add_front(result, judge, winners, verdicts)
    result.warnings.extend(warnings + judge.trials.warnings([each.evidence for each in verdicts]))
    stamp = {
        "method": f"{result.method}, each: {inner.method}",
        "seed": judge.trials.seed,
        "samples": inner.samples,
    }
    return result.model_copy(update=stamp)
