"""Sets of values for uncertain parameters."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

from meantime.compute.context import RunContext
from meantime.compute.links import measure_of, source_of
from meantime.compute.results.result import Measure
from meantime.compute.sampling.intervals import Z
from meantime.models.dependencies import linked_parameters
from meantime.models.expressions.evaluation import Scope
from meantime.models.optimisation.variations import Spread
from meantime.models.optimisation.wrapping import UncertaintyStudy
from meantime.models.parameters import Parameter
from meantime.models.project import Project

LEVELS = np.array([0.05, 0.5, 0.95])


class Drawn(NamedTuple):
    values: np.ndarray
    percentiles: np.ndarray  # at LEVELS


def law_of(spread: Spread, scope: Scope) -> Any:
    (centre, deviation), (low, high) = (
        spread.centre_and_deviation(scope),
        spread.span(scope, spread.low, spread.high),
    )
    match spread.law:
        case "lognormal":
            return stats.lognorm(math.log(scope(spread.error_factor)) / special.ndtri(0.95), scale=centre)
        case "normal":
            return stats.norm(centre, deviation)
        case "gamma":
            return stats.gamma((centre / deviation) ** 2, scale=deviation**2 / centre)
        case "beta":
            size = centre * (1 - centre) / deviation**2 - 1
            return stats.beta(centre * size, (1 - centre) * size)
        case "uniform":
            return stats.uniform(low, high - low)
        case "log-uniform":
            return stats.loguniform(low, high)
    return stats.triang((centre - low) / (high - low), low, high - low)


def _within_interval(measure: Measure, shares: np.ndarray) -> np.ndarray:
    """Normal on each side of the value, in logarithms where the interval lies above 0."""
    points = np.array([measure.low, measure.value, measure.high], float)
    low, value, high = np.log(points) if points[0] > 0 else points
    scores = special.ndtri(shares) / Z
    drawn = value + scores * np.where(scores < 0, value - low, high - value)
    return np.exp(drawn) if points[0] > 0 else np.maximum(drawn, 0 if points[0] == 0 else -math.inf)


def _linked(project: Project, study: UncertaintyStudy) -> list[Parameter]:
    """Those that the study or its figures use, and that have no law of their own."""
    own = {spread.name for spread in study.spreads}
    found = {
        each.name: each
        for item in (study, project.study(study.study))
        for each in linked_parameters(project, item)
    }
    return [each for name, each in found.items() if name not in own and study.carries_links]


def draw_parameters(
    project: Project, study: UncertaintyStudy, scope: Scope, count: int, seed: int, context: RunContext
) -> dict[str, Drawn]:
    """By Latin hypercube. Parameters from one study's joint draws keep their correlation."""
    generator = np.random.default_rng(seed)

    def shares() -> np.ndarray:
        return np.clip((generator.permutation(count) + generator.random(count)) / count, 1e-16, 1 - 1e-16)

    laws = {spread.name: law_of(spread, scope) for spread in study.spreads}
    drawn = {name: Drawn(law.ppf(shares()), law.ppf(LEVELS)) for name, law in laws.items()}
    by_source: dict[str, np.ndarray] = {}
    for parameter in _linked(project, study):
        source = source_of(project, parameter, context)
        measure, joint = measure_of(parameter, source), source.draws.get(parameter.measure or "")
        if joint is not None:
            rows = (by_source.setdefault(source.study, shares()) * len(joint)).astype(int)
            drawn[parameter.name] = Drawn(joint[rows], np.quantile(joint, LEVELS))
        elif 0 < measure.half_width < math.inf:
            drawn[parameter.name] = Drawn(
                _within_interval(measure, shares()), _within_interval(measure, LEVELS)
            )
    return drawn
