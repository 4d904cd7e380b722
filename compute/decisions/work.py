"""Runs a kernel on a store in short turns, and gives it room within the limits."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from meantime.compute.context import RunContext
from meantime.compute.decisions.store import (
    BYTES_PER_NODE,
    COUNT,
    STEPS_LEFT,
    Store,
    empty_store,
    must_pause_for_room,
    new_store,
    pack_live,
    refill_tables,
    renumber_live,
)
from meantime.models.errors import LimitError

LONGEST_TURN = 300_000  # steps
_FIRST_CAPACITY = 2**12
_MOST_NODES = 2**30 - 1
# Up to here a store grows fast, because it costs little and each move costs time.
_SMALL_CAPACITY = 2**19


@dataclass
class Budget:
    """What all the diagrams of a study may take together."""

    context: RunContext
    megabytes: float
    steps_left: float = math.inf
    bytes_held: int = 0

    @property
    def bytes_free(self) -> float:
        return self.megabytes * 2**20 - self.bytes_held

    def spend(self, steps: float) -> None:
        self.steps_left -= steps
        if self.steps_left <= 0:
            raise LimitError("The decision diagram takes too many steps")

    def exceeded(self) -> LimitError:
        return LimitError(
            f"The decision diagram needs more than the memory limit of {self.megabytes:,g} MB. "
            "Raise the limit, or estimate the answer by rare-event sampling or simulation"
        )


class Work:
    """`advance(store)` is a kernel that returns True once it has finished."""

    def __init__(self, budget: Budget, advance: Callable[[Store], bool], levels: int, roots: int) -> None:
        self.budget, self._advance = budget, advance
        self.steps = 0
        self.store = empty_store(max(_FIRST_CAPACITY, 4 * levels), levels, roots)
        self._bytes = 0
        self._hold(len(self.store.nodes) * BYTES_PER_NODE)

    def _hold(self, size: int) -> None:
        self.budget.bytes_held += size - self._bytes
        self._bytes = size

    def release(self) -> None:
        self._hold(0)
        self.store = empty_store(2, 0, 0)

    @property
    def node_count(self) -> int:
        return int(self.store.counters[COUNT])

    def turn(self, steps: int = LONGEST_TURN) -> bool:
        """True once the work has finished. After a LimitError it can go on if memory is freed."""
        self.budget.context.raise_if_cancelled()
        if must_pause_for_room(self.store):
            self._make_room()
        self.store.counters[STEPS_LEFT] = steps
        has_finished = self._advance(self.store)
        taken = steps - int(self.store.counters[STEPS_LEFT])
        self.steps += taken
        self.budget.spend(0 if has_finished else taken)
        return has_finished

    def finish(self, tell: Callable[[], None]) -> None:
        while not self.turn():
            tell()

    def _live_count(self) -> int:
        live = renumber_live(self.store, self.budget.context.stop_flag)
        self.budget.context.raise_if_cancelled()
        return live

    def _make_room(self) -> None:
        """Move the nodes that are still needed to a new store. Both are held for a moment."""
        old, live = self.store, self._live_count()
        wanted = max(4 * len(old.nodes) if len(old.nodes) < _SMALL_CAPACITY else len(old.nodes), 3 * live)
        # A store that could never be moved again is of less use than a smaller one that can.
        room = min(self.budget.bytes_free, (self.budget.bytes_free + self._bytes) / 2)
        capacity = min(1 << (wanted - 1).bit_length(), int(room / BYTES_PER_NODE), _MOST_NODES)
        if capacity < 1.2 * live + 2 * len(old.stack):
            raise self.budget.exceeded()
        try:
            self.store = new_store(capacity, old.stack, old.counters, old.roots)
        except MemoryError:
            raise LimitError("The decision diagram needs more memory than there is. Use simulation") from None
        pack_live(old, self.store.nodes)
        refill_tables(old, self.store, live, self.budget.context.stop_flag)
        self._hold(capacity * BYTES_PER_NODE)
        self.budget.context.raise_if_cancelled()

    def packed(self) -> tuple[np.ndarray, np.ndarray]:
        """The level and edges of the nodes that the roots need, and the roots. It ends the work."""
        nodes, roots = np.empty((self._live_count(), 3), np.int32), self.store.roots
        pack_live(self.store, nodes)
        self.release()
        return nodes, roots
