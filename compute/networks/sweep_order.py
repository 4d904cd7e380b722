"""The order in which a sweep takes a network's nodes and links. Its cost grows steeply with the frontier's width."""

import math
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from meantime.models.diagrams.graphs import distances_from, post_order
from meantime.models.errors import LimitError
from meantime.models.structures.structure import Graph

MAX_WIDTH = 15  # a state has four bits for each node of the frontier
_STATES_PER_NODE = 3.5
_MOST_COMPARED = 100


class Step(NamedTuple):
    """A node comes into the frontier, or a link between two of its nodes is decided."""

    node: int
    link: int = -1
    leaving: tuple[int, ...] = ()  # nodes whose last link this is


Links = dict[int, list[tuple[int, int]]]  # by node: the other end, and the link


def sweep_order(graph: Graph) -> list[Step]:
    links = _relevant_links(graph)
    neighbours = {node: list(dict.fromkeys(other for other, _ in ends)) for node, ends in links.items()}
    source = int(graph.terminals[0])
    far = next(reversed(distances_from(source, neighbours)))
    best: tuple[float, list[Step]] = math.inf, []
    for start in dict.fromkeys((source, far, next(reversed(distances_from(far, neighbours))))):
        for nodes in (
            distances_from(start, neighbours),
            _narrowest_first(start, neighbours, 1),
            _narrowest_first(start, neighbours, -1),
        ):
            best = min(best, _steps(iter(nodes), links, best[0]), key=lambda each: each[0])
    if not best[1]:
        raise LimitError(
            f"The network is too wide to solve exactly: a sweep would hold more than {MAX_WIDTH} nodes at once. "
            "Estimate the answer by importance sampling"
        )
    return best[1]


def _relevant_links(graph: Graph) -> Links:
    """Without what is cut off from the terminals, and without dead ends."""
    links: Links = {node: [] for node in range(len(graph.node_literals))}
    for link, (tail, head) in enumerate(graph.ends.tolist()):
        links[tail].append((head, link))
        links[head].append((tail, link))
    neighbours = {node: [other for other, _ in ends] for node, ends in links.items()}
    terminals = set(graph.terminals.tolist())
    kept = {node: set(neighbours[node]) for node in post_order(sorted(terminals), neighbours)}
    pending = list(kept)
    while pending:
        if (node := pending.pop()) in kept and node not in terminals and len(kept[node]) == 1:
            (other,) = kept.pop(node)
            kept[other].remove(node)
            pending.append(other)
    return {node: [(other, link) for other, link in links[node] if other in kept] for node in kept}


def _narrowest_first(start: int, neighbours: dict[int, list[int]], preference: int) -> Iterator[int]:
    """Each next node widens the frontier least. Ties go to the one met first, or with a preference of -1 last."""
    open_ends = {node: len(others) for node, others in neighbours.items()}
    placed: set[int] = set()
    waiting = {start: 0}

    def widening(node: int) -> tuple[int, int]:
        closed = sum(open_ends[other] == 1 for other in neighbours[node] if other in placed)
        return (open_ends[node] > 0) - closed, preference * waiting[node]

    while waiting:
        yield (
            node := min(
                islice(waiting if preference > 0 else reversed(waiting), _MOST_COMPARED), key=widening
            )
        )
        del waiting[node]
        placed.add(node)
        for other in neighbours[node]:
            open_ends[other] -= 1
            if other not in placed:
                waiting.setdefault(other, len(placed) + len(waiting))


def _steps(nodes: Iterator[int], links: Links, to_beat: float) -> tuple[float, list[Step]]:
    """The cost, and the steps; none if the order is too wide or no better."""
    undecided = {node: len(ends) for node, ends in links.items()}
    placed: set[int] = set()
    steps, cost, width = [], 0.0, 0
    for node in nodes:
        placed.add(node)
        width += 1
        if width > MAX_WIDTH or cost >= to_beat:
            return math.inf, []
        steps.append(Step(node))
        for other, link in sorted(
            (each for each in links[node] if each[0] in placed), key=lambda each: undecided[each[0]]
        ):
            undecided[node] -= 1
            undecided[other] -= 1
            leaving = tuple(each for each in (other, node) if not undecided[each])
            steps.append(Step(node, link, leaving))
            width -= len(leaving)
            cost += _STATES_PER_NODE**width
    return cost, steps
