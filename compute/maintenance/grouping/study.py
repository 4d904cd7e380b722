"""The grouping study: from a diagram to jobs, a search among their groups, and the plan."""

import math
from functools import partial

import numpy as np

from meantime.compute.context import RunContext
from meantime.compute.maintenance.figures import left_out
from meantime.compute.maintenance.grouping.criticality import Criticality
from meantime.compute.maintenance.grouping.genetic import generations
from meantime.compute.maintenance.grouping.jobs import Item, item_of, jobs_of, own_task
from meantime.compute.maintenance.grouping.partitions import Partition, best_of_all, best_runs, total
from meantime.compute.maintenance.grouping.plan import Group, costed
from meantime.compute.maintenance.grouping.report import item_table, plan_result
from meantime.compute.maintenance.grouping.savings import Prices, Savings
from meantime.compute.results.result import Curve, Measure, Overlay, Plot, Proposal, Result
from meantime.models.errors import MeantimeError, listed, quoted
from meantime.models.maintenance.grouping import MOST_EXACT_JOBS, GroupingStudy
from meantime.models.project import Project
from meantime.models.structures.logic import structure_of
from meantime.models.structures.parts import Part

_MOST_JOBS_FOR_AUTOMATIC_EXACT = 14
_PROGRESS = Plot(title="Search", x_label="Generation", y_label="Saving", panel="optimisation")
_METHODS = {
    "exact": "dynamic grouping, the best of all partitions",
    "genetic": "dynamic grouping, by a genetic search",
    "given": "dynamic grouping, with given groups",
}


def run_grouping(project: Project, study: GroupingStudy, context: RunContext) -> Result:
    scope, structure = project.scope(), structure_of(project, study.model, with_common_causes=False)
    if not structure.is_coherent or structure.is_constant:
        raise MeantimeError(
            f"Study {quoted(study.name)}: grouping needs a system that failures can stop, and never mend"
        )
    parts, criticality, items = structure.events, Criticality(structure), []
    for index, part in enumerate(parts):
        context.raise_if_cancelled()
        is_critical = bool(criticality.critical >> index & 1)
        items.append(item_of(project.component(part.component), part.label, is_critical, study, scope))
    until = None if study.plan_until is None else scope(study.plan_until)
    if jobs := jobs_of(items, until):
        exposure = study.counts_exposure * scope(study.unplanned_downtime)
        prices = Prices(scope(study.planned_setup), scope(study.planned_downtime), exposure)
        search = _Search(study, Savings(items, jobs, criticality, prices), until, context)
        result, plan = search.run()
        result.proposals.extend(_proposals(project, parts, search.savings, plan))
        result.overlays["group"] = _overlay(parts, search.savings, plan)
    else:
        result = Result(
            method="dynamic grouping",
            measures={"saving": Measure(value=0, label="Saving", headline=True)},
            tables={"components": item_table(items)},
            warnings=["No job is due, so there is nothing to group."],
        )
    result.warnings.extend(_cautions(project, study, parts, items))
    return result


class _Search:
    def __init__(
        self, study: GroupingStudy, savings: Savings, until: float | None, context: RunContext
    ) -> None:
        self.study, self.savings, self.context = study, savings, context
        self.count = len(savings.jobs)
        self.until = until or max(savings.items[job.item].interval for job in savings.jobs)
        self.kind = study.search
        if self.kind == "automatic":
            self.kind = "exact" if self.count <= _MOST_JOBS_FOR_AUTOMATIC_EXACT else "genetic"
        self.history: list[list[float]] = []  # the savings of each generation

    def run(self) -> tuple[Result, list[Group]]:
        partition = {"exact": self._exact, "genetic": self._genetic, "given": self._given}[self.kind]()
        result, plan = self._result(partition)
        expected, saved = total(self.savings.saving, partition), result.measures["saving"].value
        if abs(saved - expected) > 0.05 * abs(expected) + 1e-6 * result.measures["ungrouped_cost"].value:
            result.warnings.append(
                f"Taken one by one, the groups save {expected:,.5g}. Together they save {saved:,.5g}, because each "
                "changes the ages that later ones meet. A better plan may exist; plan a shorter time ahead."
            )
        if self.context.is_cancelled:
            result.warnings.insert(0, "Cancelled: this is the best plan so far.")
        return result, plan

    def _result(self, partition: Partition) -> tuple[Result, list[Group]]:
        savings, plan = self.savings, costed(self.savings, partition)
        is_repeated = len({job.item for job in savings.jobs}) < self.count
        remark = ""
        if self.kind == "genetic" or self.context.is_cancelled:
            remark = "of the best plan found"
        elif self.kind == "exact" and (is_repeated or any(savings.exposure_alone)):
            remark = "best for groups taken one by one"
        result = plan_result(savings, plan, self.until, _METHODS[self.kind], remark)
        if self.history:
            result.curves.update(self._progress())
            result = result.model_copy(update={"seed": self.context.seed_or(self.study.seed)})
        return result, plan

    def _progress(self) -> dict[str, Curve]:
        numbers, savings = np.arange(len(self.history)) + 1, self.history
        best, median = np.array([(each[0], np.median(each)) for each in savings]).T
        return {
            "best": Curve(label="Best", plot=_PROGRESS, x=numbers, y=best),
            "median": Curve(label="Median of the population", plot=_PROGRESS, x=numbers, y=median),
        }

    def _runs(self) -> Partition:
        return best_runs(self.savings.saving, range(self.count))

    def _exact(self) -> Partition:
        if self.count > MOST_EXACT_JOBS:
            raise MeantimeError(
                f"Study {quoted(self.study.name)}, Search: the exact search takes up to {MOST_EXACT_JOBS} jobs, "
                f"and {self.count} are due; use the genetic search"
            )
        return best_of_all(self.savings.saving, self.count, self.context) or self._runs()

    def _genetic(self) -> Partition:
        study, context, best = self.study, self.context, self._runs()
        seed = context.seed_or(study.seed)
        context.report(0, "Starting from the best runs of neighbouring jobs")
        for population in generations(
            self.savings.saving, self.count, best, seed, study.generations, context
        ):
            saved, best = population[0]
            self.history.append([each[0] for each in population])
            text = f"Generation {len(self.history)}: saving {saved:,.5g}"
            context.report(len(self.history) / study.generations, text, partial(self._preview, best))
        return best

    def _preview(self, partition: Partition) -> Result:
        return self._result(partition)[0]

    def _given(self) -> Partition:
        where, jobs = f"Study {quoted(self.study.name)}, Groups", self.savings.jobs
        bits = {job.name: 1 << index for index, job in enumerate(jobs)}
        groups = []
        for text in self.study.given_groups.replace("\n", ";").split(";"):
            names, group = [name.strip() for name in text.split(",") if name.strip()], 0
            for name in names:
                if name not in bits:
                    known = [job.name for job in jobs]
                    cause = (
                        "is named twice" if name in known else f"is not among the jobs: {listed(known, 12)}"
                    )
                    raise MeantimeError(f"{where}: {quoted(name)} {cause}")
                group |= bits.pop(name)
            if self.savings.saving(group) == -math.inf:
                raise MeantimeError(
                    f"{where}: {listed(names)} have no date in common that keeps each component's jobs in order"
                )
            groups += [group] if group else []
        return (*groups, *bits.values())


def _first_dates(savings: Savings, plan: list[Group]) -> dict[int, tuple[int, float]]:
    """The number and the date of each component's first group."""
    return {
        savings.jobs[job].item: (number, group.date)
        for number, group in reversed(list(enumerate(plan, 1)))
        for job in group.jobs
    }


def _overlay(parts: list[Part], savings: Savings, plan: list[Group]) -> Overlay:
    firsts = _first_dates(savings, plan).items()
    values = {parts[item].component: float(number) for item, (number, _) in firsts if not parts[item].copy}
    return Overlay(label="Group of the next job", values=values)


def _proposals(project: Project, parts: list[Part], savings: Savings, plan: list[Group]) -> list[Proposal]:
    """Separate copies share one task, which cannot hold all their dates."""
    changes: list[tuple[tuple[str, ...], object]] = []
    for index, (_, date) in _first_dates(savings, plan).items():
        item, part = savings.items[index], parts[index]
        if not part.copy and (task := own_task(project.component(part.component))):
            place = ("components", part.component, "maintenance", task.name)
            times = {"first": date, "interval": item.interval + item.job_time}
            changes += [((*place, name), float(f"{time:.6g}")) for name, time in times.items()]
            changes.append(((*place, "due"), "by-calendar"))
    return [Proposal(label="Put the dates into the tasks", changes=changes)] if changes else []


def _cautions(project: Project, study: GroupingStudy, parts: list[Part], items: list[Item]) -> list[str]:
    components = [project.component(name) for name in dict.fromkeys(part.component for part in parts)]
    cases = {
        "Replacing before a failure never pays for {}.": [
            item.name for item in items if item.job_cost is not None and item.interval == math.inf
        ],
        "No job is planned for {}: give them a task that keeps no age, or give the cost of other jobs.": [
            item.name for item in items if item.job_cost is None and not item.life.is_memoryless
        ],
        "Only the first task that keeps no age is planned for {}.": [
            each.name for each in components if len(each.maintenance) > 1
        ],
        "Repairs of {} are taken to need no time, for want of a repair law.": [
            each.name for each in components if each.repair is None
        ],
        "The costs of crews and spares, and waits for them, are left out for {}.": [
            each.name for each in components if each.crew or each.spares
        ],
    }
    cautions = [text.format(listed(names)) for text, names in cases.items() if names]
    model = project.model(study.model)
    if getattr(model, "shutdowns", ()) or getattr(model, "restart_delay", None) is not None:
        cautions.append("The diagram's shutdowns and restart delay are left out.")
    return cautions + left_out(components, is_repair_minimal=True)
