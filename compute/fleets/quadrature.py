"""The whole law of the loss, for independent sectors whose losses are multiples of one unit."""

import math
from collections import Counter
from fractions import Fraction

import numpy as np
from scipy import special

from meantime.compute.context import RunContext
from meantime.compute.fleets.fleet import ALPHA, BAR, COUNT, ON_GROUP, ON_SECTOR, SECTOR, STAKE, Fleet
from meantime.models.errors import MeantimeError

_MOST_STEPS = 20_000
_MOST_WORK = 2e10
_REACH = 12.0  # of a sector's factor: beyond it lies a probability of 2e-33
_NODES_AT_ONCE = 64

_Sets = Counter[tuple[float, float, int]]  # how many items have a bar, a loading and a loss in units


def _unit(stakes: np.ndarray) -> float | None:
    least = stakes[stakes > 0].min()
    ratios = np.unique(stakes) / least
    steps = math.lcm(*(Fraction(ratio).limit_denominator(1000).denominator for ratio in ratios))
    fits = steps <= _MOST_STEPS and np.allclose(ratios * steps, np.round(ratios * steps), rtol=1e-11, atol=0)
    return float(least / steps) if fits else None


def _refusal(fleet: Fleet, unit: float | None) -> str | None:
    if fleet.root.size:
        return "independent sectors"
    if fleet.items[:, ON_GROUP].any():
        return "items without groups"
    if fleet.items[:, ALPHA].any():
        return "a share lost that does not vary"
    if unit is None or fleet.greatest_loss / unit > _MOST_STEPS:
        return f"losses that are multiples of one unit, at most {_MOST_STEPS:,} units in all"
    return None


def loss_law(
    fleet: Fleet, where: str, context: RunContext, parts: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The possible losses, and their probabilities.

    With the normal parts of a mixture, each is times the mean weight that sampling from it would give that loss.
    """
    unit = _unit(fleet.items[:, STAKE])
    if (need := _refusal(fleet, unit)) or unit is None:
        raise MeantimeError(f'{where}: the exact method needs {need}; use the method "cross-entropy"')
    sectors: list[_Sets] = [Counter() for _ in fleet.sectors]
    for item, place in zip(fleet.items, fleet.places, strict=True):
        if item[STAKE] and place[COUNT]:
            sectors[place[SECTOR]][item[BAR], item[ON_SECTOR], round(item[STAKE] / unit)] += int(place[COUNT])
    if sum(map(_work, sectors)) > _MOST_WORK:
        raise MeantimeError(f'{where}: the fleet is too large for the exact method; use "cross-entropy"')
    law = np.ones(1)
    for index, sets in enumerate(sectors):
        law = np.convolve(
            law, _sector_law(sets, parts, context.stage(index, len(sectors), fleet.sectors[index]))
        )
    return unit * np.arange(len(law)), law


def _step(sets: _Sets) -> float:
    """Half the width of the narrowest bell in the integrand, where the trapezoid rule is exact to rounding."""
    return 0.5 / math.sqrt(4 + sum((count + 1) * loading**2 for (_, loading, _), count in sets.items()))


def _work(sets: _Sets) -> float:
    steps = sum(count * size for (_, _, size), count in sets.items())
    return 2 * _REACH / _step(sets) * steps * (sets.total() - max(sets.values(), default=0) + 20)


def _sector_law(sets: _Sets, parts: np.ndarray | None, context: RunContext) -> np.ndarray:
    nodes, law = np.arange(-_REACH, _REACH, _step(sets)), np.zeros(1)
    for start in range(0, len(nodes), _NODES_AT_ONCE):
        context.raise_if_cancelled()
        context.report(start / len(nodes), "Integrating")
        factor = nodes[start : start + _NODES_AT_ONCE, None]
        given = np.exp(_log_weight(factor, parts) - factor**2 / 2) * _step(sets) / math.sqrt(2 * math.pi)
        for (bar, loading, size), count in sets.most_common():
            given = _with_set(given, _binomial(count, bar - loading * factor), size)
        law = law + given.sum(axis=0)
    return law


def _log_weight(factor: np.ndarray, parts: np.ndarray | None) -> np.ndarray | float:
    if parts is None:
        return 0.0
    weight, mean, deviation = parts.T
    ratios = (factor**2 - ((factor - mean) / deviation) ** 2) / 2 + np.log(weight / deviation)
    return -special.logsumexp(ratios, axis=1, keepdims=True)


def _binomial(count: int, bar: np.ndarray) -> np.ndarray:
    failed = np.arange(count + 1)
    ways = -math.log(count + 1) - special.betaln(failed + 1, count - failed + 1)
    bar = np.clip(bar, -1e3, 1e3)  # it is infinite for a probability of 0 or 1
    return np.exp(ways + failed * special.log_ndtr(-bar) + (count - failed) * special.log_ndtr(bar))


def _with_set(given: np.ndarray, binomial: np.ndarray, size: int) -> np.ndarray:
    """Summed directly: a Fourier transform would drown the tail in rounding."""
    joint = np.zeros((len(given), given.shape[1] + size * (binomial.shape[1] - 1)))
    if given.shape[1] == 1:
        joint[:, ::size] = given * binomial
        return joint
    for failed in range(binomial.shape[1]):
        joint[:, size * failed : size * failed + given.shape[1]] += given * binomial[:, [failed]]
    return joint
