"""The gamma process in its own units: time is αt and wear is βx, so the wear in a time t has mean and variance t."""

import math

import numpy as np
from scipy import optimize, special

_PLACES, _WEIGHTS = np.polynomial.legendre.leggauss(32)
_PLACES, _WEIGHTS = (_PLACES + 1) / 2, _WEIGHTS / 2

# The trapezoid rule along the branch cut of a Laplace transform, in the logarithm of the distance.
_CUT_STEP = 0.4
_CUT = np.arange(-26, 75, _CUT_STEP)
_CUT_DECAY = 1 + np.exp(_CUT)
_CUT_WEIGHTS = _CUT_STEP * special.expit(_CUT)
_CUT_IS_NEGLIGIBLE = 40.0  # beyond this wear


def failure_window(room: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
    """The times between which a unit with this much room for wear fails, but for about 1e-12."""
    room = np.maximum(room, 1e-300)
    spread = 7.2 * np.sqrt(room)
    return np.maximum(room - spread, 0), room + spread + 28 / np.log(4 + 1 / room)


def life_moments(room: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
    """The mean and the standard deviation of the remaining life."""
    room = np.atleast_1d(room)
    first, last = failure_window(room)
    width = last - first
    surviving = special.gammainc(first[:, None] + width[:, None] * _PLACES, room[:, None])
    beyond_first = width * (surviving @ _WEIGHTS)
    squares = 2 * width**2 * (surviving @ (_PLACES * _WEIGHTS))
    return first + beyond_first, np.sqrt(squares - beyond_first**2)


def mean_life(room: np.ndarray | float) -> np.ndarray:
    return life_moments(room)[0]


def room_for_life(life: float, most: float) -> float:
    """The room for wear, up to the most, whose mean remaining life is this."""

    def excess(log_room: float) -> float:
        return float(mean_life(math.exp(log_room))[0]) - life

    low, high = math.log(most) - 40, math.log(most)
    if excess(high) <= 0:
        return most
    return 0.0 if excess(low) >= 0 else math.exp(optimize.brentq(excess, low, high, xtol=1e-10))


def time_failed(room: np.ndarray, wait: np.ndarray | float) -> np.ndarray:
    """The mean time spent failed during a wait."""
    first, last = failure_window(room)
    width = np.clip(wait, first, last) - first
    times = first[..., None] + width[..., None] * _PLACES
    return width * (special.gammaincc(times, room[..., None]) @ _WEIGHTS) + np.maximum(wait - last, 0)


def visits(interval: float, wear: np.ndarray) -> np.ndarray:
    """How many of the times 0, δ, 2δ … find no more than this wear, on average: Σ P(kδ, wear).

    Where that sum is long, it comes from its Laplace transform instead: by the branch cut, or by the poles.
    """
    if interval <= 1:
        counts = _by_branch_cut(interval, wear)
    else:
        counts = np.empty_like(wear)
        is_long = (wear > _CUT_IS_NEGLIGIBLE) & (interval < 3 * np.sqrt(wear))
        counts[is_long] = _by_poles(interval, wear[is_long])
        counts[~is_long] = _by_terms(interval, wear[~is_long])
    return np.where(wear > 0, counts, 1.0)


def _asymptote(interval: float, wear: np.ndarray) -> np.ndarray:
    return (wear + 0.5) / interval + 0.5


def _by_branch_cut(interval: float, wear: np.ndarray) -> np.ndarray:
    angle = math.pi * interval
    kernel = math.sin(angle) / (4 * math.pi * (np.sinh(interval * _CUT / 2) ** 2 + math.sin(angle / 2) ** 2))
    return _asymptote(interval, wear) - np.exp(-np.outer(wear, _CUT_DECAY)) @ (kernel * _CUT_WEIGHTS)


def _by_poles(interval: float, wear: np.ndarray) -> np.ndarray:
    poles = np.expm1(2j * np.pi * np.arange(1, min(math.ceil(interval / 2), 8)) / interval)
    return _asymptote(interval, wear) + 2 * (np.exp(np.outer(wear, poles)) @ (1 + 1 / poles)).real / interval


def _by_terms(interval: float, wear: np.ndarray) -> np.ndarray:
    first, last = failure_window(wear)
    certain = np.floor(first / interval)
    more = np.arange(1, math.ceil(np.max(last - first, initial=0) / interval) + 2)
    return 1 + certain + special.gammainc((certain[:, None] + more) * interval, wear[:, None]).sum(1)
