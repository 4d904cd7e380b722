"""Scenarios, compared on common random numbers: each part has the same luck in all of them."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from meantime.compute.context import RunContext
from meantime.compute.operations.ledger import Accounts, Figure, Moments
from meantime.compute.operations.production import MOST_BOOKS
from meantime.compute.operations.system import OperatedSystem
from meantime.compute.results.result import Cell, Curve, Plot, Result, Table
from meantime.compute.sampling.chunks import accumulate, goal_of, per_thread
from meantime.compute.sampling.intervals import Estimate
from meantime.compute.simulation.plan import MISSION, Plan
from meantime.compute.simulation.sampler import chunk_size, require_resolvable
from meantime.compute.simulation.tally import new_tally
from meantime.models.checks import require_sound
from meantime.models.errors import MeantimeError, quoted
from meantime.models.project import Project
from meantime.models.simulation.studies import ScenarioStudy

_KEPT = {"mean_unavailability": "availability", "production_unavailability": "production_availability"}


@contextmanager
def _naming(scenario: str) -> Iterator[None]:
    try:
        yield
    except MeantimeError as error:
        raise MeantimeError(f"Scenario {quoted(scenario)}: {error}") from None


class _Case:
    def __init__(self, project: Project, study: ScenarioStudy, context: RunContext) -> None:
        require_sound(project, ("studies", study.name), study)
        scope, self.system = project.scope(), OperatedSystem(project, study)
        self.plan = Plan(MISSION, context.seed_or(study.seed), scope(study.horizon))
        require_resolvable(self.system, self.plan.length)
        self.system.prepare(self.plan)
        self.accounts = Accounts(self.system, scope.optional(study.loss_cost, 0.0))
        self.scratch = per_thread(self.system.new_scratch)

    def figures(self, first: int, count: int, context: RunContext) -> dict[str, Figure] | None:
        books = np.zeros((count, self.system.lines, 4))
        if count and not self.system.simulate(
            self.scratch(), self.plan, first, count, new_tally(), context.stop_flag, books
        ):
            return None
        return self.accounts.figures(books)


def run_scenarios(project: Project, study: ScenarioStudy, context: RunContext) -> Result:
    scope, cases = project.scope(), {"": _Case(project, study, context)}
    for scenario in study.scenarios:
        with _naming(scenario.name):
            values = {each.name: scope(each.value) for each in scenario.values}
            cases[scenario.name] = _Case(project.with_parameters(values), study, context)
    base, goal = cases[""], goal_of(study, scope, context)
    figures = base.figures(0, 0, context) or {}
    main = "production_unavailability" if base.system.is_plant else "mean_unavailability"

    def work(first: int, count: int) -> Moments | None:
        arrays: dict[str, np.ndarray] = {}
        for scenario, case in cases.items():
            if (own := case.figures(first, count, context)) is None:
                return None
            for name in figures:
                arrays[f"{scenario}/{name}"] = values = own[name].values if name in own else np.zeros(count)
                arrays[f"{scenario}/{name}/change"] = values - arrays[f"/{name}"]
        return Moments(arrays)

    def precision(moments: Moments) -> float:
        """Of the differences, beside the loss of the usual case."""
        loss, widest = (
            moments.estimate(f"/{main}").value,
            max(moments.means(f"{each}/{main}/change")[1] for each in cases),
        )
        return (
            widest / loss if loss and moments.samples >= 30 and not moments.is_shaky(f"/{main}") else math.inf
        )

    def summarise(moments: Moments) -> Result:
        result = Result(
            method="Monte Carlo on common random numbers",
            seed=base.plan.seed,
            samples=moments.samples,
            warnings=list(base.system.warnings),
        )
        _compare(result, moments, list(cases), figures, main)
        return result

    events = 10 * sum(case.system.events_per_hour * case.plan.length for case in cases.values())
    return accumulate(
        context,
        goal,
        min(chunk_size(base.system, base.plan, goal, events), MOST_BOOKS),
        work,
        Moments({}),
        precision,
        summarise,
    )


def _compare(
    result: Result, moments: Moments, scenarios: list[str], figures: dict[str, Figure], main: str
) -> None:
    rows: list[list[Cell]] = []
    for name, figure in figures.items():
        if name != main and not any(moments.estimate(f"{each}/{name}").value for each in scenarios):
            continue
        shown, label = (
            _KEPT.get(name, name),
            _KEPT[name].replace("_", " ").capitalize() if name in _KEPT else figure.label,
        )
        for scenario in scenarios:
            own, change = (
                moments.estimate(f"{scenario}/{name}", figure.unseen).clipped(),
                moments.estimate(f"{scenario}/{name}/change"),
            )
            if name in _KEPT:
                own, change = (
                    own.clipped(0, 1).complement(),
                    Estimate(-change.value, -change.high, -change.low),
                )
            if not scenario:
                result.measures[shown] = own.measure(label, figure.unit, headline=name == main)
                rows.append([label, "As it is", own.value, (own.high - own.low) / 2, None, None, None, ""])
                continue
            result.measures[f"{scenario}.{shown}"] = own.measure(f"{scenario}: {label}", figure.unit)
            result.measures[f"{scenario}.{shown}.change"] = change.measure(
                f"{scenario}: change in {label.lower()}", figure.unit, headline=name == main
            )
            verdict = "higher" if change.low > 0 else "lower" if change.high < 0 else "no clear change"
            rows.append([label, scenario, own.value, (own.high - own.low) / 2, *change, verdict])
    columns = ["Measure", "Scenario", "Value", "±", "Change", "From", "To", "Verdict"]
    result.tables["scenarios"] = Table(label="Scenarios", columns=columns, rows=rows)
    if shaky := [each for each in scenarios[1:] if moments.is_shaky(f"{each}/{main}/change")]:
        result.warnings.append(
            f"A few histories make most of the change in: {', '.join(shaky)}. Draw more of them."
        )
    if same := [each for each in scenarios[1:] if not moments.means(f"{each}/{main}/change").any()]:
        result.warnings.append(
            f"No history's loss differed in: {', '.join(same)}. A rarer effect would not show."
        )
    ticks = tuple((float(-index), each) for index, each in enumerate(scenarios[1:]))
    plot = Plot(title="Scenarios", x_label=f"Change in {_KEPT[main].replace('_', ' ')}", y_ticks=ticks)
    changes = [-moments.estimate(f"{each}/{main}/change").value for each in scenarios[1:]]
    result.curves["scenarios"] = Curve(
        label="Change", plot=plot, x=np.array(changes), y=-np.arange(len(ticks)), style="bars"
    )
