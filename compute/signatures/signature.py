"""The survival signature (Coolen and Coolen-Maturi, 2012), in one pass over a decision diagram."""

import math
from collections.abc import Sequence

import numpy as np

from meantime.compute.decisions.diagram import CONDITION, HIGH, LOW, RANK, DecisionDiagram
from meantime.compute.decisions.work import Budget
from meantime.models.errors import MeantimeError


def signatures(
    diagram: DecisionDiagram, types: Sequence[int], budget: Budget
) -> tuple[np.ndarray, np.ndarray]:
    """By how many of each type work: the probabilities that the system works, and that it does not.

    From the last event up, each edge that crosses a level has a table over the events below that level.
    """
    decisions = diagram.nodes[1 + diagram.event_count :]
    ranks, first = np.unique(decisions[:, RANK], return_index=True)
    decided = ((decisions[first, CONDITION] >> 1) - 1).tolist()
    events = [*decided, *sorted(set(range(len(types))) - set(decided))]
    crossing, levels = np.array([diagram.top]), []
    for rank in [*ranks.tolist(), *[-1] * (len(events) - len(decided))]:
        nodes = diagram.nodes[crossing >> 1]
        is_here = (nodes[:, RANK] == rank) & (crossing > 1)
        branches = [np.where(is_here, nodes[:, side] ^ (crossing & 1), crossing) for side in (LOW, HIGH)]
        crossing, places = np.unique(np.concatenate(branches), return_inverse=True)
        levels.append(places.reshape(2, -1))
    tables = np.stack([crossing == 0, crossing == 1], 1).astype(float).reshape(-1, 2, *[1] * (max(types) + 1))
    for done, (event, (if_up, if_down)) in enumerate(zip(events[::-1], levels[::-1], strict=True)):
        budget.context.raise_if_cancelled()
        budget.context.report(done / len(events), "Counting the working states")
        if 6 * 8 * len(if_up) * math.prod(tables.shape[1:]) > budget.bytes_free:
            raise MeantimeError(
                f"The survival signature needs more than the memory limit of {budget.megabytes:,g} MB. "
                "Raise the limit, or use fewer types"
            )
        below = np.moveaxis(tables, 2 + types[event], -1)
        # Given how many of its type work, this is the chance that the event's component is among them.
        is_up = np.linspace(0, 1, below.shape[-1] + 1)
        tables = np.zeros((len(if_up), *below.shape[1:-1], len(is_up)))
        tables[..., 1:] = below[if_up] * is_up[1:]
        tables[..., :-1] += below[if_down] * is_up[:0:-1]
        tables = np.moveaxis(tables, -1, 2 + types[event])
    return tables[0, 0], tables[0, 1]


def weighted(signature: np.ndarray, weights: Sequence[np.ndarray]) -> float:
    """Given, for each type, the probability of each number working."""
    for each in reversed(weights):
        signature = signature @ each
    return float(signature)
