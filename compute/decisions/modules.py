"""Splits a structure into modules: parts that share no event with the rest, and so can be solved alone."""

from typing import Any, NamedTuple

from meantime.models.diagrams.graphs import post_order
from meantime.models.structures.structure import Structure

Gates = dict[int, tuple[int, list[int]]]  # by node: the threshold and the inputs' literals


class Module(NamedTuple):
    root: int
    gates: Gates  # each after its inputs. Any other node among the inputs is an event or an inner module.


def split(structure: Structure[Any], is_wanted: bool) -> list[Module]:
    """Inner modules come before those that use them."""
    gates: Gates = dict(enumerate(structure.gates(), len(structure.events)))
    top = structure.top >> 1
    if top not in gates:
        return []
    roots = {top}
    if is_wanted:
        roots = _module_roots(gates, top)
        roots |= _join_twins(gates, roots)
    below = {
        gate: [each >> 1 for each in inputs if each >> 1 in gates] for gate, (_, inputs) in gates.items()
    }
    inside = {gate: [node for node in nodes if node not in roots] for gate, nodes in below.items()}
    return [
        Module(root, {gate: gates[gate] for gate in post_order([root], inside)})
        for root in post_order([top], below)
        if root in roots
    ]


def _module_roots(gates: Gates, top: int) -> set[int]:
    """By the dates of first and last visits in a depth-first walk (Dutuit and Rauzy, 1996)."""
    first, last, left = {top: 0}, {top: 0}, {}
    path, clock = [(top, iter(gates[top][1]))], 0
    while path:
        for literal in path[-1][1]:
            node, clock = literal >> 1, clock + 1
            last[node] = clock
            if first.setdefault(node, clock) == clock and node in gates:
                path.append((node, iter(gates[node][1])))
                break
        else:
            left[path.pop()[0]] = clock
    roots = set()
    for gate, end in left.items():  # inputs first; the dates become those of all that is below a node
        below = [literal >> 1 for literal in gates[gate][1]]
        earliest = min(map(first.__getitem__, below), default=first[gate] + 1)
        latest = max(map(last.__getitem__, below), default=end)
        if earliest > first[gate] and latest <= end:
            roots.add(gate)
        first[gate], last[gate] = min(first[gate], earliest), max(last[gate], latest)
    return roots


def _join_twins(gates: Gates, roots: set[int]) -> set[int]:
    """Independent inputs of the very same OR gates, or AND gates, act as one: they become a new module."""
    parents: dict[int, list[int]] = {}
    for gate, (_, inputs) in gates.items():
        for literal in inputs:
            if literal >> 1 not in gates or literal >> 1 in roots:
                parents.setdefault(literal, []).append(gate)
    twins: dict[tuple[int, ...], list[int]] = {}
    for literal, users in parents.items():
        if literal ^ 1 not in parents:
            twins.setdefault(tuple(users), []).append(literal)
    first_new = fresh = max(gates) + 1
    for above, literals in twins.items():
        if len(literals) < 2 or (len(above) == 1 and len(literals) == len(gates[above[0]][1])):
            continue
        is_or = all(gates[gate][0] == 1 for gate in above)
        if is_or or all(gates[gate][0] == len(gates[gate][1]) for gate in above):
            dropped = set(literals[1:])
            for gate in above:
                inputs = [
                    2 * fresh if each == literals[0] else each
                    for each in gates[gate][1]
                    if each not in dropped
                ]
                gates[gate] = 1 if is_or else len(inputs), inputs
            gates[fresh] = 1 if is_or else len(literals), literals
            fresh += 1
    return set(range(first_new, fresh))
