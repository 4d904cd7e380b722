"""Unique nodes and a cache of results, for ordinary and for zero-suppressed diagrams.

An edge is twice a node's number, plus one if it is negated. Node 0 is the constant, so edge 0 is false and
edge 1 true. A node is numbered after its children.

Kernels never allocate. When a store is full, or a turn's steps are used up, an operation keeps its place on
the stack and returns SUSPENDED. It goes on from there when it is next called.
"""

from typing import NamedTuple

import numpy as np

from meantime.compute.kernels import inline, int64, kernel

SUSPENDED = -1
LAST_LEVEL = 2**31 - 1
# Columns of `nodes`. NEXT chains the nodes of a bucket.
LEVEL, LOW, HIGH, NEXT = range(4)
# Columns of `stack`. All but the last hold edges, or -1.
FIRST, SECOND, NEXT_FIRST, NEXT_SECOND, LOW_RESULT, LAST_SECOND, FRAME_LEVEL = range(7)
# Entries of `counters`. DEPTH is -1 unless an operation is suspended. The rest are for the caller's place.
COUNT, STEPS_LEFT, DEPTH, CURSOR, INNER_CURSOR, INNERMOST_CURSOR = range(6)
BYTES_PER_NODE = 28
_NODES_BETWEEN_LOOKS = 2**16


class Store(NamedTuple):
    nodes: np.ndarray
    buckets: np.ndarray
    cache: np.ndarray  # two operands and their result; the fourth column keeps a row inside a cache line
    stack: np.ndarray
    counters: np.ndarray
    roots: np.ndarray  # the edges that must be kept, or -1


def new_store(capacity: int, stack: np.ndarray, counters: np.ndarray, roots: np.ndarray) -> Store:
    buckets = 1 << (capacity.bit_length() - 1)
    nodes = np.empty((capacity, 4), np.int32)
    nodes[0] = LAST_LEVEL, 0, 0, 0
    return Store(
        nodes, np.zeros(buckets, np.int32), np.zeros((buckets // 2, 4), np.int32), stack, counters, roots
    )


def empty_store(capacity: int, levels: int, roots: int) -> Store:
    counters = np.array([1, 0, -1, 0, 0, 0], np.int64)
    return new_store(capacity, np.full((levels + 2, 7), -1, np.int32), counters, np.full(roots, -1, np.int32))


@inline
def _mixed(first: int, second: int, third: int) -> np.uint64:
    word = np.uint64(first) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(second) * np.uint64(
        0xC2B2AE3D27D4EB4F
    )
    return (word + np.uint64(third) * np.uint64(0x165667B19E3779F9)) >> np.uint64(32)


@inline
def cache_slot(store: Store, first: int, second: int) -> np.uint64:
    return _mixed(first, second, 0) & np.uint64(len(store.cache) - 1)


@inline
def remember(store: Store, first: int, second: int, result: int) -> None:
    slot = cache_slot(store, first, second)
    store.cache[slot, 0], store.cache[slot, 1], store.cache[slot, 2] = first, second, result


@inline
def _append(store: Store, bucket: np.uint64, level: int, low: int, high: int) -> int:
    node = np.uint64(store.counters[COUNT])
    store.counters[COUNT] += 1
    store.nodes[node, LEVEL], store.nodes[node, LOW], store.nodes[node, HIGH] = level, low, high
    store.nodes[node, NEXT] = store.buckets[bucket]
    store.buckets[bucket] = node
    return 2 * int64(node)


@inline
def unique_edge(store: Store, level: int, low: int, high: int) -> int:
    bucket = _mixed(low, high, level) & np.uint64(len(store.buckets) - 1)
    nodes, node = store.nodes, np.uint64(store.buckets[bucket])
    while node:
        if nodes[node, LOW] == low and nodes[node, HIGH] == high and nodes[node, LEVEL] == level:
            return 2 * int64(node)
        node = np.uint64(nodes[node, NEXT])
    return _append(store, bucket, level, low, high)


@inline
def decision(store: Store, level: int, low: int, high: int) -> int:
    """In an ordinary diagram. A low edge is never negated, so a function has one form."""
    if low == high:
        return low
    return unique_edge(store, level, low & ~1, high ^ (low & 1)) | (low & 1)


@inline
def must_pause(store: Store, depth: int) -> bool:
    """Each open frame may still make a node."""
    return store.counters[STEPS_LEFT] <= 0 or store.counters[COUNT] + depth + 2 >= len(store.nodes)


@inline
def suspend(store: Store, depth: int, first: int, second: int) -> int:
    store.stack[depth, FIRST], store.stack[depth, SECOND] = first, second
    for column in range(NEXT_FIRST, FRAME_LEVEL):
        store.stack[depth, column] = -1
    store.counters[DEPTH] = depth
    return SUSPENDED


@inline
def resume(store: Store, first: int, second: int) -> tuple[int, int, int]:
    """The depth and the operands to go on with."""
    depth = store.counters[DEPTH]
    if depth < 0:
        return 0, int64(first), int64(second)
    store.counters[DEPTH] = -1
    return depth, int64(store.stack[depth, FIRST]), int64(store.stack[depth, SECOND])


@kernel
def renumber_live(store: Store, stop_flag: np.ndarray) -> int:
    """Puts each node's new number in NEXT, or -1 if nothing needs it. Returns how many are needed."""
    nodes, count = store.nodes, store.counters[COUNT]
    for node in range(count):
        nodes[node, NEXT] = -1
    for edge in store.roots:
        nodes[max(edge, 0) >> 1, NEXT] = 0
    for frame in range(store.counters[DEPTH] + 1):
        for column in range(FRAME_LEVEL):
            nodes[max(store.stack[frame, column], 0) >> 1, NEXT] = 0
    nodes[0, NEXT] = 0
    for node in range(count - 1, 0, -1):
        if nodes[node, NEXT] == 0:
            nodes[nodes[node, LOW] >> 1, NEXT] = nodes[nodes[node, HIGH] >> 1, NEXT] = 0
        if node % _NODES_BETWEEN_LOOKS == 0 and stop_flag[0]:
            return 0
    live = 0
    for node in range(count):
        if nodes[node, NEXT] == 0:
            nodes[node, NEXT] = live
            live += 1
    return live


@inline
def _renumbered(nodes: np.ndarray, edge: int) -> int:
    """Negative for an edge that is gone."""
    return -1 if edge < 0 else 2 * nodes[edge >> 1, NEXT] + (edge & 1)


@kernel
def pack_live(store: Store, packed: np.ndarray) -> None:
    """After `renumber_live`: the level and the edges of each needed node. Roots and the stack follow."""
    nodes = store.nodes
    for node in range(store.counters[COUNT]):
        new = nodes[node, NEXT]
        if new >= 0:
            packed[new, LEVEL] = nodes[node, LEVEL]
            packed[new, LOW] = _renumbered(nodes, nodes[node, LOW])
            packed[new, HIGH] = _renumbered(nodes, nodes[node, HIGH])
    for index in range(len(store.roots)):
        store.roots[index] = _renumbered(nodes, store.roots[index])
    for frame in range(store.counters[DEPTH] + 1):
        for column in range(FRAME_LEVEL):
            store.stack[frame, column] = _renumbered(nodes, store.stack[frame, column])


@kernel
def refill_tables(old: Store, new: Store, live: int, stop_flag: np.ndarray) -> None:
    """After `pack_live` into the new store's nodes."""
    nodes = new.nodes
    for slot in range(len(old.cache)):
        if old.cache[slot, 0]:
            first, second = (
                _renumbered(old.nodes, old.cache[slot, 0]),
                _renumbered(old.nodes, old.cache[slot, 1]),
            )
            result = _renumbered(old.nodes, old.cache[slot, 2])
            if min(first, second, result) >= 0:
                remember(new, first, second, result)
        if slot % _NODES_BETWEEN_LOOKS == 0 and stop_flag[0]:
            return
    new.counters[COUNT] = 1
    for node in range(1, live):
        level, low, high = nodes[node, LEVEL], nodes[node, LOW], nodes[node, HIGH]
        _append(new, _mixed(low, high, level) & np.uint64(len(new.buckets) - 1), level, low, high)
        if node % _NODES_BETWEEN_LOOKS == 0 and stop_flag[0]:
            return


def must_pause_for_room(store: Store) -> bool:
    return store.counters[COUNT] + len(store.stack) + 2 >= len(store.nodes)
