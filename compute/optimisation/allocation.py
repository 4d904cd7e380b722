"""How many copies of each block: a greedy start, then branch and bound."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

_BATCH = 4096
_SLACK = 1 + 1e-12  # on limits, for sums that are rounded


@dataclass
class Allocation:
    chance_down: Callable[[np.ndarray], np.ndarray]  # for a row of counts each; more copies never raise it
    fewest: np.ndarray
    most: np.ndarray
    uses: np.ndarray  # by block and resource
    limits: np.ndarray

    def fits(self, counts: np.ndarray) -> np.ndarray:
        is_in_range = ((counts >= self.fewest) & (counts <= self.most)).all(1)
        return is_in_range & (counts @ self.uses <= self.limits * _SLACK).all(1)

    def greedy_path(self) -> np.ndarray:
        """From the fewest on, always the copy that gains most for its share of the resources."""
        shares = np.maximum((self.uses / np.maximum(self.limits, 1e-300)).sum(1), 1e-300)
        path, steps = [self.fewest], np.eye(len(self.fewest), dtype=int)
        while (open_ := np.flatnonzero(self.fits(path[-1] + steps))).size:
            down = self.chance_down(np.vstack([path[-1], path[-1] + steps[open_]]))
            path.append(path[-1] + steps[open_[np.argmax((down[0] - down[1:]) / shares[open_])]])
        return np.array(path)

    def exchanged(self, counts: np.ndarray) -> np.ndarray:
        """Moves one copy to another block, or adds one, while that helps."""
        steps = np.eye(len(counts) + 1, len(counts), dtype=int)
        moves = (steps[:, None] - steps).reshape(-1, len(counts))
        while True:
            near = np.vstack([counts, (counts + moves)[self.fits(counts + moves)]])
            if not (best := int(self.chance_down(near).argmin())):
                return counts
            counts = near[best]

    def _hopes(self, counts: np.ndarray, undecided: np.ndarray) -> np.ndarray:
        """Each undecided block gets all that is left."""
        left = self.limits * _SLACK - counts @ self.uses
        with np.errstate(divide="ignore", invalid="ignore"):
            more = np.where(self.uses[undecided] > 0, left[:, None] / self.uses[undecided], np.inf).min(2)
        hopeful = counts.copy()
        hopeful[:, undecided] = np.minimum(counts[:, undecided] + np.floor(more), self.most[undecided])
        return self.chance_down(hopeful)

    def improvements(self, best: np.ndarray) -> Iterator[tuple[np.ndarray, float, int]]:
        """After each batch: the best so far, what no allocation can beat, and how many were weighed."""
        least, weighed = float(self.chance_down(best[None])[0]), 0
        alone = np.where(np.eye(len(best), dtype=bool), self.fewest, self.most)
        order = np.argsort(-self.chance_down(alone), kind="stable")  # the weightiest first prunes soonest
        pending = [(0, self.fewest[None], self._hopes(self.fewest[None], order))]
        while pending:
            depth, counts, hopes = pending.pop()
            block, counts = order[depth], counts[hopes < least]
            extras = np.arange(self.most[block] - self.fewest[block] + 1)
            counts = (counts[:, None] + np.outer(extras, np.arange(len(best)) == block)).reshape(
                -1, len(best)
            )
            counts = counts[self.fits(counts)]
            hopes, weighed = self._hopes(counts, order[depth + 1 :]), weighed + len(counts)
            ranked = np.argsort(hopes, kind="stable")[: np.count_nonzero(hopes < least)]
            if depth + 1 < len(order):
                batches = [ranked[first : first + _BATCH] for first in range(0, len(ranked), _BATCH)]
                pending += [(depth + 1, counts[rows], hopes[rows]) for rows in reversed(batches)]
            elif len(ranked):
                best, least = counts[ranked[0]], float(hopes[ranked[0]])
            yield best, min([least, *(float(each[2][0]) for each in pending)]), weighed
