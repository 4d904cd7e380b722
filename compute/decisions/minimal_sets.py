"""Minimal cut sets and path sets, held as a zero-suppressed diagram so that billions can be counted."""

import heapq
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import count
from typing import Any

import numpy as np

from meantime.compute.decisions.diagram import CONDITION, RANK, Chances, DecisionDiagram
from meantime.compute.decisions.operations import family, sets_without
from meantime.compute.decisions.store import CURSOR, DEPTH, HIGH, LEVEL, LOW, SUSPENDED, Store, must_pause
from meantime.compute.decisions.work import Budget, Work
from meantime.compute.kernels import inline, int64, kernel

_LEAST_PROBABILITY = 1e-300  # stands for 0 where logarithms are compared


@dataclass(frozen=True)
class MinimalSets:
    """A member is a level of the diagram: an event, or a module that stands for any of its own sets.

    `members` and `top` say which: ~event for an event, and otherwise the edge of a family.
    """

    nodes: np.ndarray  # level, sets without it, sets with it
    members: np.ndarray
    top: int

    def _folded(self, event_values: np.ndarray, takes_best: bool) -> np.ndarray:
        """By edge: the sum over its sets of the product of their values, or the greatest sum of their values."""
        values = np.empty(2 * len(self.nodes))
        _fold(self.nodes, self.members, np.ascontiguousarray(event_values), takes_best, values)
        return values

    def count(self, event_count: int) -> float:
        """Exact up to 2^53."""
        return 1.0 if self.top < 0 else float(self._folded(np.ones(event_count), False)[self.top])

    def likeliest(self, probabilities: np.ndarray, wanted: int, check: Callable[[], None]) -> list[list[int]]:
        """Best first. A partial set is ranked by its best completion, so none is looked at in vain."""
        logs = np.log(np.maximum(probabilities, _LEAST_PROBABILITY))
        best = self._folded(logs, True)
        nodes, members, ties = self.nodes, self.members, count()

        def best_of(member: int) -> float:
            return best.item(member) if member >= 0 else logs.item(~member)

        found: list[list[int]] = []
        # Minus the best logarithm, then the events chosen and the families to choose from, as linked lists.
        heap: list[tuple[float, int, Any, Any]] = [(-best_of(self.top), 0, None, (self.top, None))]
        cutoff = math.inf
        while heap and heap[0][0] < math.inf and len(found) < wanted:
            check()
            cost, _, chosen, pending = heapq.heappop(heap)
            while pending:
                edge, pending = pending
                if edge < 0:
                    chosen = (~edge, chosen)
                while edge > 1:
                    level, low, high = nodes[edge >> 1].tolist()
                    member = members.item(level)
                    gain = best_of(member) + best.item(high) - best.item(low)
                    taken = (member, (high, pending))
                    if cost + abs(gain) < cutoff:
                        heapq.heappush(
                            heap,
                            (cost + abs(gain), next(ties), chosen, taken if gain < 0 else (low, pending)),
                        )
                    edge, pending = (low, pending) if gain < 0 else (1, taken)
            found.append([])
            while chosen:
                event, chosen = chosen
                found[-1].append(event)
            if len(heap) > 2 * (missing := wanted - len(found)) > 0:
                heap = heapq.nsmallest(missing, heap)
                cutoff = heap[-1][0]
        return found

    def summed_shares(self, probabilities: np.ndarray) -> np.ndarray:
        """For each event, the summed probability of the sets that hold it."""
        shares = np.zeros(len(probabilities))
        if self.top < 0:
            shares[~self.top] = 1.0
        else:
            sums = self._folded(probabilities, False)
            weights = np.zeros(len(sums))
            weights[self.top] = 1.0
            _spread(self.nodes, self.members, np.ascontiguousarray(probabilities), sums, weights, shares)
        return shares * probabilities


def minimal_sets(
    diagram: DecisionDiagram, of_paths: bool, is_coherent: bool, budget: Budget, tell: Callable[[float], None]
) -> MinimalSets:
    """Cut sets: the least sets of events that make the top true while no other event is. Path sets: the reverse."""
    events = diagram.event_count
    at_rest = np.full(events, float(of_paths))
    is_true = diagram.edge_chances(Chances(at_rest, 1 - at_rest)) > 0.5
    top = diagram.top ^ of_paths
    needed = np.zeros(len(is_true), np.bool_)
    active = np.zeros(int(diagram.nodes[:, RANK].max()) + 1, np.int32)
    needed[top] = True
    _mark_needed(diagram.nodes, events, is_true, needed, active)
    work = Work(
        budget, partial(_find_sets, diagram.nodes, is_true, needed, not is_coherent), len(active), len(needed)
    )
    work.store.roots[:2] = 0, 1
    work.store.counters[CURSOR] = 2 + 2 * events
    try:
        work.finish(lambda: tell(work.store.counters[CURSOR] / len(needed)))
        edges = np.append(active, top).astype(np.int32)
        kept = work.store.roots[edges]
        work.store = work.store._replace(roots=kept)
        nodes, roots = work.packed()
    finally:
        work.release()
    members = np.where((edges > 1) & (edges < 2 + 2 * events), ~((edges >> 1) - 1), roots).astype(np.int32)
    return MinimalSets(nodes, members[:-1], 1 if is_true[top] else int(members[-1]))


@inline
def _branches(nodes: np.ndarray, is_true: np.ndarray, edge: int) -> tuple[int, int]:
    """Where the edge leads while its condition is at rest, and where otherwise."""
    low, high = nodes[edge >> 1, LOW] ^ (edge & 1), nodes[edge >> 1, HIGH] ^ (edge & 1)
    return (high, low) if is_true[nodes[edge >> 1, CONDITION]] else (low, high)


@kernel
def _mark_needed(
    nodes: np.ndarray, events: int, is_true: np.ndarray, needed: np.ndarray, active: np.ndarray
) -> None:
    for edge in range(len(needed) - 1, 1 + 2 * events, -1):
        if needed[edge]:
            resting, moved = _branches(nodes, is_true, edge)
            condition = nodes[edge >> 1, CONDITION] ^ int64(is_true[nodes[edge >> 1, CONDITION]])
            active[nodes[edge >> 1, RANK]] = condition
            needed[resting] = needed[moved] = needed[condition] = True


@kernel
def _find_sets(
    nodes: np.ndarray, is_true: np.ndarray, needed: np.ndarray, drops_supersets: bool, store: Store
) -> bool:
    """In a coherent structure, a minimal set that is not minimal once an event is added is so without it too."""
    for edge in range(store.counters[CURSOR], len(needed)):
        if needed[edge]:
            store.counters[CURSOR] = edge
            if store.counters[DEPTH] < 0 and must_pause(store, 0):
                return False
            resting, moved = _branches(nodes, is_true, edge)
            without = int64(store.roots[resting])
            with_it = sets_without(store, int64(store.roots[moved]), without, drops_supersets)
            if with_it == SUSPENDED:
                return False
            store.roots[edge] = family(store, nodes[edge >> 1, RANK], without, with_it)
    return True


@kernel
def _fold(
    nodes: np.ndarray, members: np.ndarray, events: np.ndarray, takes_best: bool, values: np.ndarray
) -> None:
    values[0], values[1] = (-math.inf, 0.0) if takes_best else (0.0, 1.0)
    for node in range(1, len(nodes)):
        member = members[nodes[node, LEVEL]]
        own = values[member] if member >= 0 else events[~member]
        low, high = values[nodes[node, LOW]], values[nodes[node, HIGH]]
        values[2 * node] = max(low, own + high) if takes_best else low + own * high


@kernel
def _spread(
    nodes: np.ndarray,
    members: np.ndarray,
    events: np.ndarray,
    sums: np.ndarray,
    weights: np.ndarray,
    shares: np.ndarray,
) -> None:
    for node in range(len(nodes) - 1, 0, -1):
        member, weight = members[nodes[node, LEVEL]], weights[2 * node]
        weights[nodes[node, LOW]] += weight
        weights[nodes[node, HIGH]] += weight * (sums[member] if member >= 0 else events[~member])
        if member >= 0:
            weights[member] += weight * sums[nodes[node, HIGH]]
        else:
            shares[~member] += weight * sums[nodes[node, HIGH]]
