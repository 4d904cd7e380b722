"""A Boolean structure in failure logic: the top is true while the system is down.

Every gate is "at least k of these", over literals: twice a node's number, plus one if negated.
"""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from meantime.models.diagrams.graphs import post_order
from meantime.models.errors import MeantimeError

E = TypeVar("E", bound=Hashable)
FALSE, TRUE = 0, 1
MAX_INPUTS = 5_000_000


class Graph(NamedTuple):
    """A network. Each literal says that an element is down: it is an event, an OR of events, or never true."""

    ends: np.ndarray  # by link
    is_one_way: np.ndarray
    link_literals: np.ndarray
    node_literals: np.ndarray
    terminals: np.ndarray  # the source first


@dataclass(frozen=True)
class Structure(Generic[E]):
    """Nodes are numbered events first, then gates, each gate after its inputs."""

    events: list[E]
    thresholds: np.ndarray
    offsets: np.ndarray  # gate g's inputs are inputs[offsets[g] : offsets[g + 1]]
    inputs: np.ndarray
    top: int
    graph: Graph | None = None  # where there is one, the system is down while its terminals are cut apart
    roots: tuple[int, ...] = ()  # further literals that are kept

    def with_top(self, top: int) -> "Structure[E]":
        return replace(self, top=max(top, 0))

    @property
    def is_constant(self) -> bool:
        return self.graph is None and self.offsets[-1] == 0 and self.top >> 1 == len(self.events)

    @property
    def is_coherent(self) -> bool:
        """Whether every event reaches the top through an even number of negations, so that none can mend it."""
        if not (self.inputs & 1).any():
            return self.is_constant or not self.top & 1
        first_gate = len(self.events)
        below = {
            2 * node + sign: [literal ^ sign for literal in inputs]
            for node, (_, inputs) in enumerate(self.gates(), first_gate)
            for sign in (0, 1)
        }
        return not any(literal & 1 for literal in post_order([self.top], below) if literal >> 1 < first_gate)

    def gates(self) -> list[tuple[int, list[int]]]:
        inputs, offsets = self.inputs.tolist(), self.offsets.tolist()
        return [(k, inputs[offsets[g] : offsets[g + 1]]) for g, k in enumerate(self.thresholds.tolist())]


class StructureBuilder(Generic[E]):
    """Folds constants and shares equal gates as it goes. Methods take and return literals."""

    def __init__(self) -> None:
        self._count = 1  # node 0 is the constant
        self._size = 0
        self._events: dict[E, int] = {}
        self._gates: dict[tuple[int, tuple[int, ...]], int] = {}

    def _new_node(self) -> int:
        self._count += 1
        return self._count - 1

    def event(self, key: E) -> int:
        if key not in self._events:
            self._events[key] = self._new_node()
        return 2 * self._events[key]

    def at_least(self, k: int, literals: Iterable[int]) -> int:
        inputs = list(literals)
        self._size += len(inputs)
        if self._size > MAX_INPUTS:
            raise MeantimeError(f"The model is too large: its logic has more than {MAX_INPUTS:,} connections")
        k -= inputs.count(TRUE)
        inputs = [literal for literal in inputs if literal > TRUE]
        if k <= 0 or k > len(inputs):
            return TRUE if k <= 0 else FALSE
        if k in (1, len(inputs)):  # only here may a repeated input be dropped
            inputs = list(dict.fromkeys(inputs))
            k = min(k, len(inputs))
        if len(inputs) == 1:
            return inputs[0]
        gate = (k, tuple(inputs))
        if gate not in self._gates:
            self._gates[gate] = self._new_node()
        return 2 * self._gates[gate]

    def any_of(self, literals: Iterable[int]) -> int:
        return self.at_least(1, literals)

    def all_of(self, literals: Iterable[int]) -> int:
        inputs = list(literals)
        return self.at_least(len(inputs), inputs)

    def finish(self, top: int, graph: Graph | None = None, roots: Sequence[int] = ()) -> Structure[E]:
        """Keeps every event, and the gates that the top needs, with chains of AND or of OR merged."""
        gates = {node: gate for gate, node in self._gates.items()} | {0: (1, ())}
        below = {node: [literal >> 1 for literal in inputs] for node, (_, inputs) in gates.items()}
        uses = Counter(
            child
            for node in post_order([each >> 1 for each in (top, *roots)], below)
            for child in below.get(node, ())
        )
        merged: dict[int, tuple[int, list[int]]] = {}
        pending = [
            *(each >> 1 for each in (top, *roots)),
            *(() if graph is None else (np.r_[graph.link_literals, graph.node_literals] >> 1).tolist()),
        ]
        while pending:
            node = pending.pop()
            if node in gates and node not in merged:
                merged[node] = _merged(gates[node], gates, uses)
                pending.extend(literal >> 1 for literal in merged[node][1])
        order = sorted(merged)
        number = {node: index for index, node in enumerate([*self._events.values(), *order])}
        inputs = [2 * number[literal >> 1] + (literal & 1) for node in order for literal in merged[node][1]]
        if graph is not None:
            links, nodes = (
                np.array([2 * number[each >> 1] for each in literals.tolist()], np.int32)
                for literals in (graph.link_literals, graph.node_literals)
            )
            graph = graph._replace(link_literals=links, node_literals=nodes)
        return Structure(
            events=list(self._events),
            thresholds=np.array([merged[node][0] for node in order], np.int32),
            offsets=np.cumsum([0, *(len(merged[node][1]) for node in order)]).astype(np.int32),
            inputs=np.array(inputs, np.int32),
            top=2 * number[top >> 1] + (top & 1),
            graph=graph,
            roots=tuple(2 * number[each >> 1] + (each & 1) for each in roots),
        )


def _merged(
    gate: tuple[int, tuple[int, ...]], gates: dict[int, tuple[int, tuple[int, ...]]], uses: Counter[int]
) -> tuple[int, list[int]]:
    k, inputs = gate
    if k not in (1, len(inputs)):
        return k, list(inputs)
    flat: dict[int, None] = {}
    pending = list(inputs[::-1])
    while pending:
        literal = pending.pop()
        inner = gates.get(literal >> 1)
        if (
            inner
            and not literal & 1
            and uses[literal >> 1] == 1
            and inner[0] == (1 if k == 1 else len(inner[1]))
        ):
            pending.extend(inner[1][::-1])
        else:
            flat[literal] = None
    return 1 if k == 1 else len(flat), list(flat)
