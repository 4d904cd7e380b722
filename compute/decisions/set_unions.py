"""For each event, the probability that any minimal cut set with it occurs: the numerator of Fussell-Vesely.

It takes one more decision diagram for each member, so it is tried only where that is quick.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from meantime.compute.decisions.diagram import Chances
from meantime.compute.decisions.minimal_sets import MinimalSets
from meantime.compute.decisions.operations import disjunction
from meantime.compute.decisions.store import (
    CURSOR,
    DEPTH,
    HIGH,
    INNER_CURSOR,
    LEVEL,
    LOW,
    SUSPENDED,
    Store,
    decision,
    must_pause,
)
from meantime.compute.decisions.work import Budget, Work
from meantime.compute.kernels import int64, kernel
from meantime.models.errors import LimitError

_MOST_NODE_VISITS = 300_000
_MOST_STEPS = 300_000


def union_chances(sets: MinimalSets, events: Chances, budget: Budget) -> np.ndarray | None:
    """None if it would take too long."""
    chances = np.zeros(len(events.true))
    if sets.top < 0:
        chances[~sets.top] = events.true[~sets.top]
    if sets.top <= 1:
        return chances
    levels = len(sets.members)
    # The top of the family that each level belongs to, and the first and last node of that family.
    spans = np.zeros((levels, 3), np.int32)
    _find_spans(sets.nodes, sets.members, sets.top, np.zeros(len(sets.nodes), np.int32), spans)
    if (spans[:, 2] - spans[:, 1]).sum(dtype=np.int64) > _MOST_NODE_VISITS:
        return None
    size = 2 * len(sets.nodes)
    work = Work(
        replace(budget, steps_left=_MOST_STEPS), partial(_unite, sets.nodes, spans), levels, 2 * size + levels
    )
    work.store.roots[:2] = 0, 1
    try:
        work.finish(lambda: None)
    except LimitError:
        return None
    nodes, roots = work.packed()
    values, given = np.zeros(2 * len(nodes)), np.zeros(size)
    given[sets.top] = 1.0
    order = np.argsort(spans[:, 0], kind="stable")
    by_module = np.argsort(spans[nodes[1:, LEVEL], 0], kind="stable") + 1
    _evaluate(nodes, by_module, sets.members, roots, *map(np.ascontiguousarray, events), values)
    for level in order[::-1].tolist():  # outer modules first
        if top := spans[level, 0]:
            member, chance = sets.members[level], given[top] * values[roots[2 * size + level]]
            if member >= 0:
                given[member] = chance
            else:
                chances[~member] = chance * events.true[~member]
    return chances


@kernel
def _find_spans(
    nodes: np.ndarray, members: np.ndarray, top: int, owners: np.ndarray, spans: np.ndarray
) -> None:
    owners[top >> 1] = top
    for node in range(len(nodes) - 1, 0, -1):
        level, owner = nodes[node, LEVEL], owners[node]
        if owner:
            owners[nodes[node, LOW] >> 1] = owners[nodes[node, HIGH] >> 1] = owner
            if members[level] > 1:
                owners[members[level] >> 1] = members[level]
            spans[level, 0], spans[level, 1], spans[level, 2] = owner, node, owner >> 1


@kernel
def _unite(sets: np.ndarray, spans: np.ndarray, store: Store) -> bool:
    """Roots: each family's union; the same for its sets with the current member, less that member; each result."""
    counters, size = store.counters, 2 * len(sets)
    whole, partly, results = store.roots[:size], store.roots[size : 2 * size], store.roots[2 * size :]
    for level in range(counters[CURSOR] - 1, len(spans)):
        unions, first, last = (
            (whole, 1, len(sets) - 1) if level < 0 else (partly, spans[level, 1], spans[level, 2])
        )
        for node in range(max(counters[INNER_CURSOR], first, 1), last + 1):
            counters[INNER_CURSOR] = node
            own, low, high = sets[node, LEVEL], sets[node, LOW], sets[node, HIGH]
            if level >= 0 and (own >= level or spans[own, 0] != spans[level, 0]):
                unions[2 * node] = whole[high] if own == level else 0
                continue
            if counters[DEPTH] < 0 and must_pause(store, 0):
                return False
            without = int64(unions[low] if level < 0 or low >= 2 * first else 0)
            either = disjunction(store, without, int64(unions[high] if level < 0 or high >= 2 * first else 0))
            if either == SUSPENDED:
                return False
            unions[2 * node] = decision(store, own, without, either)
        if level >= 0:
            results[level] = partly[spans[level, 0]]
        counters[CURSOR], counters[INNER_CURSOR] = level + 2, 0
    return True


@kernel
def _evaluate(
    nodes: np.ndarray,
    order: np.ndarray,
    members: np.ndarray,
    unions: np.ndarray,
    true: np.ndarray,
    false: np.ndarray,
    values: np.ndarray,
) -> None:
    values[1] = 1.0
    for node in order:
        member, low, high = members[nodes[node, LEVEL]], nodes[node, LOW], nodes[node, HIGH]
        yes = values[unions[member]] if member >= 0 else true[~member]
        no = values[unions[member] ^ 1] if member >= 0 else false[~member]
        values[2 * node] = yes * values[high] + no * values[low]
        values[2 * node + 1] = yes * values[high ^ 1] + no * values[low ^ 1]
