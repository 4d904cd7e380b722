"""A genetic search whose genes are whole groups, with a local search on each child.

Jobs are numbered in the order of their dates.
"""

from collections.abc import Iterator
from random import Random

from meantime.compute.context import RunContext
from meantime.compute.maintenance.grouping.criticality import members
from meantime.compute.maintenance.grouping.partitions import Partition, Saving, best_runs, total

_POPULATION = 24
_PATIENCE = 20  # generations without a gain
_NEAREST_GROUPS = 5
_GAIN = 1e-9

Population = list[tuple[float, Partition]]  # the best first


def generations(
    saving: Saving, count: int, first: Partition, seed: int, most: int, context: RunContext
) -> Iterator[Population]:
    """The last one holds the best plan found, even if the search is cancelled."""
    breeder, population = _Breeder(saving, count, Random(seed)), [(total(saving, first), first)]
    record, stale = -1.0, 0
    for generation in range(most):
        plans = {plan: saved for saved, plan in population}
        for index in range(_POPULATION):
            if not context.is_cancelled:
                child = breeder.child(population) if generation else breeder.founder(index)
                plans[child] = total(saving, child)
        population = sorted(((saved, plan) for plan, saved in plans.items()), reverse=True)[:_POPULATION]
        yield population
        stale = 0 if population[0][0] > record + _GAIN else stale + 1
        record = population[0][0]
        if stale == _PATIENCE or context.is_cancelled:
            return


class _Breeder:
    def __init__(self, saving: Saving, count: int, random: Random) -> None:
        self.saving, self.count, self.random = saving, count, random

    def founder(self, index: int) -> Partition:
        """The best runs of the jobs in order, or else runs of a random length, with some jobs out of place."""
        if index == 0:
            return self._improved(list(best_runs(self.saving, range(self.count))), list(range(self.count)))
        size = self.random.uniform(1.5, max(self.count / 3, 2))
        groups: dict[int, int] = {}
        for job in range(self.count):
            run = int(job / size + self.random.random())
            if self.saving(joined := groups.get(run, 0) | 1 << job) > -float("inf"):
                groups[run] = joined
            else:
                groups[-1 - job] = 1 << job
        return self._improved(list(groups.values()), list(range(self.count)))

    def child(self, population: Population) -> Partition:
        """One parent's groups, with some neighbouring groups of the other put in."""
        mother, father = (max(self.random.choices(population, k=2))[1] for _ in range(2))
        new = sorted(set(father) - set(mother))
        start = self.random.randrange(len(new) + 1)
        given = new[start : start + self.random.randint(1, max(len(new) // 2, 1))]
        taken = sum(given)
        groups = [rest for group in mother if (rest := group & ~taken)] + given
        if not given or self.random.random() < 0.5:
            groups = self._mutated(groups)
        disturbed = sum(set(groups) - set(mother) - set(father))
        return self._improved(groups, list(members(disturbed)))

    def _mutated(self, groups: list[int]) -> list[int]:
        """Merges two neighbours, splits a group, or deals the jobs of two neighbours anew."""
        job = self.random.randrange(self.count)
        own = next(group for group in groups if group >> job & 1)
        others = self._near(groups, job)
        way = self.random.choice(("merge", "split", "deal")) if others else "split"
        other = 0 if way == "split" else self.random.choice(others)
        jobs = own | other
        if way == "merge":
            part = 0
        elif self.random.random() < 0.5:
            part = jobs & ((1 << job) - 1)
        else:
            part = jobs & self.random.getrandbits(self.count)
        changed = [each for each in (part, jobs ^ part) if each]
        if total(self.saving, tuple(changed)) == -float("inf"):
            changed = [1 << each for each in members(jobs)]
        return [group for group in groups if not group & jobs] + changed

    def _near(self, groups: list[int], job: int) -> list[int]:
        """The other groups that have jobs closest to this one."""

        def distance(group: int) -> int:
            later, earlier = group >> job, group & ((1 << job) - 1)
            ahead = (later & -later).bit_length() if later else self.count
            return min(ahead, job + 2 - earlier.bit_length() if earlier else self.count)

        return sorted((group for group in groups if not group >> job & 1), key=distance)[:_NEAREST_GROUPS]

    def _improved(self, groups: list[int], pending: list[int]) -> Partition:
        """Moves each of these jobs to where it saves most, and goes round again while that gains."""
        self.random.shuffle(pending)
        while sum(self._move(groups, job) for job in pending):
            pass
        return tuple(sorted(groups))

    def _move(self, groups: list[int], job: int) -> bool:
        saving, bit = self.saving, 1 << job
        own = next(group for group in groups if group & bit)
        gain, target = max(
            (saving(each | bit) - saving(each), each) for each in [0, *self._near(groups, job)]
        )
        if gain + saving(own ^ bit) - saving(own) <= _GAIN * (1 + abs(gain)):
            return False
        groups[:] = [each for each in (*groups, own ^ bit) if each not in (0, own, target)] + [target | bit]
        return True
