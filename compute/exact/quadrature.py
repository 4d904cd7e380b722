"""Adaptive integration of functions that are costly to call but take many times at once."""

from collections.abc import Callable

import numpy as np

_MOST_ROUNDS = 50
_MOST_PIECES_SPLIT = 50_000


def _clenshaw_curtis(order: int) -> np.ndarray:
    angles, k = np.pi * np.arange(order + 1) / order, np.arange(1, order // 2 + 1)
    terms = np.where(2 * k == order, 1.0, 2.0) / (4 * k * k - 1) * np.cos(2 * np.outer(angles, k))
    weights = (1 - terms.sum(1)) / order
    weights[[0, -1]] /= 2
    return weights


# The rule takes in both ends of a piece, so it cannot miss a short repair that follows a proof test.
_PLACES = (1 - np.cos(np.pi * np.arange(17) / 16)) / 2
_WEIGHTS, _HALF_WEIGHTS = _clenshaw_curtis(16), _clenshaw_curtis(8)


def integrate(
    function: Callable[[np.ndarray], np.ndarray], edges: np.ndarray, tolerance: float, margin: float = 0.0
) -> tuple[np.ndarray, float]:
    """The integrals of the function's rows, and a bound on the first one's error.

    The function may jump at the edges: it is called no nearer to them than the margin.
    """
    starts, ends = edges[:-1], edges[1:]
    totals, error = np.zeros(1), 0.0
    for rounds_left in range(_MOST_ROUNDS, -1, -1):
        lengths = ends - starts
        inset = np.minimum(margin, lengths / 2)[:, None]
        times = np.clip(
            starts[:, None] + lengths[:, None] * _PLACES, starts[:, None] + inset, ends[:, None] - inset
        )
        values = function(times.ravel()).reshape(-1, *times.shape)
        integrals = values @ _WEIGHTS * lengths
        errors = np.abs(integrals[0] - values[0, :, ::2] @ _HALF_WEIGHTS * lengths)
        allowed = tolerance * abs(totals[0] + integrals[0].sum()) - error
        is_split = (errors > allowed / (2 * len(errors))) & (errors.sum() > allowed) & (lengths > 16 * margin)
        if not rounds_left or is_split.sum() > _MOST_PIECES_SPLIT:
            is_split[:] = False
        totals, error = totals + integrals[:, ~is_split].sum(1), error + errors[~is_split].sum()
        if not is_split.any():
            break
        middles = (starts + ends)[is_split] / 2
        starts, ends = np.r_[starts[is_split], middles], np.r_[middles, ends[is_split]]
    return totals, float(error)
