"""The production-assurance study: a mission that keeps books."""

import numpy as np

from meantime.compute.context import RunContext
from meantime.compute.operations.ledger import Accounts
from meantime.compute.operations.report import Report, Totals
from meantime.compute.operations.system import OperatedSystem
from meantime.compute.results.result import Result
from meantime.compute.sampling.chunks import accumulate, per_thread
from meantime.compute.simulation.measures import reached_precision
from meantime.compute.simulation.mission import Mission
from meantime.compute.simulation.sampler import chunk_size
from meantime.compute.simulation.tally import new_tally
from meantime.models.project import Project
from meantime.models.simulation.studies import ProductionStudy

MOST_BOOKS = 256  # in one chunk


def run_production(project: Project, study: ProductionStudy, context: RunContext) -> Result:
    system = OperatedSystem(project, study)
    mission, scratch = Mission(project, study, system, context), per_thread(system.new_scratch)
    accounts = Accounts(system, project.scope().optional(study.loss_cost, 0.0))

    def work(first: int, count: int) -> Totals | None:
        tally, books = new_tally(study.points), np.zeros((count, system.lines, 4))
        is_whole = system.simulate(scratch(), mission.plan, first, count, tally, context.stop_flag, books)
        return Totals(accounts, tally, books) if is_whole else None

    def summarise(totals: Totals) -> Result:
        return Report(accounts, totals, mission.result(totals.tally)).completed()

    size = min(chunk_size(system, mission.plan, mission.goal, 10 * mission.events), MOST_BOOKS)
    nothing = Totals(accounts, new_tally(study.points), np.zeros((0, system.lines, 4)))
    return accumulate(
        context, mission.goal, size, work, nothing, lambda totals: reached_precision(totals.tally), summarise
    )
