"""Groups with their dates, costed together: each with the ages that the whole plan gives."""

from collections.abc import Iterator
from typing import NamedTuple

from meantime.compute.maintenance.grouping.criticality import members
from meantime.compute.maintenance.grouping.partitions import Partition
from meantime.compute.maintenance.grouping.savings import Outage, Savings


class Group(NamedTuple):
    jobs: list[int]
    date: float
    outage: Outage
    setup_saved: float  # U, and then ΔH1, ΔH2 and ΔH3
    moving: float
    planned_downtime: float
    unplanned_downtime: float

    @property
    def saving(self) -> float:
        return self.setup_saved - self.moving - self.planned_downtime - self.unplanned_downtime


def costed(savings: Savings, partition: Partition) -> list[Group]:
    """In the order of their dates."""
    groups = [list(members(bits)) for bits in partition]
    shared = {
        job: date for group in groups if group[1:] for date in [savings.best_date(group)] for job in group
    }
    dates, moving = [], []
    shifts = [0.0] * len(savings.items)  # of each component's last job, which the next one counts from
    for index, job in enumerate(savings.jobs):
        on_time = job.due + shifts[job.item]
        dates.append(date := shared.get(index, on_time))
        moving.append(
            float(savings.items[job.item].cost_of_moving(job.due_age, job.due_age + date - on_time))
        )
        shifts[job.item] = date - job.due
    renewals, prices, plan = savings.renewals(dates), savings.prices, []
    for group in groups:
        outage, date = savings.outage(group), dates[group[0]]
        planned = prices.planned_downtime * outage.stops_system * outage.length
        planned -= sum(savings.planned_alone[job] for job in group)
        unplanned = float(savings.exposure(outage, date, renewals))
        unplanned -= sum(savings.exposure_alone[job] for job in group)
        setups = (len(group) - 1) * prices.setup
        plan.append(Group(group, date, outage, setups, sum(moving[job] for job in group), planned, unplanned))
    return sorted(plan, key=lambda group: group.date)


def clashes(savings: Savings, plan: list[Group]) -> Iterator[list[int]]:
    """The numbers of groups that overlap in time and stop the system together, though none does alone."""
    for index, group in enumerate(plan):
        running = [at for at in range(index + 1) if plan[at].date + plan[at].outage.length > group.date]
        jobs = [job for at in running for job in plan[at].jobs]
        if (
            jobs
            and not any(plan[at].outage.stops_system for at in running)
            and savings.outage(jobs).stops_system
        ):
            yield [at + 1 for at in running]
