"""Runs the method of search that a study asks for."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from meantime.compute.context import CancelledError
from meantime.compute.optimisation.evolution import (
    Migration,
    differential_evolution,
    first_population,
    genetic,
    soma,
)
from meantime.compute.optimisation.gradient import Adjoint, descend
from meantime.compute.optimisation.search import Candidate, Search
from meantime.models.expressions.evaluation import Scope
from meantime.models.optimisation.studies import SearchStudy

_POLISH_STEPS = 30


def _evolve(search: Search, study: SearchStudy, scope: Scope, seed: int) -> None:
    generator, tolerance = np.random.default_rng(seed), scope(study.tolerance)
    start = first_population(search, study.population, generator)
    if study.method == "automatic" and search.space.size <= study.population * study.generations / 2:
        search.method, search.most_generations = (
            "all designs tried",
            -(-int(search.space.size) // study.population),
        )
        for points in np.array_split(search.space.all_points(), search.most_generations):
            search.end_generation(points)
        search.has_converged = True
    elif study.method == "genetic" or len(search.aims.signs) > 1:
        search.method = "genetic algorithm" if len(search.aims.signs) == 1 else "NSGA-II"
        genetic(search, start, tolerance, generator)
    elif study.method == "soma":
        search.method = "SOMA"
        migration = Migration(*map(scope, (study.step, study.path_length, study.perturbation)))
        soma(search, start, tolerance, generator, migration)
    else:
        search.method = "differential evolution"
        differential_evolution(search, start, tolerance, generator)


def conduct(
    search: Search,
    study: SearchStudy,
    scope: Scope,
    is_rough: Callable[[Candidate], bool],
    adjoint: Adjoint | None = None,
) -> list[str]:
    """Until it ends or is stopped. Returns the warnings about it."""
    has_one_aim = len(search.aims.signs) == 1
    with suppress(CancelledError):
        if study.method == "gradient":
            search.method = "gradient method with the adjoint" if adjoint else "gradient method"
            search.end_generation(search.space.present[None])
            start = search.require_success()
            search.has_converged = descend(search, start, study.generations, is_rough(start), adjoint)
        else:
            _evolve(search, study, scope, search.context.seed_or(study.seed))
            if study.polish and has_one_aim and not is_rough(best := search.require_success()):
                descend(search, best, _POLISH_STEPS, is_rough=False)
    best, warnings = search.require_success(), search.warnings()
    if search.context.is_cancelled:
        warnings.insert(0, f"Stopped after {len(search.tried):,} designs: this is the best so far.")
    elif has_one_aim and not search.has_converged:
        warnings.append("The search had not settled when it ended, so a better design may exist.")
    at_edge = np.flatnonzero(search.space.is_continuous & (np.abs(best.point - 0.5) > 0.499))
    if has_one_aim and len(at_edge):
        warnings.append(f"At an end of its range: {', '.join(search.space.names[each] for each in at_edge)}.")
    return warnings
