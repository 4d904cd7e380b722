"""The upwind scheme as a Markov chain: each place of a skeleton has a cell for each combination of its ages."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from meantime.compute.finite_volumes.ages import AgeAxis
from meantime.compute.finite_volumes.dynamics import Dynamics, node_numbers
from meantime.compute.finite_volumes.figures import counted_columns, observed
from meantime.compute.finite_volumes.points import ALIVE, Points, as_keys
from meantime.compute.finite_volumes.skeleton import Moves, Skeleton


class Coefficients(NamedTuple):
    """All that parameters act through. An edge's rate is that of its move times a factor of its age."""

    move_rates: np.ndarray
    age_factors: np.ndarray
    observed: np.ndarray  # by place and column
    start: np.ndarray


def coefficients(
    dynamics: Dynamics, places: Points, moves: Moves, start: Points, ages: Sequence[AgeAxis], level: int
) -> Coefficients:
    laws = zip(dynamics.clocks.values(), ages, strict=True)
    factors = [rates for law, axis in laws for rates in axis.rates(law, level)]
    return Coefficients(
        np.r_[moves.ends.weight, moves.paces.T.ravel()],
        np.concatenate([[1.0], *factors]),
        observed(dynamics, places),
        start.weight,
    )


def cells_by_place(skeleton: Skeleton, ages: Sequence[AgeAxis], level: int) -> np.ndarray:
    return np.where(skeleton.has_clock, [float(axis.cells(level)) for axis in ages], 1.0).prod(1)


class Chain:
    def __init__(self, skeleton: Skeleton, ages: Sequence[AgeAxis], level: int) -> None:
        self.skeleton, self.ages, self.level = skeleton, ages, level
        dynamics, places = skeleton.dynamics, skeleton.places
        self.coefficients = coefficients(dynamics, places, skeleton.moves, skeleton.start, ages, level)
        self._sizes = np.array([axis.cells(level) for axis in ages], int)
        self._first_factors = 1 + 2 * (np.cumsum(self._sizes) - self._sizes)
        self.counts = cells_by_place(skeleton, ages, level).astype(int)
        self.offsets, self.size = np.cumsum(self.counts) - self.counts, int(self.counts.sum())
        self.start_cells = self.offsets[skeleton.numbers(skeleton.start)]
        self.initial = np.bincount(self.start_cells, self.coefficients.start, self.size)
        self._edges: list[tuple[np.ndarray, ...]] = [(np.zeros(0, np.int32),) * 4]
        self._add_moves()
        self._add_ageing()
        self.sources, self.targets, self.moves, self.factors = map(
            np.concatenate, zip(*self._edges, strict=True)
        )
        del self._edges
        self.rates = self.coefficients.move_rates[self.moves] * self.coefficients.age_factors[self.factors]
        self.counted = counted_columns(dynamics)

    def _ages(self, has_clock: np.ndarray) -> np.ndarray:
        """By clock and cell of one place."""
        shape = np.where(has_clock, self._sizes, 1)
        running = np.indices(shape[has_clock]).reshape(has_clock.sum(), math.prod(shape))
        ages = np.zeros((len(shape), running.shape[1]), int)
        ages[has_clock] = running
        return ages

    def _strides(self, has_clock: np.ndarray) -> np.ndarray:
        shape = np.where(has_clock, self._sizes, 1)
        return np.cumprod(shape[::-1])[::-1] // shape * has_clock

    def _add(
        self, moves: np.ndarray, ends: Sequence[np.ndarray], ages: Sequence[np.ndarray], factors: np.ndarray
    ) -> None:
        """The same edges between the cells of each pair of places."""
        is_used = self.coefficients.age_factors[factors] > 0
        sources, targets = (
            np.add.outer(self.offsets[places], cells[is_used], dtype=np.int32).ravel()
            for places, cells in zip(ends, ages, strict=True)
        )
        repeated = np.repeat(moves.astype(np.int32), is_used.sum())
        self._edges.append(
            (sources, targets, repeated, np.tile(factors[is_used].astype(np.int32), len(moves)))
        )

    def _add_moves(self) -> None:
        skeleton, causes = self.skeleton, self.skeleton.moves.causes.clip(-1)
        before, after = skeleton.has_clock[skeleton.sources], skeleton.has_clock[skeleton.targets]
        goes_on = after & ~skeleton.moves.ends.entered[:, skeleton.dynamics.clock_states]
        for moves in _groups(as_keys(before, after, goes_on, causes[:, None])):
            first, ages = moves[0], self._ages(before[moves[0]])
            clock, cells = causes[first], np.arange(ages.shape[1])
            factors = (
                self._first_factors[clock] + self._sizes[clock] + ages[clock] if clock >= 0 else 0 * cells
            )
            kept = (self._strides(after[first]) * goes_on[first]) @ ages
            self._add(moves, (skeleton.sources[moves], skeleton.targets[moves]), (cells, kept), factors)

    def _add_ageing(self) -> None:
        has_clock, paces = self.skeleton.has_clock, self.skeleton.moves.paces
        for places in _groups(as_keys(has_clock, self.counts[:, None])):
            ages, strides = self._ages(has_clock[places[0]]), self._strides(has_clock[places[0]])
            for clock in np.flatnonzero(has_clock[places[0]]):
                running, cells = places[paces[places, clock] > 0], np.arange(ages.shape[1])
                moves = len(self.skeleton.sources) + clock * len(paces) + running
                factors = self._first_factors[clock] + ages[clock]
                self._add(moves, (running, running), (cells, cells + strides[clock]), factors)

    def by_place(self, masses: np.ndarray) -> np.ndarray:
        return np.add.reduceat(masses, self.offsets)

    def by_cell(self, values: np.ndarray) -> np.ndarray:
        return np.repeat(values, self.counts)

    def rises(self, column: int) -> np.ndarray:
        """By edge: whether a counted condition becomes true along it."""
        skeleton, holds = self.skeleton, self.coefficients.observed[:, column]
        by_move = (holds[skeleton.targets] > holds[skeleton.sources]) & (
            skeleton.places.ending[skeleton.targets] == ALIVE
        )
        return np.r_[by_move, np.zeros(skeleton.moves.paces.size, bool)][self.moves]

    def totals(self, stays: np.ndarray) -> np.ndarray:
        """By column, given the time spent in each cell. What is counted comes from the fluxes."""
        totals = (self.by_place(stays) * (self.skeleton.places.ending == ALIVE)) @ self.coefficients.observed
        for column in self.counted:
            edges = np.flatnonzero(self.rises(column))
            totals[column] = stays[self.sources[edges]] @ self.rates[edges]
        return totals

    def mergers(self) -> Iterator[np.ndarray]:
        """Ever coarser groups of cells, as keys. First only the slowest age is kept; then all axes are halved."""
        skeleton, factors = self.skeleton, self.coefficients.age_factors
        rest = (np.arange(self.size) - self.by_cell(self.offsets)).astype(np.int32)
        slowest, ages, least = (
            np.zeros(self.size, int),
            np.zeros(self.size, int),
            np.full(self.size, math.inf),
        )
        for clock in reversed(range(len(self._sizes))):
            size, runs = self._sizes[clock], skeleton.has_clock[:, clock]
            rest, age = np.divmod(rest, self.by_cell(np.where(runs, size, 1).astype(np.int32)))
            rates = factors[self._first_factors[clock] + size + age] * self.by_cell(
                skeleton.moves.paces[:, clock]
            )
            is_slower = self.by_cell(runs) & (rates < least)
            slowest[is_slower], ages[is_slower], least[is_slower] = clock, age[is_slower], rates[is_slower]
        numbers, longest = node_numbers(skeleton.places.values, skeleton.nodes), self._sizes.max(initial=1)
        for shift in range(int(max(longest, numbers.max())).bit_length() + 1):
            places = np.unique(as_keys(skeleton.places.modes(), numbers >> shift), return_inverse=True)[1]
            yield (
                (self.by_cell(places) * len(self._sizes) + slowest) * longest + (ages >> shift)
                if len(self._sizes)
                else places
            )


def _groups(keys: np.ndarray) -> list[np.ndarray]:
    order = np.argsort(keys, kind="stable")
    return np.split(order, np.flatnonzero(keys[order][1:] != keys[order][:-1]) + 1) if len(keys) else []
