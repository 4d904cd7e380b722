"""The long run by importance sampling inside regeneration cycles."""

import math

from meantime.compute.context import RunContext
from meantime.compute.operations.cycles import Bias
from meantime.compute.operations.system import OperatedSystem
from meantime.compute.results.result import Cell, Result, Table
from meantime.compute.sampling.chunks import goal_of
from meantime.compute.simulation.long_run import (
    PILOT_FIRST_INDEX,
    events_per_cycle,
    mean_length,
    require_repairable,
)
from meantime.compute.simulation.measures import per_hour, sampling_warnings, shared_measures
from meantime.compute.simulation.plan import CYCLE, Plan
from meantime.compute.simulation.sampler import collect, require_resolvable
from meantime.compute.simulation.tally import DOWN, EVENTS, FAILURES, LOST, TOTAL_LOSSES, Tally, new_tally
from meantime.models.errors import MeantimeError, quoted
from meantime.models.project import Project
from meantime.models.simulation.studies import WeightedStudy

_PILOT_CYCLES, _PILOT_EVENTS = 2000, 1_000_000
_MOST_EXTRA_EFFORT = 3  # a pilot is given up at this many times the events of the best so far
_FIRST_GUESS = Bias(forcing=0.5, balance=0.5, tilt=1.0)
_CHOICES = {"forcing": (0.0, 0.25, 0.75), "balance": (0.0,), "tilt": (0.0, 0.5, 1.5, 2.0, 3.0)}
_BENEFIT_OF_THE_DOUBT = 0.9  # pilots are noisy, so a setting changes only for a clear gain
_CONCERNS = {LOST: 1.0, DOWN: 1.0, FAILURES: 0.1, TOTAL_LOSSES: 0.02}


def _efforts(pilots: dict[Bias, Tally]) -> dict[Bias, float]:
    """Events times relative variance. A pilot that falls far below the others has missed what matters."""
    efforts = dict.fromkeys(pilots, 0.0)
    for column, concern in _CONCERNS.items():
        estimates = {bias: per_hour(tally, column) for bias, tally in pilots.items()}
        surely = max(each.low for each in estimates.values())
        for bias, each in estimates.items() if any(each.value for each in estimates.values()) else ():
            doubt = min(max(each.relative_half_width, 1 - each.high / surely if surely else 0.0), 2.0)
            efforts[bias] += concern * doubt**2 * pilots[bias].counts[EVENTS]
    return efforts


def _tuned(system: OperatedSystem, context: RunContext) -> tuple[Bias, dict[Bias, Tally]]:
    """One setting after the other. The pilots have their own seed, so that the choice depends on the model alone."""
    best, pilots, scratch = _FIRST_GUESS, dict[Bias, Tally](), system.new_scratch()
    for name, values in _CHOICES.items():
        context.report(None, "Tuning")
        for bias in (best, *(best._replace(**{name: value}) for value in values)):
            most = _MOST_EXTRA_EFFORT * int(pilots[best].counts[EVENTS]) if best in pilots else _PILOT_EVENTS
            system.bias, plan, tally = bias, Plan(CYCLE, 0, math.inf, most), new_tally()
            if bias not in pilots and system.simulate(
                scratch, plan, PILOT_FIRST_INDEX, _PILOT_CYCLES, tally, context.stop_flag
            ):
                pilots[bias] = tally
            context.raise_if_cancelled()
        efforts = _efforts(pilots) if pilots else {Bias(): 0.0}
        best = min(efforts, key=lambda bias: efforts[bias] * (_BENEFIT_OF_THE_DOUBT if bias == best else 1))
    return best, pilots


def run_weighted(project: Project, study: WeightedStudy, context: RunContext) -> Result:
    system, seed = OperatedSystem(project, study), context.seed_or(study.seed)
    require_repairable(system, study)
    if (events := events_per_cycle(system, context)) is None:
        cause = system.why_no_cycles() or "it is seldom all up with its tanks full"
        raise MeantimeError(
            f"Study {quoted(study.name)}: the model has no regeneration cycles, because {cause}. "
            "Use a long-run simulation"
        )
    require_resolvable(system, min(life.mean for life in system.lives))
    system.bias, pilots = _tuned(system, context)
    rows: list[list[Cell]] = [
        [
            *bias,
            per_hour(tally, LOST).value,
            per_hour(tally, LOST).relative_half_width,
            "chosen" * (bias == system.bias),
        ]
        for bias, tally in pilots.items()
    ]
    columns = [
        "Forcing",
        "Balance",
        "Tilt",
        "Loss",
        "Its relative half width",
        "Choice",
    ]

    def summarise(tally: Tally) -> Result:
        return Result(
            method="regenerative Monte Carlo with importance sampling",
            seed=seed,
            samples=tally.samples,
            measures=shared_measures(system, tally)
            | {"mean_cycle": mean_length(tally).measure("Mean cycle", "h")},
            tables={"tuning": Table(label="Tuning", columns=columns, rows=rows)},
            warnings=sampling_warnings(system, tally),
        )

    goal = goal_of(study, project.scope(), context)
    return collect(
        system,
        Plan(CYCLE, seed, math.inf),
        context,
        goal=goal,
        events_per_sample=10 * events,
        summarise=summarise,
    )
