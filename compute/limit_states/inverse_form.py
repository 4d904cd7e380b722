"""Inverse FORM: the least margin on the sphere whose radius is the target index, for many designs at once."""

from typing import NamedTuple

import numpy as np

from meantime.compute.limit_states.system import System
from meantime.models.expressions.parser import Call, Expression

_MOST_STEPS = 100


class Demand(NamedTuple):
    """A margin that must not be negative, and where the search for its least value starts."""

    limit: str
    margin: Expression
    start: np.ndarray


def _parts(margin: Expression) -> list[Expression]:
    """Each side of an "and" has a worst point of its own."""
    if isinstance(margin, Call) and margin.function == "min":
        return [part for side in margin.arguments for part in _parts(side)]
    return [margin]


def demands_of(system: System) -> list[Demand]:
    medians = np.zeros(len(system.variables))
    return [Demand(name, part, medians) for name, margin in system.margins.items() for part in _parts(margin)]


def _on_sphere(vectors: np.ndarray, radius: float) -> np.ndarray:
    lengths = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return vectors * np.divide(radius, lengths, out=np.zeros_like(lengths), where=lengths > 0)


@np.errstate(all="ignore")
def least_margins(
    system: System,
    demands: list[Demand],
    names: list[str],
    designs: np.ndarray,
    radius: float,
    tolerance: float,
) -> tuple[np.ndarray, np.ndarray]:
    """By demand and design: the least margin, or −∞ where it has no value; and the scores that give it.

    Each step goes to −radius × ∇g / |∇g|. One that raises the margin is halved, which ends oscillation.
    """
    which, design = (each.ravel() for each in np.indices((len(demands), len(designs))))
    margins, trial = [each.margin for each in demands], np.array([each.start for each in demands])[which]
    least, best, aim = np.full(len(which), np.inf), trial.copy(), trial.copy()
    pace, rows = np.ones(len(which)), np.arange(len(which))
    for step in range(_MOST_STEPS):
        chosen = dict(zip(names, designs[design[rows]].T[..., None], strict=True))
        value, gradient = (
            each[which[rows], np.arange(len(rows))] for each in system.slopes(margins, chosen, trial[rows])
        )
        value = np.where(np.isnan(value), -np.inf, value)
        is_lower = (value < least[rows]) | (step == 1)  # the start need not be on the sphere
        lower = rows[is_lower]
        least[lower], best[lower] = value[is_lower], trial[lower]
        aim[lower] = _on_sphere(-np.nan_to_num(gradient[is_lower], posinf=0, neginf=0), radius)
        pace[rows[~is_lower]] /= 2
        trial[rows] = _on_sphere(
            best[rows] + pace[rows, None] * (aim[rows] - best[rows]) if step else aim, radius
        )
        moves = np.linalg.norm(trial[rows] - best[rows], axis=1) > tolerance * radius
        if not len(rows := rows[moves & np.isfinite(least[rows]) & aim[rows].any(axis=1)]):
            break
    return least.reshape(len(demands), -1), best.reshape(len(demands), len(designs), len(system.variables))
