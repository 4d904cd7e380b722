"""Each component's own best interval, and the jobs that follow from it."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from meantime.compute.maintenance.failures import cumulative_hazard
from meantime.compute.maintenance.intervals import best_age, trial_ages
from meantime.models.components import Component
from meantime.models.errors import MeantimeError, quoted
from meantime.models.expressions.evaluation import Scope
from meantime.models.laws.distribution import NEVER, Distribution, Family
from meantime.models.maintenance.grouping import GroupingStudy
from meantime.models.operations.resources import Maintenance

MOST_JOBS = 500
# A component's jobs stay within this share of its interval of their dates, so they keep their order.
_LEEWAY = 0.45
_SEARCHED_LIVES = 1000
_BOUNDED = (Family.UNIFORM, Family.TRIANGULAR, Family.FIXED)


@dataclass(frozen=True)
class Item:
    """A component. Ages are calendar times since its replacement, repairs included, unless they say otherwise."""

    name: str
    life: Distribution
    is_critical: bool
    repair_time: float
    failure_cost: float  # with set-up and downtime, as is the job's
    job_time: float = 0.0
    job_cost: float | None = None  # None if it has no job
    initial_age: float = 0.0
    interval: float = math.inf
    cost_rate: float = 0.0

    def hazard(self, running: np.ndarray | float) -> np.ndarray:
        return np.minimum(cumulative_hazard(self.life, running), 1e100)

    @cached_property
    def _table(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Ages, the running times that they hold, and the failure rate from each to the next."""
        mean, deviation = self.life.mean, self.life.deviation
        running = np.r_[mean * np.geomspace(1e-6, 1e6, 4000), mean + deviation * np.linspace(-8, 8, 321)]
        running = np.r_[0, np.unique(running[running > 0])]
        failures = self.hazard(running)
        rates = np.maximum(np.diff(failures), 0) / np.diff(running)
        return running + self.repair_time * failures, running, np.r_[rates, rates[-1]]

    def failures(self, age: np.ndarray | float) -> np.ndarray:
        """The mean number by an age. It does not wear while it is repaired."""
        age = np.maximum(age, 0)
        if self.life == NEVER or not self.repair_time:
            return self.hazard(age)
        ages, running_times, rates = self._table
        running, rate = np.interp(age, ages, running_times), rates[np.searchsorted(ages, age, "right") - 1]
        # One of Newton's steps on running time + repair time × failures = age.
        return (self.hazard(running) + rate * (age - running)) / (1 + rate * self.repair_time)

    def cost_of_moving(self, due_age: float, age: np.ndarray | float) -> np.ndarray:
        """What a job at another age adds in failures, less the worth of the life that it gains."""
        added = self.failures(age) - self.failures(due_age)
        # Where a failure rate falls again, a long delay would gain; that is no merit of a group.
        return np.maximum(self.failure_cost * added - self.cost_rate * (age - due_age), 0)


class Job(NamedTuple):
    name: str
    item: int
    due: float
    due_age: float
    earliest: float = 0.0
    latest: float = math.inf


def own_task(component: Component) -> Maintenance | None:
    return next((task for task in component.maintenance if task.age_kept == 0), None)


def item_of(component: Component, name: str, is_critical: bool, study: GroupingStudy, scope: Scope) -> Item:
    life = component.life.resolve(scope) if component.life else NEVER
    if life.family in _BOUNDED:
        raise MeantimeError(
            f"Component {quoted(component.name)}, Life: grouping takes failures to be repaired minimally, "
            "which needs a law without a longest life, such as Weibull"
        )
    life = NEVER if life.family == Family.CHANCE else life
    repair_time = component.repair.resolve(scope).mean if component.repair else math.inf
    repair_time = repair_time if repair_time < math.inf else 0.0
    failure_cost = scope(study.repair_setup) + scope.optional(component.repair_cost, 0)
    failure_cost += is_critical * scope(study.unplanned_downtime) * repair_time
    running = scope.optional(component.initial_age, 0)
    age = running + repair_time * float(cumulative_hazard(life, running))
    item = Item(name, life, is_critical, repair_time, failure_cost, initial_age=age)
    if task := own_task(component):
        cost, length = scope.optional(task.cost, 0), task.length.resolve(scope).mean if task.length else 0.0
    elif study.job_cost is not None:
        cost, length = scope(study.job_cost), scope(study.job_length)
    else:
        return item
    cost += scope(study.planned_setup) + is_critical * scope(study.planned_downtime) * length
    if length == math.inf or cost == 0:
        raise MeantimeError(
            f"Component {quoted(component.name)}: its preventive job must end, and cost something"
        )
    return _with_best_interval(replace(item, job_time=length, job_cost=cost), cost)


def _with_best_interval(item: Item, job_cost: float) -> Item:
    if item.life.is_memoryless:
        return item

    def cost_rates(running: np.ndarray | float) -> np.ndarray:
        failures = item.hazard(running)
        return (job_cost + item.failure_cost * failures) / (
            running + item.repair_time * failures + item.job_time
        )

    ages = trial_ages(item.life, _SEARCHED_LIVES * item.life.mean)
    running = best_age(lambda age: float(cost_rates(age)), ages, cost_rates(ages))
    if running == math.inf:
        return item
    if running == ages[0]:
        raise MeantimeError(
            f"Component {quoted(item.name)}: an hour of its preventive job costs less than an hour of running, "
            "so it would be maintained all the time. Give the job its full cost"
        )
    interval = running + item.repair_time * float(cumulative_hazard(item.life, running))
    return replace(item, interval=interval, cost_rate=float(cost_rates(running)))


def jobs_of(items: list[Item], until: float | None) -> list[Job]:
    """In the order of their dates. A job that is overdue is due at once."""
    jobs: list[Job] = []
    for index, item in enumerate(items):
        if item.interval == math.inf:
            continue
        first, period = max(item.interval - item.initial_age, 0), item.interval + item.job_time
        count = 1 if until is None else max(math.floor((until - first) / period) + 1, 0)
        if len(jobs) + count > MOST_JOBS:
            raise MeantimeError(f"Plan until: more than {MOST_JOBS} jobs are due; plan for a shorter time")
        leeway = _LEEWAY * item.interval
        for number in range(count):
            due = first + number * period
            name = f"{item.name} #{number + 1}" if number else item.name
            earliest, latest = (
                due - leeway if number else 0.0,
                due + leeway if number < count - 1 else math.inf,
            )
            jobs.append(
                Job(name, index, due, item.interval if number else item.initial_age + due, earliest, latest)
            )
    return sorted(jobs, key=lambda job: job.due)
