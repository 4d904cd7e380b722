"""Orders of a module's variables. Each is far better than the others on some trees."""

from collections import Counter
from collections.abc import Callable
from itertools import accumulate

import numpy as np

from meantime.compute.decisions.modules import Module
from meantime.compute.kernels import kernel

_MOST_VISITS_FOR_WEIGHTS = 50_000_000


def candidate_orders(module: Module) -> list[Callable[[Module], list[int]]]:
    inputs = sum(len(literals) for _, literals in module.gates.values())
    is_affordable = inputs * (inputs - len(module.gates)) < _MOST_VISITS_FOR_WEIGHTS
    return [heaviest_first, deepest_first, nearest_first] if is_affordable else [deepest_first, nearest_first]


def variables_of(module: Module) -> list[int]:
    nodes = (literal >> 1 for _, literals in module.gates.values() for literal in literals)
    return [node for node in dict.fromkeys(nodes) if node not in module.gates]


def _uses(module: Module) -> Counter[int]:
    return Counter(literal >> 1 for _, literals in module.gates.values() for literal in literals)


def _depth_first(
    module: Module, key: Callable[[int], tuple[int, ...]], on_place: Callable[[int], None]
) -> list[int]:
    gates, order, seen = module.gates, [], set()
    pending = [module.root]
    while pending:
        if (node := pending.pop()) not in seen:
            seen.add(node)
            if node in gates:
                pending += sorted((literal >> 1 for literal in gates[node][1]), key=key)[::-1]
            else:
                order.append(node)
                on_place(node)
    return order


def deepest_first(module: Module) -> list[int]:
    """Depth first: a gate's own variables, then its deepest branch."""
    uses, depths = _uses(module), Counter[int]()
    for gate, (_, literals) in module.gates.items():
        depths[gate] = 1 + max(depths[literal >> 1] for literal in literals)
    return _depth_first(
        module, lambda node: (depths[node] + uses[node] > 1, -depths[node], -uses[node]), lambda _: None
    )


def nearest_first(module: Module) -> list[int]:
    """Depth first: a gate's own variables, then the branch that brings the fewest new ones."""
    uses, gates = _uses(module), module.gates
    below = {node: 1 << index for index, node in enumerate(variables_of(module))}
    for gate, (_, literals) in gates.items():
        below[gate] = 0
        for literal in literals:
            below[gate] |= below[literal >> 1]
    unplaced = below[module.root]

    def place(variable: int) -> None:
        nonlocal unplaced
        unplaced ^= below[variable]

    def key(node: int) -> tuple[int, ...]:
        return (1, (below[node] & unplaced).bit_count()) if node in gates else (2 * (uses[node] > 1),)

    return _depth_first(module, key, place)


def heaviest_first(module: Module) -> list[int]:
    """Weight flows down from the top. The heaviest variable is placed and taken out, and so on (Minato, 1990)."""
    variables = variables_of(module)
    number = {node: index for index, node in enumerate([*variables, *module.gates])}
    inputs = np.array(
        [number[literal >> 1] for _, literals in module.gates.values() for literal in literals], np.int32
    )
    offsets = np.array([0, *accumulate(len(literals) for _, literals in module.gates.values())], np.int32)
    order = np.empty(len(variables), np.int32)
    _place_by_weight(offsets, inputs, np.ones(len(number), np.int32), np.empty(len(number)), order)
    return [variables[index] for index in order.tolist()]


@kernel
def _place_by_weight(
    offsets: np.ndarray, inputs: np.ndarray, open_inputs: np.ndarray, weights: np.ndarray, order: np.ndarray
) -> None:
    first_gate = len(order)
    for place in range(len(order)):
        for gate in range(len(offsets) - 1):
            count = 0
            for index in range(offsets[gate], offsets[gate + 1]):
                count += open_inputs[inputs[index]] > 0
            open_inputs[first_gate + gate] = count
        for node in range(len(weights)):
            weights[node] = node == len(weights) - 1
        for gate in range(len(offsets) - 2, -1, -1):
            if open_inputs[first_gate + gate]:
                share = weights[first_gate + gate] / open_inputs[first_gate + gate]
                for index in range(offsets[gate], offsets[gate + 1]):
                    weights[inputs[index]] += share
        heaviest = -1
        for variable in range(first_gate):
            if open_inputs[variable] and (heaviest < 0 or weights[variable] > weights[heaviest]):
                heaviest = variable
        order[place], open_inputs[heaviest] = heaviest, 0
