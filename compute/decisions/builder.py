"""From a Boolean structure to its decision diagram, module by module."""

from itertools import accumulate, groupby
from typing import Any, NamedTuple

import numpy as np

from meantime.compute.decisions.diagram import DecisionDiagram
from meantime.compute.decisions.gate_program import gate_work
from meantime.compute.decisions.modules import Module, split
from meantime.compute.decisions.orders import candidate_orders, variables_of
from meantime.compute.decisions.store import CURSOR, HIGH, LEVEL, LOW
from meantime.compute.decisions.work import LONGEST_TURN, Budget, Work
from meantime.models.errors import LimitError
from meantime.models.structures.structure import Structure

_FEW_VARIABLES = 14  # any order will do
_HEAD_START = 20_000  # steps for the first order, before others are even drawn up
_LEADERS_SHARE = 6  # the order that has built most gates gets this many times the steps of another


class _Entry(NamedTuple):
    work: Work
    variables: list[int]

    @property
    def gates_done(self) -> int:
        return int(self.work.store.counters[CURSOR])


def build_from_gates(structure: Structure[Any], budget: Budget, splits: bool) -> DecisionDiagram:
    events = len(structure.events)
    # By the structure's node. A gate without inputs is the constant.
    edges = np.zeros(2 * (events + len(structure.thresholds)), np.int32)
    edges[:events] = 2 * np.arange(1, events + 1)
    pieces, node_count, rank = [np.zeros((1 + events, 4), np.int32)], 1 + events, 0
    for is_easy, group in groupby([] if structure.is_constant else split(structure, splits), _is_easy):
        for modules in [list(group)] if is_easy else ([module] for module in group):
            entry = _finished_together(modules, budget) if is_easy else _winner(modules[0], budget)
            nodes, roots = entry.work.packed()
            shift = 2 * (node_count - 1)
            tops = roots[[end - 1 for end in accumulate(len(module.gates) for module in modules)]]
            edges[[module.root for module in modules]] = tops + shift * (tops > 1)
            levels, low, high = (nodes[1:, column] for column in (LEVEL, LOW, HIGH))
            conditions = edges[entry.variables][levels]
            pieces.append(
                np.stack(
                    [conditions, low + shift * (low > 1), high + shift * (high > 1), rank + levels],
                    1,
                    dtype=np.int32,
                )
            )
            node_count, rank = node_count + len(levels), rank + len(entry.variables)
            budget.bytes_held += 2 * pieces[-1].nbytes  # as much again for the probabilities
    return DecisionDiagram(
        events, np.concatenate(pieces), int(edges[structure.top >> 1]) ^ (structure.top & 1)
    )


def _is_easy(module: Module) -> bool:
    return len(module.gates) == 1 or len(variables_of(module)) <= _FEW_VARIABLES


def _tell(entry: _Entry, gates: int, budget: Budget) -> None:
    text = f"Building the decision diagram: gate {entry.gates_done + 1:,} of {gates:,}, {entry.work.node_count:,} nodes"
    budget.context.report(entry.gates_done / gates, text)


def _finished_together(modules: list[Module], budget: Budget) -> _Entry:
    variables = [node for module in modules for node in variables_of(module)]
    entry = _Entry(gate_work(budget, modules, variables), variables)
    entry.work.finish(lambda: _tell(entry, sum(len(module.gates) for module in modules), budget))
    return entry


def _winner(module: Module, budget: Budget) -> _Entry:
    """The orders race, by steps and not by the clock, so that one model always gives the same digits."""
    waiting = candidate_orders(module)
    entries: list[_Entry] = []
    while True:
        if waiting and (not entries or entries[0].work.steps >= _HEAD_START):
            variables = waiting.pop(0)(module)
            entries.append(_Entry(gate_work(budget, [module], variables), variables))
        leader = max(entries, key=lambda each: each.gates_done)
        entry = min(entries, key=lambda each: each.work.steps * (1 if each is leader else _LEADERS_SHARE))
        try:
            if entry.work.turn(min(max(_HEAD_START // 4, entry.work.steps // 8), LONGEST_TURN)):
                break
        except LimitError:
            if (len(entries) == 1 and not waiting) or budget.steps_left <= 0:
                raise
            last = min(reversed(entries), key=lambda each: each.gates_done)
            last.work.release()
            entries = [each for each in entries if each is not last]
        else:
            _tell(leader, len(module.gates), budget)
    for other in entries:
        if other is not entry:
            other.work.release()
    return entry
