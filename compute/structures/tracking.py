"""Follows a structure's top as events change, visiting only the gates whose inputs changed."""

from typing import Any, NamedTuple

import numpy as np

from meantime.compute.kernels import inline, private_array, routine
from meantime.models.structures.structure import Structure


class Gates(NamedTuple):
    """Arrays by node. A gate is true while its surplus of true inputs over its threshold is not negative."""

    first_parent: np.ndarray
    parents: np.ndarray  # literals: negated where the gate takes this node negated
    rest_surplus: np.ndarray  # with no event true
    top: int


class GateState(NamedTuple):
    surplus: np.ndarray
    told: np.ndarray  # the value that each node's parents have counted
    is_waiting: np.ndarray
    waiting: np.ndarray


def gates_of(structure: Structure[Any]) -> Gates:
    count = len(structure.events)
    surplus = [-1] * count
    for k, inputs in structure.gates():
        surplus.append(sum((surplus[literal >> 1] >= 0) ^ (literal & 1) for literal in inputs) - k)
    owners = np.repeat(np.arange(count, len(surplus)), np.diff(structure.offsets))
    order = np.argsort(structure.inputs >> 1, kind="stable")
    return Gates(
        first_parent=np.searchsorted(structure.inputs[order] >> 1, np.arange(len(surplus) + 1)).astype(
            np.uint32
        ),
        parents=(2 * owners + (structure.inputs & 1))[order].astype(np.uint32),
        rest_surplus=np.array(surplus, np.int32),
        top=structure.top,
    )


def gate_state(gates: Gates) -> GateState:
    size = len(gates.rest_surplus)
    return GateState(*(private_array(size, dtype) for dtype in (np.int32, np.bool_, np.bool_, np.uint32)))


@routine
def reset_gates(gates: Gates, state: GateState) -> None:
    for node in range(len(state.surplus)):
        state.surplus[node] = gates.rest_surplus[node]
        state.told[node] = gates.rest_surplus[node] >= 0


@inline
def set_event(gates: Gates, state: GateState, event: int, value: bool) -> None:
    state.surplus[event] = value - 1
    state.waiting[0] = event
    count = 1
    while count:
        count -= 1
        node = state.waiting[count]
        state.is_waiting[node] = False
        value = state.surplus[node] >= 0
        if value == state.told[node]:
            continue
        state.told[node] = value
        for index in range(gates.first_parent[node], gates.first_parent[node + 1]):
            gate = gates.parents[index] >> 1
            state.surplus[gate] += 1 if value != (gates.parents[index] & 1) else -1
            if (state.surplus[gate] >= 0) != state.told[gate] and not state.is_waiting[gate]:
                state.is_waiting[gate] = True
                state.waiting[count] = gate
                count += 1


@inline
def is_top_true(gates: Gates, state: GateState) -> bool:
    return state.told[gates.top >> 1] != (gates.top & 1)
