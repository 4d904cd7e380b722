"""A network as arcs, and a search for routes over those that are up."""

from typing import NamedTuple

import numpy as np

from meantime.compute.kernels import private_array, routine
from meantime.models.diagrams.graphs import distances_from
from meantime.models.structures.structure import Graph

# Columns of `arcs`.
TAIL, HEAD, LINK_CAUSE, HEAD_CAUSE = range(4)


class Routes(NamedTuple):
    """Nodes are numbered by their distance from the source. A cause is the structure's node that says "down"."""

    arcs: np.ndarray  # by tail
    first_arc: np.ndarray  # by node
    is_terminal: np.ndarray
    terminals: np.ndarray  # without the source
    source_cause: int


class RouteScratch(NamedTuple):
    arrived_by: np.ndarray
    queue: np.ndarray
    witness: np.ndarray  # how many arcs carried the terminals at the last search, or -1; then those arcs


def routes_of(graph: Graph | None) -> Routes:
    if graph is None:
        return Routes(
            np.zeros((0, 4), np.uint32),
            np.zeros(1, np.uint32),
            np.zeros(0, np.bool_),
            np.zeros(0, np.uint32),
            0,
        )
    both = ~graph.is_one_way
    ends, causes = (
        np.r_[graph.ends, graph.ends[both, ::-1]],
        np.r_[graph.link_literals, graph.link_literals[both]] >> 1,
    )
    following: dict[int, list[int]] = {node: [] for node in range(len(graph.node_literals))}
    for tail, head in ends.tolist():
        following[tail].append(head)
    order = list(distances_from(int(graph.terminals[0]), following))
    number = np.full(len(following), -1)
    number[order] = np.arange(len(order))
    arcs = np.c_[number[ends], causes, graph.node_literals[ends[:, 1]] >> 1]
    arcs = arcs[(arcs[:, TAIL] >= 0) & (arcs[:, HEAD] > 0)]
    arcs = arcs[np.argsort(arcs[:, TAIL], kind="stable")].astype(np.uint32)
    terminals = number[graph.terminals[1:]].astype(np.uint32)
    first_arc = np.searchsorted(arcs[:, TAIL], np.arange(len(order) + 1)).astype(np.uint32)
    return Routes(
        arcs,
        first_arc,
        np.isin(np.arange(len(order)), terminals),
        terminals,
        int(graph.node_literals[order[0]] >> 1),
    )


def route_scratch(routes: Routes) -> RouteScratch:
    scratch = RouteScratch(*(private_array(len(routes.first_arc), np.int32) for _ in range(3)))
    scratch.witness[0] = -1
    return scratch


@routine
def is_cut(routes: Routes, is_down: np.ndarray, scratch: RouteScratch) -> bool:
    """Searches anew only when one of the routes that were last found is broken."""
    arcs, (arrived_by, queue, witness) = routes.arcs, scratch
    if is_down[routes.source_cause]:
        return True
    is_whole = witness[0] >= 0
    for index in range(1, 1 + witness[0]):
        is_whole &= not (
            is_down[arcs[witness[index], LINK_CAUSE]] or is_down[arcs[witness[index], HEAD_CAUSE]]
        )
    if is_whole:
        return False
    for node in range(len(arrived_by)):
        arrived_by[node] = -1
    queue[0], taken, added, missing = 0, 0, 1, len(routes.terminals)
    while taken < added and missing:
        for arc in range(routes.first_arc[queue[taken]], routes.first_arc[queue[taken] + 1]):
            head = arcs[arc, HEAD]
            if arrived_by[head] < 0 and not (
                is_down[arcs[arc, LINK_CAUSE]] or is_down[arcs[arc, HEAD_CAUSE]]
            ):
                arrived_by[head], queue[added] = arc, head
                added += 1
                missing -= routes.is_terminal[head]
        taken += 1
    if missing:
        return True
    witness[0] = 0
    for end in routes.terminals:
        while arrived_by[end] >= 0:
            witness[0] += 1
            witness[witness[0]], arrived_by[end] = arrived_by[end], -1
            end = arcs[witness[witness[0]], TAIL]
    return False
