"""Chooses the mesh: nodes at all values where something happens, and a domain that holds the mass."""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from meantime.compute.context import RunContext
from meantime.compute.finite_volumes.ages import AgeAxis, ShapeChangedError, following
from meantime.compute.finite_volumes.chain import Chain, cells_by_place
from meantime.compute.finite_volumes.dynamics import SAME, Dynamics, Nodes
from meantime.compute.finite_volumes.figures import Solution
from meantime.compute.finite_volumes.points import ALIVE, OUTSIDE, Points, joined
from meantime.compute.finite_volumes.skeleton import FLOW, JUMP, Skeleton, TooManyCellsError
from meantime.models.hybrid.equations import ZERO

_BASE_CELLS = 5
_MOST_LEVELS_OF_A_TERM = 12
_MOST_WHOLE_VALUES = 4000
_MOST_ROUNDS, _MOST_SPLITS, _MOST_WIDENINGS = 50, 14, 16
_NEGLIGIBLE_MASS = 1e-10
_CROWDED = 0.6
_PLACE_IN_CELLS = 4  # in memory


def _candidates(dynamics: Dynamics, probes: Points) -> list[list[np.ndarray]]:
    """By variable, a list for each source of marks: bounds, the start, resets, levels and points of rest."""
    equations, terms = dynamics.equations, dynamics.terms(probes)
    found = [[np.array(each)] for each in zip(dynamics.lower, dynamics.upper, dynamics.initial, strict=True)]
    for resets in equations.resets:
        for variable, term in resets.items():
            if not equations.variables_in(term):
                found[variable].append(terms.table([term])[:, 0])
    rests = [
        form
        for variable, flow in enumerate(dynamics.flows)
        if (form := equations.affine(flow)) and form.variable == variable
    ]
    for form in (*dynamics.levels, *rests):
        if form and form.variable is not None and form.slope != ZERO:
            offsets, slopes = terms.table([form.offset, form.slope]).T
            found[form.variable].append(-offsets / slopes + 0.0)
    return found


def _is_near(values: np.ndarray, mark: float | np.ndarray) -> np.ndarray:
    return np.abs(values - mark) <= SAME * np.abs(mark)


class Mesh:
    """Level n divides each of its cells by n."""

    def __init__(
        self, dynamics: Dynamics, horizon: float | None, most_cells: float, context: RunContext
    ) -> None:
        self.dynamics, self._horizon, self.most_cells, self._context = dynamics, horizon, most_cells, context
        self._marks = [np.zeros(0) for _ in dynamics.initial]
        self._nodes = list(self._marks)
        self._probes = dynamics.resolve(dynamics.start())
        self._splits = self._widenings = 0
        self._moved: dict[Dynamics, list[np.ndarray]] = {}
        self.ages: list[AgeAxis] = []
        self._add_marks()

    def _add_marks(self) -> bool:
        dynamics, is_new = self.dynamics, False
        for variable, sources in enumerate(_candidates(dynamics, self._probes)):
            marks = self._marks[variable]
            for values in sources:
                values = np.unique(
                    values[(values >= dynamics.lower[variable]) & (values <= dynamics.upper[variable])]
                )
                for value in values[np.isfinite(values)] if len(values) <= _MOST_LEVELS_OF_A_TERM else ():
                    marks = marks if _is_near(marks, value).any() else np.union1d(marks, [value])
            if len(marks) > len(self._marks[variable]):
                self._marks[variable], self._nodes[variable], is_new = (
                    marks,
                    self._between(marks, variable),
                    True,
                )
        return is_new

    def _counts_in_ones(self, variable: int, nodes: np.ndarray) -> bool:
        is_whole = (nodes == nodes.round()).all() and np.ptp(nodes) < _MOST_WHOLE_VALUES
        return bool(is_whole) and variable not in self.dynamics.flowing

    def _between(self, marks: np.ndarray, variable: int) -> np.ndarray:
        if self._counts_in_ones(variable, marks):
            return np.arange(marks[0], marks[-1] + 1)
        parts = [
            np.linspace(low, high, max(round(_BASE_CELLS * (high - low) / np.ptp(marks)), 1) + 1)[1:]
            for low, high in pairwise(marks)
        ]
        return np.concatenate([marks[:1], *parts])

    def nodes(self, level: int, changed: Dynamics | None = None) -> Nodes:
        """They move with the marks, for a system whose parameters have changed a little."""
        if changed is not None and changed not in self._moved:
            self._moved[changed] = self._moved_marks(changed)
        shares = np.arange(level) / level
        nodes = [np.append(own[:-1, None] + np.diff(own)[:, None] * shares, own[-1]) for own in self._nodes]
        return nodes if changed is None else list(map(following, nodes, self._marks, self._moved[changed]))

    def _moved_marks(self, changed: Dynamics) -> list[np.ndarray]:
        if (len(changed.levels), len(changed.equations.states)) != (
            len(self.dynamics.levels),
            self._probes.on.shape[1],
        ):
            raise ShapeChangedError
        moved = []
        for marks, *both in zip(
            self._marks, *(_candidates(each, self._probes) for each in (self.dynamics, changed)), strict=True
        ):
            before, after = map(np.concatenate, both)
            if len(before) != len(after):
                raise ShapeChangedError
            groups = [after[_is_near(before, mark)] for mark in marks]
            if not all(len(group) and _is_near(group, group[0]).all() for group in groups):
                raise ShapeChangedError
            moved.append(np.array([group[0] for group in groups]))
        return moved

    def skeleton(self, level: int, changed: Dynamics | None = None) -> Skeleton:
        try:
            return Skeleton(
                changed or self.dynamics,
                self.nodes(level, changed),
                self.most_cells / _PLACE_IN_CELLS,
                self._context,
            )
        except TooManyCellsError:
            raise TooManyCellsError(self.most_cells) from None

    def cells(self, skeleton: Skeleton, level: int) -> float:
        return float(cells_by_place(skeleton, self.ages, level).sum())

    def chain(self, skeleton: Skeleton, level: int) -> Chain:
        if (cells := self.cells(skeleton, level)) > self.most_cells:
            raise TooManyCellsError(cells)
        return Chain(skeleton, self.ages, level)

    def fit(self, solve: Callable[[Chain], Solution], check: Callable[[Skeleton], None]) -> None:
        """By trial solves at level 1. `check` sees each skeleton before it is solved."""
        for _ in range(_MOST_ROUNDS):
            skeleton = self.skeleton(1)
            self._probes = joined(
                [self._probes[np.zeros(1, int)], skeleton.places[skeleton.places.ending == ALIVE]]
            )
            if self._add_marks():
                continue
            paces = skeleton.moves.paces.max(0, initial=0.0)
            laws = zip(self.dynamics.clocks.values(), paces, strict=True)
            # The scheme smears ages, so it needs some beyond those that can be reached.
            self.ages = [AgeAxis(law, 2 * (pace or 1) * (self._horizon or math.inf)) for law, pace in laws]
            check(skeleton)
            if not any(len(each) > 1 for each in self._nodes) and OUTSIDE not in skeleton.places.ending:
                return
            solution = solve(self.chain(skeleton, 1))
            if self._widenings < _MOST_WIDENINGS and self._widen(skeleton, solution):
                self._widenings += 1
            elif not self._split(skeleton, solution):
                return

    def _widen(self, skeleton: Skeleton, solution: Solution) -> bool:
        places, lost = solution.lost
        is_wider, is_outside = False, places.ending == OUTSIDE
        for variable, nodes in enumerate(list(self._nodes)):
            for side, bound in ((-1, self.dynamics.lower[variable]), (1, self.dynamics.upper[variable])):
                edge = nodes[0 if side < 0 else -1]
                leaks = is_outside & (places.values[:, variable] == edge)
                if (
                    edge != bound
                    and lost[leaks].sum() > _NEGLIGIBLE_MASS
                    and self._can_leave(skeleton, variable, side, leaks)
                ):
                    further = edge + side * np.cumsum(self._next_cells(skeleton, variable, nodes, side))
                    self._nodes[variable], is_wider = np.union1d(self._nodes[variable], further), True
        return is_wider

    def _can_leave(self, skeleton: Skeleton, variable: int, side: int, leaks: np.ndarray) -> bool:
        moves = leaks[skeleton.targets]
        places = skeleton.places[skeleton.sources[moves & (skeleton.moves.causes == FLOW)]]
        is_reset = any(variable in each for each in self.dynamics.equations.resets)
        return is_reset or bool(
            (side * self.dynamics.speeds(places, self.dynamics.terms(places))[:, variable] > 0).any()
        )

    def _next_cells(self, skeleton: Skeleton, variable: int, nodes: np.ndarray, side: int) -> np.ndarray:
        if self._counts_in_ones(variable, nodes):
            return np.ones(max(len(nodes), 8))
        if len(nodes) > 1:
            width = np.diff(nodes)[0 if side < 0 else -1]
        else:
            places = skeleton.places[skeleton.places.ending == ALIVE]
            speed = np.abs(self.dynamics.speeds(places, self.dynamics.terms(places))[:, variable]).max(
                initial=0.0
            )
            rates = skeleton.moves.ends.weight[skeleton.moves.causes == JUMP]
            time = min(
                [
                    self._horizon or math.inf,
                    *(1 / rates),
                    *(law.mean for law in self.dynamics.clocks.values()),
                ]
            )
            width = speed * time / 8 if 0 < speed * time < math.inf else abs(nodes[0]) / 4 or 0.25
        return width * 1.4 ** np.arange(1, 4)

    def _split(self, skeleton: Skeleton, solution: Solution) -> bool:
        """Halves a cell that holds most of the mass that moves along its axis."""
        assert solution.stays is not None
        places, is_split = skeleton.places, False
        speeds = self.dynamics.speeds(places, self.dynamics.terms(places))
        for variable in self.dynamics.flowing if self._splits < _MOST_SPLITS else ():
            nodes, moving = self._nodes[variable], (speeds[:, variable] != 0) & (places.ending == ALIVE)
            cells = np.searchsorted(nodes, places.values[moving, variable]) - (speeds[moving, variable] < 0)
            masses = np.bincount(cells + 1, solution.stays[moving], len(nodes) + 1)[1:-1]
            if len(masses) and masses.max() > _CROWDED * masses.sum():
                middle = nodes[masses.argmax() :][:2].mean()
                self._nodes[variable], is_split = np.union1d(nodes, [middle]), True
        self._splits += is_split
        return is_split
