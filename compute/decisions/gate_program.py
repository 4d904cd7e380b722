"""Builds the diagrams of some modules gate by gate, in a given order of their variables."""

from functools import partial
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from meantime.compute.decisions.modules import Module
from meantime.compute.decisions.operations import conjunction, disjunction
from meantime.compute.decisions.store import (
    CURSOR,
    DEPTH,
    INNER_CURSOR,
    INNERMOST_CURSOR,
    LEVEL,
    SUSPENDED,
    Store,
    decision,
    must_pause,
)
from meantime.compute.decisions.work import Budget, Work
from meantime.compute.kernels import inline, int64, kernel


class Program(NamedTuple):
    """The store's roots are one for each gate, then a product in the making, then the running counts."""

    thresholds: np.ndarray
    offsets: np.ndarray
    inputs: np.ndarray  # literals: a variable by its level, or a gate by the number of levels plus its own
    last_user: np.ndarray  # by gate; -1 for a module's root
    levels: int


def gate_work(budget: Budget, modules: list[Module], variables: list[int]) -> Work:
    """When it has finished, the first roots are the gates', and only those of the modules' tops are kept."""
    gates = [gate for module in modules for gate in module.gates.values()]
    level = {node: index for index, node in enumerate(variables)}
    inputs: list[int] = []
    first = len(variables)
    for module in modules:
        own = {gate: index for index, gate in enumerate(module.gates, first)}
        first += len(own)
        for _, literals in module.gates.values():
            inputs += [2 * (own.get(each >> 1) or level[each >> 1]) + (each & 1) for each in literals]
    offsets = np.array([0, *accumulate(len(literals) for _, literals in gates)], np.int32)
    table, users = np.array(inputs, np.int32), np.full(first, -1, np.int32)
    np.maximum.at(users, table >> 1, np.repeat(np.arange(len(gates), dtype=np.int32), np.diff(offsets)))
    thresholds = np.array([k for k, _ in gates], np.int32)
    program = Program(thresholds, offsets, table, users[len(variables) :], len(variables))
    return Work(
        budget, partial(_build_gates, program), len(variables), len(gates) + 2 + int(thresholds.max())
    )


@inline
def _top_level(program: Program, store: Store, literal: int) -> int:
    node = literal >> 1
    return node if node < program.levels else store.nodes[store.roots[node - program.levels] >> 1, LEVEL]


@inline
def _sort_deepest_first(program: Program, store: Store, inputs: np.ndarray) -> None:
    """Then each input goes on top of what is built, and need not pass through it. Shell's method."""
    gap = 1
    while gap < len(inputs) // 3:
        gap = 3 * gap + 1
    while gap:
        for start in range(gap, len(inputs)):
            literal, place = inputs[start], start
            level = _top_level(program, store, literal)
            while place >= gap and _top_level(program, store, inputs[place - gap]) < level:
                inputs[place] = inputs[place - gap]
                place -= gap
            inputs[place] = literal
        gap //= 3


@kernel
def _build_gates(program: Program, store: Store) -> bool:
    """`counts[j]` is "at least j of the inputs so far". Only counts that can still reach k are followed."""
    counters, roots, gates = store.counters, store.roots, len(program.thresholds)
    counts = roots[gates + 1 :]
    while counters[CURSOR] < gates:
        gate = counters[CURSOR]
        k, inputs = (
            program.thresholds[gate],
            program.inputs[program.offsets[gate] : program.offsets[gate + 1]],
        )
        if counts[0] < 0:
            _sort_deepest_first(program, store, inputs)
            for j in range(k + 1):
                counts[j] = j == 0
        while counters[INNER_CURSOR] < len(inputs):
            index = counters[INNER_CURSOR]
            node, fewest = inputs[index] >> 1, max(1, k - (len(inputs) - 1 - index))
            for j in range(min(k, index + 1) - counters[INNERMOST_CURSOR], fewest - 1, -1):
                if counters[DEPTH] < 0 and must_pause(store, 0):
                    return False
                if roots[gates] < 0:
                    if node >= program.levels:
                        edge = int64(roots[node - program.levels])
                    else:
                        edge = decision(store, node, 0, 1) if counters[DEPTH] < 0 else 0
                    roots[gates] = conjunction(store, edge ^ (inputs[index] & 1), int64(counts[j - 1]))
                if roots[gates] == SUSPENDED:
                    return False
                either = disjunction(store, counts[j], roots[gates])
                if either == SUSPENDED:
                    return False
                counts[j], roots[gates] = either, -1
                counters[INNERMOST_CURSOR] += 1
            if fewest > 1:
                counts[fewest - 1] = -1
            counters[INNER_CURSOR], counters[INNERMOST_CURSOR] = index + 1, 0
        roots[gate] = counts[k]
        for j in range(k + 1):
            counts[j] = -1
        for literal in inputs:
            used = (literal >> 1) - program.levels
            if used >= 0 and program.last_user[used] == gate:
                roots[used] = -1
        counters[CURSOR], counters[INNER_CURSOR] = gate + 1, 0
    return True
