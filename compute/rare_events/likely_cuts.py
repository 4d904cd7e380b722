"""Searches for a structure's likely cut sets, so that importance sampling loses sight of no way to fail.

Components fail in a random order, the weak ones sooner, and the first cut that forms is pared down to a minimal one.
"""

import math
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from meantime.compute.context import RunContext
from meantime.compute.decisions.diagram import Chances
from meantime.compute.kernels import kernel
from meantime.compute.rare_events.permutation import (
    OrderScratch,
    Repairs,
    draw_order,
    order_scratch,
    repairs_needed,
    repairs_of,
)
from meantime.compute.rare_events.sliced import Circuit
from meantime.compute.sampling.chunks import in_chunks, per_thread
from meantime.compute.sampling.streams import open_stream
from meantime.models.structures.structure import Structure

Cut = tuple[int, ...]
_FIRST_INDEX = 2**59  # streams that no study reaches
_SEARCHES_PER_CHUNK = 250
_FEWEST_SEARCHES, _MOST_SEARCHES, _MOST_ROW_VISITS = 2000, 50_000, 50_000_000
_LARGEST_CUT = 40
_MOST_KEPT = 2000
_NEGLIGIBLE = 1e-9  # beside the likeliest cut
_UNSEEN_ENOUGH = 1e-5
_SEEN_ANYWAY = 1e-5  # any sampling law meets a cut that is so likely


@dataclass(frozen=True)
class LikelyCuts:
    kept: list[Cut]
    # Those that were too many to keep, and those found only once: by Good and Turing's rule, the cuts that were
    # never found weigh about as much as these.
    doubtful: list[Cut]


def log_chances(cuts: list[Cut], probabilities: np.ndarray) -> np.ndarray:
    logs = np.log(np.maximum(probabilities, 1e-300)).tolist()
    return np.array([sum(logs[event] for event in cut) for cut in cuts])


def find_cuts(
    structure: Structure[Any], circuit: Circuit, truth: Chances, seed: int, context: RunContext
) -> LikelyCuts:
    repairs = repairs_of(structure, truth)
    scratch = per_thread(lambda: order_scratch(circuit, repairs))

    def work(first: int, count: int) -> list[Cut]:
        found = np.full((count, _LARGEST_CUT), -1, np.int32)
        _search(circuit, repairs, scratch(), seed, _FIRST_INDEX + first, found)
        return [tuple(sorted(row[: row.index(-1)])) for row in found.tolist() if row[0] >= 0]

    most = min(max(_MOST_ROW_VISITS // circuit.rows, _FEWEST_SEARCHES), _MOST_SEARCHES)
    times = Counter[Cut]()
    for index, found in enumerate(in_chunks(context, most, _SEARCHES_PER_CHUNK, work), 1):
        times.update(found)
        context.report(
            index * _SEARCHES_PER_CHUNK / most, f"Looking for likely cut sets: {len(times):,} so far"
        )
        if index * _SEARCHES_PER_CHUNK % _FEWEST_SEARCHES == 0:
            logs = log_chances(list(times), truth.true)
            is_doubtful = (np.array(list(times.values())) == 1) & (logs < math.log(_SEEN_ANYWAY))
            if not times or np.logaddexp.reduce(logs[is_doubtful]) < math.log(
                _UNSEEN_ENOUGH
            ) + np.logaddexp.reduce(logs):
                break
    context.raise_if_cancelled()
    cuts, logs = list(times), log_chances(list(times), truth.true)
    ranked = [
        cuts[each]
        for each in np.argsort(-logs, kind="stable")
        if logs[each] > logs.max() + math.log(_NEGLIGIBLE)
    ]
    return LikelyCuts(ranked[:_MOST_KEPT], ranked[_MOST_KEPT:] + [cut for cut in ranked if times[cut] == 1])


@kernel
def _search(
    circuit: Circuit, repairs: Repairs, scratch: OrderScratch, seed: int, first: int, found: np.ndarray
) -> None:
    """The event whose repair mends the system is in the cut. It stays down, those before it up, and so on."""
    order, least_rate = scratch.order, math.inf
    for search in range(len(found)):
        draw_order(repairs, scratch, open_stream(seed, first + search))
        start, size, rate = 0, 0, 0.0
        needed = repairs_needed(circuit, repairs, scratch, order, found[search, :0])
        while (
            0 < needed <= len(order) - start
            and size < _LARGEST_CUT - 1
            and rate < least_rate - math.log(_NEGLIGIBLE)
        ):
            start += needed
            found[search, size] = order[start - 1]
            rate += repairs.rates[order[start - 1]]
            size += 1
            needed = repairs_needed(circuit, repairs, scratch, order[start:], found[search, :size])
        if needed > len(order) - start:
            least_rate = min(least_rate, rate)
        else:
            found[search, 0] = -1
