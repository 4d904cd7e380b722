"""Searches by a population: differential evolution, a genetic algorithm and SOMA."""

from typing import Any, NamedTuple

import numpy as np
from scipy import optimize
from scipy.stats import qmc

from meantime.compute.optimisation.search import Candidate, Search

_HUGE = 1e150  # for a failed run, where a library cannot take infinity


def first_population(search: Search, size: int, generator: np.random.Generator) -> np.ndarray:
    """Spread evenly, with the present design among them."""
    points = qmc.LatinHypercube(len(search.space.names), rng=generator).random(size)
    points[0] = search.space.present
    return points


def _ranks(candidates: list[Candidate]) -> np.ndarray:
    return np.minimum([each.verdict.rank for each in candidates], _HUGE).reshape(-1, 2)


def differential_evolution(
    search: Search, start: np.ndarray, tolerance: float, generator: np.random.Generator
) -> None:
    def ranks(columns: np.ndarray) -> np.ndarray:
        return _ranks(search.assess(columns.reshape(start.shape[1], -1).T))

    def end_generation(intermediate_result: Any) -> bool:
        return search.end_generation(intermediate_result.population, tolerance)

    search.end_generation(start)
    optimize.differential_evolution(
        lambda columns: ranks(columns)[:, 1],
        [(0, 1)] * start.shape[1],
        strategy="randtobest1bin",
        maxiter=search.most_generations,
        tol=0,
        atol=-1,  # equal values alone do not end it: they may be a plateau
        rng=generator,
        callback=end_generation,
        polish=False,
        init=start,
        updating="deferred",
        vectorized=True,
        constraints=optimize.NonlinearConstraint(lambda columns: ranks(columns)[None, :, 0], -np.inf, 0),
    )


def genetic(search: Search, start: np.ndarray, tolerance: float, generator: np.random.Generator) -> None:
    """NSGA-II for two objectives."""
    from pymoo.algorithms.moo.nsga2 import NSGA2  # pymoo takes a second to load
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.config import Config
    from pymoo.core.problem import Problem

    Config.warnings["not_compiled"] = False  # it would print into --json
    objectives = len(search.aims.signs)

    class Designs(Problem):
        def _evaluate(self, points: np.ndarray, out: dict[str, Any]) -> None:
            candidates = search.assess(points)
            out["F"] = np.array([each.verdict.costs or [_HUGE] * objectives for each in candidates])
            out["G"] = _ranks(candidates)[:, :1]

    algorithm = (GA if objectives == 1 else NSGA2)(pop_size=len(start), sampling=start)
    algorithm.setup(
        Designs(n_var=start.shape[1], n_obj=objectives, n_ieq_constr=1, xl=0.0, xu=1.0),
        termination=("n_gen", search.most_generations + 1),
        seed=int(generator.integers(2**32)),
    )
    while algorithm.has_next():
        algorithm.next()
        if search.end_generation(algorithm.pop.get("X"), tolerance):
            return


class Migration(NamedTuple):
    step: float
    path_length: float
    perturbation: float


def soma(
    search: Search, start: np.ndarray, tolerance: float, generator: np.random.Generator, migration: Migration
) -> None:
    """Zelinka's self-organising migration, all to one: each walks towards and past the leader, to its best."""
    points, size = start.copy(), start.shape[1]
    steps = np.arange(1, int(migration.path_length / migration.step + 1e-9) + 1) * migration.step
    search.end_generation(points)
    for _ in range(search.most_generations):
        ranks = [each.verdict.rank for each in search.populations[-1]]
        leader = points[ranks.index(min(ranks))]
        moves = generator.random((len(points), len(steps), size)) < migration.perturbation
        moves |= ~moves.any(2, keepdims=True) & (
            np.arange(size) == generator.integers(size, size=moves.shape[:2])[..., None]
        )
        paths = points[:, None] + steps[:, None] * (leader - points)[:, None] * moves
        paths = np.where((paths < 0) | (paths > 1), generator.random(paths.shape), paths)
        visited = [each.verdict.rank for each in search.assess(paths.reshape(-1, size))]
        for walker, path in enumerate(paths):
            own = visited[walker * len(steps) :][: len(steps)]
            if min(own) < ranks[walker]:
                points[walker] = path[own.index(min(own))]
        if search.end_generation(points, tolerance):
            return
