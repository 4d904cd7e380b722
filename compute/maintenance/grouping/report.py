"""A plan as figures, tables and a Gantt chart."""

import math

import numpy as np

from meantime.compute.maintenance.grouping.jobs import Item
from meantime.compute.maintenance.grouping.plan import Group, clashes
from meantime.compute.maintenance.grouping.savings import Savings
from meantime.compute.results.result import Cell, Curve, Measure, Plot, Result, Table

_MOST_WARNINGS = 5


def item_table(items: list[Item]) -> Table:
    rows: list[list[Cell]] = [
        [item.name, _word(item.is_critical), item.job_cost, item.failure_cost]
        + ([item.interval, item.cost_rate] if item.interval < math.inf else [None, None])
        for item in items
    ]
    columns = [
        "Component",
        "Critical",
        "Cost of a job",
        "Cost of a failure",
        "Best interval (h)",
        "Cost an hour",
    ]
    return Table(label="Each component alone", columns=columns, rows=rows)


def _word(truth: bool) -> str:
    return "yes" if truth else "no"


def plan_result(savings: Savings, plan: list[Group], until: float, method: str, remark: str) -> Result:
    saving = sum(group.saving for group in plan)
    cost_rate = sum(item.cost_rate for item in savings.items)
    alone = cost_rate * until
    stopped = sum(group.outage.length for group in plan if group.outage.stops_system)
    measures = {
        "saving": Measure(value=saving, label="Saving", headline=True, remark=remark),
        "saving_share": Measure(
            value=100 * saving / alone, label="Share of the cost", unit="%", headline=True, remark=remark
        ),
        "groups": Measure(value=len(plan), label="Groups", headline=True),
        "jobs": Measure(value=len(savings.jobs), label="Jobs", headline=True),
        "ungrouped_cost": Measure(value=alone, label="Cost with each job alone"),
        "grouped_cost": Measure(value=alone - saving, label="Cost of the plan", remark=remark),
        "cost_rate": Measure(value=cost_rate, label="Cost an hour with each job alone", unit="/h"),
        "planned_downtime": Measure(value=stopped, label="Planned downtime", unit="h"),
    }
    tables = {"groups": _group_table(savings, plan), "jobs": _job_table(savings, plan)}
    warnings = [
        f"Groups {', '.join(map(str, numbers))} overlap and stop the system together, which is not costed. "
        "Do them one after the other."
        for numbers in clashes(savings, plan)
    ]
    if len(warnings) > _MOST_WARNINGS:
        warnings[_MOST_WARNINGS:] = [f"There are {len(warnings) - _MOST_WARNINGS} more such overlaps."]
    return Result(
        method=method,
        measures=measures,
        curves=_gantt(savings, plan, saving),
        tables=tables | {"components": item_table(savings.items)},
        warnings=warnings,
    )


def _group_table(savings: Savings, plan: list[Group]) -> Table:
    columns = ["Group", "Jobs", "Date (h)", "Takes (h)", "Stops the system", "Saving", "Set-up saved"]
    columns += ["Cost of moving", "Added planned downtime", "Added unplanned downtime"]
    rows: list[list[Cell]] = []
    for number, group in enumerate(plan, 1):
        jobs = sorted((savings.jobs[job] for job in group.jobs), key=lambda job: job.item)
        names = ", ".join(job.name for job in jobs)
        costs = (
            group.saving,
            group.setup_saved,
            group.moving,
            group.planned_downtime,
            group.unplanned_downtime,
        )
        rows.append(
            [number, names, group.date, group.outage.length, _word(group.outage.stops_system), *costs]
        )
    return Table(label="Groups", columns=columns, rows=rows)


def _job_table(savings: Savings, plan: list[Group]) -> Table:
    rows: list[list[Cell]] = [
        [job.name, number, job.due, group.date, group.date - job.due]
        for number, group in enumerate(plan, 1)
        for job in (savings.jobs[index] for index in group.jobs)
    ]
    return Table(label="Jobs", columns=["Job", "Group", "Due (h)", "Planned (h)", "Moved by (h)"], rows=rows)


def _gantt(savings: Savings, plan: list[Group], saving: float) -> dict[str, Curve]:
    """A row for each component, in the order of the plan."""
    placed = [(savings.jobs[index], group) for group in plan for index in group.jobs]
    row_of = {item: -row for row, item in enumerate(dict.fromkeys(job.item for job, _ in placed))}
    ticks = tuple((row, savings.items[item].name) for item, row in row_of.items())
    plot = Plot(title=f"Plan, saving {saving:,.5g}", y_ticks=ticks)
    rows, due, dates, lengths, stops = np.array(
        [
            (
                row_of[job.item],
                job.due,
                group.date,
                savings.items[job.item].job_time,
                group.outage.stops_system,
            )
            for job, group in placed
        ]
    ).T
    curves = {
        "moves": Curve(
            label="Moved",
            plot=plot,
            x=np.c_[due, dates, dates].ravel(),
            y=np.c_[rows, rows, rows * np.nan].ravel(),
        ),
        "due": Curve(label="Due alone", plot=plot, x=due, y=rows, style="points"),
    }
    kinds = (("stopping", "System stopped", stops == 1), ("running", "System running", stops == 0))
    for name, label, kept in kinds:
        if kept.any():
            curves[name] = Curve(
                label=label,
                plot=plot,
                start=dates[kept],
                x=(dates + lengths)[kept],
                y=rows[kept],
                style="bars",
            )
    return curves
