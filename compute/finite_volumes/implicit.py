"""The implicit upwind scheme (Eymard and Mercier, 2008), transient and stationary, and its discrete adjoint."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from meantime.compute.context import RunContext
from meantime.compute.finite_volumes.chain import Chain, Coefficients
from meantime.compute.finite_volumes.figures import Solution, Timeline
from meantime.compute.finite_volumes.linear import Balance, Multigrid
from meantime.compute.finite_volumes.points import ALIVE
from meantime.compute.kernels import kernel
from meantime.models.errors import MeantimeError, quoted

_MOST_CELLS_IN_A_CUT, _MOST_CELLS_ALWAYS_FACTORED = 600, 2000
_FIRST_SWEEPS = 8


class Weights(NamedTuple):
    """A figure to first order: a weight for each column, of the totals and at one of the timeline's times."""

    of_totals: np.ndarray
    of_moment: np.ndarray
    moment: int


def balance_of(chain: Chain, is_edge: np.ndarray) -> Balance:
    is_edge = is_edge & (chain.sources != chain.targets)
    sources, rates = chain.sources[is_edge], chain.rates[is_edge]
    inflows = sparse.csr_array((rates, (chain.targets[is_edge], sources)), (chain.size, chain.size))
    return Balance(inflows, np.bincount(sources, rates, chain.size).astype(float))


def _solver(chain: Chain, balance: Balance, masses: np.ndarray, context: RunContext) -> Multigrid:
    """Factors fill in across a cut through the longest axis, and far more with two ages at once."""
    lengths = [*map(len, chain.skeleton.nodes), *(axis.cells(chain.level) for axis in chain.ages)]
    most = max(_MOST_CELLS_IN_A_CUT * max(lengths), _MOST_CELLS_ALWAYS_FACTORED)
    finest = _MOST_CELLS_ALWAYS_FACTORED if chain.skeleton.has_clock.sum(1).max() > 1 else most
    return Multigrid(balance, masses + 1e-100 * masses.max(), chain.mergers(), (finest, most), context)


@kernel
def _add_influence(
    sources: np.ndarray, targets: np.ndarray, stays: np.ndarray, worths: np.ndarray, influence: np.ndarray
) -> None:
    for edge in range(len(sources)):
        source = np.uint32(sources[edge])
        influence[edge] += stays[source] * (worths[np.uint32(targets[edge])] - worths[source])


class _Scheme:
    def __init__(self, chain: Chain) -> None:
        self.chain, self.is_alive = chain, chain.skeleton.places.ending == ALIVE

    def _rewards(self, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """What an hour in each cell adds to a figure, what each edge adds, and the weights of uncounted columns."""
        chain, steady, gains = self.chain, weights.copy(), np.zeros(len(self.chain.rates))
        for column in chain.counted:
            gains += weights[column] * chain.rises(column)
            steady[column] = 0.0
        rewards = chain.by_cell(chain.coefficients.observed @ steady * self.is_alive)
        return rewards + np.bincount(chain.sources, gains * chain.rates, chain.size), gains, steady

    def _gradient(self, influence: np.ndarray, of_observed: np.ndarray, of_start: np.ndarray) -> Coefficients:
        chain, (move_rates, age_factors, *_) = self.chain, self.chain.coefficients
        return Coefficients(
            np.bincount(chain.moves, influence * age_factors[chain.factors], len(move_rates)),
            np.bincount(chain.factors, influence * move_rates[chain.moves], len(age_factors)),
            of_observed,
            of_start,
        )


class Stationary(_Scheme):
    """The time spent in each cell between two visits to a busy one, over the sum of those times."""

    def __init__(self, chain: Chain, context: RunContext) -> None:
        super().__init__(chain)
        self._is_edge = chain.by_cell(self.is_alive)[chain.targets]
        balance = balance_of(chain, self._is_edge)
        masses = self._recurring(balance).astype(float)
        balance.diagonal[balance.diagonal == 0] = 1.0
        for _ in range(_FIRST_SWEEPS):  # a trace of the old masses keeps every recurring cell in
            masses = balance.sweep(np.zeros(chain.size), masses.copy()) + 1e-6 * masses
        for _ in range(4):
            busiest = int(np.argmax(masses * balance.diagonal))
            inflows, given = balance.inflows.copy(), np.zeros(chain.size)
            inflows.data[inflows.indptr[busiest] : inflows.indptr[busiest + 1]], given[busiest] = 0.0, 1.0
            self.solver = _solver(chain, Balance(inflows, balance.diagonal), masses, context)
            masses = np.abs(self.solver.solve(given, False))
            if (masses * balance.diagonal).max() < 1e3:
                break
        self._busiest, self.masses = busiest, masses / masses.sum()

    def rounding(self) -> float:
        """Relative. It grows with the jumps that it takes to get back to the busy cell."""
        jumps = self.solver.solve(self.solver.balance.diagonal.copy(), True)
        return float(4e-16 * np.abs(jumps).max())

    def _recurring(self, balance: Balance) -> np.ndarray:
        count, groups = csgraph.connected_components(balance.inflows, connection="strong")
        links = balance.inflows.tocoo()
        is_closed = np.ones(count, bool)
        is_closed[groups[links.col[groups[links.row] != groups[links.col]]]] = False
        is_reached = np.bincount(groups[self.chain.start_cells], minlength=count) > 0
        is_reached[groups[links.row]] = True
        if not self.is_alive.any():
            return groups == 0
        is_closed[groups[~self.chain.by_cell(self.is_alive)]] = False
        if (is_closed & is_reached).sum() > 1:
            raise MeantimeError(
                f"Hybrid system {quoted(self.chain.skeleton.dynamics.system.name)} can settle in several ways for "
                "good, so it has no one long run. Give the study a mission time"
            )
        return (is_closed & is_reached)[groups]

    def solution(self) -> Solution:
        chain, skeleton, masses = self.chain, self.chain.skeleton, self.chain.by_place(self.masses)
        lost = np.zeros(len(masses))
        leaks = ~self.is_alive[skeleton.targets]
        np.add.at(lost, skeleton.targets[leaks], masses[skeleton.sources[leaks]])
        moments = (masses @ chain.coefficients.observed)[None]
        lost += masses * ~self.is_alive
        return Solution(
            moments,
            chain.totals(self.masses),
            {0: (skeleton.places, masses)},
            (skeleton.places, lost),
            chain.size,
            masses,
        )

    def gradient(self, weights: Weights) -> Coefficients:
        chain = self.chain
        rewards, gains, steady = self._rewards(weights.of_totals)
        rewards += chain.by_cell(chain.coefficients.observed @ weights.of_moment)
        worths = self.solver.solve(rewards - self.masses @ rewards, True)
        worths[self._busiest] = 0.0
        influence = gains * self.masses[chain.sources]
        _add_influence(chain.sources, chain.targets, self.masses, worths, influence)
        of_observed = np.outer(chain.by_place(self.masses), steady + weights.of_moment)
        return self._gradient(influence * self._is_edge, of_observed, np.zeros(len(chain.start_cells)))


class Transient(_Scheme):
    """Backward Euler steps, as many to each interval of the timeline as the level says."""

    def __init__(
        self, chain: Chain, timeline: Timeline, context: RunContext, keeps_steps: bool = False
    ) -> None:
        super().__init__(chain)
        self._timeline, self._context = timeline, context
        self._balance = balance_of(chain, np.ones(len(chain.rates), bool))
        self._solvers: dict[float, Multigrid] = {}
        self._steps = np.repeat(timeline.intervals() / chain.level, chain.level)
        self._kept: list[np.ndarray] = []
        self._stays, masses = np.zeros(chain.size), chain.initial
        self._by_place = [chain.by_place(masses)]
        for index, step in enumerate(self._steps, 1):
            context.raise_if_cancelled()
            context.report(index / len(self._steps), f"{chain.size:,} cells")
            masses = self._solver_for(step).solve(masses / step, False)
            self._stays += step * masses
            self._kept += [masses] * keeps_steps
            if index % chain.level == 0:
                self._by_place.append(chain.by_place(masses))

    def _solver_for(self, step: float) -> Multigrid:
        if step not in self._solvers:
            balance, masses = (
                Balance(self._balance.inflows, self._balance.diagonal + 1 / step),
                np.zeros(self.chain.size),
            )
            whole = Balance(balance.inflows, self._balance.diagonal + 1 / self._timeline.times[-1])
            for _ in range(_FIRST_SWEEPS):
                whole.sweep(self.chain.initial, masses)
            self._solvers[step] = _solver(self.chain, balance, masses, self._context)
        return self._solvers[step]

    def solution(self) -> Solution:
        return solution_over_time(self.chain, self._timeline, self._by_place, self._stays)

    def gradient(self, weights: Weights) -> Coefficients:
        """`worths` is what a unit of mass in each cell will yet add to the figure."""
        chain, (rewards, gains, steady) = self.chain, self._rewards(weights.of_totals)
        influence, worths = gains * self._stays[chain.sources], np.zeros(chain.size)
        at_moment = chain.by_cell(chain.coefficients.observed @ weights.of_moment)
        for index in range(len(self._steps), 0, -1):
            self._context.raise_if_cancelled()
            step = self._steps[index - 1]
            worths += at_moment if index == weights.moment * chain.level else 0.0
            worths = self._solver_for(step).solve(worths / step + rewards, True)
            _add_influence(chain.sources, chain.targets, step * self._kept[index - 1], worths, influence)
        worths += at_moment if weights.moment == 0 else 0.0
        of_observed = np.outer(chain.by_place(self._stays) * self.is_alive, steady)
        of_observed += np.outer(self._by_place[weights.moment], weights.of_moment)
        return self._gradient(influence, of_observed, worths[chain.start_cells])


def solution_over_time(
    chain: Chain, timeline: Timeline, by_place: list[np.ndarray], stays: np.ndarray
) -> Solution:
    places = chain.skeleton.places
    return Solution(
        np.array([masses @ chain.coefficients.observed for masses in by_place]),
        chain.totals(stays),
        {index: (places, by_place[index]) for index in timeline.frames},
        (places, by_place[-1] * (places.ending < ALIVE)),
        chain.size,
        chain.by_place(stays),
    )
