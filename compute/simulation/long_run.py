"""The long-run study: regenerative cycles where the model has them, batch means where it does not."""

import math

import numpy as np

from meantime.compute.context import RunContext
from meantime.compute.results.result import Measure, Result
from meantime.compute.sampling.chunks import goal_of
from meantime.compute.sampling.intervals import Estimate, mean_band
from meantime.compute.simulation.measures import sampling_warnings, shared_measures
from meantime.compute.simulation.plan import BATCH, BATCHES_PER_RUN, CYCLE, Plan
from meantime.compute.simulation.sampler import collect, compile_system, require_resolvable
from meantime.compute.simulation.system import System
from meantime.compute.simulation.tally import EVENTS, LENGTH, LOST, Tally, new_tally
from meantime.models.errors import MeantimeError, listed, quoted
from meantime.models.laws.distribution import NEVER, Distribution
from meantime.models.project import Project
from meantime.models.simulation.studies import LongRunStudy, SimulationStudy

_PILOT_CYCLES = 500
_MOST_EVENTS_PER_CYCLE = 500
PILOT_FIRST_INDEX = 2**61  # streams that no study reaches


def run_long_run(project: Project, study: LongRunStudy, context: RunContext) -> Result:
    scope = project.scope()
    system = compile_system(project, study)
    require_repairable(system, study)
    seed = context.seed_or(study.seed)
    events = events_per_cycle(system, context) if study.batch_length is None else None
    if events is not None:
        plan, samples = Plan(CYCLE, seed, math.inf), study.samples
        require_resolvable(system, min(life.mean for life in system.lives))
    else:
        plan, samples = (
            Plan(BATCH, seed, scope.optional(study.batch_length, _settling_time(system))),
            study.batches,
        )
        require_resolvable(system, plan.length * (BATCHES_PER_RUN + 1))
        events = system.events_per_hour * plan.length
        system.prepare(plan)

    def summarise(tally: Tally) -> Result:
        measures, warnings = shared_measures(system, tally), sampling_warnings(system, tally)
        if plan.mode == CYCLE:
            measures["mean_cycle"] = mean_length(tally).measure("Mean cycle", "h")
        else:
            measures["batch_length"] = Measure(value=plan.length, unit="h", label="Batch length")
            warnings += _batch_warnings(system, plan, tally)
        method = "regenerative Monte Carlo" if plan.mode == CYCLE else "batch means"
        return Result(method=method, seed=seed, samples=tally.samples, measures=measures, warnings=warnings)

    return collect(
        system,
        plan,
        context,
        goal=goal_of(study, scope, context, samples),
        events_per_sample=events,
        summarise=summarise,
    )


def _failing(system: System) -> list[tuple[Distribution, Distribution]]:
    return [
        (life, repair) for life, repair in zip(system.lives, system.repairs, strict=True) if life != NEVER
    ]


def require_repairable(system: System, study: SimulationStudy) -> None:
    laws = zip(system.labels, system.lives, system.repairs, strict=True)
    if lost := [label for label, life, repair in laws if life != NEVER and repair == NEVER]:
        raise MeantimeError(
            f"Study {quoted(study.name)}: in the long run, what is not repaired stays down: {listed(lost)}. "
            "Give a repair law, or use a mission study"
        )
    if refusal := system.long_run_refusal():
        raise MeantimeError(f"Study {quoted(study.name)}: {refusal}. Use a mission study")
    if not _failing(system):
        raise MeantimeError(f"Study {quoted(study.name)}: nothing in {quoted(study.model)} can fail")


def events_per_cycle(system: System, context: RunContext) -> float | None:
    """None unless the state with all parts up and all tanks full forgets the past, and comes back often."""
    if system.why_no_cycles():
        return None
    # The pilot has its own seed, so that the method depends on the model alone.
    pilot, tally = Plan(CYCLE, 0, math.inf, _PILOT_CYCLES * _MOST_EVENTS_PER_CYCLE), new_tally()
    finished = system.simulate(
        system.new_scratch(), pilot, PILOT_FIRST_INDEX, _PILOT_CYCLES, tally, context.stop_flag
    )
    context.raise_if_cancelled()
    return tally.counts[EVENTS] / _PILOT_CYCLES if finished else None


def _settling_time(system: System) -> float:
    """A time after which the start is forgotten: the warm-up, and the length of a batch."""

    def typical_of_time(law: Distribution) -> float:
        """The mean length of the spell that a random instant falls in; heavy tails make it long."""
        return law.mean + law.deviation**2 / law.mean if law.mean else 0.0

    times = [100 * typical_of_time(law) for law in system.delays()]
    for life, repair in _failing(system):
        times.append(100 * typical_of_time(repair))
        if not life.is_memoryless:
            # Regular lives keep their phase for about 1 / (relative variance) renewals.
            cycle, variance = life.mean + repair.mean, life.deviation**2 + repair.deviation**2
            times += [10 * typical_of_time(life), cycle * min(cycle * cycle / (2 * variance + 1e-300), 1e4)]
    events_wanted = 20 * len(system.labels) + 200
    times.append(events_wanted / system.events_per_hour)
    if system.tank_names:
        # A tank forgets its level once outages have moved many times its volume.
        hours_of_cover = system.volumes.sum() / system.demand
        down_share = sum(repair.mean / (life.mean + repair.mean) for life, repair in _failing(system))
        times.append(50 * hours_of_cover / min(down_share or 1.0, 1.0))
    length = float(f"{max(times):.2g}")
    if calendar := system.calendar_times():
        interval, first = np.max(calendar, axis=0).tolist()
        # Whole intervals, so that every phase between two tests weighs the same.
        length = interval * max(math.ceil(max(length, first) / interval), 100)
    return length


def mean_length(tally: Tally) -> Estimate:
    return Estimate(
        *map(float, mean_band(tally.sums[LENGTH], tally.products[LENGTH, LENGTH], tally.samples))
    ).clipped()


def _batch_warnings(system: System, plan: Plan, tally: Tally) -> list[str]:
    warnings = []
    if plan.length < (needed := _settling_time(system)) / 10:
        warnings.append(
            f"The batches may be too short to forget the start; about {needed:.2g} h would be safe."
        )
    pairs, earlier, later, product = tally.serial
    mean = tally.sums[LOST] / tally.samples
    variance = tally.products[LOST, LOST] / tally.samples - mean * mean
    if pairs > 20 and variance > 1e-12 * mean * mean:
        correlation = (product / pairs - earlier * later / pairs**2) / variance
        if correlation > max(0.1, 3 / np.sqrt(pairs)):
            warnings.append(
                f"Neighbouring batches are correlated ({correlation:.2f}), so the intervals are too narrow "
                "and the start may still show; give a longer batch length."
            )
    return warnings
