"""Runs the event loop on threads until a study has its samples or its precision."""

from collections.abc import Callable

from meantime.compute.backends.lanes import LaneWork
from meantime.compute.context import RunContext
from meantime.compute.operations.system import OperatedSystem
from meantime.compute.results.result import Result
from meantime.compute.sampling.chunks import Goal, accumulate, per_thread
from meantime.compute.simulation.independent import IndependentSystem
from meantime.compute.simulation.measures import reached_precision
from meantime.compute.simulation.plan import BATCH, BATCHES_PER_RUN, Plan
from meantime.compute.simulation.system import System
from meantime.compute.simulation.tally import Tally, new_tally
from meantime.models.errors import MeantimeError, quoted
from meantime.models.operations.dependence import operations_in
from meantime.models.project import Project
from meantime.models.simulation.studies import SimulationStudy

_EVENTS_PER_CHUNK = 10_000, 500_000  # below the first, handing a chunk to a thread costs more than its work
_FEWEST_CHUNKS = 16
# The clock has 16 digits; a duration must keep four of them.
_LONGEST_SPAN_IN_DURATIONS = 1e12


def compile_system(project: Project, study: SimulationStudy) -> System:
    if getattr(study, "phases", ()) or operations_in(project, study.model):
        return OperatedSystem(project, study)
    return IndependentSystem(project, study)


def require_resolvable(system: System, span: float) -> None:
    for label, life, repair in zip(system.labels, system.lives, system.repairs, strict=True):
        for what, law in (("life", life), ("repair", repair)):
            if 0 < law.mean * _LONGEST_SPAN_IN_DURATIONS < span:
                raise MeantimeError(
                    f"Component {quoted(label)}: its mean {what} of {law.mean:.3g} h is too short to "
                    f"simulate over {span:.3g} h"
                )


def chunk_size(system: System, plan: Plan, goal: Goal, events_per_sample: float) -> int:
    events = events_per_sample + len(system.labels) + 1
    least, most = (int(each / events) for each in _EVENTS_PER_CHUNK)
    size = max(min(max(goal.samples // _FEWEST_CHUNKS, least), most), 1)
    return size + -size % BATCHES_PER_RUN if plan.mode == BATCH else size


def collect(
    system: System,
    plan: Plan,
    context: RunContext,
    *,
    goal: Goal,
    events_per_sample: float,
    summarise: Callable[[Tally], Result],
    points: int = 0,
) -> Result:
    size = chunk_size(system, plan, goal, events_per_sample)
    scratch = per_thread(system.new_scratch)

    def work(first: int, count: int) -> Tally | None:
        tally = new_tally(points)
        return tally if system.simulate(scratch(), plan, first, count, tally, context.stop_flag) else None

    def lane_work() -> LaneWork:
        return system.lane_work(plan, new_tally(points), events_per_sample)

    return accumulate(context, goal, size, work, new_tally(points), reached_precision, summarise, lane_work)
