"""The cross-entropy method: fits the law of the shocks to the worst samples, round by round.

Each leading shock gets a mixture of a usual and a high normal part, so that any sector can be the one that fails;
the other shocks are only shifted. All deviations stay 1, since narrower parts can make the variance infinite.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from meantime.compute.context import RunContext
from meantime.compute.fleets.fleet import Fleet
from meantime.compute.fleets.sampler import DEVIATION, MEAN, WEIGHT, draw_losses
from meantime.compute.sampling.chunks import in_chunks

_UNTILTED = 0.1
_MOST_LEADERS = 1000
_LEADING = 0.05  # of the greatest influence; groups with less are only shifted
_MOST_ROUNDS = 15
_ELITE_SHARE = 0.15
_FIRST_HIGH = 2.5
_FIRST_INDEX = 2**60  # of the samples for tuning, beyond all that the estimate can use
_PRIOR_SAMPLES = 4.0  # what the likeness of shocks is worth to each of them


class Tilt(NamedTuple):
    parts: np.ndarray  # by shock and normal part
    untilted: float  # the share of samples from the shocks' own law


class Tuning(NamedTuple):
    tilt: Tilt
    rarest_loss: float  # the largest that is asked about, or infinity if that is not known
    rounds: list[tuple[int, float, float]]  # samples, the loss reached, and its probability


def no_tilt(fleet: Fleet, parts: int = 1) -> Tilt:
    table = np.zeros((len(fleet.parents), parts, 3))
    table[:, 0, WEIGHT] = table[:, :, DEVIATION] = 1.0
    return Tilt(table, 0.0)


def tune(
    fleet: Fleet, levels: list[float], thresholds: list[float], seed: int, context: RunContext
) -> Tuning:
    influence = fleet.influence()
    order = np.argsort(-influence, kind="stable")[:_MOST_LEADERS]
    leaders = order[influence[order] > np.where(order < len(fleet.sectors), 0, _LEADING * influence.max())]
    parts = no_tilt(fleet, 2).parts
    high = np.clip(influence[leaders] ** 2 / np.sum(influence[leaders] ** 2), 1e-6, 0.5)
    parts[leaders, :, WEIGHT], parts[leaders, 1, MEAN] = np.column_stack([1 - high, high]), _FIRST_HIGH
    size, rounds = 2000 + 5 * len(leaders), list[tuple[int, float, float]]()
    reached, arrivals, goals = 0.0, 0, [np.inf]
    while len(rounds) < _MOST_ROUNDS and arrivals < 2:
        context.report(None, f"Tuning, round {len(rounds) + 1}")
        rows = _recorded(fleet, Tilt(parts, _UNTILTED), seed, len(rounds) * size, size, context)
        losses, weights = rows[:, 0].astype(float), rows[:, 1] / size
        goals = [*(_value_at_risk(losses, weights, level) for level in levels), *thresholds]
        reached = min(_next_loss(losses, reached), max(goals))
        rounds.append((size, reached, float(weights[losses >= reached].sum())))
        if not losses.any():
            parts[leaders, 1, MEAN] = np.minimum(parts[leaders, 1, MEAN] + 1, 8)
            continue
        arrivals += reached >= max(goals)
        # Every figure that is asked for has an equal say.
        tails = [weights * (losses >= min(goal, reached)) * (losses > 0) for goal in goals]
        say = np.sum([tail / max(tail.sum(), 1e-300) for tail in tails], axis=0)
        if len(elite := np.flatnonzero(say)):
            parts = _fitted(
                parts, rows[elite, 2:], say[elite] / say.sum(), leaders, influence, len(fleet.sectors)
            )
    return Tuning(Tilt(parts, _UNTILTED), max(goals) or np.inf, rounds)


def _recorded(fleet: Fleet, tilt: Tilt, seed: int, start: int, size: int, context: RunContext) -> np.ndarray:
    rows = np.empty((size, 2 + len(fleet.parents)))

    def work(first: int, count: int) -> bool:
        scratch, own = np.empty((3, len(fleet.parents))), rows[first : first + count]
        draw_losses(
            _FIRST_INDEX + start + first,
            count,
            seed,
            *fleet[:5],
            *tilt,
            np.inf,
            scratch,
            own,
            np.zeros((0, 4)),
        )
        return True

    for _ in in_chunks(context, size, fleet.chunk_size(1), work):
        pass
    context.raise_if_cancelled()
    return rows


def _value_at_risk(losses: np.ndarray, weights: np.ndarray, level: float) -> float:
    order = np.argsort(-losses)
    return float(
        losses[order[min(int(np.searchsorted(np.cumsum(weights[order]), 1 - level)), len(order) - 1)]]
    )


def _next_loss(losses: np.ndarray, reached: float) -> float:
    """That of the worst samples. Losses that come in steps would never rise without the second rule."""
    usual = float(np.quantile(losses, 1 - _ELITE_SHARE, method="lower"))
    higher = losses[losses > reached]
    if usual > reached or (len(higher) < 20 and usual > 0):
        return usual
    return float(higher.min()) if len(higher) else 0.0


def _fitted(
    parts: np.ndarray,
    shocks: np.ndarray,
    say: np.ndarray,
    leaders: np.ndarray,
    influence: np.ndarray,
    sectors: int,
) -> np.ndarray:
    """By expectation and maximisation. With hundreds of shocks, noise in their own estimates would spoil the
    weights, so each is drawn towards what its influence predicts among its kind: sectors, or groups.
    """
    parts, worth = parts.copy(), 1 / (say @ say)
    means, own = say @ shocks, shocks[:, leaders]
    for _ in range(6):
        usual, high, chance = parts[leaders, 0, MEAN], parts[leaders, 1, MEAN], parts[leaders, 1, WEIGHT]
        is_high = special.expit(special.logit(chance) + (high - usual) * (own - (high + usual) / 2))
        shares, moments = np.zeros_like(means), np.zeros_like(means)
        shares[leaders], moments[leaders] = say @ is_high, say @ (is_high * own)
        for kind in (np.arange(sectors), np.arange(sectors, len(means))):
            rest = np.maximum(1 - shares[kind], 1e-3)
            parts[kind, 0, MEAN] = _shrunk((means - moments)[kind] / rest, influence[kind], worth * rest)
            if len(kind := np.intersect1d(kind, leaders)):
                parts[kind, 1, WEIGHT], parts[kind, 1, MEAN] = _high_parts(
                    shares[kind], moments[kind], influence[kind], worth
                )
        parts[leaders, 0, WEIGHT] = 1 - parts[leaders, 1, WEIGHT]
    return parts


def _shrunk(means: np.ndarray, influence: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """The estimator of James and Stein, around a multiple of the influence."""
    if not influence.any():
        return np.zeros_like(means)
    predicted = influence * ((samples * influence) @ means) / ((samples * influence) @ influence)
    scatter = samples @ (means - predicted) ** 2
    trust = max(1 - max(len(means) - 3, 0) / scatter, 0.0) if scatter else 0.0
    return predicted + trust * (means - predicted)


def _high_parts(
    shares: np.ndarray, moments: np.ndarray, influence: np.ndarray, worth: float
) -> tuple[np.ndarray, np.ndarray]:
    """No shock's chance to be high can vanish, so a way to fail that one round missed is not lost."""
    total, seen = max(shares.sum(), 1e-9), worth * shares
    predicted = total * influence**2 / np.sum(influence**2)
    trust = min(worth * total / (worth * total + _PRIOR_SAMPLES * len(shares)), 0.8)
    chance = np.clip(trust * shares + (1 - trust) * predicted, 0.02 / len(shares), 0.9)
    return chance, (worth * moments + _PRIOR_SAMPLES * moments.sum() / total) / (seen + _PRIOR_SAMPLES)
