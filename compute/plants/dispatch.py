"""The dispatch rule, as maximum flows. docs/plants.md states it for users."""

import math
from typing import NamedTuple

import numpy as np

from meantime.compute.kernels import kernel, private_array, routine
from meantime.compute.plants.network import SUPPLY_VERTEX, FlowNetwork

FULL, PARTLY_FULL, EMPTY = 0, 1, 2
# Flows below this share of the demand are rounding errors.
_NEGLIGIBLE = 1e-12


class FlowScratch(NamedTuple):
    spare: np.ndarray  # by arc
    arrived_by: np.ndarray  # by vertex
    queue: np.ndarray


def flow_scratch(network: FlowNetwork) -> FlowScratch:
    vertices = len(network.first_leaving)
    return FlowScratch(
        private_array(len(network.arcs)), *(private_array(vertices, np.int32) for _ in range(2))
    )


def outcome_width(network: FlowNetwork) -> int:
    return 1 + len(network.tanks) + len(network.stressed_parts)


@kernel
def dispatch(
    network: FlowNetwork,
    failed: np.ndarray,
    conditions: np.ndarray,
    scratch: FlowScratch,
    outcome: np.ndarray,
) -> None:
    """Writes the share of the demand that is lost, each tank's net inflow, and each stressed part's pace.

    A tank that is drawn lies beyond the supplies' minimum cut and a tank that is filled lies before it, so
    no tank does both, and none starts to move because it has just left a bound.
    """
    arcs, tanks = network.arcs, network.tanks
    for arc in range(len(arcs)):
        scratch.spare[arc] = 0.0 if arcs[arc].part >= 0 and failed[arcs[arc].part] else arcs[arc].capacity
    short = network.demand - _push(
        network, scratch, np.int64(SUPPLY_VERTEX), network.demand_vertex, network.demand
    )
    for index in range(len(tanks)):
        drawn = 0.0
        if conditions[index] != EMPTY:
            limit = min(short, tanks[index].max_draw)
            drawn = _push(network, scratch, np.int64(tanks[index].vertex), network.demand_vertex, limit)
        outcome[1 + index] = -drawn
        short -= drawn
    outcome[0] = short / network.demand if short > 100 * _NEGLIGIBLE * network.demand else 0.0

    for index in range(len(tanks)):
        tank = tanks[index]
        if conditions[index] != FULL and outcome[1 + index] == 0:
            filled = _push(network, scratch, np.int64(SUPPLY_VERTEX), np.int64(tank.vertex), tank.max_fill)
            outcome[1 + index] = math.inf if tank.at_once and filled > 0 else filled

    paces = outcome[1 + len(tanks) :]
    for column in range(len(paces)):
        paces[column] = 0.0
    for stress in network.stresses:
        tail, head = np.int64(arcs[stress.arc ^ 1].head), np.int64(arcs[stress.arc].head)
        # Flat out: it carries flow, and neither it nor any other route could take more.
        if scratch.spare[stress.arc ^ 1] > 0 and not _find_route(network, scratch, tail, head):
            paces[stress.column] = max(paces[stress.column], stress.factor)
    for column in range(len(paces)):
        paces[column] = paces[column] if paces[column] > 0 else 1.0


@routine
def _push(network: FlowNetwork, scratch: FlowScratch, source: int, target: int, limit: float) -> float:
    """Adds as much flow as fits, up to the limit, along shortest routes (Edmonds and Karp)."""
    pushed = 0.0
    while limit - pushed > _NEGLIGIBLE * network.demand and _find_route(network, scratch, source, target):
        amount = limit - pushed
        vertex = target
        while vertex != source:
            arc = scratch.arrived_by[vertex]
            amount = min(amount, scratch.spare[arc])
            vertex = network.arcs[arc ^ 1].head
        if amount == math.inf:
            return amount
        vertex = target
        while vertex != source:
            arc = scratch.arrived_by[vertex]
            scratch.spare[arc] -= amount
            scratch.spare[arc ^ 1] += amount
            vertex = network.arcs[arc ^ 1].head
        pushed += amount
    return pushed


@routine
def _find_route(network: FlowNetwork, scratch: FlowScratch, source: int, target: int) -> bool:
    for vertex in range(len(scratch.arrived_by)):
        scratch.arrived_by[vertex] = -1
    scratch.arrived_by[source] = 0
    scratch.queue[0] = source
    taken, added = 0, 1
    while taken < added:
        vertex = scratch.queue[taken]
        taken += 1
        for index in range(network.first_leaving[vertex], network.first_leaving[vertex + 1]):
            arc = network.leaving[index]
            head = network.arcs[arc].head
            if scratch.arrived_by[head] < 0 and scratch.spare[arc] > _NEGLIGIBLE * network.demand:
                scratch.arrived_by[head] = arc
                if head == target:
                    return True
                scratch.queue[added] = head
                added += 1
    return False
