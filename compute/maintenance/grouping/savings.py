"""What one group of jobs saves, and its best date, while all other jobs keep their own dates."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import optimize

from meantime.compute.maintenance.grouping.criticality import Criticality, members
from meantime.compute.maintenance.grouping.jobs import Item, Job

_DATES_IN_AN_INTERVAL = 600
_MOST_DATES = 8000


class Prices(NamedTuple):
    setup: float
    planned_downtime: float
    exposure: float  # of unplanned downtime, or 0 where lost redundancy is not counted


class Outage(NamedTuple):
    length: float
    stops_system: bool
    exposed: int  # the components that are critical only meanwhile


class Savings:
    """A group is a set of jobs, in bits."""

    def __init__(self, items: list[Item], jobs: list[Job], criticality: Criticality, prices: Prices) -> None:
        self.items, self.jobs, self.criticality, self.prices = items, jobs, criticality, prices
        self._renewals = self.renewals([job.due for job in jobs])
        self._dates = _trial_dates(items, jobs)
        self._moving = np.array([self._cost_of_moving(job, self._dates) for job in jobs])
        self._exposure_by_date = lru_cache(maxsize=4096)(self._exposure_of_one)
        self.saving = lru_cache(maxsize=1 << 19)(self._saving)
        alone = [self.outage([index]) for index in range(len(jobs))]
        self.planned_alone = [prices.planned_downtime * each.stops_system * each.length for each in alone]
        self.exposure_alone = [
            float(self.exposure(each, job.due, self._renewals)) for job, each in zip(jobs, alone, strict=True)
        ]

    def renewals(self, dates: list[float]) -> list[np.ndarray]:
        """When each component is new, with the jobs on these dates."""
        times = [[-item.initial_age] for item in self.items]
        for job, date in zip(self.jobs, dates, strict=True):
            times[job.item].append(date + self.items[job.item].job_time)
        return [np.sort(each) for each in times]

    def outage(self, group: list[int]) -> Outage:
        """There are hands enough to do its jobs side by side."""
        stopped = {self.jobs[index].item for index in group}
        stops_system, exposed = self.criticality.effect(sum(1 << item for item in stopped))
        length = max(self.items[item].job_time for item in stopped)
        return Outage(length, stops_system, exposed if self.prices.exposure and length else 0)

    def exposure(self, outage: Outage, date: np.ndarray | float, renewals: list[np.ndarray]) -> np.ndarray:
        """The cost of the system's stops for repairs to the components that an outage exposes."""
        total = np.zeros_like(date, float)
        for index in members(outage.exposed):
            item, times = self.items[index], renewals[index]
            age = date - times[np.searchsorted(times, date, "right") - 1]
            # Beyond the plan, a component goes on being replaced at its interval.
            age = np.where(date >= times[-1], age % (item.interval + item.job_time), age)
            total += item.repair_time * (item.failures(age + outage.length) - item.failures(age))
        return self.prices.exposure * total

    def _exposure_of_one(self, item: int, length: float) -> np.ndarray:
        return self.exposure(Outage(length, False, 1 << item), self._dates, self._renewals)

    def _cost_of_moving(self, job: Job, date: np.ndarray | float) -> np.ndarray:
        cost = self.items[job.item].cost_of_moving(job.due_age, job.due_age + date - job.due)
        return np.where((job.earliest <= date) & (date <= job.latest), cost, np.inf)

    def _costs_by_date(self, group: list[int], outage: Outage) -> np.ndarray:
        costs = self._moving[group[0]] + self._moving[group[1]]
        for index in group[2:]:
            costs += self._moving[index]
        for item in members(outage.exposed):
            costs += self._exposure_by_date(item, outage.length)
        return costs

    def _saving(self, bits: int) -> float:
        """Minus infinity if its jobs have no date in common."""
        group = list(members(bits))
        if len(group) < 2:
            return 0.0
        outage = self.outage(group)
        shared = (len(group) - 1) * self.prices.setup
        shared += sum(self.planned_alone[index] + self.exposure_alone[index] for index in group)
        shared -= self.prices.planned_downtime * outage.stops_system * outage.length
        return shared - float(self._costs_by_date(group, outage).min())

    def best_date(self, group: list[int]) -> float:
        outage = self.outage(group)
        at = int((costs := self._costs_by_date(group, outage)).argmin())

        def cost(date: float) -> float:
            moving = sum(self._cost_of_moving(self.jobs[index], date) for index in group)
            return min(float(moving + self.exposure(outage, date, self._renewals)), 1e300)

        around = self._dates[max(at - 1, 0)], self._dates[min(at + 1, len(costs) - 1)]
        earliest, latest = (
            max(self.jobs[each].earliest for each in group),
            min(self.jobs[each].latest for each in group),
        )
        found = optimize.minimize_scalar(cost, bounds=np.clip(around, earliest, latest), method="bounded")
        return float(found.x if found.fun < costs[at] else self._dates[at])


def _trial_dates(items: list[Item], jobs: list[Job]) -> np.ndarray:
    """Dense near each job, at the scale of its interval. Lost redundancy can move a group beyond its jobs' dates."""
    due, intervals = np.array([(job.due, items[job.item].interval) for job in jobs]).T
    end, date, dates = (due + intervals / 4).max(), max((due - intervals / 4).min(), 0), []
    while date < end:
        dates.append(date)
        date += np.maximum(intervals, np.abs(due - date)).min() / _DATES_IN_AN_INTERVAL
    return np.array([*dates[:: math.ceil(len(dates) / _MOST_DATES)], end])
