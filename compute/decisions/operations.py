"""The two operations that all else is made of. They keep their own stack, so depth is no limit."""

import numpy as np

from meantime.compute.decisions.store import (
    FIRST,
    FRAME_LEVEL,
    HIGH,
    LAST_SECOND,
    LEVEL,
    LOW,
    LOW_RESULT,
    NEXT_FIRST,
    NEXT_SECOND,
    SECOND,
    STEPS_LEFT,
    SUSPENDED,
    Store,
    cache_slot,
    decision,
    must_pause,
    remember,
    resume,
    suspend,
    unique_edge,
)
from meantime.compute.kernels import inline, int64, routine


@inline
def _branches(nodes: np.ndarray, edge: int, level: int) -> tuple[int, int]:
    node = np.uint64(edge >> 1)
    if nodes[node, LEVEL] != level:
        return edge, edge
    return nodes[node, LOW] ^ (edge & 1), nodes[node, HIGH] ^ (edge & 1)


@inline
def _push(
    store: Store, depth: int, level: int, f: int, g: int, next_f: int, next_g: int, last_g: int
) -> None:
    stack, frame = store.stack, np.uint64(depth)
    stack[frame, FIRST], stack[frame, SECOND] = f, g
    stack[frame, NEXT_FIRST], stack[frame, NEXT_SECOND] = next_f, next_g
    stack[frame, LOW_RESULT], stack[frame, LAST_SECOND], stack[frame, FRAME_LEVEL] = -1, last_g, level
    store.counters[STEPS_LEFT] -= 1


@routine
def conjunction(store: Store, first: int, second: int) -> int:
    nodes, stack, cache = store.nodes, store.stack, store.cache
    depth, f, g = resume(store, first, second)
    while True:
        f, g = min(f, g), max(f, g)
        if f == 0 or f == g ^ 1:
            result = 0
        elif f == 1 or f == g:
            result = g
        else:
            slot = cache_slot(store, f, g)
            level = int64(min(nodes[np.uint64(f >> 1), LEVEL], nodes[np.uint64(g >> 1), LEVEL]))
            if cache[slot, 0] == f and cache[slot, 1] == g:
                result = int64(cache[slot, 2])
            elif must_pause(store, depth):
                return suspend(store, depth, f, g)
            else:
                (f_low, f_high), (g_low, g_high) = _branches(nodes, f, level), _branches(nodes, g, level)
                _push(store, depth, level, f, g, f_high, g_high, -1)
                depth, f, g = depth + 1, f_low, g_low
                continue
        while depth and stack[np.uint64(depth - 1), LOW_RESULT] >= 0:
            depth -= 1
            frame = np.uint64(depth)
            result = decision(store, stack[frame, FRAME_LEVEL], int64(stack[frame, LOW_RESULT]), result)
            remember(store, stack[frame, FIRST], stack[frame, SECOND], result)
        if depth == 0:
            return result
        frame = np.uint64(depth - 1)
        stack[frame, LOW_RESULT] = result
        f, g = int64(stack[frame, NEXT_FIRST]), int64(stack[frame, NEXT_SECOND])


@inline
def disjunction(store: Store, first: int, second: int) -> int:
    neither = conjunction(store, int64(first ^ 1), int64(second ^ 1))
    return SUSPENDED if neither == SUSPENDED else neither ^ 1


@inline
def family(store: Store, level: int, without: int, with_it: int) -> int:
    """In a zero-suppressed diagram, where edge 0 is no set at all and edge 1 the empty set."""
    return unique_edge(store, level, without, with_it) if with_it else without


@routine
def sets_without(store: Store, first: int, second: int, drops_supersets: bool) -> int:
    """The first family less the sets of the second, and if asked less their supersets too (Rauzy, 1993).

    In neither family may a set hold another.
    """
    nodes, stack, cache = store.nodes, store.stack, store.cache
    depth, f, g = resume(store, first, second)
    while True:
        level = int64(nodes[np.uint64(f >> 1), LEVEL])
        while f and nodes[np.uint64(g >> 1), LEVEL] < level:
            g = int64(nodes[np.uint64(g >> 1), LOW])
        if f == 0 or f == g or (g == 1 and drops_supersets):
            result = 0
        elif g <= 1:
            result = f
        else:
            slot = cache_slot(store, f, g)
            if cache[slot, 0] == f and cache[slot, 1] == g:
                result = int64(cache[slot, 2])
            elif must_pause(store, depth):
                return suspend(store, depth, f, g)
            else:
                (f_low, f_high), (g_low, g_high) = _branches(nodes, f, level), _branches(nodes, g, level)
                g_high = 0 if g_low == g else g_high
                _push(store, depth, level, f, g, f_high, g_high, g_low if drops_supersets else 0)
                depth, f, g = depth + 1, f_low, g_low
                continue
        while depth and stack[depth - 1, LOW_RESULT] >= 0 and stack[depth - 1, LAST_SECOND] == 0:
            depth -= 1
            result = family(store, stack[depth, FRAME_LEVEL], int64(stack[depth, LOW_RESULT]), result)
            remember(store, stack[depth, FIRST], stack[depth, SECOND], result)
        if depth == 0:
            return result
        if stack[depth - 1, LOW_RESULT] < 0:
            stack[depth - 1, LOW_RESULT] = result
            f, g = int64(stack[depth - 1, NEXT_FIRST]), int64(stack[depth - 1, NEXT_SECOND])
        else:
            f, g = result, int64(stack[depth - 1, LAST_SECOND])
            stack[depth - 1, LAST_SECOND] = 0
