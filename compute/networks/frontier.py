"""A network's decision diagram by the frontier method (Hardy, Lucet and Limnios, 2007)."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from meantime.compute.decisions.builder import build_from_gates
from meantime.compute.decisions.diagram import CONDITION, HIGH, LOW, RANK, DecisionDiagram
from meantime.compute.decisions.work import Budget
from meantime.compute.kernels import int64, kernel
from meantime.compute.networks.sweep_order import MAX_WIDTH, sweep_order
from meantime.compute.networks.sweep_states import (
    FIRST_STATE,
    TOO_TANGLED,
    Move,
    expand_one_way,
    expand_two_way,
)
from meantime.models.errors import LimitError
from meantime.models.structures.structure import FALSE, TRUE, Graph, Structure, StructureBuilder

_BYTES_PER_STATE = 8 + 16 + 24  # its children, its node, and that node's probabilities and weight
_STATES_PER_STEP_OF_BUDGET = 4
_MOST_TERMINALS_WAITING = 20
_MOST_NODES_AS_GATES = 300_000
_NEVER = -1


def build_from_graph(structure: Structure[Any], graph: Graph, budget: Budget) -> DecisionDiagram:
    events, gates = len(structure.events), structure.gates()
    never = {2 * node for node, (_, inputs) in enumerate(gates, events) if not inputs}
    moves, literals = zip(*_moves(graph, never), strict=True)
    levels = _levels(graph, moves, budget)
    fallible = [literal for literal in literals if literal != _NEVER]
    if len(set(fallible)) == len(fallible) and all(literal >> 1 < events for literal in fallible):
        return _reduced(levels, [literal + 2 for literal in literals], events, budget)
    # Elements share causes. The sweep takes them as independent, and its diagram is solved again as gates.
    by_step = _reduced(levels, [2 * step + 2 for step in range(len(moves))], len(moves), budget)
    if by_step.size > _MOST_NODES_AS_GATES:
        raise LimitError(
            "The network is too large to solve exactly while its elements share components. Use importance sampling"
        )
    builder = StructureBuilder[int]()
    own = [builder.event(event) for event in range(events)]
    own += [builder.any_of([own[literal >> 1] for literal in inputs]) for _, inputs in gates]
    edges = {0: FALSE, 1: TRUE}
    for node, (_, low, high, step) in enumerate(by_step.nodes[1 + len(moves) :].tolist(), 1 + len(moves)):
        edges[2 * node] = builder.any_of(
            [edges[low], builder.all_of([own[literals[step] >> 1], edges[high]])]
        )
    return build_from_gates(builder.finish(edges[by_step.top]), budget, splits=False)


def _moves(graph: Graph, never: set[int]) -> Iterator[tuple[Move, int]]:
    """Each with the literal that decides it. A node that cannot fail enters with the next move."""
    terminals, source, ends = set(graph.terminals.tolist()), int(graph.terminals[0]), graph.ends.tolist()
    slots: dict[int, int] = {}
    free, entering = list(range(MAX_WIDTH)), list[int]()
    has_source = False

    def mask(nodes: Any) -> int:
        return sum(1 << slots[node] for node in nodes)

    for node, link, leaving in sweep_order(graph):
        literal = int(graph.node_literals[node] if link < 0 else graph.link_literals[link])
        if link < 0:
            free.remove(slots.setdefault(node, min(free)))
            entering.append(node)
            if literal in never:
                continue
        new_terminals = terminals.intersection(entering)
        terminals -= new_terminals
        has_source |= source in entering
        tail, head = (slots[end] for end in (ends[link] if link >= 0 else (node, node)))
        masks = mask(entering), mask(new_terminals), mask({source} & new_terminals), mask([node]) * (link < 0)
        is_two_way, can_fail = not graph.is_one_way[link], literal not in never
        yield (
            Move(*masks, tail, head, is_two_way, can_fail, mask(leaving), not terminals, has_source),
            literal if can_fail else _NEVER,
        )
        entering = []
        free += [slots[each] for each in leaving]


def _levels(graph: Graph, moves: tuple[Move, ...], budget: Budget) -> list[np.ndarray]:
    """For each move, the two children of each state before it."""
    is_one_way, width = graph.is_one_way.any(), max(move.entering for move in moves).bit_length()
    words = 1 + width + min(len(graph.terminals), _MOST_TERMINALS_WAITING) + 2
    states: np.ndarray = np.zeros((1, words), np.int16) if is_one_way else np.zeros((1, 2), np.uint64)
    levels, total = [], 0
    for index, move in enumerate(moves):
        budget.context.raise_if_cancelled()
        if len(states) > 1000 or index % 100 == 0:
            budget.context.report(
                index / len(moves),
                f"Sweeping the network: step {index + 1:,} of {len(moves):,}, {total:,} states",
            )
        total += len(states)
        budget.spend(len(states) / _STATES_PER_STEP_OF_BUDGET)
        if total * _BYTES_PER_STATE + 3 * states.nbytes + 32 * len(states) > budget.bytes_free:
            raise budget.exceeded()
        following = np.empty((2 * len(states) + 1, states.shape[1]), states.dtype)
        table, children = (
            np.zeros(1 << (3 * len(states)).bit_length(), np.int32),
            np.empty((len(states), 2), np.int32),
        )
        count = (
            expand_one_way(move, width, states, following, table, children)
            if is_one_way
            else expand_two_way(move, states, following, table, children)
        )
        if count == TOO_TANGLED:
            raise LimitError(
                "The network's one-way links are too tangled to solve exactly. Use importance sampling"
            )
        levels.append(children)
        states = following[:count]
    return levels


def _reduced(levels: list[np.ndarray], conditions: list[int], events: int, budget: Budget) -> DecisionDiagram:
    nodes = np.empty((1 + events + sum(map(len, levels)), 4), np.int32)
    nodes[: 1 + events] = 0
    count, below = 1 + events, np.arange(FIRST_STATE, dtype=np.int32)
    while levels:
        budget.context.raise_if_cancelled()
        children = levels.pop()
        edges, table = (
            np.empty(FIRST_STATE + len(children), np.int32),
            np.zeros(1 << (2 * len(children)).bit_length(), np.int32),
        )
        count = _reduce_level(
            children, below, conditions[len(levels)], len(levels), table, nodes, count, edges
        )
        below = edges
    budget.bytes_held += 2 * nodes[:count].nbytes
    return DecisionDiagram(events, nodes[:count], int(below[FIRST_STATE]))


@kernel
def _reduce_level(
    children: np.ndarray,
    below: np.ndarray,
    condition: int,
    rank: int,
    table: np.ndarray,
    nodes: np.ndarray,
    count: int,
    edges: np.ndarray,
) -> int:
    edges[0], edges[1], mask = 0, 1, np.uint64(len(table) - 1)
    for state in range(len(children)):
        low, high = below[np.uint64(children[state, 0])], below[np.uint64(children[state, 1])]
        if low == high:
            edges[FIRST_STATE + state] = low
            continue
        mixed = np.uint64(low) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(high) * np.uint64(
            0xC2B2AE3D27D4EB4F
        )
        place = (mixed >> np.uint64(34)) & mask
        node = np.uint64(table[place])
        while node and (nodes[node, LOW] != low or nodes[node, HIGH] != high):
            place = (place + np.uint64(1)) & mask
            node = np.uint64(table[place])
        if not node:
            node = table[place] = np.uint64(count)
            nodes[node, CONDITION], nodes[node, LOW], nodes[node, HIGH], nodes[node, RANK] = (
                condition,
                low,
                high,
                rank,
            )
            count += 1
        edges[FIRST_STATE + state] = 2 * int64(node)
    return count
