"""Bounds on a system's survival from tests of its types of component (Coolen, Coolen-Maturi, Aslett and Walter)."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import special

from meantime.compute.signatures.signature import weighted

_STRENGTHS_TRIED = 257
_MOST_TYPES_CROSSED = 8


class Evidence(NamedTuple):
    """About one type at one time. The prior's figures are pairs, low and high."""

    tested: int
    surviving: int
    strengths: tuple[float, float]
    survivals: tuple[float, float]


def binomial(size: int, up: float, down: float) -> np.ndarray:
    working = np.arange(size + 1)
    return np.exp(_log_choices(size) + special.xlogy(working, up) + special.xlogy(size - working, down))


def _log_choices(size: int) -> np.ndarray:
    working = np.arange(size + 1)
    return special.gammaln(size + 1) - special.gammaln(working + 1) - special.gammaln(size - working + 1)


def _beta_binomial(size: int, successes: np.ndarray, failures: np.ndarray) -> np.ndarray:
    """A row for each pair of parameters, either of which may be 0."""

    def log_rising(start: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return np.c_[np.zeros(len(start)), np.log(start[:, None] + np.arange(size)).cumsum(1)]

    return np.exp(
        _log_choices(size)
        + log_rising(successes)
        + log_rising(failures)[:, ::-1]
        - log_rising(successes + failures)[:, -1:]
    )


def predictive_weights(size: int, evidence: Evidence, is_upper: bool) -> np.ndarray:
    """Nonparametric predictive inference: as if one more unit had been tested, and had survived or had not."""
    successes = np.array([evidence.surviving + is_upper], float)
    return _beta_binomial(size, successes, evidence.tested + 1 - successes)


def bayesian_weights(size: int, evidence: Evidence, is_upper: bool) -> np.ndarray:
    """A row for each strength of the prior. More prior survival always helps; more strength may not."""
    strengths, survival = np.geomspace(*evidence.strengths, _STRENGTHS_TRIED), evidence.survivals[is_upper]
    failed = evidence.tested - evidence.surviving
    return _beta_binomial(
        size, strengths * survival + evidence.surviving, strengths * (1 - survival) + failed
    )


def extreme(signature: np.ndarray, choices: Sequence[np.ndarray], is_upper: bool) -> float:
    """Over one row of each type's choices: from the best corner, and then improving one type at a time."""
    sign = 1 if is_upper else -1

    def value(rows: Sequence[int]) -> float:
        return weighted(signature, [each[row] for each, row in zip(choices, rows, strict=True)])

    ends = [{0, len(each) - 1} if len(choices) <= _MOST_TYPES_CROSSED else {0} for each in choices]
    rows, before = list(max(product(*ends), key=lambda corner: sign * value(corner))), None
    for _ in range(20):
        if rows == before:
            break
        before = list(rows)
        for index, own in enumerate(choices):
            rest = np.moveaxis(signature, index, 0)
            for other in reversed([other for other in range(len(choices)) if other != index]):
                rest = rest @ choices[other][rows[other]]
            rows[index] = int(np.argmax(sign * (own @ rest)))
    return value(rows)
