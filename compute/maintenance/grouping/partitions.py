"""The best way to split jobs into groups: among runs of neighbours, and among all ways."""

from collections.abc import Callable, Sequence

import numpy as np

from meantime.compute.context import RunContext

Saving = Callable[[int], float]
Partition = tuple[int, ...]
_LONGEST_RUN = 60


def total(saving: Saving, groups: Partition) -> float:
    return sum(map(saving, groups))


def best_runs(saving: Saving, order: Sequence[int]) -> Partition:
    """Where each group is a run in this order (Wildeman, Dekker and Smit)."""
    best: list[tuple[float, Partition]] = [(0.0, ())]
    for end in range(1, len(order) + 1):
        group, choices = 0, []
        for start in range(end - 1, max(end - _LONGEST_RUN, 0) - 1, -1):
            group |= 1 << order[start]
            if (saved := saving(group)) == -np.inf:
                break
            choices.append((best[start][0] + saved, start, group))
        saved, start, group = max(choices)
        best.append((saved, (*best[start][1], group)))
    return tuple(sorted(best[-1][1]))


def best_of_all(saving: Saving, count: int, context: RunContext) -> Partition | None:
    """Dynamic programming over the sets of jobs, by their last job. None if it is cancelled."""
    best, last_group = np.zeros(1 << count), np.zeros(1 << count, int)
    for job in range(count):
        bit, earlier = 1 << job, np.arange(1 << job)
        best[bit : 2 * bit], last_group[bit : 2 * bit] = best[:bit], bit
        for partners in range(1, bit):
            group = bit | partners
            if group % 256 == 1:
                context.report(group / len(best), f"{group:,} of {len(best):,} groups costed")
                if context.is_cancelled:
                    return None
            # All its subsets came before it, so this asks whether it beats every way to split it.
            if (saved := saving(group)) > best[group]:
                rest = earlier[earlier & partners == 0]
                rest = rest[saved + best[rest] > best[rest | group]]
                best[rest | group], last_group[rest | group] = saved + best[rest], group
    left, groups = len(best) - 1, []
    while left:
        groups.append(int(last_group[left]))
        left ^= groups[-1]
    return tuple(sorted(groups))
