"""A finished decision diagram, and the probabilities that follow from it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from meantime.compute.context import RunContext
from meantime.compute.kernels import inline, kernel

# Columns of `nodes`.
CONDITION, LOW, HIGH, RANK = range(4)
_NODES_PER_CALL = 20_000_000


class Chances(NamedTuple):
    """Both are kept, so that neither a small probability nor its complement loses digits."""

    true: np.ndarray
    false: np.ndarray


@dataclass(frozen=True)
class DecisionDiagram:
    """Node 0 is the constant, the events follow, and then the decisions, each after all that it needs.

    A decision's condition is an edge too: to an event, or to the top of a module. Its rank is the
    condition's place in the variable order.
    """

    event_count: int
    nodes: np.ndarray
    top: int

    @property
    def size(self) -> int:
        return len(self.nodes) - 1 - self.event_count

    def edge_chances(self, events: Chances) -> np.ndarray:
        """The probability of every edge."""
        values = np.empty(2 * len(self.nodes))
        _evaluate(self.nodes, *map(np.ascontiguousarray, events), values)
        return values

    def chance(self, events: Chances) -> tuple[float, float]:
        values = self.edge_chances(events)
        return float(values[self.top]), float(values[self.top ^ 1])

    def chances(self, events: Chances, context: RunContext) -> Chances:
        """For many cases at once, a row for each."""
        true, false = map(np.ascontiguousarray, events)
        values, tops = np.empty(2 * len(self.nodes)), np.empty((len(true), 2))
        size = max(_NODES_PER_CALL // len(self.nodes), 1)
        for first in range(0, len(true), size):
            context.raise_if_cancelled()
            rows = slice(first, first + size)
            _evaluate_rows(self.nodes, self.top, true[rows], false[rows], values, tops[rows])
        return Chances(tops[:, 0], tops[:, 1])

    def slopes(self, events: Chances) -> np.ndarray:
        """The derivative of the top's probability by each event's: Birnbaum's importance, in one pass."""
        weights = np.zeros(len(self.nodes))
        _differentiate(self.nodes, self.event_count, self.top, self.edge_chances(events), weights)
        return weights[1 : 1 + self.event_count]


@kernel
def _evaluate(nodes: np.ndarray, true: np.ndarray, false: np.ndarray, values: np.ndarray) -> None:
    values[0], values[1] = 0.0, 1.0
    for event in range(len(true)):
        values[2 * event + 2], values[2 * event + 3] = true[event], false[event]
    for node in range(1 + len(true), len(nodes)):
        condition, low, high = nodes[node, CONDITION], nodes[node, LOW], nodes[node, HIGH]
        yes, no = values[condition], values[condition ^ 1]
        values[2 * node] = yes * values[high] + no * values[low]
        values[2 * node + 1] = yes * values[high ^ 1] + no * values[low ^ 1]


@kernel
def _evaluate_rows(
    nodes: np.ndarray, top: int, true: np.ndarray, false: np.ndarray, values: np.ndarray, tops: np.ndarray
) -> None:
    for row in range(len(true)):
        _evaluate(nodes, true[row], false[row], values)
        tops[row, 0], tops[row, 1] = values[top], values[top ^ 1]


@inline
def _pass_on(weights: np.ndarray, edge: int, weight: float) -> None:
    weights[edge >> 1] += -weight if edge & 1 else weight


@kernel
def _differentiate(
    nodes: np.ndarray, event_count: int, top: int, values: np.ndarray, weights: np.ndarray
) -> None:
    _pass_on(weights, top, 1.0)
    for node in range(len(nodes) - 1, event_count, -1):
        condition, low, high = nodes[node, CONDITION], nodes[node, LOW], nodes[node, HIGH]
        # From whichever side is smaller, since that has more digits.
        is_small = values[low] + values[high] <= 1
        rise = values[high] - values[low] if is_small else values[low ^ 1] - values[high ^ 1]
        _pass_on(weights, condition, weights[node] * rise)
        _pass_on(weights, high, weights[node] * values[condition])
        _pass_on(weights, low, weights[node] * values[condition ^ 1])
