"""The modes and nodes that a system can reach, and the moves between them. Ages are left out."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from meantime.compute.context import RunContext
from meantime.compute.finite_volumes.dynamics import Dynamics, Nodes, node_numbers
from meantime.compute.finite_volumes.points import ALIVE, OUTSIDE, Points, as_keys, joined
from meantime.models.diagrams.graphs import post_order

FLOW, JUMP = -2, -1  # the cause of a move is else the clock that has ended
_MOST_GUESSES = 100_000


class TooManyCellsError(Exception):
    """There are at least that many."""

    def __init__(self, cells: float) -> None:
        self.cells = cells


@dataclass
class Moves:
    """`ends.origin` is the place that each starts from, and `ends.weight` its rate or its clock's pace."""

    ends: Points
    causes: np.ndarray
    paces: np.ndarray  # by place and clock


def keys_of(points: Points, nodes: Nodes) -> np.ndarray:
    return as_keys(points.modes(), node_numbers(points.values, nodes))


def moves_from(dynamics: Dynamics, places: Points, nodes: Nodes) -> Moves:
    """Upwind: a flow carries mass to the next node, at its speed over the distance."""
    terms, drives, is_alive = dynamics.terms(places), dynamics.equations.drives, places.ending == ALIVE
    speeds, numbers = dynamics.speeds(places, terms), node_numbers(places.values, nodes)
    parts, causes = [places[np.zeros(0, int)]], [JUMP]
    for variable in dynamics.flowing:
        own, rows = nodes[variable], np.flatnonzero(is_alive & (speeds[:, variable] != 0))
        wanted = numbers[rows, variable] + np.sign(speeds[rows, variable]).astype(int)
        reached = np.clip(wanted, 0, len(own) - 1)
        gaps = np.r_[np.diff(own), 1.0][
            np.minimum(np.minimum(wanted, numbers[rows, variable]).clip(0), max(len(own) - 2, 0))
        ]
        part = places.leaving(rows, np.abs(speeds[rows, variable]) / gaps)
        part.values[:, variable], part.ending[wanted != reached] = own[reached], OUTSIDE
        parts.append(part)
        causes.append(FLOW)
    paces = np.where(is_alive[:, None], terms.table([drives[link] for link in dynamics.clocks]), 0.0)
    rates = [
        (link, np.where(is_alive, factor * terms(drives[link]), 0.0), JUMP)
        for link, factor in dynamics.rates.items()
    ]
    for link, rate, cause in [*rates, *zip(dynamics.clocks, paces.T, range(paces.shape[1]), strict=True)]:
        rows = np.flatnonzero(rate > 0)
        parts.append(dynamics.fire(places.leaving(rows, rate[rows]), link))
        causes.append(cause)
    starts = joined(parts)
    sources, starts.origin = starts.origin, np.arange(len(starts))
    ends = dynamics.resolve(starts, nodes)
    by_start = np.repeat(causes, list(map(len, parts)))[ends.origin]
    ends.origin = sources[ends.origin]
    return Moves(ends, by_start, paces)


class Skeleton:
    """Its places are in the order of the flow, so that one sweep carries mass all the way."""

    def __init__(self, dynamics: Dynamics, nodes: Nodes, most_places: float, context: RunContext) -> None:
        self.dynamics, self.nodes = dynamics, nodes
        self.start = dynamics.resolve(dynamics.start(), nodes)
        self.places = _Search(dynamics, nodes, most_places, context).reachable(self.start)
        keys = keys_of(self.places, nodes)
        self._sorter = np.argsort(keys)
        self._sorted_keys = keys[self._sorter]
        self.moves = moves_from(dynamics, self.places, nodes)
        self.sources, self.targets = self.moves.ends.origin, self.numbers(self.moves.ends)
        self.has_clock = self.places.on[:, dynamics.clock_states] & (self.places.ending == ALIVE)[:, None]

    def numbers(self, points: Points) -> np.ndarray:
        return self._sorter[np.searchsorted(self._sorted_keys, keys_of(points, self.nodes))]


class _Search:
    """A new mode is tried at all nodes at once, which is far quicker than finding them one after the other."""

    def __init__(self, dynamics: Dynamics, nodes: Nodes, most_places: float, context: RunContext) -> None:
        self._dynamics, self._nodes, self._most, self._context = dynamics, nodes, most_places, context
        self._numbers: dict[bytes, int] = {}
        self._found: list[Points] = []
        self._tried: set[bytes] = set()

    def _note(self, points: Points) -> np.ndarray:
        keys, firsts, inverse = np.unique(
            keys_of(points, self._nodes), return_index=True, return_inverse=True
        )
        known = len(self._numbers)
        numbers = np.array([self._numbers.setdefault(key, len(self._numbers)) for key in keys.tolist()], int)
        if len(self._numbers) > self._most:
            raise TooManyCellsError(len(self._numbers))
        self._found.append(points[firsts[numbers >= known]])
        return numbers[inverse]

    def _mode_keys(self, points: Points) -> np.ndarray:
        return as_keys(
            points.on, np.delete(points.values, self._dynamics.flowing, axis=1), points.ending[:, None]
        )

    def _guess(self, points: Points) -> None:
        flowing, points = self._dynamics.flowing, points[points.ending == ALIVE]
        keys, rows = np.unique(self._mode_keys(points), return_index=True)
        rows = rows[[key not in self._tried for key in keys.tolist()]]
        self._tried.update(keys.tolist())
        count = np.prod([float(len(self._nodes[each])) for each in flowing]) * len(rows)
        if flowing and 0 < count <= min(_MOST_GUESSES, (self._most - len(self._numbers)) / 8):
            grid = np.stack(np.meshgrid(*(self._nodes[each] for each in flowing)), -1).reshape(
                -1, len(flowing)
            )
            guesses = points.leaving(np.repeat(rows, len(grid)), np.ones(int(count)))
            guesses.values[:, flowing], guesses.held[:] = np.tile(grid, (len(rows), 1)), False
            guesses = self._dynamics.resolve(guesses, self._nodes)
            self._note(guesses[self._mode_keys(guesses) == self._mode_keys(points)[guesses.origin]])

    def reachable(self, start: Points) -> Points:
        links = [(np.full(len(start), -1), self._note(start), np.zeros(len(start), bool))]
        done, expanded = 0, 0
        while done < len(self._numbers):
            self._context.raise_if_cancelled()
            self._guess(joined(self._found[expanded:]))
            frontier, expanded = joined(self._found[expanded:]), len(self._found)
            moves = moves_from(self._dynamics, frontier, self._nodes)
            links.append((done + moves.ends.origin, self._note(moves.ends), moves.causes == FLOW))
            done += len(frontier)
        sources, targets, is_flow = map(np.concatenate, zip(*links, strict=True))
        graph = sparse.csr_array(
            (np.ones(len(sources)), (sources % (done + 1), targets)), (done + 1, done + 1)
        )
        reached = csgraph.breadth_first_order(graph, done, return_predecessors=False)[1:]
        downstream: dict[int, list[int]] = {}
        for source, target in zip(sources[is_flow].tolist(), targets[is_flow].tolist(), strict=True):
            downstream.setdefault(source, []).append(target)
        return joined(self._found)[np.array(post_order(reached[::-1].tolist(), downstream)[::-1])]
